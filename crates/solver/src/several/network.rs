//! The drives that itineraries are made of, and the groups of vehicles that choose among them.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};
use swapgrid_model::{Km, NodeId, Rules, Soc};
use swapgrid_roads::{Direction, Nearby};

use crate::journeys::{self, Journey};
use crate::limits::Limits;
use crate::reach::{MAX_PAIRS, is_direct, stations_near};
use crate::{Scenario, SolveError, Stop};

/// A station and a level, as `station * levels + level`. The one after the last stands for a refusal.
pub(super) type Pack = u32;

/// What one vehicle could do: an itinerary, or a refusal.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Column {
    pub packs: SmallVec<[Pack; 4]>,
    pub cost: f64,
}

/// A drive to a station. Every kilometre counts as a detour, and the direct road is taken off later.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hop {
    pub station: u32,
    /// The lowest level that is a gain on arrival.
    pub lowest: u32,
    pub detour: f64,
    /// The cost of a swap for a full pack.
    pub recharge: f64,
}

/// Journeys that need a swap and have the same origin, destination and charge.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub journeys: Range<usize>,
    pub vehicles: f64,
}

pub(super) struct Network<'a> {
    pub scenario: &'a Scenario,
    pub max_swaps: usize,
    pub level_count: usize,
    pub journeys: Vec<Journey>,
    /// In order of destination.
    pub groups: Vec<Group>,
    pub limits: Limits,
    /// For each pack, the drives that it makes to other stations.
    pub hops: Vec<Vec<Hop>>,
    /// What a swap for each level costs less than one for a full pack.
    pub savings: Vec<f64>,
    /// For each pack, its station's limit and its narrowest.
    limits_by_pack: Vec<[u32; 2]>,
    outward: Vec<Vec<Nearby>>,
    inward: Vec<Vec<Nearby>>,
}

impl<'a> Network<'a> {
    pub fn new(scenario: &'a Scenario, max_swaps: usize) -> Result<Self, SolveError> {
        let Scenario { rules, roads, stations, .. } = scenario;
        let levels = &rules.pack.levels;
        let mut journeys = journeys::list(scenario, max_swaps);
        journeys
            .sort_by_key(|journey| (journey.destination, journey.origin, journey.soc.0.to_bits()));

        let full_range = rules.range(Soc::FULL);
        let mut from = vec![Km(-1.0); roads.nodes().len()];
        let mut to = from.clone();
        stations.iter().for_each(|station| from[station.node.index()] = full_range);
        let (mut groups, mut start) = (Vec::new(), 0);
        let key = |journey: &Journey| (journey.destination, journey.origin, journey.soc);
        for run in journeys.chunk_by(|a, b| key(a) == key(b)) {
            let (journey, place) = (&run[0], start..start + run.len());
            start = place.end;
            let vehicles = run.iter().map(|journey| f64::from(journey.vehicles)).sum();
            if vehicles > 0.0 && !is_direct(rules, journey) {
                let range = &mut from[journey.origin.index()];
                *range = range.max(rules.range(journey.soc));
                to[journey.destination.index()] = full_range;
                groups.push(Group { journeys: place, vehicles });
            }
        }
        let outward = stations_near(scenario, &from, Direction::Outward)?;
        let inward = stations_near(scenario, &to, Direction::Inward)?;
        let pairs: usize = stations.iter().map(|station| outward[station.node.index()].len()).sum();
        if pairs.saturating_mul(levels.len()) > MAX_PAIRS {
            return Err(SolveError::TooManyChoices { limit: MAX_PAIRS });
        }

        let limits = Limits::new(scenario);
        let saving =
            |&level: &Soc| (rules.recharge_cost(level, Soc::FULL) - rules.costs.per_swap).0;
        let refusals = limits.packs.len() as u32;
        let mut network = Self {
            scenario,
            max_swaps,
            level_count: levels.len(),
            journeys,
            groups,
            limits,
            hops: Vec::new(),
            savings: levels.iter().map(saving).collect(),
            limits_by_pack: Vec::new(),
            outward,
            inward,
        };
        for (index, station) in stations.iter().enumerate() {
            for (level, &soc) in levels.iter().enumerate() {
                let hops = network.hops_from(station.node, soc);
                let hops = hops.filter(|hop| hop.station as usize != index).collect();
                network.hops.push(hops);
                let narrowest = network.limits.narrowest(index, level);
                network.limits_by_pack.push([index as u32, narrowest as u32]);
            }
        }
        network.limits_by_pack.push([refusals; 2]);
        Ok(network)
    }

