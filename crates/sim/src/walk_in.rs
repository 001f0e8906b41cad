//! Where a driver without a reservation goes: to the station that would suit the trip best if it
//! had a full pack, which the driver cannot know.

use std::time::Duration;

use swapgrid_model::{LevelId, Money};
use swapgrid_optimizer_core::dispatch::{
    self, Dispatcher, Offer, Outcome, Request, Supply, Window,
};
use swapgrid_roads::RouteCache;
use swapgrid_solver::Scenario;

/// The stations as a road map shows them.
pub struct RoadMap(Vec<Supply>);

impl RoadMap {
    /// For a scenario of full packs only.
    pub fn new(scenario: &Scenario) -> Self {
        let supplies = scenario.stations.iter().map(|station| {
            let mut supply = Supply::new(Some(station.node));
            supply.trusted_until = Duration::MAX;
            let is_open = station.stock.total() > 0 && station.bays != Some(0);
            supply
                .offers
                .push(Offer { packs: is_open.into(), windows: vec![Window::always(LevelId(0))] });
            supply
        });
        Self(supplies.collect())
    }

    /// `closed` are the stations that this driver has found out of service.
    pub fn choose(&mut self, routes: &RouteCache, request: &Request, closed: &[usize]) -> Outcome {
        closed.iter().for_each(|&station| self.0[station].trusted_until = Duration::ZERO);
        let outcome = decide(routes, &self.0, request);
        closed.iter().for_each(|&station| self.0[station].trusted_until = Duration::MAX);
        outcome
    }
}

/// What the optimizer's dispatcher answers to one request that does not wait.
pub fn decide(routes: &RouteCache, stations: &[Supply], request: &Request) -> Outcome {
    let dispatcher =
        Dispatcher { routes, stations, uptime: Duration::ZERO, wait_per_minute: Money::ZERO };
    dispatch::decide(&dispatcher, &[request])
        .pop()
        .map_or(Outcome::NoStock, |decision| decision.outcome)
}
