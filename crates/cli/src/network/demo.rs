//! `swapgrid demo`: a network on a clock that the drivers move on, as fast as it can follow.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use futures::future::try_join_all;
use indicatif::{ProgressBar, ProgressStyle};
use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use swapgrid_bus::{Bus, NatsSettings};
use swapgrid_daemon::{Access, CancellationToken, Clock, Failure, LogSettings, logs};
use swapgrid_gateway::Listeners;
use swapgrid_optimizer_core::Tuning;
use swapgrid_proto::v1;
use swapgrid_render::summary::Summary;
use swapgrid_render::terminal;
use swapgrid_render::terminal::paragraphs;
use swapgrid_render::text::{counted, decimal, money, printable, thousands};
use swapgrid_scenario::Source;
use swapgrid_solver::Scenario;
use swapgrid_station::{Agent, Storage};

use super::census::{Census, Findings, holdings};
use super::traffic::Traffic;
use super::{NetworkArgs, Parts, listen, say};
use crate::calls::all_stations;
use crate::client::{Client, Gateway, answer};
use crate::failure::failure;

const MAX_VEHICLES: u64 = 1_000_000;
/// Drivers reserve up to a step ahead and swap up to a step late, which must be within the grace.
const STEP: SignedDuration = SignedDuration::from_mins(5);
const STEPS_PER_AUDIT: u32 = 6;
/// Trips without a departure leave at this time.
const MORNING: Timestamp = Timestamp::constant(1_767_600_000, 0);

#[derive(clap::Args)]
pub struct Demo {
    /// Keep the traffic running, to watch in the consoles
    #[arg(long, conflicts_with = "json")]
    serve: bool,
    /// With --serve, how many times faster than real time
    #[arg(long, value_name = "N", default_value_t = 20, requires = "serve")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=300))]
    speed: u16,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    source: Source,
}

#[derive(Serialize)]
struct Outcome {
    name: String,
    currency: String,
    #[serde(flatten)]
    summary: Summary,
    /// What the same swaps would have cost with full packs.
    full_packs_cost: f64,
    stations: usize,
    simulated_hours: f64,
    seconds: f64,
    audit: Findings,
}

/// A departure, and the trip's place in the scenario.
type Departure = (Timestamp, usize);

impl Demo {
    pub async fn run(self, shutdown: CancellationToken) -> Result<(), Failure> {
        logs::init(&LogSettings { level: "warn".into(), ..LogSettings::default() })?;
        let scenario = &self.source.load_and_warn().map_err(Failure::input)?;
        let departures = departures(scenario)?;
        let clock = Clock::manual(departures.first().map_or(MORNING, |first| first.0));
        let gateway = swapgrid_gateway::Settings::default();
        Access::new(
            &gateway.access,
            &Vec::from_iter([self.network.grpc, self.network.http].into_iter().flatten()),
        )?;
        let usual = |port| if self.serve { port } else { 0 };
        let grpc = listen(self.network.grpc, usual(gateway.grpc.port())).await?;
        let http = listen(self.network.http, usual(gateway.http.port())).await?;
        let operators = listen(None, usual(7410)).await?;
        let urls = [grpc.url(), http.url(), operators.url()];

        // A network of its own, so that it disturbs no other on the same servers.
        let name = format!("demo-{:08x}", rand::random::<u32>());
        let nats = self
            .network
            .nats
            .as_ref()
            .map(|urls| NatsSettings { network: name.clone(), ..NatsSettings::at(urls) });
        let tuning = Tuning {
            window_ms: 2,
            reprice_seconds: 0,
            answer_timeout_ms: 5000,
            stale_seconds: 15,
            ..Tuning::default()
        };
        let parts = Parts {
            scenario,
            forecast: self.source.load_forecast(&scenario.roads).map_err(Failure::input)?,
            tariff: self.source.load_tariff().map_err(Failure::input)?,
            tuning: self.network.tune(tuning),
            gateway,
            listeners: Listeners { grpc, http: Some(http) },
            operators: Some(operators),
            bus: match &nats {
                Some(nats) => Bus::connect(nats, &name).await?,
                None => Bus::in_memory()?,
            },
            clock: clock.clone(),
            name,
            storage: &|_| Storage::in_memory(),
        };
        let drive = async |agents: &[Agent]| {
            let mut client = Gateway::at(urls[0].clone()).connect().await?;
            all_stations(&mut client).await?;
            let census = Census::new(holdings(agents).await?);
            let traffic = Traffic::new(scenario, agents, client.clone(), clock.clone(), census);
            let run = Run { scenario, agents, client, clock, departures };
            if self.serve {
                run.serve(traffic, self.speed, &urls).await
            } else {
                run.once(traffic).await
            }
        };
        let outcome = parts
            .start()
            .await?
            .during(&shutdown, async |agents| drive(agents).await.map_err(failure))
            .await;
        if let Some(nats) = nats
            && let Err(error) = nats.delete_streams().await
        {
            tracing::warn!(%error, network = nats.network, "the demo's streams are left on the server");
        }
        match outcome? {
            Some(outcome) => outcome.print(self.json),
            None if self.serve => Ok(()),
            None => Err(Failure::other("stopped before the last trip")),
        }
    }
}

