//! The one place that names the solver behind good_lp.

use std::time::Duration;

#[cfg(feature = "highs")]
use good_lp::solvers::highs::highs as solver;
#[cfg(not(feature = "highs"))]
use good_lp::solvers::microlp::microlp as solver;
use good_lp::solvers::{SolutionStatus, WithTimeLimit};
use good_lp::{Constraint, Expression, ProblemVariables, Solution, SolverModel};

pub(crate) const LATE: &str = "the solver ran out of time";

pub(crate) fn minimise(
    variables: ProblemVariables,
    cost: Expression,
    rows: Vec<Constraint>,
    time_left: Duration,
) -> Result<impl Solution, String> {
    if time_left.is_zero() {
        return Err(LATE.into());
    }
    let seconds = time_left.as_secs_f64().min(86_400.0);
    let model = variables.minimise(cost).using(solver).with_time_limit(seconds).with_all(rows);
    let solution = model.solve().map_err(|error| format!("the solver failed: {error}"))?;
    if matches!(solution.status(), SolutionStatus::TimeLimit) {
        Err(LATE.into())
    } else {
        Ok(solution)
    }
}
