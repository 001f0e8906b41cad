//! What a station owes one vehicle, and which packs count as having its level.

use jiff::Timestamp;
use swapgrid_model::Soc;

use crate::job::Job;

/// A promise, as far as packs and power go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Promise {
    pub level: Soc,
    pub due: Timestamp,
    /// When a pack that must charge is to be ready: a safety margin before `due`, or after it if
    /// the promise is delayed.
    pub deadline: Timestamp,
    /// `None` if no later promise may count on the vehicle's own pack.
    pub hand_in: Option<HandIn>,
    /// Its vehicle has been granted a pack.
    pub swapping: bool,
}

/// The pack that a promise's vehicle leaves in the slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HandIn {
    pub expected: Soc,
    /// The charge that schedules count on.
    pub planned: Soc,
    /// The latest time at which it is in the slot.
    pub by: Timestamp,
}

impl Promise {
    /// With no margin, and nothing handed in.
    pub fn new(level: Soc, due: Timestamp) -> Self {
        Self { level, due, deadline: due, hand_in: None, swapping: false }
    }

    /// When it needs a pack at the latest, with its margin spent.
    pub(crate) fn latest(&self) -> Timestamp {
        self.due.max(self.deadline)
    }
}

/// How far from a level a pack may be, and still be handed out for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    pub below: Soc,
    pub above: Soc,
}

impl Tolerance {
    /// Any pack that has the level will do, however full.
    pub const AT_LEAST: Self = Self { below: Soc::ZERO, above: Soc::FULL };

    pub fn least(self, level: Soc) -> Soc {
        level - self.below - Job::TOLERANCE
    }

    pub fn most(self, level: Soc) -> Soc {
        level + self.above + Soc::TOLERANCE
    }

    /// What it takes for a pack at `soc`, free from `release`, to keep `promise`.
    pub(crate) fn job(self, soc: Soc, release: Timestamp, promise: &Promise) -> Job {
        let from = if soc >= self.least(promise.level) { soc.max(promise.level) } else { soc };
        Job::hard(from, promise.level, release, promise.deadline)
    }
}
