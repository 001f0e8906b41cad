//! What a pack is worth to the trips to come: its price in the best plan, averaged over draws of them.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_model::{Money, NodeId, Rules, Soc, Station, Trip, Trips};
use swapgrid_roads::Roads;

use super::Demand;
use super::blend::{Tally, blend};
use crate::flow::{self, Block, Hub, Network, Pipe, SINK, Scale};
use crate::levels::Levels;
use crate::limits::Limits;
use crate::reach::{Reach, is_direct};
use crate::{Scenario, SolveError};

/// What to add to the cost of each choice, and what the stations should keep ready. The default,
/// and any station or level that was not priced, reads zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prices {
    level_count: usize,
    packs: Vec<Pack>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Pack {
    price: Money,
    swaps: f64,
}

impl Prices {
    /// What it costs later trips if this station gives out a pack of this level now.
    pub fn of(&self, station: usize, level: usize) -> Money {
        self.pack(station, level).price
    }

    /// How many packs of this level the station will give out to the trips to come.
    pub fn expected_swaps(&self, station: usize, level: usize) -> f64 {
        self.pack(station, level).swaps
    }

    fn pack(&self, station: usize, level: usize) -> Pack {
        let of_station = self.packs.chunks(self.level_count.max(1)).nth(station);
        of_station.and_then(|packs| packs.get(level)).copied().unwrap_or_default()
    }
}

/// The heavy step of looking ahead. It owns its input, so it can run on any thread, and the same
/// input gives the same prices.
#[derive(Clone, Debug)]
pub struct Pricing {
    scenario: Scenario,
    demand: Demand,
}

/// A trip to come that some station could serve.
struct Prospect {
    /// Which of the demand's lists it is from.
    source: usize,
    vehicles: f64,
    choices: Vec<Choice>,
}

/// The last of the demand's lists, whose trips will not come again.
const BOOKED: usize = 3;

struct Choice {
    hub: Hub,
    pack: usize,
    cost: Money,
}

/// About this many trips are drawn in all, so a small demand gets more draws than a large one.
const ROWS_TO_DRAW: f64 = 16_000.0;

/// A hub for each limit, after the sink.
fn hub(limit: usize) -> Hub {
    limit as Hub + 1
}

impl Pricing {
    /// Of `stations` it reads the node and the stock, which is what they can still give out.
    pub fn new(rules: &Rules, roads: &Roads, stations: Vec<Station>, demand: Demand) -> Self {
        let (rules, roads, trips) = (rules.clone(), roads.clone(), Trips::default());
        let (name, currency) = Default::default();
        Self { scenario: Scenario { name, currency, rules, roads, stations, trips }, demand }
    }

    pub fn run(mut self) -> Result<Prices, SolveError> {
        let limits = Limits::new(&self.scenario);
        let (prospects, tallies) = self.prospects(&limits)?;
        let blend = blend(&tallies, self.demand.stretch);
        let level_count = self.scenario.rules.pack.levels.len();
        let mut packs = vec![Pack::default(); self.scenario.stations.len() * level_count];

        let costs = prospects.iter().flat_map(|prospect| &prospect.choices);
        let largest = costs.fold(0.0, |largest, choice| choice.cost.0.abs().max(largest));
        let refusal = refusal_cost(&self.scenario.rules);
        if !(largest + refusal.0).is_finite() {
            return Err(SolveError::CostOverflow);
        }
        let scale = Scale::new(Money(largest) + refusal, limits.packs.len() + 1, 1);

        let rate = |prospect: &Prospect| prospect.vehicles * blend.weights[prospect.source];
        let rows: f64 = prospects.iter().map(|prospect| rate(prospect).min(1.0)).sum();
        let pairs = (ROWS_TO_DRAW / 2.0 / rows.max(1.0)).clamp(3.0, 16.0) as u32;
        let draws = 2 * pairs;
        let mut random =
            ChaCha8Rng::seed_from_u64(limits.packs.iter().map(|&n| u64::from(n)).sum());
        for draw in 0..draws {
            let volume = 1.0 + blend.doubt * (f64::from(draw / 2 * 2 + 1) / f64::from(pairs) - 1.0);
            let drawn = arrivals(&prospects, |prospect| volume * rate(prospect), &mut random);
            // The flow prices one pack more, and what is at stake is the last pack there is. Holding
            // one back everywhere overstates that, so half of the draws do.
            let held_back = draw % 2;
            let flow = flow::solve(&Network {
                hubs: limits.packs.len() + 1,
                pipes: self.pipes(&limits, held_back),
                blocks: drawn
                    .chunks(Block::GROUPS)
                    .map(|run| block(run, &scale, refusal))
                    .collect(),
            });
            for (index, pack) in packs.iter_mut().enumerate() {
                let (station, level) = (index / level_count, index % level_count);
                let price = |limit| flow.prices[hub(limit) as usize].max(0);
                let price = price(limits.narrowest(station, level)).max(price(station));
                pack.price += scale.money(price.into()) / f64::from(draws);
            }
            for (group, &(prospect, vehicles)) in
                drawn.iter().enumerate().filter(|_| held_back == 0)
            {
                for (hub, vehicles) in flow.placement.shares(group, vehicles) {
                    if let Some(choice) = prospect.choices.iter().find(|choice| choice.hub == hub) {
                        packs[choice.pack].swaps += f64::from(vehicles) / f64::from(pairs);
                    }
                }
            }
        }
        Ok(Prices { level_count, packs })
    }

