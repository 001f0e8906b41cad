//! `solve`: the best plan for a scenario.

use std::path::PathBuf;

use clap::ValueEnum;
use serde::Serialize;
use swapgrid_render::Table;
use swapgrid_render::summary::{Means, Summary};
use swapgrid_render::terminal;
use swapgrid_render::text::{counted, money, printable, thousands};
use swapgrid_scenario::{Source, write_plan};
use swapgrid_solver::{Method, Plan, Scenario, SolveError, System};

use crate::stations::{StationUse, ranked, station_table};
use crate::swaps::{Gap, Swaps};

/// A table of stations stops here, so that it fits a screen at any size.
pub(crate) const MOST_STATIONS_SHOWN: usize = 20;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  swapgrid solve examples/guangdong
  swapgrid solve examples/guangdong --system single --out plan.csv
  swapgrid solve examples/corridor --max-swaps 3")]
pub struct Solve {
    #[command(flatten)]
    source: Source,
    /// Which packs the stations hand out
    #[arg(long, value_enum, default_value_t)]
    system: SystemName,
    /// How the optimum is found
    #[arg(long, value_enum, default_value_t)]
    solver: SolverName,
    #[command(flatten)]
    swaps: Swaps,
    /// Write each trip's station and level to this CSV file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SystemName {
    /// Packs at each of the scenario's levels
    #[default]
    Multi,
    /// Full packs only
    Single,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SolverName {
    /// Minimum-cost flow: any size, with a proof and prices
    #[default]
    Flow,
    /// The paper's integer program: a few thousand trips
    Milp,
}

impl From<SystemName> for System {
    fn from(name: SystemName) -> Self {
        match name {
            SystemName::Multi => Self::Multi,
            SystemName::Single => Self::Single,
        }
    }
}

impl From<SolverName> for Method {
    fn from(name: SolverName) -> Self {
        match name {
            SolverName::Flow => Self::Flow,
            SolverName::Milp => Self::Milp,
        }
    }
}

/// A plan as `solve` prints it.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Solution {
    pub scenario: String,
    pub currency: String,
    pub system: SystemName,
    pub solver: SolverName,
    pub max_swaps: u8,
    #[serde(flatten)]
    pub summary: Summary,
    pub means: Means,
    pub proof: Option<Bound>,
    pub gap: Option<Gap>,
    pub stations: Vec<StationUse>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Bound {
    lower_bound: f64,
    verified: bool,
}

impl Solve {
    pub(crate) fn answer(self) -> anyhow::Result<String> {
        self.out.iter().try_for_each(|out| self.source.check_output(out, None))?;
        let scenario = self.source.load_and_warn()?.under(self.system.into());
        let (solution, plan) = Solution::find(&scenario, self.system, self.solver, self.swaps)?;
        if let Some(path) = &self.out {
            write_plan(path, &scenario, &plan)?;
        }
        if self.json {
            return Ok(terminal::json(&solution)?);
        }
        Ok(terminal::paragraphs([solution.text(), terminal::wrote(self.out.as_deref())]))
    }
}

impl Solution {
    pub fn find(
        scenario: &Scenario,
        system: SystemName,
        solver: SolverName,
        swaps: Swaps,
    ) -> Result<(Self, Plan), SolveError> {
        let (plan, gap) = swaps.solve(scenario, solver.into())?;
        let bound = |proof: &swapgrid_solver::Proof| Bound {
            lower_bound: proof.lower_bound.0,
            verified: proof.verified,
        };
        let solution = Self {
            scenario: scenario.name.clone(),
            currency: scenario.currency.clone(),
            system,
            solver: if gap.is_some() { SolverName::Milp } else { solver },
            max_swaps: swaps.max_swaps,
            summary: Summary::new(scenario, &plan.totals),
            means: Means::new(&plan.totals),
            proof: plan.proof.as_ref().map(bound),
            gap,
            stations: StationUse::all(scenario, &plan),
        };
        Ok((solution, plan))
    }

    /// The scenario's name and size.
    pub fn heading(&self) -> String {
        let vehicles = self.summary.vehicles.direct + self.summary.vehicles.needing_a_swap();
        let stations = counted(self.stations.len() as u64, "station");
        let swaps = if self.max_swaps > 1 {
            format!(", up to {} swaps a trip", self.max_swaps)
        } else {
            String::new()
        };
        format!(
            "{}: {}, {stations}{swaps}",
            printable(&self.scenario),
            counted(vehicles, "vehicle")
        )
    }

    /// A sentence on how sure the plan is.
    pub fn assurance(&self) -> String {
        if let Some(gap) = self.gap {
            return gap.assurance(self.summary.vehicles.assigned, &self.currency);
        }
        let Some(Bound { lower_bound, verified }) = self.proof else {
            return "Optimal by the integer program. The flow solver adds a proof and prices."
                .into();
        };
        let bound = money(lower_bound, &self.currency);
        if verified {
            format!("Proved optimal: no plan serves more, or as many for less than {bound}.")
        } else {
            format!("Not proved optimal: the check against the lower bound of {bound} failed.")
        }
    }

    fn text(&self) -> String {
        let system = if self.system == SystemName::Single { ", full packs only" } else { "" };
        let mut parts = vec![format!("{}{system}", self.heading())];
        parts.extend(self.summary.tables(&self.currency).iter().map(Table::text));
        let ranked = ranked(&self.stations);
        let (shown, rest) = ranked.split_at(ranked.len().min(MOST_STATIONS_SHOWN));
        let mut stations = station_table(shown, &self.currency).text();
        if !rest.is_empty() {
            let run_out = ranked.iter().filter(|station| station.runs_out()).count() as u64;
            let (rest, run_out) = (thousands(rest.len() as u64), thousands(run_out));
            stations += &format!(
                "and {rest} more, which --json lists. Stock runs out at {run_out} in all."
            );
        }
        let advice = ranked.first().and_then(|station| station.advice(&self.currency));
        parts.extend([stations, advice.map_or_else(String::new, |a| a + "\n") + &self.assurance()]);
        terminal::paragraphs(parts)
    }
}
