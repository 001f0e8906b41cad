//! `simulate`: reads a scenario, runs each policy on a thread of its own, and writes the results.

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use jiff::tz::TimeZone;
use maud::Markup;
use swapgrid_model::BadInput;
use swapgrid_render::page::document;
use swapgrid_render::terminal;
use swapgrid_render::text::thousands;
use swapgrid_scenario::{Source, write_plan, write_whole};
use swapgrid_solver::Scenario;

use crate::comparison::{Comparison, Run};
use crate::fixed_stock;
use crate::forecast::Spoil;
use crate::outcome::Outcome;
use crate::policy::Policy;
use crate::timed::{Conditions, Pace, Script, Setting};

/// Every vehicle is followed by itself, and takes memory for that.
const MOST_VEHICLES: u64 = 2_000_000;
const USUAL_SEED: u64 = 1;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  swapgrid simulate examples/motorways --html day.html
  swapgrid simulate examples/motorways --policy priced --outages 50 --seed 2
  swapgrid simulate examples/guangdong --fixed-stock --out plan.csv")]
pub struct Simulate {
    #[command(flatten)]
    source: Source,
    /// Run this policy alone [default: all four, side by side]
    #[arg(long, value_enum)]
    policy: Option<Policy>,
    /// Answer the trips in file order from the stock that `solve` has, with no clock or recharging
    #[arg(long)]
    fixed_stock: bool,
    /// The most swaps on one trip
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=8))]
    max_swaps: u32,
    /// Make the forecast wrong, to see what that costs `priced`
    #[arg(long, value_enum, value_name = "HOW")]
    spoil_forecast: Option<Spoil>,
    /// The same seed gives the same run
    #[arg(long, value_name = "N", default_value_t = USUAL_SEED)]
    seed: u64,
    /// Write what became of each trip to this CSV file; of several policies, under `priced`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write the comparison, with charts, to this HTML file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    conditions: Conditions,
}

/// All four policies under the usual conditions, as a section for `report`.
pub fn report_section(source: &Source, scenario: &Scenario) -> anyhow::Result<Markup> {
    let simulate = Simulate {
        source: source.clone(),
        policy: None,
        fixed_stock: false,
        max_swaps: 1,
        spoil_forecast: None,
        seed: USUAL_SEED,
        out: None,
        html: None,
        json: false,
        conditions: Conditions::USUAL,
    };
    Ok(simulate.compare(scenario)?.section())
}

impl Simulate {
    /// Does the work and prints the answer.
    pub fn run(self) -> anyhow::Result<()> {
        Ok(terminal::print(&self.answer()?)?)
    }

    /// Does the work, and gives what belongs on standard output.
    pub fn answer(self) -> anyhow::Result<String> {
        self.out
            .iter()
            .chain(&self.html)
            .try_for_each(|out| self.source.check_output(out, None))?;
        let comparison = self.compare(&self.source.load_and_warn()?)?;
        if let Some((path, last)) = self.out.as_ref().zip(comparison.policies.last()) {
            write_plan(path, &last.scenario, &last.plan)?;
        }
        if let Some(path) = &self.html {
            let page =
                document("Battery swap simulation", &comparison.scenario, &comparison.section());
            write_whole(path, |out| out.write_all(page.as_bytes()))?;
        }
        if self.json {
            return Ok(terminal::json(&comparison)?);
        }
        let wrote = [&self.out, &self.html].map(|path| terminal::wrote(path.as_deref()));
        Ok(terminal::paragraphs([comparison.text(), wrote.join("\n").trim().to_owned()]))
    }

    fn compare(&self, scenario: &Scenario) -> anyhow::Result<Comparison> {
        if scenario.trips.vehicles() > MOST_VEHICLES {
            let [count, most] = [scenario.trips.vehicles(), MOST_VEHICLES].map(thousands);
            let remedy = "keep fewer trips, or plan them with `solve`";
            return Err(BadInput(format!(
                "the trips have {count} vehicles, and a simulation takes {most}; {remedy}"
            ))
            .into());
        }
        let mut forecast = self.source.load_forecast(&scenario.roads)?;
        if let Some(spoil) = self.spoil_forecast {
            forecast = forecast.and_then(|forecast| spoil.apply(&forecast, &scenario.roads));
        }
        let (forecast, max_swaps) = (forecast.as_ref(), self.max_swaps);
        let (policies, run) = if self.fixed_stock {
            let replay = |policy| Ok(fixed_stock::replay(scenario, forecast, policy, max_swaps)?);
            (self.each_policy(replay)?, None)
        } else {
            let (tariff, conditions) = (self.source.load_tariff()?, self.conditions);
            let (tariff, pace) = (tariff.as_ref(), Pace::for_stations(scenario.stations.len()));
            let script = &Script::draw(scenario, &conditions, self.seed)?;
            let last = script.drivers.iter().map(|driver| driver.depart).max();
            if let Some(warning) = tariff.and_then(|tariff| tariff.warning(script.start, last?)) {
                eprintln!("warning: {warning}");
            }
            let setting =
                Setting { scenario, forecast, tariff, script, conditions, max_swaps, pace };
            let run = Run {
                seed: self.seed,
                start: script.start,
                conditions,
                has_tariff: tariff.is_some(),
                schedules_charging: tariff.is_some() && pace.replan.is_some(),
                zone: tariff.map_or(TimeZone::UTC, |tariff| tariff.zone().clone()),
            };
            (self.each_policy(|policy| setting.run(policy))?, Some(run))
        };
        let last = policies.last().context("no policy was run")?;
        Ok(Comparison {
            scenario: scenario.name.clone(),
            currency: scenario.currency.clone(),
            policy: last.policy,
            summary: last.summary.clone(),
            max_swaps,
            has_forecast: forecast.is_some(),
            spoil_forecast: self.spoil_forecast,
            run,
            policies,
        })
    }

    fn each_policy(
        &self,
        run: impl Fn(Policy) -> anyhow::Result<Outcome> + Sync,
    ) -> anyhow::Result<Vec<Outcome>> {
        let asked = Policy::ALL.into_iter().filter(|&it| self.policy.is_none_or(|one| one == it));
        std::thread::scope(|scope| {
            let run = &run;
            let threads: Vec<_> = asked.map(|policy| scope.spawn(move || run(policy))).collect();
            let ended = threads.into_iter().map(|thread| thread.join());
            ended.map(|run| run.unwrap_or_else(|_| Err(anyhow!("a run has crashed")))).collect()
        })
    }
}
