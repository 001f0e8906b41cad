//! A scenario as a flow network, and the network's best flow as a plan with its proof.

use std::sync::atomic::{AtomicUsize, Ordering};

use swapgrid_roads::parallel;

use crate::flow::{self, Block, Flow, Network, SINK, Sampler};
use crate::hubs::Hubs;
use crate::journeys::Journey;
use crate::levels::{Levels, largest_cost};
use crate::reach::{Cursor, MAX_PAIRS, Reach, Way, is_direct};
use crate::{Plan, PlanBuilder, Proof, Scenario, SolveError, proof};

/// The rows that one thread writes at a time. It is fixed, so that sums do not vary with the cores.
const ROWS_AT_ONCE: usize = 4 * Block::GROUPS;

pub(crate) fn solve(scenario: &Scenario) -> Result<Plan, SolveError> {
    let reach = Reach::new(scenario)?;
    let levels = Levels::new(&scenario.rules);
    let largest_cost = largest_cost(&reach)?;
    let hubs = Hubs::new(scenario, &levels, largest_cost);
    let formulation = Formulation { reach: &reach, levels: &levels, hubs: &hubs };
    let list = |stride| formulation.network(stride);
    let (network, start) =
        Sampler { groups: reach.journeys.len(), hubs: hubs.count, list }.whole()?;
    let flow = flow::solve_from(&network, start);
    let verdict = proof::check(&network, &flow);
    let mut plan = formulation.plan(&network, &flow)?;

    let vehicles = plan.totals.vehicles;
    let penalties = i128::from(vehicles.no_stock) * i128::from(hubs.scale.penalty());
    let lower_bound = hubs.scale.money(verdict.bound - penalties);
    // The plan is priced afresh by the rules, which ties the network's integers back to the model.
    let rounding = (hubs.scale.money(1) + largest_cost * 1e-11) * vehicles.assigned as f64;
    let at_bound = (plan.totals.cost.total() - lower_bound).0.abs() <= rounding.0;
    let stations = hubs.station_prices(&flow.prices);
    plan.proof = Some(Proof { lower_bound, verified: verdict.optimal && at_bound, stations });
    Ok(plan)
}

/// Each journey is one group of the network.
struct Formulation<'a> {
    reach: &'a Reach<'a>,
    levels: &'a Levels<'a>,
    hubs: &'a Hubs<'a>,
}

/// Vehicles at a station that limits its levels, whose levels are yet to be settled.
type Waiting<'a> = Vec<(&'a Journey, Way, u32)>;

impl<'a> Formulation<'a> {
    /// The network of every `stride`th journey.
    fn network(&self, stride: usize) -> Result<Network, SolveError> {
        let Self { reach, levels, hubs } = *self;
        let listed = AtomicUsize::new(0);
        let list = |(cursor, size): &mut (Cursor, usize), journeys: &[Journey]| {
            if listed.load(Ordering::Relaxed) > MAX_PAIRS {
                return Err(SolveError::TooManyChoices { limit: MAX_PAIRS });
            }
            let mut block = Block::with_capacity(journeys.len() / stride + 1, *size * 3 / 2);
            for journey in journeys.iter().step_by(stride) {
                let mut vehicles = 0;
                if !is_direct(&reach.scenario.rules, journey) {
                    cursor.ways(journey).for_each(|way| {
                        let cost = levels.base_cost(journey, &way) + hubs.premium_on_entry(&way);
                        block.offer(hubs.entrance(&way), hubs.scale.units(cost));
                        vehicles = journey.vehicles;
                    });
                }
                block.close_group(vehicles, hubs.scale.penalty());
            }
            *size = block.choice_count();
            listed.fetch_add(*size, Ordering::Relaxed);
            Ok(block)
        };
        let runs = reach.journeys.chunks(Block::GROUPS * stride).collect();
        let scratch = || (reach.cursor(), 8 * Block::GROUPS);
        let blocks = parallel::map(runs, reach.journeys.len() / stride, scratch, list);
        let blocks = blocks.into_iter().collect::<Result<_, _>>()?;
        Ok(Network { hubs: hubs.count, pipes: hubs.pipes.clone(), blocks })
    }

    fn plan(&self, network: &Network, flow: &Flow) -> Result<Plan, SolveError> {
        let journeys = &self.reach.journeys;
        let runs = journeys.chunks(ROWS_AT_ONCE).enumerate().collect();
        let write = |cursor: &mut Cursor, (number, run)| {
            self.rows(network, flow, cursor, number * ROWS_AT_ONCE, run)
        };
        let mut plan = PlanBuilder::new(self.reach.scenario).finish();
        let mut waiting = Vec::new();
        for part in parallel::map(runs, journeys.len(), || self.reach.cursor(), write) {
            let (rows, more) = part?;
            plan.absorb(rows);
            waiting.push(more);
        }
        plan.absorb(self.settle_levels(flow, &waiting)?);
        Ok(plan)
    }

    fn rows(
        &self,
        network: &Network,
        flow: &Flow,
        cursor: &mut Cursor,
        first_group: usize,
        journeys: &'a [Journey],
    ) -> Result<(Plan, Waiting<'a>), SolveError> {
        let mut rows = PlanBuilder::with_capacity(self.reach.scenario, journeys.len());
        let mut waiting = Vec::new();
        for (journey, group) in journeys.iter().zip(first_group..) {
            let trip = journey.trip as usize;
            if is_direct(&self.reach.scenario.rules, journey) {
                rows.direct(trip, journey.vehicles, journey.direct);
                continue;
            }
            if network.group(group).vehicles == 0 {
                rows.unreachable(trip, journey.vehicles);
                continue;
            }
            for (hub, vehicles) in flow.placement.shares(group, journey.vehicles) {
                if hub == SINK {
                    rows.no_stock(trip, vehicles);
                    continue;
                }
                let way = cursor.ways(journey).find(|way| self.hubs.entrance(way) == hub);
                let way = way.ok_or(SolveError::Undrivable { trip })?;
                if self.hubs.is_by_level(&way) {
                    waiting.push((journey, way, vehicles));
                } else {
                    way.write(&mut rows, journey, self.levels.cheapest(&way), vehicles)?;
                }
            }
        }
        Ok((rows.finish(), waiting))
    }

    /// The flow says how many packs of each level a station gives out, but not to whom. It makes no
    /// difference to the cost, and giving each vehicle the lowest that it can use leaves none short.
    fn settle_levels(&self, flow: &Flow, waiting: &[Waiting]) -> Result<Plan, SolveError> {
        let scenario = self.reach.scenario;
        let mut packs = self.hubs.packs_given(&flow.carried);
        let mut rows = PlanBuilder::with_capacity(scenario, waiting.iter().map(Vec::len).sum());
        for &(journey, way, mut vehicles) in waiting.iter().flatten() {
            let usable = &mut packs[self.hubs.entrance(&way) as usize..];
            for (level, left) in (way.lowest..scenario.rules.pack.levels.len()).zip(usable) {
                let taken = vehicles.min(*left);
                if taken > 0 {
                    way.write(&mut rows, journey, level, taken)?;
                    (vehicles, *left) = (vehicles - taken, *left - taken);
                }
            }
            if vehicles > 0 {
                return Err(SolveError::Undrivable { trip: journey.trip as usize });
            }
        }
        Ok(rows.finish())
    }
}
