//! What would work for a request that was refused. Each remedy is tried before it is named.

use jiff::Timestamp;
use swapgrid_model::{Hours, Km, Money, Soc};

use super::stops::Packs;
use super::{Dispatcher, Request, later};

/// How many of the stations just out of reach are tried.
const FURTHER_STATIONS: usize = 6;
const LONGEST_DELAY: Hours = Hours(24.0);

impl Dispatcher<'_> {
    /// The stations by road distance from the request's origin.
    pub fn nearest_stations(&self, request: &Request) -> Vec<(usize, Km)> {
        let roads = self.atlas.from(request.origin);
        let mut stations: Vec<_> = (self.stations.iter().enumerate())
            .filter_map(|(station, supply)| Some((station, roads.distance(supply.node?))))
            .filter(|&(_, distance)| distance < Km::INFINITE)
            .collect();
        stations.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        stations
    }

    /// The least charge, to a tenth of a percent, with which the request would be served.
    pub fn soc_needed(&self, request: &Request, nearest: &[(usize, Km)]) -> Option<Soc> {
        let rules = &request.rules;
        let needed = |floor: Soc, distance: Km| {
            let exact = floor + rules.per_km() * distance.0;
            Soc((exact.0 * 1000.0 - 1e-7).ceil() / 1000.0)
        };
        let onward = self.atlas.to(request.destination);
        let floor = rules.reserve.max(request.destination_soc);
        let to_arrive_from = |node| needed(floor, onward.distance(node));
        let direct = to_arrive_from(request.origin);
        // Stations too far from the destination must not use up the tries.
        let could_serve = |&&(station, _): &&(usize, Km)| {
            let node = self.stations.get(station).and_then(|supply| supply.node);
            request.max_swaps > 1 || node.is_some_and(|node| to_arrive_from(node) <= Soc::FULL)
        };
        let served = |&soc: &Soc| {
            self.best_itinerary(&Request { soc, ..request.clone() }, Packs::Offered).is_some()
        };
        (nearest.iter().filter(could_serve).map(|&(_, distance)| needed(rules.reserve, distance)))
            .filter(|&soc| soc > request.soc && soc < direct && soc <= Soc::FULL)
            .take(FURTHER_STATIONS)
            .find(served)
            .or(Some(direct).filter(|&soc| soc <= Soc::FULL))
    }

    /// The earliest later departure for which packs are on offer, to the minute.
    pub fn later_departure(&self, request: &Request) -> Option<Timestamp> {
        let patient = Request { max_wait: LONGEST_DELAY, ..request.clone() };
        let in_a_hurry = Dispatcher { wait_per_minute: Money(1e6), ..*self };
        let plan = in_a_hurry.best_itinerary(&patient, Packs::Offered)?;
        let wait: Hours =
            plan.stops.iter().map(|stop| Hours::between(stop.arrival, stop.due)).sum();
        let minutes = later(request.depart, wait).as_second().div_euclid(60) + 1;
        let depart = Timestamp::from_second(minutes * 60).ok()?;
        self.best_itinerary(&Request { depart, ..request.clone() }, Packs::Offered).map(|_| depart)
    }
}
