//! `stock`: how many packs of each level each station should hold.

use std::cmp::Reverse;
use std::path::PathBuf;

use serde::Serialize;
use swapgrid_model::Stock as Packs;
use swapgrid_render::summary::{ByLevel, Summary, level_name, share};
use swapgrid_render::text::{counted, money, printable, thousands};
use swapgrid_render::{Table, terminal};
use swapgrid_scenario::{Source, write_stations, write_whole};
use swapgrid_solver::{StockGoal, System};

use crate::solve::{MOST_STATIONS_SHOWN, SystemName};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  swapgrid stock examples/guangdong --budget 1000 --out stocked.csv
  swapgrid solve examples/guangdong --stations stocked.csv
  swapgrid stock examples/guangdong --share 95")]
#[command(group = clap::ArgGroup::new("goal").required(true))]
pub struct Stock {
    #[command(flatten)]
    source: Source,
    /// Place at most this many packs
    #[arg(long, value_name = "PACKS", group = "goal")]
    budget: Option<u64>,
    /// Serve this percentage of the vehicles that need a swap and can reach one
    #[arg(long, value_name = "PCT", group = "goal", value_parser = percentage)]
    share: Option<f64>,
    /// Which packs the stations hand out
    #[arg(long, value_enum, default_value_t)]
    system: SystemName,
    /// Write the stations with their new stock to this CSV file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Stocked {
    scenario: String,
    currency: String,
    /// How many packs are placed.
    packs: u64,
    #[serde(flatten)]
    summary: Summary,
    stations: Vec<Holding>,
}

#[derive(Serialize)]
struct Holding {
    id: String,
    stock_before: u32,
    stock: u64,
    stock_by_level: ByLevel<u64>,
}

fn percentage(text: &str) -> Result<f64, String> {
    match text.trim_end_matches('%').trim().parse::<f64>() {
        Ok(pct) if pct > 0.0 && pct <= 1.0 && !text.ends_with('%') => Err(format!(
            "is that a fraction or a percentage? Write {}% or {pct}%",
            swapgrid_render::text::brief(100.0 * pct)
        )),
        Ok(pct) if (0.0..=100.0).contains(&pct) => Ok(pct),
        _ => Err("give a percentage from 0 to 100".to_owned()),
    }
}

impl Stock {
    pub(crate) fn answer(mut self) -> anyhow::Result<String> {
        self.out.iter().try_for_each(|out| self.source.check_output(out, Some("stations")))?;
        // A list of sites that have no stock yet is just what this command is for.
        self.source.set.insert(0, "files.default_stock=0".to_owned());
        let mut scenario = self.source.load_and_warn()?.under(self.system.into());
        let by_share = StockGoal::Share(self.share.unwrap_or_default() / 100.0);
        let stocking =
            swapgrid_solver::stock(&scenario, self.budget.map_or(by_share, StockGoal::Budget))?;
        let levels = &scenario.rules.pack.levels;
        let mut stations = Vec::new();
        for (station, packs) in scenario.stations.iter_mut().zip(&stocking.packs) {
            let stock_by_level = ByLevel::new(levels, packs.iter().copied().map(u64::from));
            let (id, stock_before) = (station.id.clone(), station.stock.total());
            stations.push(Holding {
                id,
                stock_before,
                stock: stock_by_level.total(),
                stock_by_level,
            });
            station.stock = Packs::new(None, &packs.iter().copied().map(Some).collect::<Vec<_>>());
        }
        if let Some(path) = &self.out {
            // A total alone also reads under the scenario's own levels, which may lack 100 %.
            let levels =
                if System::from(self.system) == System::Single { &[] } else { &levels[..] };
            write_whole(path, |out| {
                write_stations(out, &scenario.stations, levels, &scenario.roads)
            })?;
        }
        let summary = Summary::new(&scenario, &stocking.plan.totals);
        let (packs, currency) = (summary.swaps_by_level.total(), scenario.currency);
        let stocked = Stocked { scenario: scenario.name, currency, packs, summary, stations };
        if self.json {
            return Ok(terminal::json(&stocked)?);
        }
        let written = terminal::wrote(self.out.as_deref());
        Ok(terminal::paragraphs([
            stocked.heading(),
            stocked.table(),
            stocked.outcome(self.budget),
            written,
        ]))
    }
}

impl Stocked {
    fn heading(&self) -> String {
        let holding = self.stations.iter().filter(|station| station.stock > 0).count();
        let (packs, stations) = (counted(self.packs, "pack"), counted(holding as u64, "station"));
        format!("{}: {packs} at {stations}", printable(&self.scenario))
    }

    fn table(&self) -> String {
        let levels = &self.summary.swaps_by_level;
        let mut table = Table::new(["Station", "Has now", "Should hold"]);
        table.header.extend(levels.0.iter().map(|&(level, _)| format!("At {}", level_name(level))));
        let mut row = |name: String, before: u64, packs: &ByLevel<u64>| {
            let counts = [before, packs.total()].into_iter().chain(packs.0.iter().map(|p| p.1));
            table.row([name].into_iter().chain(counts.map(thousands)));
        };
        let mut stations: Vec<_> = self.stations.iter().collect();
        stations.sort_by_key(|station| Reverse(station.stock));
        for station in stations.iter().take(MOST_STATIONS_SHOWN) {
            row(station.id.clone(), station.stock_before.into(), &station.stock_by_level);
        }
        let before = stations.iter().map(|station| u64::from(station.stock_before)).sum();
        row("All stations".to_owned(), before, levels);
        let note = if stations.len() > MOST_STATIONS_SHOWN {
            "--out and --json list every station."
        } else {
            ""
        };
        table.text() + note
    }

    fn outcome(&self, budget: Option<u64>) -> String {
        let vehicles = self.summary.vehicles;
        let servable = vehicles.assigned + vehicles.no_stock;
        let cost = money(self.summary.cost.total, &self.currency);
        let (served, share) =
            (counted(vehicles.assigned, "vehicle"), share(vehicles.assigned, servable));
        let mut text = match servable {
            0 => "No vehicle both needs a swap and can reach one.\n".to_owned(),
            _ => {
                format!("They serve {served}, {share} of those that a swap can help, for {cost}.\n")
            }
        };
        if vehicles.unreachable > 0 {
            text += &format!(
                "No stock would help {}.\n",
                counted(vehicles.unreachable, "other vehicle")
            );
        }
        if let Some(spare) = budget.map(|b| b.saturating_sub(self.packs)).filter(|&spare| spare > 0)
        {
            text += &format!("The budget has {} to spare.\n", counted(spare, "pack"));
        }
        text
    }
}