/// One for each vehicle, in order.
fn departures(scenario: &Scenario) -> Result<Vec<Departure>, Failure> {
    let trips = &scenario.trips;
    if trips.vehicles() > MAX_VEHICLES {
        let most = thousands(MAX_VEHICLES);
        return Err(Failure::input(format!(
            "the demo drives at most {most} vehicles; use solve for more"
        )));
    }
    let places = || 0..trips.rows().len();
    let first = places().filter_map(|trip| trips.departure(trip)).min().unwrap_or(MORNING);
    let vehicles = |trip| {
        std::iter::repeat_n(
            (trips.departure(trip).unwrap_or(first), trip),
            trips.rows()[trip].count as usize,
        )
    };
    let mut departures: Vec<Departure> = places().flat_map(vehicles).collect();
    departures.sort();
    Ok(departures)
}

struct Run<'a> {
    scenario: &'a Scenario,
    agents: &'a [Agent],
    client: Client,
    clock: Clock,
    departures: Vec<Departure>,
}

impl Run<'_> {
    async fn once(mut self, mut traffic: Traffic<'_>) -> anyhow::Result<Outcome> {
        let (started, start) = (Instant::now(), self.clock.now().wall);
        let (name, stations) =
            (printable(&self.scenario.name), counted(self.agents.len() as u64, "station agent"));
        let vehicles = counted(self.departures.len() as u64, "vehicle");
        say(format!(
            "{name}: a gateway, an optimizer and {stations} are up. Reserving for {vehicles}."
        ));
        let mut progress = Progress::new(self.departures.len())?;
        let (mut now, mut waiting) = (start, self.departures.as_slice());
        for step in 0u32.. {
            traffic.advance(now).await?;
            let next = now.checked_add(STEP)?;
            let (leaving, rest) =
                waiting.split_at(waiting.partition_point(|&(time, _)| time < next));
            traffic.depart(leaving).await?;
            waiting = rest;
            if step % STEPS_PER_AUDIT == 0 {
                traffic.audit().await?;
            }
            progress.show(&traffic, now.duration_since(start));
            let departure = waiting.first().map(|&(time, _)| time);
            let Some(event) = departure.into_iter().chain(traffic.next_arrival()).min() else {
                break;
            };
            now = next.max(event);
        }
        self.recharge(&mut traffic).await?;
        traffic.audit().await?;
        progress.bar.finish_and_clear();
        let ledger = answer(self.client.get_summary(v1::GetSummaryRequest {}).await)?;
        Ok(Outcome {
            name: self.scenario.name.clone(),
            currency: self.scenario.currency.clone(),
            summary: traffic.outcome,
            full_packs_cost: ledger.full_packs_cost,
            stations: self.agents.len(),
            simulated_hours: self.clock.now().wall.duration_since(start).as_secs_f64() / 3600.0,
            seconds: started.elapsed().as_secs_f64(),
            audit: traffic.census.close(&holdings(self.agents).await?, &ledger),
        })
    }

    /// Lets the stations finish charging the packs that they took in, for up to a day.
    async fn recharge(&self, traffic: &mut Traffic<'_>) -> anyhow::Result<()> {
        for _ in 0..48 {
            let schedules = try_join_all(self.agents.iter().map(Agent::schedule)).await?;
            if schedules.iter().all(|schedule| schedule.periods.is_empty()) {
                break;
            }
            traffic
                .advance(self.clock.now().wall.checked_add(SignedDuration::from_mins(30))?)
                .await?;
        }
        Ok(())
    }

    /// Repeats the scenario's trips for ever, at a pace that a person can follow.
    async fn serve(
        self,
        mut traffic: Traffic<'_>,
        speed: u16,
        [grpc, http, operators]: &[String; 3],
    ) -> anyhow::Result<Outcome> {
        terminal::print(&format!("Console: {http}\n"))?;
        say(format!(
            "The clock runs {speed} times faster than yours. Stop it with Ctrl-C.\n  --gateway  {grpc}\n  --agent    {operators}"
        ));
        let start = self.clock.now().wall;
        let last = self.departures.last().map_or(start, |last| last.0);
        let period = SignedDuration::from_hours(last.duration_since(start).as_hours() + 1);
        let round = |number: i32| {
            self.departures.iter().filter_map(move |&(time, trip)| {
                Some((time.checked_add(period * number).ok()?, trip))
            })
        };
        let mut waiting =
            (0..self.departures.len().min(1) as i32 * 100_000).flat_map(round).peekable();
        let mut ticks = tokio::time::interval(Duration::from_secs(1));
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            let next =
                self.clock.now().wall.checked_add(SignedDuration::from_secs(speed.into()))?;
            let leaving: Vec<Departure> =
                std::iter::from_fn(|| waiting.next_if(|&(time, _)| time < next)).collect();
            traffic.depart(&leaving).await?;
            traffic.advance(next).await?;
        }
    }
}

