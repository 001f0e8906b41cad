//! The places in the slots' chains where one more promise could go.
//!
//! Every ask and every report reads all of them, so they are plain numbers in one array, with
//! times as seconds since 1970.

use swapgrid_model::Soc;
use swapgrid_model::time::seconds;

use crate::promise::{Promise, Tolerance};
use crate::site::Site;

/// Promises in one slot's chain.
pub(crate) const LONGEST_CHAIN: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub slot: usize,
    /// The index in the chain that a promise would get.
    pub place: usize,
    /// The charge that its pack is expected to have.
    pub expected: Soc,
    /// The charge that schedules count on, and the time that charging to it from empty takes.
    pub soc: Soc,
    pub head_start: f64,
    /// When the pack will be in the slot; minus infinity if it is there.
    pub from: f64,
    /// Whether it will be there by then. If not, it is only for a promise that has no other.
    pub is_sure: bool,
    pub next: Next,
}

/// The promise that would follow, and so be kept by the pack that the new vehicle hands in.
#[derive(Clone, Copy, Debug)]
pub struct Next {
    pub level: Soc,
    pub deadline: f64,
    /// The latest time at which an empty pack could start charging for it.
    pub empty_by: f64,
    /// How long its own pack is held, which is the best guess at a new promise's hold.
    pub hold: f64,
}

impl Next {
    const NONE: Self =
        Self { level: Soc::ZERO, deadline: f64::INFINITY, empty_by: f64::INFINITY, hold: 0.0 };

    fn of(site: &Site, promise: &Promise) -> Self {
        let deadline = seconds(promise.deadline);
        Self {
            level: promise.level,
            deadline,
            empty_by: deadline - site.seconds_from_empty(promise.level) - 1.0,
            hold: promise.hand_in.map_or(0.0, |it| seconds(it.by) - seconds(promise.due)),
        }
    }

    pub fn exists(&self) -> bool {
        self.deadline < f64::INFINITY
    }
}

/// A level, in the form in which openings are compared with it.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The least charge that counts as the level.
    pub least: Soc,
    /// The time from empty to the level, with the second by which a profile may be rounded up.
    pub seconds: f64,
}

impl Target {
    pub fn new(site: &Site, tolerance: Tolerance, level: Soc) -> Self {
        Self { least: tolerance.least(level), seconds: site.seconds_from_empty(level) + 1.0 }
    }
}

impl Opening {
    /// When its pack has the level if power is no object, and whether it must charge for that.
    #[inline]
    pub fn ready(&self, target: &Target, now: f64) -> (f64, bool) {
        let start = if self.from > now { self.from } else { now };
        let charges = self.soc < target.least;
        (if charges { start + target.seconds - self.head_start } else { start }, charges)
    }
}

#[derive(Debug, Default)]
pub struct Openings {
    entries: Vec<Option<Opening>>,
    vacant: Vec<usize>,
    /// The entries of each slot.
    owned: Vec<Vec<usize>>,
}

impl Openings {
    /// Lists a slot anew. `pack` is the charge of its pack, if a promise can be given that.
    pub fn update(
        &mut self,
        site: &Site,
        slot: usize,
        pack: Option<Soc>,
        mut chain: impl ExactSizeIterator<Item = Promise>,
    ) {
        self.close(slot);
        let length = chain.len();
        if length >= LONGEST_CHAIN {
            return;
        }
        let mut supply = pack.map(|soc| (soc, soc, f64::NEG_INFINITY));
        for place in 0..=length {
            let promise = chain.next();
            if let Some((expected, soc, from)) = supply {
                let next = promise.as_ref().map_or(Next::NONE, |it| Next::of(site, it));
                let head_start = site.seconds_from_empty(soc);
                let is_sure = true;
                self.add(Opening { slot, place, expected, soc, head_start, from, is_sure, next });
            }
            let hand_in = promise.and_then(|promise| promise.hand_in);
            supply = hand_in.map(|it| (it.expected, it.planned, seconds(it.by)));
        }
    }

    /// Until its next update, the pack that the slot's first vehicle hands in may come late.
    pub fn doubt_hand_in(&mut self, slot: usize) {
        for &entry in self.owned.get(slot).into_iter().flatten() {
            if let Some(opening) = self.entries[entry].as_mut().filter(|it| it.place == 1) {
                opening.is_sure = false;
            }
        }
    }

    /// The slot takes no promise until its next update.
    pub fn close(&mut self, slot: usize) {
        if self.owned.len() <= slot {
            self.owned.resize_with(slot + 1, Vec::new);
        }
        while let Some(entry) = self.owned[slot].pop() {
            self.entries[entry] = None;
            self.vacant.push(entry);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Opening> {
        self.entries.iter().flatten()
    }

    pub fn count(&self) -> usize {
        self.entries.len() - self.vacant.len()
    }

    fn add(&mut self, opening: Opening) {
        let entry = self.vacant.pop().unwrap_or_else(|| {
            self.entries.push(None);
            self.entries.len() - 1
        });
        self.entries[entry] = Some(opening);
        self.owned[opening.slot].push(entry);
    }
}
