//! Exact assignment of trips to stations and levels. docs/solver.md describes the method.
#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod assign;
mod backend;
mod by_flow;
mod error;
mod flow;
mod hubs;
mod journeys;
mod levels;
mod limits;
mod lookahead;
mod milp;
mod plan;
mod proof;
mod reach;
mod row;
mod scenario;
mod several;
mod stock;
mod totals;

pub use assign::{Assignment, assign};
pub use error::{MAX_SWAPS, SolveError};
pub use lookahead::{Demand, Outlook, Prices, Pricing};
pub use plan::{Plan, PlanBuilder};
pub use proof::{Price, Proof, StationPrices};
pub use row::{Figures, Row, Status, Stop};
pub use scenario::{Scenario, System};
pub use several::{Gap, solve_several};
pub use stock::{StockGoal, Stocking, stock};
pub use totals::{Totals, Vehicles};

/// The two ways to the same optimum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Minimum-cost flow, for any size. Its plan comes with a [`Proof`].
    #[default]
    Flow,
    /// The paper's integer program, for cases of about the paper's size.
    Milp,
}

/// The plan with one swap a trip that serves as many vehicles as possible, and then costs least.
pub fn solve(scenario: &Scenario, method: Method) -> Result<Plan, SolveError> {
    match method {
        Method::Flow => by_flow::solve(scenario),
        Method::Milp => milp::solve(scenario),
    }
}