/// A bar on a terminal, and elsewhere a line for each tenth.
struct Progress {
    bar: ProgressBar,
    tenths: u64,
}

impl Progress {
    fn new(vehicles: usize) -> anyhow::Result<Self> {
        let style = ProgressStyle::with_template("{bar:24} {wide_msg}")?;
        Ok(Self { bar: ProgressBar::new(vehicles as u64).with_style(style), tenths: 0 })
    }

    fn show(&mut self, traffic: &Traffic, elapsed: SignedDuration) {
        let (minutes, driving) = (elapsed.as_mins(), traffic.on_the_road() as u64);
        let (answered, swapped) =
            (thousands(traffic.vehicles), thousands(traffic.outcome.swaps_by_level.total()));
        let line = format!(
            "{:>2} h {:02} min: {answered} answered, {} on their way, {swapped} swapped",
            minutes / 60,
            minutes % 60,
            thousands(driving)
        );
        self.bar.set_position(traffic.vehicles - driving);
        let tenths = 10 * self.bar.position() / self.bar.length().unwrap_or(1).max(1);
        if tenths > std::mem::replace(&mut self.tenths, tenths) && !io::stderr().is_terminal() {
            say(&line);
        }
        self.bar.set_message(line);
    }
}

impl Outcome {
    fn print(&self, json: bool) -> Result<(), Failure> {
        if json { terminal::print_json(self) } else { terminal::print(&self.text()) }
            .map_err(failure)?;
        match self.audit.breaches.first() {
            Some(first) => Err(Failure::other(format!("the audit failed: {}", printable(first)))),
            None => Ok(()),
        }
    }

    fn text(&self) -> String {
        let Findings { packs_at_start, packs_at_end, promises_checked, swaps, billed, breaches } =
            &self.audit;
        let (hours, seconds) = (decimal(self.simulated_hours, 1), decimal(self.seconds, 1));
        let title = format!(
            "\n{}: {hours} hours of driving and charging in {seconds} s",
            printable(&self.name)
        );
        let bills = format!(
            "The stations billed {} for {}. With full packs only, the total cost would have been {}.",
            money(*billed, &self.currency),
            counted(*swaps, "swap"),
            money(self.full_packs_cost, &self.currency),
        );
        let (before, after) = (thousands(*packs_at_start as u64), thousands(*packs_at_end as u64));
        let counts = format!(
            "{before} packs before and {after} after, {} checked on the way",
            counted(*promises_checked, "promise")
        );
        let audit = match breaches.as_slice() {
            [] => format!("Audit: no pack was promised twice and none was lost ({counts})."),
            all => all.iter().fold(format!("Audit FAILED ({counts}):"), |text, line| {
                text + "\n  " + &printable(line)
            }),
        };
        let tables = self.summary.tables(&self.currency).map(|rows| rows.text());
        paragraphs([title].into_iter().chain(tables).chain([bills, audit]))
    }
}
