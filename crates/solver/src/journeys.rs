//! Trips in order of destination, each with the length of its direct road.

use swapgrid_model::{Km, NodeId, Soc, Trip};
use swapgrid_roads::{Direction, Search};

use crate::Scenario;
use crate::landmarks::{Landmarks, Walk};
use crate::parallel;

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

/// On fewer nodes than this, or for fewer destinations, landmarks cost more than they save.
const LARGE_NETWORK: usize = 5000;
const MANY_DESTINATIONS: usize = 100;

/// One search around a destination costs about as much as finding this many single roads.
const FEW_ORIGINS: usize = 20;

pub(crate) fn list(scenario: &Scenario, max_swaps: usize) -> Vec<Journey> {
    let (roads, rules) = (&scenario.roads, &scenario.rules);
    let mut journeys = by_destination(scenario);
    // A swap at a node closed to through traffic can cut a road of any length short.
    let has_short_cuts = scenario.stations.iter().any(|station| !roads.is_through(station.node));
    let limit =
        if has_short_cuts { Km::INFINITE } else { rules.range(Soc::FULL) * (max_swaps + 1) as f64 };

    let mut runs: Vec<_> = journeys.chunk_by_mut(|a, b| a.destination == b.destination).collect();
    let work = runs.len() * roads.nodes().len() + scenario.trips.rows().len();
    let has_few_origins = |run: &[Journey]| run.chunk_by(same_origin).nth(FEW_ORIGINS).is_none();
    if roads.nodes().len() >= LARGE_NETWORK
        && runs.iter().filter(|run| has_few_origins(run)).count() >= MANY_DESTINATIONS
    {
        let landmarks = Landmarks::new(roads, runs[runs.len() / 2][0].destination);
        let sparse = runs.extract_if(.., |run| has_few_origins(run));
        let pairs = sparse.flat_map(|run| run.chunk_by_mut(same_origin)).collect();
        let measure = |walk: &mut Walk, pair: &mut [Journey]| {
            let direct =
                landmarks.distance(roads, walk, pair[0].origin, pair[0].destination, limit);
            pair.iter_mut().for_each(|journey| journey.direct = direct);
        };
        parallel::map(pairs, work, || Walk::new(roads), measure);
    }
    let scratch = || (Search::new(roads), vec![false; roads.nodes().len()]);
    parallel::map(runs, work, scratch, |(search, wanted), run| {
        let mut missing = 0;
        for journey in run.iter() {
            missing += usize::from(!std::mem::replace(&mut wanted[journey.origin.index()], true));
        }
        search.run_until(roads, run[0].destination, Direction::Inward, limit, |node| {
            missing -= usize::from(wanted[node.index()]);
            missing == 0
        });
        for journey in run {
            wanted[journey.origin.index()] = false;
            journey.direct = search.distance(journey.origin);
        }
    });
    journeys
}

fn same_origin(a: &Journey, b: &Journey) -> bool {
    a.origin == b.origin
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