    pub fn hops_from(&self, node: NodeId, soc: Soc) -> impl Iterator<Item = Hop> {
        let rules = &self.scenario.rules;
        self.outward[node.index()].iter().map_while(move |near| {
            let arrival = rules.reach_station(soc, near.distance)?;
            let lowest = rules.pack.levels.partition_point(|&l| !Rules::is_gain(arrival, l));
            Some(Hop {
                station: near.station,
                lowest: lowest as u32,
                detour: rules.detour_cost(near.distance).0,
                recharge: rules.recharge_cost(arrival, Soc::FULL).0,
            })
        })
    }

    /// The packs that get a vehicle to `destination`, each with the cost of that last drive.
    pub fn endings(
        &self,
        destination: NodeId,
        has_detour: bool,
    ) -> impl Iterator<Item = (Pack, f64)> {
        let rules = &self.scenario.rules;
        self.inward[destination.index()].iter().flat_map(move |near| {
            let detour = rules.detour_cost(if has_detour { near.distance } else { Km::ZERO });
            let first = near.station * self.level_count as u32;
            rules.pack.levels.iter().zip(first..).filter_map(move |(&level, pack)| {
                let left = rules.reach_destination(level, near.distance)?;
                Some((pack, (detour - rules.residual_value(left)).0))
            })
        })
    }

    pub fn journey(&self, group: usize) -> &Journey {
        &self.journeys[self.groups[group].journeys.start]
    }

    /// The stops of an itinerary, and the drive from the last one.
    pub fn stops(&self, journey: &Journey, packs: &[Pack]) -> Option<(Vec<Stop>, Km)> {
        let distance = |near: &[Nearby], station: usize| {
            Some(near.iter().find(|near| near.station as usize == station)?.distance)
        };
        let (mut at, mut stops) = (journey.origin, Vec::with_capacity(packs.len()));
        for &pack in packs {
            let (station, level) = (self.station(pack), pack as usize % self.level_count);
            stops.push(Stop::new(station, level, distance(&self.outward[at.index()], station)?));
            at = self.scenario.stations[station].node;
        }
        let onward = distance(&self.inward[journey.destination.index()], stops.last()?.station())?;
        Some((stops, onward))
    }

    pub fn vehicles(&self) -> f64 {
        self.groups.iter().map(|group| group.vehicles).sum()
    }

    pub fn refusal(&self) -> Column {
        Column { packs: smallvec![self.hops.len() as Pack], cost: 0.0 }
    }

    #[inline]
    pub fn is_refusal(&self, column: &Column) -> bool {
        column.packs[0] as usize == self.hops.len()
    }

    /// The limit that refusals count against, which comes after those of the stock.
    pub fn refusals(&self) -> usize {
        self.limits.packs.len()
    }

    #[inline]
    pub fn station(&self, pack: Pack) -> usize {
        self.limits_by_pack[pack as usize][0] as usize
    }

    #[inline]
    pub fn narrowest(&self, pack: Pack) -> u32 {
        self.limits_by_pack[pack as usize][1]
    }

    /// The one or two limits that a pack counts against.
    #[inline]
    pub fn limits_of(&self, pack: Pack) -> &[u32] {
        let both = &self.limits_by_pack[pack as usize];
        if both[0] == both[1] { &both[..1] } else { both }
    }

    #[inline]
    pub fn limits_on(&self, column: &Column) -> impl Iterator<Item = usize> + Clone {
        column.packs.iter().flat_map(|&pack| self.limits_of(pack)).map(|&limit| limit as usize)
    }

    /// From a price for each limit, one for each pack.
    pub fn pack_prices(&self, prices: &[f64]) -> Vec<f64> {
        let price = |pack| self.limits_of(pack).iter().map(|&limit| prices[limit as usize]).sum();
        (0..self.limits_by_pack.len() as Pack).map(price).collect()
    }
}
