//! Chains that are held in memory, for packs that are all here at one moment.

use jiff::Timestamp;
use swapgrid_model::Soc;

use crate::chains::{Booking, Chains, Supply};
use crate::job::Charge;
use crate::openings::Openings;
use crate::promise::{Promise, Tolerance};
use crate::site::Site;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    /// The promise's position in the caller's list.
    pub index: usize,
    pub promise: Promise,
    pub charge: Charge,
}

impl Booking for Entry {
    type Id = usize;

    fn id(&self) -> &usize {
        &self.index
    }

    fn charge(&self) -> &Charge {
        &self.charge
    }

    fn set_charge(&mut self, charge: Charge) {
        self.charge = charge;
    }

    fn extend_deadline(&mut self, time: Timestamp) {
        self.promise.deadline = self.promise.deadline.max(time);
    }
}

/// One slot for each pack.
pub(crate) struct Shelf<'a> {
    site: &'a Site,
    now: Timestamp,
    slots: Vec<(Soc, Vec<Entry>)>,
    openings: Openings,
}

impl<'a> Shelf<'a> {
    pub fn new(site: &'a Site, now: Timestamp, packs: &[Soc]) -> Self {
        let slots = packs.iter().map(|soc| (soc.max(Soc::ZERO).min(Soc::FULL), Vec::new()));
        let mut shelf = Self { site, now, slots: slots.collect(), openings: Openings::default() };
        (0..packs.len()).for_each(|slot| shelf.set_chain(slot, Vec::new()));
        shelf
    }

    /// The promised slots, each with its first promise.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.slots.iter().enumerate().filter_map(|(slot, (_, chain))| Some((slot, chain.first()?)))
    }
}

impl Chains for Shelf<'_> {
    type Booking = Entry;

    fn now(&self) -> Timestamp {
        self.now
    }

    fn tolerance(&self) -> Tolerance {
        Tolerance::AT_LEAST
    }

    fn slot_count(&self) -> usize {
        self.slots.len()
    }

    fn supply(&self, slot: usize) -> Supply {
        Supply::Pack(self.slots[slot].0)
    }

    fn chain(&self, slot: usize) -> &[Entry] {
        &self.slots[slot].1
    }

    fn set_chain(&mut self, slot: usize, chain: Vec<Entry>) {
        let promises = chain.iter().map(|entry| entry.promise);
        self.openings.update(self.site, slot, Some(self.slots[slot].0), promises);
        self.slots[slot].1 = chain;
    }

    fn openings(&self) -> &Openings {
        &self.openings
    }

    fn promise(&self, entry: &Entry) -> Promise {
        entry.promise
    }
}
