//! Answers the trips in file order from a stock that is never renewed, with the optimizer's own
//! dispatcher and prices. No answer depends on a later trip.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::{Km, LevelId, Station, Trip, Trips};
use swapgrid_optimizer_core::dispatch::{self, Offer, Request, StationIndex, Supply, Window};
use swapgrid_roads::RouteCache;
use swapgrid_solver::{Outlook, Pricing, Scenario, SolveError, Stop};

use crate::logbook::{Fate, Logbook};
use crate::outcome::Outcome;
use crate::policy::Policy;
use crate::walk_in::{RoadMap, decide};

/// The stations with what they have left, and the same as offers.
struct Shelves {
    stations: Vec<Station>,
    supplies: Vec<Supply>,
    levels: Vec<LevelId>,
}

pub fn replay(
    scenario: &Scenario,
    forecast: Option<&Trips>,
    policy: Policy,
    max_swaps: u32,
) -> Result<Outcome, SolveError> {
    let scenario = scenario.clone().under(policy.system());
    let (routes, rules) =
        (RouteCache::new(Arc::new(scenario.roads.clone())), Arc::new(scenario.rules.clone()));
    let (mut shelves, mut logbook) = (Shelves::new(&scenario), Logbook::new(&scenario));
    let mut outlook = (policy == Policy::Priced).then(|| Outlook::new(forecast));
    let mut road_map = (policy == Policy::WalkIn).then(|| RoadMap::new(&scenario));
    for (index, trip) in scenario.trips.rows().iter().enumerate() {
        let ends = (trip.origin, trip.destination);
        let request = Request {
            max_swaps: max_swaps as usize,
            ..Request::new(Arc::clone(&rules), ends, trip.soc, Timestamp::UNIX_EPOCH)
        };
        let mut left = trip.count;
        while left > 0 {
            if let Some(outlook) = outlook.as_mut().filter(|outlook| outlook.is_due(None)) {
                shelves.reprice(&scenario, outlook)?;
            }
            let fate = shelves.hand_out(match &mut road_map {
                Some(road_map) => road_map.choose(&routes, &request, &[]),
                None => decide(&routes, &shelves.supplies, &request),
            });
            // A vehicle that takes no pack leaves the same answer for the rest of its row.
            let swaps = matches!(&fate, Fate::Arrives { stops, .. } if !stops.is_empty());
            let count = if swaps { 1 } else { left };
            if let Some(outlook) = &mut outlook {
                outlook.observe(Trip { count, ..*trip }, scenario.trips.departure(index));
            }
            logbook.note(index, fate, count);
            left -= count;
        }
    }
    let plan = logbook.into_plan(&scenario, &routes)?;
    Ok(Outcome::new(policy, scenario, plan, None))
}

impl Shelves {
    fn new(scenario: &Scenario) -> Self {
        let supply = |station: &Station| {
            let mut supply = Supply::new(Some(station.node));
            supply.trusted_until = Duration::MAX;
            supply
        };
        let mut shelves = Self {
            stations: scenario.stations.clone(),
            supplies: scenario.stations.iter().map(supply).collect(),
            levels: scenario.rules.pack.level_ids().collect(),
        };
        (0..shelves.stations.len()).for_each(|station| shelves.offer(station));
        shelves
    }

    /// The levels' offers may add up to more than the total. A request takes only one of them.
    fn offer(&mut self, station: usize) {
        let stock = &self.stations[station].stock;
        let offer = |&level: &LevelId| Offer {
            packs: stock.of_level(level.index()),
            windows: vec![Window::always(level)],
        };
        self.supplies[station].offers = self.levels.iter().map(offer).collect();
    }

    fn reprice(&mut self, scenario: &Scenario, outlook: &mut Outlook) -> Result<(), SolveError> {
        let (stations, demand) = (self.stations.clone(), outlook.demand_to_end());
        let prices = Pricing::new(&scenario.rules, &scenario.roads, stations, demand).run()?;
        for (station, supply) in self.supplies.iter_mut().enumerate() {
            supply.set_prices(&prices, StationIndex(station), self.levels.len());
        }
        Ok(())
    }

    /// A walk-in takes packs until it comes to a station that has none.
    fn hand_out(&mut self, outcome: dispatch::Outcome) -> Fate {
        let proposal = match outcome {
            dispatch::Outcome::Served(proposal) => proposal,
            dispatch::Outcome::Unreachable => return Fate::Unreachable,
            dispatch::Outcome::NoStock => return Fate::NoStock,
        };
        for stop in &proposal.stops {
            if !self.stations[stop.station.0].stock.take(stop.level.index()) {
                return Fate::NoStock;
            }
            self.offer(stop.station.0);
        }
        let stops =
            proposal.stops.iter().map(|it| Stop::new(it.station.0, it.level.index(), it.distance));
        let to_last_stop: Km = proposal.stops.iter().map(|stop| stop.distance).sum();
        Fate::Arrives { stops: stops.collect(), onward: proposal.distance - to_last_stop }
    }
}
