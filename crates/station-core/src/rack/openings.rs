//! The places in the slots' chains where one more promise could go.
//!
//! Every ask and every report reads all of them, so they are plain numbers in one array, with
//! times as seconds since 1970.

use std::time::Duration;

use swapgrid_model::time::{later, seconds};
use swapgrid_model::{LevelId, Soc};

use crate::pack_rules::PackRules;
use crate::state::Slot;

#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub slot: usize,
    /// The index in the chain that a promise would get.
    pub place: usize,
    /// The charge that its pack is expected to have, and the level at or above that.
    pub expected: Soc,
    pub floor: Option<LevelId>,
    /// The charge that plans count on, and the time that charging to it from empty takes.
    pub soc: Soc,
    pub head_start: f64,
    /// When the pack will be in the slot; minus infinity if it is there.
    pub from: f64,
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
    pub const NONE: Self =
        Self { level: Soc::ZERO, deadline: f64::INFINITY, empty_by: f64::INFINITY, hold: 0.0 };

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
    pub fn new(rules: &PackRules, level: Soc) -> Self {
        Self { least: rules.least_for(level), seconds: rules.seconds_from_empty(level) + 1.0 }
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
    /// `available` is the charge of the slot's pack, if a promise can be given it.
    pub(super) fn update(
        &mut self,
        index: usize,
        slot: &Slot,
        available: Option<Soc>,
        rules: &PackRules,
        swap_time: Duration,
    ) {
        let has_room = slot.in_service() && slot.chain.len() < Slot::MAX_CHAIN;
        let openings = (0..=slot.chain.len()).filter(|_| has_room).filter_map(|place| {
            let (expected, soc, from) = match place.checked_sub(1).map(|place| &slot.chain[place]) {
                None => available.map(|soc| (soc, soc, f64::NEG_INFINITY))?,
                Some(it) => (it.incoming, rules.handed_in(it), seconds(it.hands_in_by(swap_time))),
            };
            let next = slot.chain.get(place).map_or(Next::NONE, |next| Next {
                level: next.level,
                deadline: seconds(next.deadline),
                empty_by: seconds(next.deadline) - rules.seconds_from_empty(next.level) - 1.0,
                hold: seconds(later(next.hold_until, swap_time)) - seconds(next.due),
            });
            let (floor, head_start) = (rules.level_above(expected), rules.seconds_from_empty(soc));
            Some(Opening { slot: index, place, expected, floor, soc, head_start, from, next })
        });
        self.replace(index, openings);
    }

    fn replace(&mut self, slot: usize, openings: impl Iterator<Item = Opening>) {
        if self.owned.len() <= slot {
            self.owned.resize_with(slot + 1, Vec::new);
        }
        let owned = &mut self.owned[slot];
        while let Some(entry) = owned.pop() {
            self.entries[entry] = None;
            self.vacant.push(entry);
        }
        for opening in openings {
            let entry = self.vacant.pop().unwrap_or_else(|| {
                self.entries.push(None);
                self.entries.len() - 1
            });
            self.entries[entry] = Some(opening);
            owned.push(entry);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Opening> {
        self.entries.iter().flatten()
    }

    pub fn count(&self) -> usize {
        self.entries.len() - self.vacant.len()
    }
}
