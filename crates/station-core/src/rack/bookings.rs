//! What follows from the promises in all chains: where each is, their digest, and their bays. It is
//! worked out from the chains, so no way of ending a promise can leave it behind.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use swapgrid_proto::promise_digest;

use super::bays::Bays;
use crate::state::Promise;

#[derive(Debug)]
pub struct Bookings {
    by_id: BTreeMap<String, Booking>,
    /// The ids of each reservation's promises.
    by_reservation: BTreeMap<String, Vec<String>>,
    /// The slots that have a delayed promise.
    delayed: BTreeSet<usize>,
    /// The ids in each slot's chain, as it was last seen.
    chains: Vec<Vec<String>>,
    digest: u64,
    bays: Bays,
}

#[derive(Debug)]
struct Booking {
    slot: usize,
    reservation: String,
    due: Timestamp,
    /// Its part of the digest, which is nothing once it is released.
    digest: u64,
}

impl Bookings {
    pub fn new(bays: Bays) -> Self {
        Self {
            by_id: BTreeMap::new(),
            by_reservation: BTreeMap::new(),
            delayed: BTreeSet::new(),
            chains: Vec::new(),
            digest: 0,
            bays,
        }
    }

    pub fn count(&self) -> usize {
        self.by_id.len()
    }

    pub fn digest(&self) -> u64 {
        self.digest
    }

    pub fn bays(&self) -> &Bays {
        &self.bays
    }

    pub(super) fn slot_of(&self, id: &str) -> Option<usize> {
        self.by_id.get(id).map(|booking| booking.slot)
    }

    pub(super) fn slots_for(&self, reservation: &str) -> BTreeSet<usize> {
        let ids = self.by_reservation.get(reservation).into_iter().flatten();
        ids.filter_map(|id| self.slot_of(id)).collect()
    }

    pub(super) fn delayed_slots(&self) -> impl Iterator<Item = usize> {
        self.delayed.iter().copied()
    }

    /// The slot has this chain from now on.
    pub(super) fn update(&mut self, slot: usize, chain: &[Promise]) {
        chain.iter().for_each(|promise| self.book(slot, promise));
        match chain.iter().any(|promise| promise.delay > 0) {
            true => self.delayed.insert(slot),
            false => self.delayed.remove(&slot),
        };
        if self.chains.len() <= slot {
            self.chains.resize_with(slot + 1, Vec::new);
        }
        let ids = chain.iter().map(|promise| &promise.id);
        if ids.clone().eq(&self.chains[slot]) {
            return;
        }
        for id in std::mem::replace(&mut self.chains[slot], ids.cloned().collect()) {
            // It may have been put into another slot before it is taken out of this one.
            if !self.chains[slot].contains(&id)
                && self.slot_of(&id) == Some(slot)
                && let Some(booking) = self.by_id.remove(&id)
            {
                self.digest ^= booking.digest;
                self.bays.free(booking.due);
                if let Entry::Occupied(mut ids) = self.by_reservation.entry(booking.reservation) {
                    ids.get_mut().retain(|other| *other != id);
                    if ids.get().is_empty() {
                        ids.remove();
                    }
                }
            }
        }
    }

    fn book(&mut self, slot: usize, promise: &Promise) {
        let Some(booking) = self.by_id.get_mut(&promise.id) else {
            let digest = if promise.is_released() { 0 } else { promise_digest(&promise.id) };
            let reservation = promise.reservation.clone();
            self.by_reservation.entry(reservation.clone()).or_default().push(promise.id.clone());
            self.by_id.insert(
                promise.id.clone(),
                Booking { slot, reservation, due: promise.due, digest },
            );
            self.digest ^= digest;
            return self.bays.book(promise.due);
        };
        booking.slot = slot;
        if booking.due != promise.due {
            self.bays.free(std::mem::replace(&mut booking.due, promise.due));
            self.bays.book(promise.due);
        }
        if promise.is_released() {
            self.digest ^= std::mem::take(&mut booking.digest);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::fixtures::at;
    use crate::samples::promise;

    fn with_one_bay() -> Bookings {
        Bookings::new(Bays::new(Some(1), Duration::from_secs(180)))
    }

    #[test]
    fn a_promise_that_changes_slots_counts_once_whichever_slot_changes_first() {
        let chain = [promise("r", 100.0, 10.0)];
        for edits in [[(0, &[][..]), (1, &chain)], [(1, &chain[..]), (0, &[])]] {
            let mut bookings = with_one_bay();
            bookings.update(0, &chain);
            edits.into_iter().for_each(|(slot, chain)| bookings.update(slot, chain));
            assert_eq!((bookings.slot_of("r"), bookings.digest()), (Some(1), promise_digest("r")));
            assert_eq!(bookings.slots_for(&chain[0].reservation), [1].into());
            bookings.update(1, &[]);
            assert!(bookings.by_reservation.is_empty());
            assert_eq!((bookings.count(), bookings.digest()), (0, 0));
            assert!(bookings.bays().has_room(at(10.0), None));
        }
    }

    #[test]
    fn a_bay_moves_with_its_promise() {
        let mut bookings = with_one_bay();
        bookings.update(0, &[promise("r", 100.0, 10.0)]);
        bookings.update(0, &[promise("r", 100.0, 5.0)]);
        assert_eq!([5.0, 10.0].map(|due| bookings.bays().has_room(at(due), None)), [false, true]);
    }
}
