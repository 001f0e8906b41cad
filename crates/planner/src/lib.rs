//! The planning commands of swapgrid, and the output that other commands share with them.

mod charge_plan;
mod compare;
mod files;
pub mod output;
mod plan_file;
mod report;
mod solve;
mod stations;
mod stock;
mod summary;
mod swaps;
mod sweep;

use swapgrid_scenario::{Loaded, Problem, Problems, Source};
use swapgrid_solver::Scenario;
use swapgrid_solver::SolveError;

pub use plan_file::write_plan;
pub use summary::{ByLevel, CostParts, Means, Summary, VehicleCounts};

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Find the plan that serves most vehicles at least cost
    Solve(solve::Solve),
    /// Compare several levels with full packs only
    Compare(compare::Compare),
    /// Vary the unit costs, or any setting, and see what changes
    Sweep(sweep::Sweep),
    /// Say how many packs of each level each station should hold
    Stock(stock::Stock),
    /// Write a study with charts and a map, as one HTML file
    Report(report::Report),
    /// Plan the cheapest charging that keeps a station's promises
    ChargePlan(charge_plan::ChargePlan),
    /// Write a starter scenario
    Init(files::Init),
    /// List every problem in a scenario's files
    Check(files::Check),
    /// Draw trips from an origin-destination matrix
    Generate(files::Generate),
}

impl Command {
    /// Gives `report --simulate` its simulator.
    #[must_use]
    pub fn with_simulator(mut self, simulator: report::Simulator) -> Self {
        if let Self::Report(report) = &mut self {
            report.simulator = Some(simulator);
        }
        self
    }

    /// Does the work and prints the answer.
    pub fn run(self) -> anyhow::Result<()> {
        output::print(&self.answer()?)
    }

    /// Does the work, and gives what belongs on standard output.
    pub fn answer(self) -> anyhow::Result<String> {
        match self {
            Self::Solve(command) => command.answer(),
            Self::Compare(command) => command.answer(),
            Self::Sweep(command) => command.answer(),
            Self::Stock(command) => command.answer(),
            Self::Report(command) => command.answer(),
            Self::ChargePlan(command) => command.answer(),
            Self::Init(command) => command.answer(),
            Self::Check(command) => command.answer(),
            Self::Generate(command) => command.answer(),
        }
    }
}

/// An error whose remedy is to change the command line or a file, and that has no type of its own.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);

/// 2 for bad input, and 1 for any other failure.
pub fn exit_code(error: &anyhow::Error) -> u8 {
    let is_bad_input = error.chain().any(|cause| {
        cause.is::<Problems>()
            || cause.is::<Problem>()
            || cause.is::<BadInput>()
            || cause.downcast_ref().is_some_and(SolveError::is_bad_input)
    });
    if is_bad_input { 2 } else { 1 }
}

/// Reads a scenario, and prints its warnings on standard error.
pub fn load(source: &Source) -> Result<Scenario, Problems> {
    let Loaded { scenario, warnings } = source.load()?;
    files::tell("warning", &warnings);
    Ok(scenario)
}
