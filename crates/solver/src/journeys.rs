//! Trips in order of destination, each with the length of its direct road.

use swapgrid_model::{Km, NodeId, Soc, Trip};
use swapgrid_roads::{Pair, measure_pairs, parallel};

use crate::Scenario;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Journey {
    /// An index into the scenario's trips.
    pub trip: u32,
    pub vehicles: u32,
    pub origin: NodeId,
    pub destination: NodeId,
    pub soc: Soc,
    /// May be [`Km::INFINITE`] for a road too long to drive with the swaps allowed.
    pub direct: Km,
}

pub(crate) fn list(scenario: &Scenario, max_swaps: usize) -> Vec<Journey> {
    let (roads, rules) = (&scenario.roads, &scenario.rules);
    let mut journeys = by_destination(scenario);
    // A swap at a node closed to through traffic can cut a road of any length short.
    let has_short_cuts = scenario.stations.iter().any(|station| !roads.is_through(station.node));
    let limit =
        if has_short_cuts { Km::INFINITE } else { rules.range(Soc::FULL) * (max_swaps + 1) as f64 };

    measure_pairs(roads, &mut journeys, limit);
    journeys
}

impl Pair for Journey {
    fn origin(&self) -> NodeId {
        self.origin
    }

    fn destination(&self) -> NodeId {
        self.destination
    }

    fn set_distance(&mut self, distance: Km) {
        self.direct = distance;
    }
}

/// Like journeys come together, by origin and then roughly by charge. That makes every `n`th of
/// them a fair sample, and their choices quicker to list.
fn by_destination(scenario: &Scenario) -> Vec<Journey> {
    let trips = scenario.trips.rows();
    let mut places = vec![0_usize; scenario.roads.nodes().len()];
    for trip in trips {
        places[trip.destination.index()] += 1;
    }
    let counts = places.clone();
    let mut start = 0;
    for place in &mut places {
        start += std::mem::replace(place, start);
    }
    // The trip's index is the low half of its key.
    let mut keys = vec![0_u64; trips.len()];
    for (trip, index) in trips.iter().zip(0..) {
        let likeness = trip.origin.0 << 8 | u32::from((trip.soc.0 * 255.0) as u8);
        let place = &mut places[trip.destination.index()];
        keys[*place] = u64::from(likeness) << 32 | index;
        *place += 1;
    }
    let mut rest = &mut keys[..];
    let runs = counts.iter().filter(|&&count| count > 0);
    let runs = runs.filter_map(|&count| rest.split_off_mut(..count)).collect();
    parallel::map(runs, trips.len(), || (), |(), run| run.sort_unstable());
    parallel::each(&keys, |&key| {
        let Trip { origin, destination, soc, count } = trips[key as u32 as usize];
        Journey {
            trip: key as u32,
            vehicles: count,
            origin,
            destination,
            soc,
            direct: Km::INFINITE,
        }
    })
}
