//! `charge-plan`: the cheapest way for one station to keep its promises.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Serialize;
use swapgrid_charging::{Bill, Headroom, Job, Period, Source, StationPlan, Urgency};
use swapgrid_model::Kw;
use swapgrid_scenario::ChargeFile;

use swapgrid_render::text::{NONE, brief, counted, decimal, money, percent, printable};
use swapgrid_render::{Table, terminal};

/// After this the best schedule so far is the answer.
const TIME_LIMIT: Duration = Duration::from_secs(30);

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  swapgrid charge-plan examples/charging/morning.toml
  swapgrid charge-plan examples/charging/day-ahead.toml --json")]
pub struct ChargePlan {
    /// A TOML file with the station's packs, promises, limits and tariff
    file: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Answer<'a> {
    currency: &'a str,
    #[serde(flatten)]
    bill: Costs,
    at_once: Costs,
    promises: Vec<PromiseRow<'a>>,
    periods: Vec<PeriodRow<'a>>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Costs {
    energy_cost: f64,
    peak_cost: f64,
    total_cost: f64,
    energy_kwh: f64,
    peak_kw: f64,
}

#[derive(Serialize)]
struct PromiseRow<'a> {
    id: &'a str,
    pack: Option<&'a str>,
    met: bool,
    level_pct: f64,
    due: Timestamp,
    ready: Option<Timestamp>,
    reason: Option<Reason>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Reason {
    TooSoon,
    NoPack,
    NoPower,
}

#[derive(Serialize)]
struct PeriodRow<'a> {
    pack: &'a str,
    start: Timestamp,
    end: Timestamp,
    kw: f64,
}

impl ChargePlan {
    pub(crate) fn answer(self) -> anyhow::Result<String> {
        let file = ChargeFile::load(&self.file)?;
        let started = Instant::now();
        let planned = file.station.plan(&|| TIME_LIMIT.saturating_sub(started.elapsed()));
        let answer = Answer::new(&file, &planned);
        for warning in &answer.warnings {
            let _ = writeln!(io::stderr(), "warning: {}", printable(warning));
        }
        if self.json {
            return Ok(terminal::json(&answer)?);
        }
        let (schedule, promises) = (schedule_table(&file, &planned), answer.promise_table(&file));
        Ok(terminal::paragraphs([schedule, promises, answer.cost_table(), answer.verdict()]))
    }
}

impl From<Bill> for Costs {
    fn from(bill: Bill) -> Self {
        Self {
            energy_cost: bill.energy_cost.0,
            peak_cost: bill.peak_cost.0,
            total_cost: bill.total().0,
            energy_kwh: bill.energy.0,
            peak_kw: bill.peak.0,
        }
    }
}

impl<'a> Answer<'a> {
    fn new(file: &'a ChargeFile, planned: &StationPlan) -> Self {
        let (station, charges) = (&file.station, &planned.priced.schedule.charges);
        let promises = planned.packs.iter().enumerate().map(|(index, &pack)| PromiseRow {
            id: &file.promise_ids[index],
            pack: pack.map(|pack| file.pack_ids[pack].as_str()),
            met: pack.is_some(),
            level_pct: station.promises[index].level.pct(),
            due: station.promises[index].due,
            ready: pack.and_then(|pack| charges[pack].finish),
            reason: pack.is_none().then(|| reason(file, planned, index)),
        });
        let periods = file.pack_ids.iter().zip(charges).flat_map(|(pack, charge)| {
            let row = |&Period { start, end, limit }| PeriodRow { pack, start, end, kw: limit.0 };
            charge.periods.iter().map(row)
        });
        let (promises, periods): (Vec<_>, Vec<_>) = (promises.collect(), periods.collect());

        let ends = promises.iter().map(|row| row.due).chain(periods.iter().map(|row| row.end));
        let mut warnings: Vec<_> = file.warnings.iter().map(ToString::to_string).collect();
        warnings.extend(ends.max().and_then(|end| station.tariff.warning(station.now, end)));
        if let Source::Fallback(cause) = &planned.priced.source {
            warnings.push(format!("{cause}, so this schedule may not be the cheapest"));
        }
        let (bill, at_once) = (planned.priced.bill.into(), planned.at_once.into());
        Self { currency: &file.currency, bill, at_once, promises, periods, warnings }
    }

