//! The paper's program (equations 1 to 10), through good_lp.
//!
//! The paper has a binary `x` for each vehicle, station and level. Here the vehicles of one trip
//! share an integer `x`, and an `x` that constraints 5 to 7 forbid is left out.

use good_lp::{
    Expression, ProblemVariables, Solution, SolverModel, Variable, WithMipGap, variable,
};
use swapgrid_model::PlannedLeg;

use crate::backend::{MAX_VARIABLES, backend};
use crate::levels::largest_cost;
use crate::reach::{Reach, Way, is_direct};
use crate::{Plan, PlanBuilder, Scenario, SolveError};

/// What one `x` stands for.
struct Swap {
    journey: usize,
    way: Way,
    level: usize,
    /// `F1 + F2 − F3`
    cost: f64,
}

pub(crate) fn solve(scenario: &Scenario) -> Result<Plan, SolveError> {
    let reach = Reach::new(scenario)?;
    let largest = largest_cost(&reach)?.0.max(f64::MIN_POSITIVE);
    let swaps = feasible_swaps(&reach)?;
    // The paper has no answer when stock runs out, so first find how many can be served.
    let most = optimize(&reach, &swaps, |_| -1.0, 0.0)?.into_iter().map(f64::from).sum();
    // The backend's tolerances are absolute, so costs are brought to a usual size.
    let chosen = optimize(&reach, &swaps, |swap| swap.cost / largest * 1e3, most)?;

    let mut rows = PlanBuilder::new(scenario);
    let mut served = vec![None; reach.journeys.len()];
    for (swap, vehicles) in swaps.iter().zip(chosen) {
        swap.way.write(&mut rows, &reach.journeys[swap.journey], swap.level, vehicles)?;
        *served[swap.journey].get_or_insert(0) += vehicles;
    }
    for (journey, served) in reach.journeys.iter().zip(served) {
        let (trip, vehicles) = (journey.trip as usize, journey.vehicles);
        match served {
            Some(served) => rows.no_stock(trip, vehicles.saturating_sub(served)),
            None if is_direct(&scenario.rules, journey) => {
                rows.direct(trip, vehicles, journey.direct)
            }
            None => rows.unreachable(trip, vehicles),
        }
    }
    Ok(rows.finish())
}

/// Constraints 5 to 7, and the costs of equations 2 to 4.
fn feasible_swaps(reach: &Reach) -> Result<Vec<Swap>, SolveError> {
    let Scenario { rules, stations, .. } = reach.scenario;
    let (mut swaps, mut cursor) = (Vec::new(), reach.cursor());
    for (index, journey) in reach.journeys.iter().enumerate() {
        if is_direct(rules, journey) {
            continue;
        }
        for way in cursor.ways(journey) {
            let levels = rules.pack.levels.iter().enumerate().filter_map(|(level, &soc)| {
                let leg = PlannedLeg { distance: way.outward, level: soc };
                let itinerary = rules.itinerary(journey.soc, &[leg], way.onward, journey.direct)?;
                Some(Swap { journey: index, way, level, cost: itinerary.cost.total().0 })
            });
            if stations[way.station].stock.limits_levels() {
                swaps.extend(levels);
            } else {
                // Where levels share one stock, none but the cheapest can be in an optimum.
                swaps.extend(levels.min_by(|a, b| a.cost.total_cmp(&b.cost)));
            }
        }
        if swaps.len() > MAX_VARIABLES {
            return Err(SolveError::ProgramTooLarge { limit: MAX_VARIABLES });
        }
    }
    Ok(swaps)
}

/// The vehicles for each swap that serve at least `to_serve` at the least sum of `cost`.
fn optimize(
    reach: &Reach,
    swaps: &[Swap],
    cost: impl Fn(&Swap) -> f64,
    to_serve: f64,
) -> Result<Vec<u32>, SolveError> {
    if swaps.is_empty() {
        return Ok(Vec::new());
    }
    let Scenario { rules, stations, .. } = reach.scenario;
    let level_count = rules.pack.levels.len();
    let mut variables = ProblemVariables::new();
    // Equation 10: vehicles are whole.
    let x: Vec<Variable> = variables.add_vector(variable().integer().min(0), swaps.len());
    let sums_by = |key: &dyn Fn(&Swap) -> usize| {
        let mut sums = std::collections::BTreeMap::<usize, Expression>::new();
        swaps.iter().zip(&x).for_each(|(swap, &x)| *sums.entry(key(swap)).or_default() += x);
        sums
    };

    // Equation 1.
    let objective: Expression = swaps.iter().zip(&x).map(|(swap, &x)| cost(swap) * x).sum();
    let program = variables.minimise(objective).using(backend);
    // Left to itself, HiGHS stops within 0.01 % of the optimum.
    let mut program =
        program.with_mip_gap(0.0).map_err(|error| SolveError::Backend(error.to_string()))?;
    // Constraint 8: a vehicle swaps at most once.
    for (journey, swapped) in sums_by(&|swap| swap.journey) {
        program.add_constraint(swapped.leq(reach.journeys[journey].vehicles));
    }
    // Constraint 9: a station gives out no more than its stock.
    for (station, given) in sums_by(&|swap| swap.way.station) {
        program.add_constraint(given.leq(stations[station].stock.total()));
    }
    // Table 4: nor more of a level than it has.
    for (key, given) in sums_by(&|swap| swap.way.station * level_count + swap.level) {
        let stock = &stations[key / level_count].stock;
        if stock.limits_levels() {
            program.add_constraint(given.leq(stock.of_level(key % level_count)));
        }
    }
    program.add_constraint(x.iter().sum::<Expression>().geq(to_serve));

    let solution = program.solve().map_err(|error| SolveError::Backend(error.to_string()))?;
    Ok(x.iter().map(|&x| solution.value(x).round() as u32).collect())
}