    /// The trips that may come again, and a tally of each of the demand's lists.
    fn prospects(&mut self, limits: &Limits) -> Result<(Vec<Prospect>, [Tally; 4]), SolveError> {
        let Demand { coming, expected, seen, booked, .. } = &self.demand;
        let mut origins = Vec::new();
        let is_known = |node: NodeId| node.index() < self.scenario.roads.nodes().len();
        for (source, list) in [coming, expected, seen, booked].into_iter().enumerate() {
            for one in
                list.iter().filter(|s| is_known(s.trip.origin) && is_known(s.trip.destination))
            {
                self.scenario.trips.push("", Trip { count: 1, ..one.trip }, None);
                origins.push((source, one.vehicles));
            }
        }
        let scenario = &self.scenario;
        let (reach, levels) = (Reach::new(scenario)?, Levels::new(&scenario.rules));
        let level_count = scenario.rules.pack.levels.len();
        let mut tallies = std::array::from_fn(|_| Tally::new(scenario.stations.len()));
        let (mut prospects, mut cursor) = (Vec::new(), reach.cursor());
        for journey in reach.journeys.iter().filter(|j| !is_direct(&scenario.rules, j)) {
            let (source, vehicles) = origins[journey.trip as usize];
            let mut choices: Vec<Choice> = Vec::new();
            let mut favourite: Option<(Money, usize)> = None;
            for way in cursor.ways(journey) {
                let (base, first) = (levels.base_cost(journey, &way), choices.len());
                let least = base + levels.premium(levels.cheapest(&way));
                if favourite.is_none_or(|(cost, _)| least < cost) {
                    favourite = Some((least, way.station));
                }
                let stock = &scenario.stations[way.station].stock;
                for level in (way.lowest..level_count).filter(|&level| stock.of_level(level) > 0) {
                    let choice = Choice {
                        hub: hub(limits.narrowest(way.station, level)),
                        pack: way.station * level_count + level,
                        cost: base + levels.premium(level),
                    };
                    match choices[first..].iter_mut().find(|other| other.hub == choice.hub) {
                        Some(other) if choice.cost < other.cost => *other = choice,
                        Some(_) => {}
                        None => choices.push(choice),
                    }
                }
            }
            if let Some((_, station)) = favourite {
                tallies[source].add(station, vehicles);
            }
            if source != BOOKED && !choices.is_empty() {
                prospects.push(Prospect { source, vehicles, choices });
            }
        }
        Ok((prospects, tallies))
    }

    fn pipes(&self, limits: &Limits, held_back: u32) -> Vec<Pipe> {
        let pipe = |limit: usize, to| Pipe {
            from: hub(limit),
            to,
            capacity: limits.packs[limit].saturating_sub(held_back).into(),
            cost: 0,
        };
        let mut pipes = Vec::new();
        for station in 0..self.scenario.stations.len() {
            let levels = 0..self.scenario.rules.pack.levels.len();
            let limited = levels.filter_map(|level| limits.of_level(station, level));
            pipes.extend(limited.map(|limit| pipe(limit, hub(station))));
            pipes.push(pipe(station, SINK));
        }
        pipes
    }
}

/// What leaving a vehicle unserved counts as: a full recharge and a detour of most of a pack's range.
/// A higher value serves a few more vehicles, and sends many on detours that prove needless.
fn refusal_cost(rules: &Rules) -> Money {
    let cost = rules.detour_cost(rules.range(Soc::FULL)) * 0.65
        + rules.recharge_cost(rules.reserve, Soc::FULL);
    if cost > Money::ZERO { cost } else { Money(1.0) }
}

/// One draw of the vehicles to come, each prospect arriving at random at its `rate`.
fn arrivals<'a>(
    prospects: &'a [Prospect],
    rate: impl Fn(&Prospect) -> f64,
    random: &mut ChaCha8Rng,
) -> Vec<(&'a Prospect, u32)> {
    /// Above this rate the count is near enough to normal, and is not drawn one by one.
    const MANY: f64 = 30.0;
    let gap = |random: &mut ChaCha8Rng| -(1.0 - random.random::<f64>()).ln();
    let (mut drawn, mut next) = (Vec::new(), gap(random));
    for prospect in prospects {
        let (rate, mut vehicles) = (rate(prospect), 0);
        if rate > MANY {
            let angle = std::f64::consts::TAU * random.random::<f64>();
            vehicles = (rate + (2.0 * gap(random) * rate).sqrt() * angle.cos()).round() as u32;
        } else {
            next -= rate;
            while next < 0.0 {
                (next, vehicles) = (next + gap(random), vehicles + 1);
            }
        }
        if vehicles > 0 {
            drawn.push((prospect, vehicles));
        }
    }
    drawn
}

fn block(groups: &[(&Prospect, u32)], scale: &Scale, refusal: Money) -> Block {
    let choices = groups.iter().map(|(prospect, _)| prospect.choices.len() + 1).sum();
    let mut block = Block::with_capacity(groups.len(), choices);
    for &(prospect, vehicles) in groups {
        for choice in &prospect.choices {
            block.offer(choice.hub, scale.units(choice.cost));
        }
        block.close_group(vehicles, scale.units(refusal));
    }
    block
}
