//! One vehicle's best itinerary, of as many swaps as it may make.

use std::collections::BTreeMap;

use swapgrid_model::{Money, Soc};

use super::stops::Packs;
use super::{Dispatcher, Plan, Request, Source, Stop};

impl Dispatcher<'_> {
    /// Each round adds one stop, and keeps the cheapest way to each station and level.
    pub(super) fn best_itinerary(&self, request: &Request, packs: Packs) -> Option<Plan> {
        let home = self.atlas.to(request.destination);
        let mut best = self.finish(request, &[], &home);
        if best.is_some() {
            return best;
        }
        let mut ways: Vec<(Money, Vec<Stop>)> = vec![(Money::ZERO, Vec::new())];
        for swaps_left in (1..=request.max_swaps).rev() {
            let reach = request.rules.range(Soc::FULL) * swaps_left as f64;
            let mut next: BTreeMap<(usize, usize), (Money, Vec<Stop>)> = BTreeMap::new();
            for (spent, way) in &ways {
                let here = way.last().and_then(|stop| self.stations[stop.station].node);
                let roads = self.atlas.from(here.unwrap_or(request.origin));
                let arrivals = (0..self.stations.len())
                    .filter(|&s| self.stations[s].node.is_some_and(|n| home.distance(n) <= reach))
                    .filter(|&station| way.iter().all(|stop| stop.station != station))
                    .filter_map(|station| self.arrive(request, way.last(), &roads, station));
                for stop in arrivals.flat_map(|at| self.stops(request, at, packs)) {
                    let drive = request.rules.detour_cost(stop.distance);
                    let spent = *spent + drive + stop.recharge + stop.surcharge;
                    let key = (stop.station, stop.level);
                    if next.get(&key).is_none_or(|known| spent < known.0) {
                        next.insert(key, (spent, [way.as_slice(), &[stop]].concat()));
                    }
                }
            }
            ways = next.into_values().collect();
            let finished = ways.iter().filter_map(|(_, way)| self.finish(request, way, &home));
            best =
                best.into_iter().chain(finished).min_by(|a, b| a.rank().0.total_cmp(&b.rank().0));
        }
        best
    }

    /// The plan that keeps every promise held, in order, if the vehicle can still drive it.
    pub fn held_itinerary(&self, request: &Request) -> Option<Plan> {
        let mut stops: Vec<Stop> = Vec::new();
        let mut here = request.origin;
        for (place, held) in request.held.iter().enumerate() {
            let at = self.arrive(request, stops.last(), &self.atlas.from(here), held.station)?;
            let possible = self.stops(request, at, Packs::Offered);
            stops.push(possible.into_iter().find(|stop| stop.source == Source::Held(place))?);
            here = self.stations[held.station].node?;
        }
        self.finish(request, &stops, &self.atlas.to(request.destination))
    }
}
