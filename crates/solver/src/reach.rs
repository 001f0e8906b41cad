//! The stations that each trip can drive to, and on from to its destination.

use std::sync::atomic::{AtomicUsize, Ordering};

use swapgrid_model::{Km, NodeId, Rules, Soc};
use swapgrid_roads::{Direction, Search};

use crate::journeys::{self, Journey};
use crate::{PlanBuilder, Scenario, SolveError, Stop, parallel};

/// The most pairs of a station and a node in range of it, and of a station and a trip. A million
/// trips among 3,750 stations have under a tenth of that.
pub(crate) const MAX_PAIRS: usize = 100_000_000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Nearby {
    pub station: u32,
    pub distance: Km,
}

/// A trip's drive by way of one station.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Way {
    pub station: usize,
    pub outward: Km,
    pub onward: Km,
    pub arrival: Soc,
    /// The lowest level that is feasible. All above it are too.
    pub lowest: usize,
}

impl Way {
    /// Adds the row of `vehicles` that go this way and take `level`.
    #[inline]
    pub fn write(
        &self,
        rows: &mut PlanBuilder,
        journey: &Journey,
        level: usize,
        vehicles: u32,
    ) -> Result<(), SolveError> {
        let (trip, stop) = (journey.trip as usize, Stop::new(self.station, level, self.outward));
        rows.assigned_from(journey.soc, trip, vehicles, &[stop], self.onward, journey.direct)
    }
}

pub(crate) struct Reach<'a> {
    pub scenario: &'a Scenario,
    pub journeys: Vec<Journey>,
    /// For each node that is an origin, the stations in range, nearest first.
    from_origin: Vec<Vec<Nearby>>,
    to_destination: Vec<Vec<Nearby>>,
}

impl<'a> Reach<'a> {
    pub fn new(scenario: &'a Scenario) -> Result<Self, SolveError> {
        let rules = &scenario.rules;
        let journeys = journeys::list(scenario, 1);
        // How far to look around each node; negative where no trip needs to.
        let mut outward = vec![Km(-1.0); scenario.roads.nodes().len()];
        let mut onward = outward.clone();
        let fullest = rules.pack.levels.last().map_or(Km::ZERO, |&level| rules.range(level));
        for journey in journeys.iter().filter(|journey| !is_direct(&scenario.rules, journey)) {
            let range = &mut outward[journey.origin.index()];
            *range = range.max(rules.range(journey.soc));
            onward[journey.destination.index()] = fullest;
        }
        let from_origin = stations_near(scenario, &outward, Direction::Outward)?;
        let to_destination = stations_near(scenario, &onward, Direction::Inward)?;
        Ok(Self { scenario, journeys, from_origin, to_destination })
    }

    /// No way is longer than its direct road, or shorter, by more than this.
    pub fn longest_detour(&self) -> Km {
        let longest = |table: &[Vec<Nearby>]| {
            table.iter().filter_map(|near| near.last()).fold(Km::ZERO, |a, b| a.max(b.distance))
        };
        let roads = self.journeys.iter().map(|journey| journey.direct);
        let ways = longest(&self.from_origin) + longest(&self.to_destination);
        roads.filter(|&road| road < Km::INFINITE).fold(ways, Km::max)
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { reach: self, destination: None, onward: vec![FAR; self.scenario.stations.len()] }
    }
}

#[inline]
pub(crate) fn is_direct(rules: &Rules, journey: &Journey) -> bool {
    rules.reach_destination(journey.soc, journey.direct).is_some()
}

const FAR: (Km, usize) = (Km::INFINITE, usize::MAX);

/// Looks up ways. It is quickest for journeys in their order.
pub(crate) struct Cursor<'a> {
    reach: &'a Reach<'a>,
    destination: Option<NodeId>,
    /// From each station, the distance to `destination` and the lowest level that gets there.
    onward: Vec<(Km, usize)>,
}

