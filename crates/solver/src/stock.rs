//! Where a number of packs does most good.
//!
//! With stock free to go anywhere, vehicles do not compete for stations: each takes its cheapest
//! swap, and the packs go to the vehicles whose cheapest swap costs least.

use swapgrid_model::Money;
use swapgrid_roads::parallel;

use crate::journeys::Journey;
use crate::levels::{Levels, largest_cost};
use crate::reach::{Cursor, Reach, is_direct};
use crate::{Plan, PlanBuilder, Scenario, SolveError};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StockGoal {
    /// At most this many packs in the whole network.
    Budget(u64),
    /// At least this share, from 0 to 1, of the vehicles that need a swap and can reach one.
    Share(f64),
}

#[derive(Clone, Debug)]
pub struct Stocking {
    /// For each station, the packs of each level. Packs that no vehicle would take are left out.
    pub packs: Vec<Vec<u32>>,
    /// The best plan with those packs. No other way to place as many serves more or costs less.
    pub plan: Plan,
}

/// Chooses each station's packs for one swap a trip. The scenario's own stock plays no part.
pub fn stock(scenario: &Scenario, goal: StockGoal) -> Result<Stocking, SolveError> {
    if let StockGoal::Share(share) = goal
        && !(0.0..=1.0).contains(&share)
    {
        return Err(SolveError::Share(share));
    }
    let (reach, levels) = (Reach::new(scenario)?, Levels::new(&scenario.rules));
    largest_cost(&reach)?;
    let mut rows = PlanBuilder::new(scenario);
    let (direct, needy): (Vec<&Journey>, _) =
        reach.journeys.iter().partition(|journey| is_direct(&scenario.rules, journey));
    for journey in direct {
        rows.direct(journey.trip as usize, journey.vehicles, journey.direct);
    }
    let cheapest_way = |cursor: &mut Cursor, journey: &Journey| {
        let priced = cursor.ways(journey).map(|way| {
            (levels.base_cost(journey, &way) + levels.premium(levels.cheapest(&way)), way)
        });
        priced.min_by(|(Money(a), _), (Money(b), _)| a.total_cmp(b))
    };
    let cheapest = parallel::map(needy.clone(), needy.len(), || reach.cursor(), cheapest_way);
    let mut servable = Vec::with_capacity(needy.len());
    for (journey, cheapest) in needy.into_iter().zip(cheapest) {
        match cheapest {
            Some((cost, way)) => servable.push((cost, journey, way)),
            None => rows.unreachable(journey.trip as usize, journey.vehicles),
        }
    }
    servable.sort_unstable_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.1.trip.cmp(&b.1.trip)));

    let mut left = match goal {
        StockGoal::Budget(packs) => packs,
        StockGoal::Share(share) => {
            let vehicles: u64 = servable.iter().map(|each| u64::from(each.1.vehicles)).sum();
            // In binary, 7 % of 100 is a hair above 7.
            (share * vehicles as f64 * (1.0 - 4.0 * f64::EPSILON)).ceil() as u64
        }
    };
    let mut packs = vec![vec![0; scenario.rules.pack.levels.len()]; scenario.stations.len()];
    let mut held = vec![0_u32; scenario.stations.len()];
    for (_, journey, way) in servable {
        let (level, served) = (levels.cheapest(&way), left.min(journey.vehicles.into()) as u32);
        let overfull = || SolveError::StockOverflow(scenario.stations[way.station].id.clone());
        held[way.station] = held[way.station].checked_add(served).ok_or_else(overfull)?;
        packs[way.station][level] += served;
        left -= u64::from(served);
        way.write(&mut rows, journey, level, served)?;
        rows.no_stock(journey.trip as usize, journey.vehicles - served);
    }
    Ok(Stocking { packs, plan: rows.finish() })
}
