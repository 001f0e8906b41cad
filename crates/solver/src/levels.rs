//! The part of a swap's cost that depends on the level alone. It is the same for every trip and
//! station, so a way needs one choice in the flow network, and not one for each level.

use swapgrid_model::{Money, Rules, Soc};

use crate::SolveError;
use crate::journeys::Journey;
use crate::reach::{Reach, Way};

pub(crate) struct Levels<'a> {
    rules: &'a Rules,
    /// What each level costs beyond the cheapest.
    premiums: Vec<Money>,
    /// The cheapest level from each one upward.
    cheapest: Vec<usize>,
    /// The cheapest level of all, and what it costs to bring an empty pack to it.
    base: (Soc, Money),
}

impl<'a> Levels<'a> {
    pub fn new(rules: &'a Rules) -> Self {
        let cost =
            |&level: &Soc| rules.recharge_cost(Soc::ZERO, level) - rules.residual_value(level);
        let costs: Vec<_> = rules.pack.levels.iter().map(cost).collect();
        let mut cheapest: Vec<_> = (0..costs.len()).collect();
        for level in (1..costs.len()).rev() {
            if costs[cheapest[level]] < costs[level - 1] {
                cheapest[level - 1] = cheapest[level];
            }
        }
        let premiums = costs.iter().map(|&cost| cost - costs[cheapest[0]]).collect();
        let level = rules.pack.levels[cheapest[0]];
        Self { rules, premiums, cheapest, base: (level, rules.recharge_cost(Soc::ZERO, level)) }
    }

    #[inline]
    pub fn premium(&self, level: usize) -> Money {
        self.premiums[level]
    }

    /// The level that a vehicle takes where all are in stock.
    #[inline]
    pub fn cheapest(&self, way: &Way) -> usize {
        self.cheapest[way.lowest]
    }

    /// The cost of `way` before its level's premium.
    #[inline]
    pub fn base_cost(&self, journey: &Journey, way: &Way) -> Money {
        let (rules, (level, from_empty)) = (self.rules, self.base);
        let detour = Rules::detour(way.outward + way.onward, journey.direct);
        rules.detour_cost(detour) + from_empty
            - rules.recharge_saved(way.arrival)
            - rules.residual_value(rules.after(level, way.onward))
    }
}

/// No swap's cost, base cost or premium is further from zero.
pub(crate) fn largest_cost(reach: &Reach) -> Result<Money, SolveError> {
    let Rules { pack, costs, .. } = &reach.scenario.rules;
    let energy = pack.capacity().0;
    let parts = [
        costs.detour_per_km * reach.longest_detour().0,
        costs.charging_per_hour * pack.curve.time_to(Soc::FULL).0,
        costs.energy_per_kwh * energy,
        costs.residual_per_kwh * energy,
        costs.per_swap,
    ];
    let largest: Money = parts.iter().map(|part| Money(part.0.abs())).sum();
    let adds_up = (largest.0 * u64::MAX as f64).is_finite();
    if adds_up { Ok(largest) } else { Err(SolveError::CostOverflow) }
}