    fn promise_table(&self, file: &ChargeFile) -> String {
        let mut table = Table::new(["Promise", "Level", "Due", "Pack", "Ready"]);
        table.text_columns = table.header.len();
        for row in &self.promises {
            let ready = match row.reason {
                Some(Reason::TooSoon) => "not kept: no pack can charge that fast".into(),
                Some(Reason::NoPack) => "not kept: no pack is left for it".into(),
                Some(Reason::NoPower) => "not kept: too little power or too few chargers".into(),
                None => row.ready.map_or_else(String::new, |time| local(file, time)),
            };
            let (level, pack) = (format!("{} %", brief(row.level_pct)), row.pack.unwrap_or(NONE));
            table.row([row.id.into(), level, local(file, row.due), pack.into(), ready]);
        }
        if table.rows.is_empty() { String::new() } else { table.text() }
    }

    fn cost_table(&self) -> String {
        let mut table = Table::new(["Bill", "Planned", "At once"]);
        let mut row = |name: &str, show: &dyn Fn(&Costs) -> String| {
            table.row([name.into(), show(&self.bill), show(&self.at_once)]);
        };
        row("Energy from the grid", &|costs| format!("{} kWh", decimal(costs.energy_kwh, 1)));
        row("Highest quarter-hour", &|costs| format!("{} kW", decimal(costs.peak_kw, 1)));
        if self.bill.peak_cost > 0.0 || self.at_once.peak_cost > 0.0 {
            row("Energy cost", &|costs| money(costs.energy_cost, self.currency));
            row("Peak charge", &|costs| money(costs.peak_cost, self.currency));
        }
        row("Cost", &|costs| money(costs.total_cost, self.currency));
        table.text()
    }

    fn verdict(&self) -> String {
        let kept = self.promises.iter().filter(|row| row.met).count();
        let kept = format!("Keeps {kept} of {}", counted(self.promises.len() as u64, "promise"));
        let (planned, at_once) = (self.bill.total_cost, self.at_once.total_cost);
        let saving = money(at_once - planned, self.currency);
        if at_once - planned < 0.005 {
            format!("{kept}, and costs no less than charging at once.")
        } else if planned < 0.0 {
            format!("{kept}, and saves {saving} over charging at once.")
        } else {
            let share = percent(100.0 * (1.0 - planned / at_once));
            format!("{kept}, and saves {saving} ({share}) over charging at once.")
        }
    }
}

fn reason(file: &ChargeFile, planned: &StationPlan, promise: usize) -> Reason {
    let station = &file.station;
    let (promise, alone) = (station.promises[promise], Headroom::new(&station.site, station.now));
    let is_able = |job: &&Job| {
        alone.fit(&Job::hard(job.from, promise.level, station.now, promise.due)).on_time
    };
    let is_free = |job: &Job| job.urgency != Urgency::Hard;
    let mut able = planned.jobs.iter().filter(is_able).peekable();
    if able.peek().is_none() && !planned.jobs.is_empty() {
        Reason::TooSoon
    } else if able.any(is_free) {
        Reason::NoPower
    } else {
        Reason::NoPack
    }
}