impl Cursor<'_> {
    /// The feasible ways of a journey that is not direct, nearest station first.
    #[inline]
    pub fn ways(&mut self, journey: &Journey) -> impl Iterator<Item = Way> {
        if self.destination != Some(journey.destination) {
            self.turn_to(journey.destination);
        }
        let (rules, soc, onward) = (&self.reach.scenario.rules, journey.soc, &self.onward);
        (self.reach.from_origin[journey.origin.index()].iter())
            .map_while(move |near| Some((near, rules.reach_station(soc, near.distance)?)))
            .filter_map(move |(near, arrival)| {
                let station = near.station as usize;
                let (onward, mut lowest) = onward[station];
                while !Rules::is_gain(arrival, *rules.pack.levels.get(lowest)?) {
                    lowest += 1;
                }
                Some(Way { station, outward: near.distance, onward, arrival, lowest })
            })
    }

    fn turn_to(&mut self, destination: NodeId) {
        let Reach { scenario, to_destination, .. } = self.reach;
        if let Some(old) = self.destination.replace(destination) {
            for near in &to_destination[old.index()] {
                self.onward[near.station as usize] = FAR;
            }
        }
        for near in &to_destination[destination.index()] {
            let is_short =
                |&level: &Soc| scenario.rules.reach_destination(level, near.distance).is_none();
            let lowest = scenario.rules.pack.levels.partition_point(is_short);
            self.onward[near.station as usize] = (near.distance, lowest);
        }
    }
}

/// For each node, the stations within its range in `direction`, nearest first. The searches start
/// from the nodes or from the stations, whichever are fewer.
pub(crate) fn stations_near(
    scenario: &Scenario,
    ranges: &[Km],
    direction: Direction,
) -> Result<Vec<Vec<Nearby>>, SolveError> {
    let Scenario { roads, stations, .. } = scenario;
    let nodes = (0..ranges.len() as u32).map(NodeId);
    let ends: Vec<_> = nodes.filter(|node| ranges[node.index()] >= Km::ZERO).collect();
    let work = ends.len().min(stations.len()) * ranges.len();
    let pairs = AtomicUsize::new(0);
    let within_bound = |found: usize| match pairs.fetch_add(found, Ordering::Relaxed) + found {
        ..=MAX_PAIRS => Ok(()),
        _ => Err(SolveError::TooManyChoices { limit: MAX_PAIRS }),
    };
    let mut table = vec![Vec::new(); ranges.len()];

    if ends.len() <= stations.len() {
        let mut stations_at = vec![Vec::new(); ranges.len()];
        for (station, index) in stations.iter().zip(0..) {
            stations_at[station.node.index()].push(index);
        }
        let around_node = |search: &mut Search, node: NodeId| {
            within_bound(0)?;
            search.run(roads, node, direction, ranges[node.index()]);
            let mut near = Vec::with_capacity(search.reached().len().min(stations.len()));
            for &site in search.reached() {
                let nearby = |&station| Nearby { station, distance: search.distance(site) };
                near.extend(stations_at[site.index()].iter().map(nearby));
            }
            within_bound(near.len()).map(|()| (node, near))
        };
        for found in parallel::map(ends, work, || Search::new(roads), around_node) {
            let (node, near) = found?;
            table[node.index()] = near;
        }
    } else {
        let limit = ranges.iter().copied().fold(Km::ZERO, Km::max);
        let around_station = |search: &mut Search, site: NodeId| {
            within_bound(0)?;
            search.run(roads, site, direction.opposite(), limit);
            let reached = search.reached().iter().map(|&node| (node, search.distance(node)));
            let near: Vec<_> = reached.filter(|&(node, km)| km <= ranges[node.index()]).collect();
            within_bound(near.len()).map(|()| near)
        };
        let sites = stations.iter().map(|station| station.node).collect();
        let found = parallel::map(sites, work, || Search::new(roads), around_station);
        for (near, station) in found.into_iter().zip(0..) {
            for (node, distance) in near? {
                table[node.index()].push(Nearby { station, distance });
            }
        }
        let sort = |(): &mut (), near: &mut Vec<Nearby>| {
            near.sort_by(|a, b| a.distance.0.total_cmp(&b.distance.0));
        };
        parallel::map(table.iter_mut().collect(), work, || (), sort);
    }
    Ok(table)
}
