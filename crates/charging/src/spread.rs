//! Charging no faster than needed, at the moments when most is free, to leave room for others.

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Soc};

use crate::headroom::{Headroom, Progress, Step, whole_second_after};
use crate::pace::Grain;

/// What to be sparing with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scarce {
    Power,
    Chargers,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    pub scarce: Scarce,
    pub grain: Grain,
    /// Of the search for the least that will do.
    pub rounds: u32,
}

impl Spread {
    /// Takes a pack from `soc` to `target`, or as near as it can get, by the end of `window`.
    /// The pack itself would stop only at `to`.
    pub fn run(
        self,
        headroom: &Headroom,
        (soc, target, to): (Soc, Soc, Soc),
        window: (Timestamp, Timestamp),
    ) -> Progress {
        let peak = headroom.site.pack_peak();
        let free = |step: &Step| match self.scarce {
            Scarce::Power if step.power == Kw::UNLIMITED => peak.0,
            Scarce::Power => step.power.0,
            Scarce::Chargers => step.chargers.min(1e6),
        };
        // Only what stands above `floor` is used.
        let attempt = |floor: f64| {
            let mut progress = Progress { soc, to, periods: Vec::new(), finish: None };
            if self.scarce == Scarce::Power {
                headroom.run(&mut progress, window, self.grain, |step| Kw(free(step) - floor));
                return progress;
            }
            let share = Hours::between(window.0, window.1) * (floor.ceil() - floor);
            let turn = whole_second_after(window.0, share).min(window.1);
            for (part, least) in [((window.0, turn), 0.0), ((turn, window.1), 1.0)] {
                let open = |step: &Step| free(step) >= floor.ceil() + least;
                let cap = |step: &Step| if open(step) { Kw::UNLIMITED } else { Kw::ZERO };
                headroom.run(&mut progress, part, self.grain, cap);
            }
            progress
        };
        let (least, mut high) =
            headroom.within(window).fold((f64::MAX, 0.0_f64), |(low, high), (s, _)| {
                (low.min(free(&s)), high.max(free(&s)))
            });
        let most_used = if self.scarce == Scarce::Power { peak.0 } else { 1.0 };
        let mut low = (least.min(high) - most_used).max(0.0);
        let mut best = attempt(low);
        let flat_out_to_the_end = best.finish.is_none_or(|finish| finish >= window.1);
        if flat_out_to_the_end && best.soc <= target + Soc(1e-8) {
            return best;
        }
        if self.scarce == Scarce::Power && least == high {
            let energy = headroom.site.curve().capacity() * (target - soc);
            let steady = attempt(high - energy.0 / Hours::between(window.0, window.1).0);
            if steady.soc.at_least(target) {
                return steady;
            }
        }
        let second = 1.0 / (Hours::between(window.0, window.1).0 * 3600.0);
        let mut short = (target - soc).0;
        for round in 0..self.rounds {
            // The gain is nearly straight in the floor, except that it stops at `to`.
            let excess = (best.soc - target).0;
            let straight = best.finish.is_none() && round % 3 != 2;
            if (straight && excess < 1e-9)
                || (self.scarce == Scarce::Chargers && high - low < second)
            {
                break;
            }
            let floor = low + (high - low) * if straight { excess / (excess + short) } else { 0.5 };
            let progress = attempt(floor);
            if progress.soc >= target - Soc(1e-10) {
                (low, best) = (floor, progress);
            } else {
                (high, short) = (floor, (target - progress.soc).0);
            }
        }
        best
    }
}