/// One row for each unbroken run of a charger.
fn schedule_table(file: &ChargeFile, planned: &StationPlan) -> String {
    let station = &file.station;
    let mut table = Table::new(["Pack", "From", "Until", "Limit", "Charge"]);
    table.text_columns = 3;
    let packs = file.pack_ids.iter().zip(&planned.jobs).zip(&planned.priced.schedule.charges);
    for ((id, job), charge) in packs {
        for run in charge.periods.chunk_by(|before, after| before.end == after.start) {
            let (start, end) = (run[0].start, run[run.len() - 1].end);
            let limits = || run.iter().map(|period| period.limit);
            let mut range =
                [limits().fold(Kw::UNLIMITED, Kw::min), limits().fold(Kw::ZERO, Kw::max)]
                    .map(|limit| decimal(limit.0, 1))
                    .to_vec();
            range.dedup();
            let pct = |time| decimal(charge.soc_at(&station.site, station.now, job, time).pct(), 1);
            let limit = format!("{} kW", range.join(" to "));
            let gain = format!("{} to {} %", pct(start), pct(end));
            table.row([id.clone(), local(file, start), local(file, end), limit, gain]);
        }
    }
    if table.rows.is_empty() { "No pack needs charging.".into() } else { table.text() }
}

fn local(file: &ChargeFile, time: Timestamp) -> String {
    time.to_zoned(file.station.tariff.zone().clone()).strftime("%b %d %R %Z").to_string()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    const FILE: &str = r#"start = "2026-01-05T00:00:00Z"
        battery = { capacity_kwh = 100, curve_kw = [[0, 200], [100, 200]] }
        station = { charger_kw = 50, site_kw = 50 }
        tariff = { timezone = "UTC", daily = [["00:00", 0.4], ["02:00", 0.1]] }
        packs = [{ id = "a", soc_pct = 50 }, { id = "b", soc_pct = 10 }]
        promises = [{ id = "soon", level_pct = 100, due = "2026-01-05T00:30:00Z" },
                    { id = "later", level_pct = 100, due = "2026-01-05T03:00:00Z" }]"#;

    fn answer(text: &str, json: bool) -> anyhow::Result<String> {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join("plan.toml"), text).unwrap();
        ChargePlan { file: dir.path().join("plan.toml"), json }.answer()
    }

    fn json_of(text: &str) -> Value {
        serde_json::from_str(&answer(text, true).unwrap()).unwrap()
    }

    #[test]
    fn json_has_the_periods_both_costs_and_the_promise_that_is_not_kept() {
        let answer = json_of(FILE);
        let (start, end) = ("2026-01-05T02:00:00Z", "2026-01-05T03:00:00Z");
        assert_eq!(
            answer["periods"],
            json!([{"pack": "a", "start": start, "end": end, "kw": 50.0}])
        );
        assert!((answer["energy_cost"].as_f64().unwrap() - 5.0).abs() < 1e-9);
        assert!((answer["at_once"]["energy_cost"].as_f64().unwrap() - 20.0).abs() < 1e-9);
        assert_eq!(answer["promises"][0]["reason"], "too_soon");
        assert_eq!(answer["promises"][1]["met"], true);
    }

    #[test]
    fn a_promise_that_the_connection_cannot_carry_says_so() {
        let answer = json_of(&FILE.replace("00:30:00", "02:00:00").replace("03:00:00", "02:00:00"));
        assert_eq!(answer["promises"][1]["reason"], "no_power");
    }

    #[test]
    fn the_text_shows_the_schedule_and_the_saving() {
        let text = answer(FILE, false).unwrap();
        assert!(
            text.contains("a     Jan 05 02:00 UTC  Jan 05 03:00 UTC  50.0 kW  50.0 to 100.0 %")
        );
        assert!(
            text.ends_with(
                "Keeps 1 of 2 promises, and saves 15.00 (75.0 %) over charging at once.\n"
            )
        );
    }

    #[test]
    fn a_bad_file_is_bad_input() {
        assert_eq!(
            swapgrid_scenario::exit_code(
                answer(&FILE.replace("= 10 ", "= 1000 "), true).unwrap_err().as_ref()
            ),
            2
        );
    }

    #[test]
    fn the_examples_keep_their_promises_for_less_than_charging_at_once() {
        for name in ["morning", "day-ahead"] {
            let file =
                format!("{}/../../examples/charging/{name}.toml", env!("CARGO_MANIFEST_DIR"));
            let text = ChargePlan { file: file.into(), json: false }.answer().unwrap();
            assert!(text.contains("and saves") && !text.contains("not kept"), "{text}");
        }
    }
}
