//! Plans with several swaps a trip. docs/several-swaps.md describes the method.

mod budget;
mod draft;
mod network;
mod newton;
mod program;
mod relax;
mod routes;
mod search;
mod shortlist;
mod smooth;

use std::time::Duration;

use budget::Budget;
use draft::Draft;
use network::Network;
use routes::{Breadth, Measure, Routes};
use search::Search;
use swapgrid_model::Money;

use crate::{MAX_SWAPS, Plan, Scenario, SolveError, by_flow};

/// How far from the best a plan can be, at worst.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    /// No plan assigns more vehicles.
    pub most_assigned: u64,
    /// No plan that assigns as many vehicles as this one costs less.
    pub least_cost: Money,
    /// The vehicles that this plan may fall short by, as a share of `most_assigned`.
    pub assigned: f64,
    /// What this plan costs beyond `least_cost`, as a share of the larger of the two.
    pub cost: f64,
    /// Whether the plan meets both bounds, the cost to within one part in ten million.
    pub optimal: bool,
    /// Whether the time limit cut the search short of that.
    pub out_of_time: bool,
}

/// The plan with up to `max_swaps` a trip that serves as many vehicles as possible, and then costs
/// least; or the best that is found while there is `time_left`, which is no worse than that of one swap.
pub fn solve_several(
    scenario: &Scenario,
    max_swaps: usize,
    time_left: &dyn Fn() -> Duration,
) -> Result<(Plan, Gap), SolveError> {
    if !(1..=MAX_SWAPS).contains(&max_swaps) {
        return Err(SolveError::Swaps(max_swaps));
    }
    let one_swap = by_flow::solve(scenario)?;
    let mut network = Network::new(scenario, max_swaps.min(scenario.stations.len().max(1)))?;
    let usual_cost = drop_unreachable(&mut network)?;
    let search = Search::run(
        &network,
        Draft::of_plan(&network, &one_swap),
        usual_cost,
        Budget::new(time_left),
    );

    let most_assigned = network.vehicles() - search.fewest_refusals;
    let least_cost = search.least_cost();
    let optimal = search.is_optimal();
    let share = |part: f64, whole: f64| if part > 0.0 { part / whole } else { 0.0 };
    let gap = Gap {
        most_assigned: most_assigned as u64,
        least_cost: Money(least_cost),
        assigned: share(search.best.refusals - search.fewest_refusals, most_assigned),
        cost: share(search.best.cost - least_cost, search.best.cost.abs().max(least_cost.abs())),
        optimal,
        out_of_time: search.is_out_of_time && !optimal,
    };
    Ok((search.best.plan(&network)?, gap))
}

/// Leaves the groups that have an itinerary whatever the stock, and returns the usual size of its cost.
fn drop_unreachable(network: &mut Network) -> Result<f64, SolveError> {
    let measure = Measure { weight: 1.0, prices: vec![0.0; network.hops.len() + 1] };
    let costs = Routes::for_each_group(network, &measure, Breadth::First, |routes, group| {
        routes.find(group, |_| f64::INFINITY).1.first().map(|column| column.cost.abs())
    });
    let mut is_reachable = costs.iter().map(Option::is_some);
    network.groups.retain(|_| is_reachable.next().unwrap_or(false));
    let mean = costs.iter().flatten().sum::<f64>() / network.groups.len().max(1) as f64;
    if mean.is_finite() {
        Ok(if mean > 0.0 { mean } else { 1.0 })
    } else {
        Err(SolveError::CostOverflow)
    }
}
