//! The pricing step: the cheapest itineraries at given prices, by shortest paths over packs.
//!
//! For one destination, a table holds the least value onward from each pack with so many swaps to
//! spare. The table lets a station come twice, so it is a lower bound; a depth-first walk that it
//! guides lists the real itineraries.

use std::ops::Range;
use std::rc::Rc;

use swapgrid_model::{Km, NodeId};
use swapgrid_roads::parallel;

use super::network::{Column, Hop, Network, Pack};

/// What a column is judged by. Its value is `weight` times its cost, plus the prices of its packs.
#[derive(Clone, Debug)]
pub(super) struct Measure {
    pub weight: f64,
    /// Infinite for a pack that must not be used.
    pub prices: Vec<f64>,
}

impl Measure {
    #[inline]
    pub fn value(&self, column: &Column) -> f64 {
        let mut value = self.weight * column.cost;
        for &pack in column.packs.as_slice() {
            value += self.prices[pack as usize];
        }
        value
    }

    pub fn refusal(&self) -> f64 {
        self.prices[self.prices.len() - 1]
    }
}

/// How much of the tree of itineraries to walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Breadth {
    /// Until one itinerary is found.
    First,
    /// A few good and different ones.
    Several,
    /// All that no other beats on both cost and stock, unless there are over [`MAX_COLUMNS`].
    All,
}

pub(super) const MAX_COLUMNS: usize = 1000;

/// A way on from a pack: to another, or to the destination.
#[derive(Clone, Copy, Debug)]
struct Step {
    to: Option<Pack>,
    cost: f64,
    /// The least value of this step and all after it.
    least: f64,
}

pub(super) struct Routes<'a> {
    network: &'a Network<'a>,
    measure: &'a Measure,
    breadth: Breadth,
    destination: Option<NodeId>,
    /// The rules charge no detour where no road joins a trip's ends.
    has_detour: bool,
    /// For each pack, the cost of driving on to the destination.
    endings: Vec<f64>,
    /// By swaps to spare and then by pack: the least value of taking the pack and going on. NaN
    /// until it is asked for.
    taking: Vec<f64>,
    /// The same, for this level or a higher one.
    taking_at_least: Vec<f64>,
    /// Indexed alike: the steps on from a pack, best first.
    steps: Vec<Option<Rc<[Step]>>>,
}

struct Walk {
    path: Column,
    ceiling: f64,
    found: Vec<Column>,
}

impl<'a> Routes<'a> {
    pub fn new(network: &'a Network<'a>, measure: &'a Measure, breadth: Breadth) -> Self {
        let size = network.hops.len() * network.max_swaps;
        Self {
            network,
            measure,
            breadth,
            destination: None,
            has_detour: true,
            endings: vec![f64::INFINITY; network.hops.len()],
            taking: vec![f64::NAN; size],
            taking_at_least: vec![f64::NAN; size],
            steps: vec![None; size],
        }
    }

