//! `compare`: several levels against full packs only, as in the paper's Table 6.

use serde::Serialize;
use swapgrid_render::summary::{Means, all_levels, level_name};
use swapgrid_render::text::{NONE, counted, decimal, money, percent, thousands};
use swapgrid_render::{Table, terminal};
use swapgrid_scenario::Source;
use swapgrid_solver::{Plan, Scenario, SolveError, System};

use crate::solve::{Solution, SolverName, SystemName};
use crate::swaps::Swaps;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example, in the paper's units:
  swapgrid compare examples/guangdong --set battery.capacity_kwh=1")]
pub struct Compare {
    #[command(flatten)]
    source: Source,
    /// How the optimum is found
    #[arg(long, value_enum, default_value_t)]
    solver: SolverName,
    #[command(flatten)]
    swaps: Swaps,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    pub multi: Solution,
    pub single: Solution,
    criteria: Vec<Criterion>,
    /// The cost with full packs only over the cost with several levels.
    ratio: Option<f64>,
    saving: f64,
    /// As a share of the cost with full packs only.
    saving_pct: Option<f64>,
    /// If not, the two totals pay for different work.
    pub serve_equally_many: bool,
}

/// A row of the table.
#[derive(Debug, Serialize)]
struct Criterion {
    name: &'static str,
    multi: Option<f64>,
    single: Option<f64>,
    ratio: Option<f64>,
}

#[derive(Clone, Copy)]
enum Unit {
    Count,
    Percent,
    Amount,
}

/// A criterion's name in JSON, its label, its unit, and how to read it from a plan.
type Measure = (&'static str, &'static str, Unit, fn(&Solution) -> Option<f64>);

#[rustfmt::skip]
const MEASURES: [Measure; 11] = [
    ("swaps", "Packs swapped", Unit::Count, |s| Some(s.summary.swaps_by_level.total() as f64)),
    ("unserved", "Vehicles not served", Unit::Count, |s| Some(s.summary.vehicles.unserved() as f64)),
    ("soc_before_swap_pct", "Mean charge before the swap", Unit::Percent, |s| s.means.soc_before_swap_pct),
    ("soc_after_swap_pct", "Mean charge after the swap", Unit::Percent, |s| s.means.soc_after_swap_pct),
    ("gap_filled_pct", "Mean gap filled", Unit::Percent, |s| drop_to(s, |m| m.soc_before_swap_pct)),
    ("soc_at_destination_pct", "Mean charge at the destination", Unit::Percent, |s| s.means.soc_at_destination_pct),
    ("used_after_swap_pct", "Mean charge used after the swap", Unit::Percent, |s| drop_to(s, |m| m.soc_at_destination_pct)),
    ("charging_minutes", "Mean charging time, minutes", Unit::Amount, |s| s.means.charging_minutes),
    ("detour_km", "Mean detour, km", Unit::Amount, |s| s.means.detour_km),
    ("cost_per_vehicle", "Cost per vehicle served", Unit::Amount, |s| s.means.cost_per_vehicle),
    ("cost", "Operating cost", Unit::Amount, |s| Some(s.summary.cost.total)),
];

/// How far a mean charge lies below that of the packs handed out.
fn drop_to(solution: &Solution, lower: fn(&Means) -> Option<f64>) -> Option<f64> {
    Some(solution.means.soc_after_swap_pct? - lower(&solution.means)?)
}

/// A ratio says nothing unless what it divides by is above zero and the signs agree.
fn ratio(value: f64, base: f64) -> Option<f64> {
    (base > 1e-9 && value >= -1e-9).then(|| value / base)
}

pub(crate) fn saving_pct(multi: f64, single: f64) -> Option<f64> {
    ratio(multi, single).map(|share| 100.0 * (1.0 - share))
}

