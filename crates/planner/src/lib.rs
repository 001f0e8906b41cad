//! The planning commands of swapgrid.

mod charge_plan;
mod compare;
mod files;
mod report;
mod solve;
mod stations;
mod stock;
mod swaps;
mod sweep;

use swapgrid_render::terminal;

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
    /// Does the work and prints the answer.
    pub fn run(self) -> anyhow::Result<()> {
        Ok(terminal::print(&self.answer()?)?)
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