    /// Runs `job` for each group, on all cores.
    pub fn for_each_group<R: Send>(
        network: &Network,
        measure: &Measure,
        breadth: Breadth,
        job: impl Fn(&mut Routes, usize) -> R + Send + Sync,
    ) -> Vec<R> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for group in 0..network.groups.len() {
            let destination = network.journey(group).destination;
            match runs.last_mut() {
                Some(run) if network.journey(run.start).destination == destination => run.end += 1,
                _ => runs.push(group..group + 1),
            }
        }
        let done = parallel::map(
            runs,
            network.groups.len(),
            || (),
            |(), run| {
                let mut routes = Routes::new(network, measure, breadth);
                run.map(|group| job(&mut routes, group)).collect::<Vec<_>>()
            },
        );
        done.into_iter().flatten().collect()
    }

    /// A bound that no itinerary of the group has a value below, and those whose value is at most
    /// what `ceiling` makes of that bound.
    pub fn find(&mut self, group: usize, ceiling: impl Fn(f64) -> f64) -> (f64, Vec<Column>) {
        let (network, journey) = (self.network, self.network.journey(group));
        let has_detour = journey.direct < Km::INFINITE;
        if (self.destination, self.has_detour) != (Some(journey.destination), has_detour) {
            (self.destination, self.has_detour) = (Some(journey.destination), has_detour);
            self.endings.fill(f64::INFINITY);
            network
                .endings(journey.destination, has_detour)
                .for_each(|(p, cost)| self.endings[p as usize] = cost);
            self.taking.fill(f64::NAN);
            self.taking_at_least.fill(f64::NAN);
            self.steps.fill(None);
        }
        let spare = network.max_swaps - 1;
        let mut steps = Vec::new();
        for hop in network.hops_from(journey.origin, journey.soc) {
            self.add_steps(spare, hop, &mut steps);
        }
        self.rank(&mut steps, 6);
        let cost = -network.scenario.rules.detour_cost(journey.direct).0;
        let cost = if has_detour { cost } else { 0.0 };
        let value = self.measure.weight * cost;
        let least = steps.first().map_or(f64::INFINITY, |step| value + step.least);
        let path = Column { packs: Default::default(), cost };
        let mut walk = Walk { path, ceiling: ceiling(least), found: Vec::new() };
        self.walk(spare, &steps, value, &mut walk);
        (least, walk.found)
    }

    /// Tries each of `steps`, after which `spare` swaps are left, from a path of this `value`.
    fn walk(&mut self, spare: usize, steps: &[Step], value: f64, walk: &mut Walk) {
        let (network, cost) = (self.network, walk.path.cost);
        let enough = match self.breadth {
            Breadth::First => 1,
            Breadth::Several => 12,
            Breadth::All => MAX_COLUMNS + 1,
        };
        for step in steps {
            if value + step.least > walk.ceiling || walk.found.len() >= enough {
                break;
            }
            walk.path.cost = cost + step.cost;
            let Some(pack) = step.to else {
                keep(network, &walk.path, &mut walk.found);
                continue;
            };
            if walk.path.packs.iter().all(|&held| network.station(held) != network.station(pack)) {
                let price = self.measure.weight * step.cost + self.measure.prices[pack as usize];
                let onward = self.steps_from(spare, pack);
                walk.path.packs.push(pack);
                self.walk(spare.saturating_sub(1), &onward, value + price, walk);
                walk.path.packs.pop();
            }
        }
    }

    fn steps_from(&mut self, spare: usize, pack: Pack) -> Rc<[Step]> {
        let (network, place) = (self.network, self.place(spare, pack as usize));
        if let Some(steps) = &self.steps[place] {
            return steps.clone();
        }
        let (mut steps, cost) = (Vec::new(), self.endings[pack as usize]);
        if cost < f64::INFINITY {
            steps.push(Step { to: None, cost, least: self.measure.weight * cost });
        }
        if let Some(spare) = spare.checked_sub(1) {
            network.hops[pack as usize]
                .iter()
                .for_each(|&hop| self.add_steps(spare, hop, &mut steps));
        }
        self.rank(&mut steps, 3);
        self.steps[place].insert(steps.into()).clone()
    }

    /// Sorts `steps`. A search for several itineraries keeps only the first `few`.
    fn rank(&self, steps: &mut Vec<Step>, few: usize) {
        let order = |a: &Step, b: &Step| a.least.total_cmp(&b.least);
        if self.breadth == Breadth::Several && steps.len() > few {
            steps.select_nth_unstable_by(few, order);
            steps.truncate(few);
        }
        steps.sort_unstable_by(order);
    }

    fn add_steps(&mut self, spare: usize, hop: Hop, steps: &mut Vec<Step>) {
        let network = self.network;
        if self.least_by(spare, hop) == f64::INFINITY {
            return;
        }
        let mut shared: Option<Step> = None;
        for level in hop.lowest as usize..network.level_count {
            let pack = hop.station as usize * network.level_count + level;
            let least = self.measure.weight * self.cost(hop) + self.taking[self.place(spare, pack)];
            let step = Step {
                to: Some(pack as Pack),
                cost: self.cost(hop) - network.savings[level],
                least,
            };
            if least == f64::INFINITY {
                continue;
            }
            // Levels that draw on the same stock add no variety.
            if self.breadth != Breadth::Several || network.narrowest(pack as Pack) != hop.station {
                steps.push(step);
            } else if shared.is_none_or(|best| least < best.least) {
                shared = Some(step);
            }
        }
        steps.extend(shared);
    }

    /// The least value of `hop` and all after it.
    #[inline]
    fn least_by(&mut self, spare: usize, hop: Hop) -> f64 {
        let level_count = self.network.level_count;
        if hop.lowest as usize == level_count {
            return f64::INFINITY;
        }
        let place = self.place(spare, hop.station as usize * level_count + hop.lowest as usize);
        if self.taking_at_least[place].is_nan() {
            self.work_out(spare, hop.station as usize);
        }
        self.measure.weight * self.cost(hop) + self.taking_at_least[place]
    }

    fn work_out(&mut self, spare: usize, station: usize) {
        let (network, Measure { weight, prices }) = (self.network, self.measure);
        let mut least = f64::INFINITY;
        for level in (0..network.level_count).rev() {
            let pack = station * network.level_count + level;
            let ending = self.endings[pack];
            let mut onward = if ending < f64::INFINITY { weight * ending } else { ending };
            if spare > 0 && prices[pack] < f64::INFINITY {
                for &hop in &network.hops[pack] {
                    onward = onward.min(self.least_by(spare - 1, hop));
                }
            }
            let (place, value) =
                (self.place(spare, pack), prices[pack] - weight * network.savings[level] + onward);
            least = least.min(value);
            (self.taking[place], self.taking_at_least[place]) = (value, least);
        }
    }

    #[inline]
    fn cost(&self, hop: Hop) -> f64 {
        if self.has_detour { hop.detour + hop.recharge } else { hop.recharge }
    }

    #[inline]
    fn place(&self, spare: usize, pack: usize) -> usize {
        spare * self.endings.len() + pack
    }
}

/// Adds `column` unless one already `found` beats it, and drops those that it beats.
pub(super) fn keep(network: &Network, column: &Column, found: &mut Vec<Column>) {
    let beats = |a: &Column, b: &Column| {
        let is_in_b = |&pack: &Pack| {
            b.packs.iter().any(|&other| network.narrowest(other) == network.narrowest(pack))
        };
        a.cost <= b.cost && a.packs.iter().all(is_in_b)
    };
    if !found.iter().any(|other| beats(other, column)) {
        found.retain(|other| !beats(column, other));
        found.push(column.clone());
    }
}
