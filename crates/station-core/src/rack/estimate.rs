//! How far the agent trusts the hardware to take its limits. Between readings a pack is taken to
//! follow its slot's profile exactly. A reading that refutes that wins, and so does a long silence.
//!
//! Every figure of a pack's present charge or power comes from here.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::Job;
use swapgrid_model::time::later;
use swapgrid_model::{Kw, Soc};

use crate::pack_rules::PackRules;
use crate::state::Slot;

/// Chargers report whole percents, so a reading this close says nothing new about a pack that is
/// still charging.
const RESOLUTION: Soc = Soc(0.01);

pub fn soc(slot: &Slot, rules: &PackRules, time: Timestamp) -> Option<Soc> {
    slot.pack.as_ref().map(|pack| rules.play(&slot.profile, pack.soc, pack.since, time))
}

/// What the slot's pack takes, if it has `soc` at that time.
pub fn power(slot: &Slot, rules: &PackRules, soc: Soc, time: Timestamp) -> Kw {
    match soc < slot.profile.stop_at {
        true => slot.profile.limit_at(time).min(rules.power(soc)),
        false => Kw::ZERO,
    }
}

/// Whether a reading is to replace the estimate.
pub fn is_refuted(estimate: Soc, reading: Soc, is_charging: bool) -> bool {
    let tolerance = if is_charging { RESOLUTION } else { Job::TOLERANCE };
    (reading - estimate).0.abs() >= tolerance.0
}

/// What the hardware has said of one pack.
#[derive(Clone, Copy, Debug, Default)]
pub struct Readings {
    last: Soc,
    /// Since when the pack is thought to be well above that.
    unconfirmed: Option<Timestamp>,
    /// Its charger may have missed an order since then, so even a small difference is no rounding.
    in_doubt: bool,
}

impl Readings {
    pub fn new(soc: Soc) -> Self {
        Self { last: soc, unconfirmed: None, in_doubt: false }
    }

    pub fn doubt(&mut self) {
        self.in_doubt = true;
    }

    pub fn is_in_doubt(&self) -> bool {
        self.in_doubt
    }

    /// Gives the reading before, if that was higher.
    pub fn record(&mut self, soc: Soc) -> Option<Soc> {
        let before = std::mem::replace(self, Self::new(soc)).last;
        (soc < before - RESOLUTION / 2.0).then_some(before)
    }

    /// The last reading, once the estimate has been well above it for `timeout`.
    pub fn overdue(&mut self, estimate: Soc, now: Timestamp, timeout: Duration) -> Option<Soc> {
        let is_overdue = estimate > self.last + RESOLUTION * 2.0
            && later(*self.unconfirmed.get_or_insert(now), timeout) <= now;
        is_overdue.then_some(self.last)
    }

    pub fn wait_afresh(&mut self) {
        self.unconfirmed = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[test]
    fn less_than_a_percent_refutes_only_the_estimate_of_a_pack_at_rest() {
        let refutes = |reading, is_charging| is_refuted(Soc(0.605), Soc(reading), is_charging);
        assert_eq!(
            [refutes(0.6, true), refutes(0.6, false), refutes(0.59, true)],
            [false, true, true]
        );
    }

    #[test]
    fn the_wait_for_a_reading_starts_when_the_estimate_has_left_the_last_behind() {
        let (mut readings, timeout) = (Readings::new(Soc(0.6)), Duration::from_secs(300));
        let overdue = [(0.61, 0.0), (0.63, 10.0), (0.67, 14.0), (0.68, 15.0)]
            .map(|(estimate, minutes)| readings.overdue(Soc(estimate), at(minutes), timeout));
        assert_eq!(overdue, [None, None, None, Some(Soc(0.6))]);
        assert_eq!(
            [readings.record(Soc(0.64)), readings.record(Soc(0.63))],
            [None, Some(Soc(0.64))]
        );
        assert_eq!(readings.overdue(Soc(0.69), at(16.0), timeout), None);
    }
}
