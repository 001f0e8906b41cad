//! What follows from a pack's type: its levels, how fast it charges, and what a recharge costs.
//!
//! A station has packs of one type. The rest of the core does not read that type but asks here,
//! apart from the settings, which give its curve to the scheduler's `Site`.

use std::sync::Arc;

use jiff::Timestamp;
use swapgrid_charging::{HandIn, Site, Tolerance};
use swapgrid_model::{Costs, Kw, Kwh, LevelId, Money, PackType, Soc};

use crate::hardware::Profile;
use crate::settings::Settings;
use crate::state::{Held, Promise, Rates};

#[derive(Clone, Debug)]
pub struct PackRules {
    settings: Arc<Settings>,
    /// For its curve, which is the pack's behind one of the station's chargers.
    site: Arc<Site>,
}

impl PackRules {
    pub fn new(settings: Arc<Settings>, site: Arc<Site>) -> Self {
        Self { settings, site }
    }

    fn pack_type(&self) -> &PackType {
        &self.settings.rules.pack
    }

    pub fn level(&self, id: LevelId) -> Soc {
        self.pack_type().level(id)
    }

    /// Lowest first.
    pub fn level_ids(&self) -> impl DoubleEndedIterator<Item = LevelId> + use<> {
        self.pack_type().level_ids()
    }

    pub fn level_count(&self) -> usize {
        self.pack_type().levels.len()
    }

    /// The level that a message means by `soc`.
    pub fn find_level(&self, soc: Soc) -> Option<LevelId> {
        self.pack_type().find_level(soc)
    }

    /// The lowest level at which a pack with this charge can be handed out; `None` if it is too
    /// full for any.
    pub fn level_above(&self, soc: Soc) -> Option<LevelId> {
        let passed = self.pack_type().levels.partition_point(|&level| self.is_above(soc, level));
        (passed < self.level_count()).then_some(LevelId(passed as u8))
    }

    /// The level that a pack with this charge counts as.
    pub fn level_of(&self, soc: Soc) -> Option<LevelId> {
        let reached = self.pack_type().levels.partition_point(|&level| self.reaches(soc, level));
        let highest = LevelId(reached.checked_sub(1)? as u8);
        (!self.is_above(soc, self.level(highest))).then_some(highest)
    }

    pub fn tolerance(&self) -> Tolerance {
        Tolerance { below: self.settings.below_level, above: self.settings.above_level }
    }

    pub fn reaches(&self, soc: Soc, level: Soc) -> bool {
        soc >= self.tolerance().least(level)
    }

    pub fn is_above(&self, soc: Soc, level: Soc) -> bool {
        soc > self.tolerance().most(level)
    }

    /// Whether it may be charged and handed out.
    pub fn is_fit(&self, pack: &Held) -> bool {
        !pack.quarantined && pack.soh_pct.is_none_or(|soh| soh >= self.settings.min_soh_pct)
    }

    /// What a promise asks of packs and power, and what its vehicle leaves for the next.
    pub fn owed(&self, promise: &Promise) -> swapgrid_charging::Promise {
        let Promise { level, due, deadline, incoming, .. } = *promise;
        // Never above the level, so that the power set aside for the next promise is enough also
        // if this vehicle does not come.
        let planned = (incoming - self.settings.incoming_margin).min(level).max(Soc::ZERO);
        let by = promise.hands_in_by(self.settings.swap_time);
        let hand_in = Some(HandIn { expected: incoming, planned, by });
        swapgrid_charging::Promise {
            level,
            due,
            deadline,
            hand_in,
            swapping: !promise.is_waiting(),
        }
    }

    /// For its curve alone. The limits in force are the grid's.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// The most that a pack takes at this charge.
    pub fn power(&self, soc: Soc) -> Kw {
        self.site.curve().power(soc)
    }

    /// The charge at `time` of a pack that had `soc` at `since`, and follows `profile`.
    pub fn play(&self, profile: &Profile, soc: Soc, since: Timestamp, time: Timestamp) -> Soc {
        profile.play(&self.site, soc, since, time)
    }

    /// What it takes from the grid to add this charge to a pack.
    pub fn grid_energy(&self, gained: Soc) -> Kwh {
        self.pack_type().capacity() * gained / self.settings.efficiency
    }

    /// A driver who hands in the fuller pack is credited the difference.
    pub fn bill(&self, rates: Rates, handed_in: Soc, handed_out: Soc) -> Money {
        let Rates { charging_per_hour, energy_per_kwh, per_swap } = rates;
        let costs = Costs { charging_per_hour, energy_per_kwh, per_swap, ..Costs::default() };
        self.settings.rules.recharge_cost_at(&costs, handed_in, handed_out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::settings;
    use crate::samples::rack_and_grid;

    #[test]
    fn a_charge_counts_as_a_level_within_the_tolerances_and_is_offered_from_the_next_above() {
        let mut settings = settings(&[]);
        settings.rules.pack.levels.pop();
        settings.below_level = Soc::from_pct(1.0);
        let (rack, _) = rack_and_grid(settings);
        let (low, high) = (Some(LevelId(0)), Some(LevelId(1)));
        for (pct, counts_as, offered_from) in [
            (58.9, None, low),
            (59.0, low, low),
            (62.0, low, low),
            (62.1, None, high),
            (82.0, high, high),
            (82.1, None, None),
        ] {
            let (rules, soc) = (rack.rules(), Soc::from_pct(pct));
            assert_eq!((rules.level_of(soc), rules.level_above(soc)), (counts_as, offered_from));
        }
    }
}
