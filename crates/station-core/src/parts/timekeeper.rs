//! The time of the turn. It tells time that has passed from a wall clock that has been set.

use jiff::SignedDuration;
use swapgrid_model::Now;
use swapgrid_model::time::{later, shifted};

/// A wall clock that gets this far out of step with the uptime has jumped.
const JUMP: SignedDuration = SignedDuration::from_secs(5);

#[derive(Debug)]
pub struct Timekeeper {
    /// Whether the wall clock keeps step with the uptime unless it is set.
    steady: bool,
    now: Now,
    last_step: Step,
}

/// How the wall clock has moved since the turn before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Even,
    /// A clock that is moved by hand has skipped some time, which has passed all the same.
    Jump,
    /// The clock has been set by this much, and that time has not passed.
    Correction(SignedDuration),
}

impl Timekeeper {
    pub fn new(now: Now, steady: bool) -> Self {
        Self { steady, now, last_step: Step::Even }
    }

    pub fn now(&self) -> Now {
        self.now
    }

    pub fn advance(&mut self, now: Now) -> Step {
        let before = std::mem::replace(&mut self.now, now);
        let expected = later(before.wall, now.uptime.saturating_sub(before.uptime));
        self.last_step = match now.wall.duration_since(expected) {
            jump if jump.abs() < JUMP => Step::Even,
            jump if self.steady => Step::Correction(jump),
            _ => Step::Jump,
        };
        self.last_step
    }

    /// The time to go on from if this turn is not stored. What is stored goes by the clock as it
    /// was, so the next turn must see the correction again.
    pub fn uncorrected(&self) -> Now {
        match self.last_step {
            Step::Correction(by) => Now { wall: shifted(self.now.wall, -by), ..self.now },
            Step::Even | Step::Jump => self.now,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;
    use crate::samples::now;

    #[test]
    fn only_a_steady_clock_is_corrected_and_only_that_is_undone() {
        let (drifted, set) =
            (Now { wall: at(1.05), ..now(1.0) }, Now { wall: at(-58.0), ..now(2.0) });
        let mut by_hand = Timekeeper::new(now(0.0), false);
        assert_eq!([by_hand.advance(drifted), by_hand.advance(set)], [Step::Even, Step::Jump]);
        assert_eq!(by_hand.uncorrected(), set);
        let mut steady = Timekeeper::new(now(0.0), true);
        assert_eq!(steady.advance(set), Step::Correction(SignedDuration::from_hours(-1)));
        assert_eq!((steady.now(), steady.uncorrected()), (set, now(2.0)));
    }
}