impl Compare {
    pub(crate) fn answer(self) -> anyhow::Result<String> {
        let (comparison, _) =
            Comparison::new(&self.source.load_and_warn()?, self.solver, self.swaps)?;
        if self.json {
            return Ok(terminal::json(&comparison)?);
        }
        let table = comparison.table().text();
        let verdict = comparison.verdict().join("\n");
        let mut parts = vec![comparison.multi.heading(), table, verdict];
        for (name, solution) in
            [("Several levels", &comparison.multi), ("Full packs only", &comparison.single)]
        {
            if solution.gap.is_some_and(|gap| !gap.optimal) {
                parts.push(format!("{name}: {}", solution.assurance()));
            }
        }
        Ok(terminal::paragraphs(parts))
    }
}

impl Comparison {
    /// Also gives the plan with several levels.
    pub fn new(
        scenario: &Scenario,
        solver: SolverName,
        swaps: Swaps,
    ) -> Result<(Self, Plan), SolveError> {
        let solved = |scenario: &Scenario, system| Solution::find(scenario, system, solver, swaps);
        let (single, _) = solved(&scenario.clone().under(System::Single), SystemName::Single)?;
        let (multi, plan) = solved(scenario, SystemName::Multi)?;
        let criteria = MEASURES.iter().map(|&(name, _, _, read)| {
            let (multi, single) = (read(&multi), read(&single));
            Criterion {
                name,
                multi,
                single,
                ratio: single.zip(multi).and_then(|(s, m)| ratio(s, m)),
            }
        });
        let (multi_cost, single_cost) = (multi.summary.cost.total, single.summary.cost.total);
        let comparison = Self {
            criteria: criteria.collect(),
            ratio: ratio(single_cost, multi_cost),
            saving: single_cost - multi_cost,
            saving_pct: saving_pct(multi_cost, single_cost),
            serve_equally_many: multi.summary.vehicles.assigned == single.summary.vehicles.assigned,
            multi,
            single,
        };
        Ok((comparison, plan))
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(["", "Several levels", "Full packs only", "Ratio"]);
        for (&(_, label, unit, _), row) in MEASURES.iter().zip(&self.criteria) {
            let cell = |value: Option<f64>| match (value, unit) {
                (None, _) => NONE.to_owned(),
                (Some(value), Unit::Count) => decimal(value, 0),
                (Some(value), Unit::Percent) => percent(value),
                (Some(value), Unit::Amount) => decimal(value, 2),
            };
            let ratio = row.ratio.map_or(NONE.to_owned(), |ratio| decimal(ratio, 3));
            table.row([label.to_owned(), cell(row.multi), cell(row.single), ratio]);
        }
        let swaps = [&self.multi, &self.single].map(|solution| &solution.summary.swaps_by_level);
        let by_level = all_levels(swaps).into_iter().map(|level| {
            let [multi, single] = swaps.map(|swaps| thousands(swaps.at(level)));
            vec![format!("Packs at {}", level_name(level)), multi, single, String::new()]
        });
        table.rows.splice(1..1, by_level);
        table
    }

    /// What the comparison shows, in sentences, the chief one first.
    pub fn verdict(&self) -> Vec<String> {
        let currency = &self.multi.currency;
        let [multi, single] = [&self.multi, &self.single].map(|s| s.summary.vehicles.assigned);
        let amount = money(self.saving.abs(), currency);
        let share =
            self.saving_pct.map_or_else(String::new, |pct| format!(" ({})", percent(pct.abs())));
        let difference = match self.saving {
            0.005.. => format!("Several levels cost {amount}{share} less than full packs only."),
            ..=-0.005 => format!("Several levels cost {amount}{share} more than full packs only."),
            _ if multi + single == 0 => "No vehicle swaps in either system.".to_owned(),
            _ => "Several levels cost the same as full packs only.".to_owned(),
        };
        if self.serve_equally_many {
            return vec![difference];
        }
        let (multi, single) = (counted(multi, "vehicle"), thousands(single));
        vec![
            format!(
                "The systems serve different numbers: {multi} with several levels, {single} with full packs only."
            ),
            difference,
            "That is not like for like, so compare the cost per vehicle served too.".to_owned(),
        ]
    }
}
