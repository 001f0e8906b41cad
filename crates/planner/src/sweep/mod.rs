//! `sweep`: how the plan changes with a setting, as in the paper's section 4.3.

mod regression;
mod setting;
mod study;

use std::io;
use std::path::PathBuf;

use swapgrid_scenario::{Source, spreadsheet_safe, write_whole};

pub(crate) use self::setting::{SETTINGS, Setting, Vary};
pub(crate) use self::study::{Run, Series, Study};
use crate::solve::SystemName;
use crate::swaps::Swaps;
use swapgrid_render::summary::{all_levels, level_name};
use swapgrid_render::text::{NONE, decimal, percent, printable, thousands};
use swapgrid_render::{Table, terminal};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  swapgrid sweep examples/guangdong
  swapgrid sweep examples/guangdong --vary C4=0:1.2:0.2 --out sweep.csv
  swapgrid sweep examples/guangdong --vary 'battery.levels_pct=[100],[70,100]'")]
pub struct Sweep {
    #[command(flatten)]
    source: Source,
    /// A key as --set takes it, or C1 to C4, with values as A,B,C or FROM:TO:STEP. Without values,
    /// multiples of the scenario's own. May be repeated [default: C1, C2, C3 and C4]
    #[arg(long, value_name = "KEY[=VALUES]")]
    vary: Vec<Vary>,
    /// Which packs the stations hand out
    #[arg(long, value_enum, default_value_t)]
    system: SystemName,
    #[command(flatten)]
    swaps: Swaps,
    /// Write a row for each run to this CSV file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Sweep {
    pub(crate) fn answer(self) -> anyhow::Result<String> {
        self.out.iter().try_for_each(|out| self.source.check_output(out, None))?;
        let varied = if self.vary.is_empty() { Vary::of_the_paper() } else { self.vary };
        let study = Study::run(
            &self.source,
            &self.source.load_and_warn()?,
            &varied,
            self.system.into(),
            self.swaps,
        )?;
        if let Some(path) = &self.out {
            write_whole(path, |out| write_csv(out, &study))?;
        }
        if self.json {
            return Ok(terminal::json(&study)?);
        }
        let mut parts = vec![printable(&study.scenario).into_owned()];
        for series in &study.sweeps {
            let table = series.table(&study.currency).text();
            parts.push(format!("{}\n{table}", series.heading()));
            for run in &series.runs {
                if let Some(gap) = run.gap.filter(|gap| !gap.optimal) {
                    let assurance = gap.assurance(run.summary.vehicles.assigned, &study.currency);
                    parts.push(format!("At {}: {assurance}", printable(&run.value_text())));
                }
            }
        }
        parts.extend(study.regression.iter().map(|fit| format!("Fit: {}", fit.equation())));
        parts.push(terminal::wrote(self.out.as_deref()));
        Ok(terminal::paragraphs(parts))
    }
}

impl Series {
    pub fn heading(&self) -> String {
        let symbol = self.symbol.map_or_else(String::new, |symbol| format!("{symbol}: "));
        let base = self.base.map_or_else(String::new, |base| format!(", now {base}"));
        format!("{symbol}{}{base}", printable(&self.setting))
    }

    pub fn table(&self, currency: &str) -> Table {
        let levels = all_levels(self.runs.iter().map(|run| &run.summary.swaps_by_level));
        let cost = format!("Cost {currency}");
        let mut table = Table::new(["Value", cost.trim_end(), "Served", "Unserved"]);
        table.header.extend(levels.iter().map(|&level| format!("At {}", level_name(level))));
        table.header.extend(["Charging min", "SOC at end"].map(String::from));
        for run @ Run { summary, means, .. } in &self.runs {
            let (cost, served) =
                (decimal(summary.cost.total, 2), thousands(summary.vehicles.assigned));
            let mut row =
                vec![run.value_text(), cost, served, thousands(summary.vehicles.unserved())];
            row.extend(levels.iter().map(|&level| thousands(summary.swaps_by_level.at(level))));
            row.push(means.charging_minutes.map_or(NONE.to_owned(), |minutes| decimal(minutes, 1)));
            row.push(means.soc_at_destination_pct.map_or(NONE.to_owned(), percent));
            table.row(row);
        }
        table
    }
}

/// A column of the CSV file. An empty cell is a mean over no swaps.
type Column = (&'static str, fn(&Run) -> Option<f64>);

const COLUMNS: [Column; 10] = [
    ("cost", |run| Some(run.summary.cost.total)),
    ("detour", |run| Some(run.summary.cost.detour)),
    ("recharge", |run| Some(run.summary.cost.recharge)),
    ("residual", |run| Some(run.summary.cost.residual)),
    ("direct", |run| Some(run.summary.vehicles.direct as f64)),
    ("assigned", |run| Some(run.summary.vehicles.assigned as f64)),
    ("unreachable", |run| Some(run.summary.vehicles.unreachable as f64)),
    ("no_stock", |run| Some(run.summary.vehicles.no_stock as f64)),
    ("charging_minutes", |run| run.means.charging_minutes),
    ("soc_at_destination_pct", |run| run.means.soc_at_destination_pct),
];

fn write_csv(out: &mut dyn io::Write, study: &Study) -> io::Result<()> {
    let runs = || study.sweeps.iter().flat_map(|s| s.runs.iter().map(move |run| (s, run)));
    let levels = all_levels(runs().map(|(_, run)| &run.summary.swaps_by_level));
    let mut file = csv::Writer::from_writer(out);
    let names = ["setting", "value"].into_iter().chain(COLUMNS.map(|column| column.0));
    let swaps = levels.iter().map(|level| format!("swaps_{}", level.pct()));
    file.write_record(names.map(String::from).chain(swaps))?;
    for (series, run) in runs() {
        let words =
            [&series.setting, &run.value_text()].map(|text| spreadsheet_safe(text).into_owned());
        let figures =
            COLUMNS.map(|(_, read)| read(run).map_or_else(String::new, |x| x.to_string()));
        let swaps = levels.iter().map(|&level| run.summary.swaps_by_level.at(level).to_string());
        file.write_record(words.into_iter().chain(figures).chain(swaps))?;
    }
    file.flush()
}
