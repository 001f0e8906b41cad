//! The stations that each trip can drive to, and on from to its destination.

use swapgrid_model::{Km, NodeId, Rules, Soc};
use swapgrid_roads::{Direction, Nearby, stations_in_range};

use crate::journeys::{self, Journey};
use crate::{PlanBuilder, Scenario, SolveError, Stop};

/// The most pairs of a station and a node in range of it, and of a station and a trip. A million
/// trips among 3,750 stations have under a tenth of that.
pub(crate) const MAX_PAIRS: usize = 100_000_000;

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

/// For each node, the stations within its range in `direction`, nearest first.
pub(crate) fn stations_near(
    scenario: &Scenario,
    ranges: &[Km],
    direction: Direction,
) -> Result<Vec<Vec<Nearby>>, SolveError> {
    let sites: Vec<_> = scenario.stations.iter().map(|station| station.node).collect();
    let table = stations_in_range(&scenario.roads, &sites, ranges, direction, MAX_PAIRS);
    table.ok_or(SolveError::TooManyChoices { limit: MAX_PAIRS })
}
