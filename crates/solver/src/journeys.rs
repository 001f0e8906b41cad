//! Trips in order of destination, each with the length of its direct road.

use swapgrid_model::{Direction, Km, NodeId, Scenario, Search, Soc};

use crate::parallel;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Journey {
    /// An index into the scenario's trips.
    pub trip: u32,
    pub vehicles: u32,
    pub origin: NodeId,
    pub destination: NodeId,
    pub soc: Soc,
    /// May be [`Km::INFINITE`] for a road too long to drive with one swap.
    pub direct: Km,
}

pub(crate) fn list(scenario: &Scenario) -> Vec<Journey> {
    let (roads, battery) = (&scenario.roads, &scenario.rules.battery);
    let mut journeys = by_destination(scenario);
    // A swap at a node closed to through traffic can cut a road of any length short.
    let has_short_cuts = scenario.stations.iter().any(|station| !roads.node(station.node).through);
    let limit = if has_short_cuts { Km::INFINITE } else { battery.range(Soc::FULL) * 2.0 };

    let runs: Vec<_> = journeys.chunk_by_mut(|a, b| a.destination == b.destination).collect();
    let work = runs.len() * roads.nodes().len() + scenario.trips.rows().len();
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

/// A counting sort.
fn by_destination(scenario: &Scenario) -> Vec<Journey> {
    let trips = scenario.trips.rows();
    let mut places = vec![0_u32; scenario.roads.nodes().len()];
    for trip in trips {
        places[trip.destination.index()] += 1;
    }
    let mut start = 0;
    for place in &mut places {
        start += std::mem::replace(place, start);
    }
    let mut order = vec![0_u32; trips.len()];
    for (trip, index) in trips.iter().zip(0..) {
        let place = &mut places[trip.destination.index()];
        order[*place as usize] = index;
        *place += 1;
    }
    parallel::each(&order, |&index| {
        let trip = trips[index as usize];
        Journey {
            trip: index,
            vehicles: trip.count,
            origin: trip.origin,
            destination: trip.destination,
            soc: trip.soc,
            direct: Km::INFINITE,
        }
    })
}
