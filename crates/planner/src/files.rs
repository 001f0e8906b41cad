//! `init`, `check` and `generate`: the commands that make a scenario's files and look them over.

use std::path::PathBuf;

use jiff::{SignedDuration, Timestamp};
use serde_json::json;
use swapgrid_model::BadInput;
use swapgrid_render::terminal::tell;
use swapgrid_scenario::{
    Draw, InitError, Loaded, Matrix, Problems, SocSpread, Source, Volume, write_trips, write_whole,
};
use swapgrid_solver::Scenario;

use swapgrid_render::terminal;
use swapgrid_render::text::{counted, printable};

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  swapgrid init my-study && swapgrid solve my-study")]
pub struct Init {
    /// The folder to write to. No file in it is replaced
    #[arg(value_name = "DIR", default_value = ".")]
    dir: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Init {
    pub fn answer(self) -> anyhow::Result<String> {
        let written = swapgrid_scenario::init(&self.dir).map_err(|error| match error {
            InitError::Refused(problem) => anyhow::Error::new(*problem),
            InitError::Write(error) => error.into(),
        })?;
        if self.json {
            let files: Vec<_> = written.iter().map(|path| path.to_string_lossy()).collect();
            return Ok(terminal::json(&json!({ "files": files }))?);
        }
        let lines: Vec<_> = written.iter().map(|path| terminal::wrote(Some(path))).collect();
        let dir = printable(&self.dir.to_string_lossy()).to_string();
        let next = format!("Put in your own figures, then run `swapgrid check {dir}`.");
        Ok(terminal::paragraphs([lines.join("\n"), next]))
    }
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Exits with 2 if there is an error, and with 0 if there are only warnings.

Examples:
  swapgrid check examples/guangdong
  swapgrid check my-study --links roads_net.tntp --length-unit mi")]
pub struct Check {
    #[command(flatten)]
    source: Source,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Check {
    pub fn answer(self) -> anyhow::Result<String> {
        match self.source.check() {
            Ok(Loaded { scenario, warnings }) if self.json => Ok(terminal::json(&json!({
                "ok": true,
                "errors": [],
                "warnings": warnings,
                "name": scenario.name,
                "nodes": scenario.roads.nodes().len(),
                "links": scenario.roads.links().len(),
                "stations": scenario.stations.len(),
                "packs": packs(&scenario),
                "trips": scenario.trips.rows().len(),
                "vehicles": scenario.trips.vehicles(),
            }))?),
            Ok(Loaded { scenario, warnings }) => {
                tell("warning", &warnings);
                Ok(contents(&scenario))
            }
            Err(Problems { errors, warnings }) => {
                if self.json {
                    terminal::print_json(
                        &json!({ "ok": false, "errors": errors, "warnings": warnings }),
                    )?;
                } else {
                    tell("warning", &warnings);
                }
                tell("error", &errors);
                let count = counted(errors.len() as u64, "problem");
                Err(BadInput(format!("the scenario has {count}")).into())
            }
        }
    }
}

fn packs(scenario: &Scenario) -> u64 {
    scenario.stations.iter().map(|station| u64::from(station.stock.total())).sum()
}

fn contents(scenario: &Scenario) -> String {
    format!(
        "{} has no errors: {}, {}, {} with {}, and {} of {}.\n",
        printable(&scenario.name),
        counted(scenario.roads.nodes().len() as u64, "node"),
        counted(scenario.roads.links().len() as u64, "one-way link"),
        counted(scenario.stations.len() as u64, "station"),
        counted(packs(scenario), "pack"),
        counted(scenario.trips.rows().len() as u64, "trip"),
        counted(scenario.trips.vehicles(), "vehicle"),
    )
}

/// Prints each problem on standard error, after a word for its kind.
#[derive(Debug, clap::Args)]
#[command(after_help = "Only the scenario's settings and roads are read.

Examples:
  swapgrid generate my-study --od flows.xlsx --ev-pct 5 --seed 7 --out my-study/trips.csv
  swapgrid generate my-study --od flows.csv --vehicles 3000 --soc normal:60,15 \\
      --start 2026-05-06T17:00+08:00 --span 1h --out my-study/forecast.csv")]
pub struct Generate {
    #[command(flatten)]
    source: Source,
    /// The OD matrix: a grid, a list of origin, destination and count, or a TNTP trip table
    #[arg(long, value_name = "FILE")]
    od: PathBuf,
    /// The percentage of the matrix's vehicles that are electric
    #[arg(long, value_name = "PCT", default_value = "100", value_parser = percentage)]
    ev_pct: f64,
    /// Draw this many vehicles, whatever the matrix adds up to
    #[arg(long, value_name = "N", conflicts_with = "ev_pct")]
    vehicles: Option<u32>,
    /// The charge at departure, in percent: 60, uniform:LOW,HIGH or normal:MEAN,DEVIATION
    #[arg(long, value_name = "SPREAD", default_value = "uniform:20,100")]
    soc: SocSpread,
    /// The same seed gives the same trips
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Give the trips departures from this time on, as in 2026-05-06T17:00+08:00
    #[arg(long, value_name = "TIME")]
    start: Option<Timestamp>,
    /// How long the departures go on, as in 90m or 24h
    #[arg(long, value_name = "DURATION", default_value = "24h", requires = "start")]
    span: SignedDuration,
    /// Write the trips to this CSV file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long, requires = "out")]
    json: bool,
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    let pct = text.trim_end_matches('%').trim().parse().ok();
    pct.filter(|&pct| pct > 0.0 && pct <= 100.0).ok_or("give a percentage above 0 and at most 100")
}

impl Generate {
    pub fn answer(self) -> anyhow::Result<String> {
        let Matrix { roads, flows, warnings } = self.source.load_matrix(&self.od)?;
        tell("warning", &warnings);
        let draw = Draw {
            volume: self.vehicles.map_or(Volume::Share(self.ev_pct / 100.0), Volume::Exactly),
            soc: self.soc,
            departures: self.start.map(|start| (start, self.span)),
            seed: self.seed,
        };
        let trips = draw.trips(&flows).map_err(|error| {
            BadInput(format!("{error}. Change --ev-pct, --vehicles or --span."))
        })?;
        let Some(path) = &self.out else {
            let mut text = Vec::new();
            write_trips(&mut text, &trips, &roads)?;
            return Ok(String::from_utf8(text)?);
        };
        write_whole(path, |out| write_trips(out, &trips, &roads))?;
        let in_matrix: f64 = flows.iter().map(|flow| flow.vehicles).sum();
        if self.json {
            return Ok(terminal::json(&json!({
                "file": path.to_string_lossy(),
                "trips": trips.vehicles(),
                "vehicles_in_matrix": in_matrix,
                "seed": self.seed,
            }))?);
        }
        Ok(format!(
            "{}: {}, from a matrix of {}.\n",
            terminal::wrote(Some(path)),
            counted(trips.vehicles(), "trip"),
            counted(in_matrix.round() as u64, "vehicle"),
        ))
    }
}
