//! The running network under load, over a real NATS server that syncs each write to disk. Linux only.
//!
//!     ./dev bench-network rate [PER_SECOND SECONDS [--cancel]]
//!     ./dev bench-network scale [PER_SECOND SECONDS]
#![allow(clippy::unwrap_used, reason = "a benchmark that cannot run should stop")]

use std::fmt::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::Value;
use swapgrid_bus::{Bus, NatsSettings};
use swapgrid_daemon::{CancellationToken, Clock};
use swapgrid_proto::v1;
use swapgrid_scenario::Source;
use swapgrid_station::{Agent, Options, Settings, Storage};
use swapgrid_testkit::{Nats, eventually};
use swapgrid_tests::{Daemon, example, gateway, loopback, swapgrid};
use tempfile::TempDir;

#[tokio::main]
async fn main() {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let arg = |place: usize, default| args.get(place).map_or(default, String::as_str);
    match arg(0, "") {
        "rate" => rate(arg(1, "1000"), arg(2, "60"), arg(3, "") == "--cancel").await,
        "scale" => scale(arg(1, "3000"), arg(2, "334")).await,
        _ => println!("name a benchmark: rate or scale"),
    }
}

/// 14 agents, each a process with the most packs that a station may have.
async fn rate(per_second: &str, seconds: &str, cancels: bool) {
    let centre = Centre::start((2, 7), 10_000, 1);
    let plain = plain_writes(&centre.nats).await;
    let (scenario, url) = (centre.scenario(), centre.nats.url());
    let agent = |number| {
        let (id, data) = (format!("s{number}"), format!("{scenario}/s{number}"));
        let own = ["--id", &id, "--data", &data, "--grpc", &loopback(), "--http", &loopback()];
        Daemon::start(
            "swapgrid-station",
            &[&own[..], &["--scenario", scenario, "--nats", &url]].concat(),
        )
    };
    let _agents: Vec<Daemon> = (0..14).map(agent).collect();
    centre.until_online(14).await;
    let confirmed =
        centre.load(per_second, seconds, cancels)["confirmed_per_second"].as_f64().unwrap();
    println!(
        "plain acknowledged writes: {plain:.0} a second; reservations: {:.2} times that",
        confirmed / plain
    );
}

/// 1,000 agents in this process, each with its own connection and database; then a restart.
/// One trip in five needs a swap, since the agents share two cores and one disk here.
async fn scale(per_second: &str, seconds: &str) {
    let mut centre = Centre::start((25, 40), 23, 5);
    let scenario = Source::folder(centre.scenario()).load_network().unwrap().scenario;
    for station in &scenario.stations {
        let node = &scenario.roads.node(station.node).id;
        let settings = Settings::for_station(station, node, &scenario.rules, None);
        let options = Options::new(settings, Storage::in_folder(centre.folder.path(), &station.id));
        let bus = Bus::connect(&NatsSettings::at(&centre.nats.url()), &station.id).await.unwrap();
        Agent::start(options, bus, Clock::system(), CancellationToken::new()).await.unwrap();
    }
    centre.until_online(1000).await;
    centre.load(per_second, seconds, true);
    println!("the optimizer's peak memory: {} MB", centre.optimizer.peak_megabytes());

    let killed = Instant::now();
    centre.optimizer.restart();
    let (origin, destination) = ("n0".into(), "n2".into());
    let trip = Some(v1::Trip { origin, destination, soc_pct: Some(30.0), ..v1::Trip::default() });
    let request = v1::ReserveRequest { trip, request_id: String::new() };
    let confirmed = async || {
        let answer = gateway(&centre.grpc).reserve(request.clone()).await.ok()?.into_inner();
        (answer.status() == v1::Status::Assigned).then_some(())
    };
    eventually("a reservation after the restart", confirmed).await;
    println!(
        "from kill -9 to the next confirmed reservation: {:.1} s",
        killed.elapsed().as_secs_f64()
    );
    centre.until_online(1000).await;
    println!("its peak memory since: {} MB", centre.optimizer.peak_megabytes());
}

/// Writes of a reservation's size to a stream of the same server, each awaited before the next.
async fn plain_writes(nats: &Nats) -> f64 {
    let settings = NatsSettings { network: "plain".into(), ..NatsSettings::at(&nats.url()) };
    let ledger = Bus::connect(&settings, "plain").await.unwrap().ledger().await.unwrap();
    let (start, mut written) = (Instant::now(), 0);
    while start.elapsed() < Duration::from_secs(5) {
        written = ledger.append(written, vec![0; 500]).await.unwrap();
    }
    written as f64 / start.elapsed().as_secs_f64()
}

struct Centre {
    optimizer: Daemon,
    _gateway: Daemon,
    grpc: String,
    nats: Nats,
    folder: TempDir,
}

impl Centre {
    fn start(grid: (usize, usize), packs: u32, swap_every: usize) -> Self {
        let (nats, folder, grpc) = (Nats::start(), TempDir::new().unwrap(), loopback());
        write_grid(folder.path(), grid, packs, swap_every);
        let (url, scenario) = (nats.url(), folder.path().to_str().unwrap());
        Self {
            optimizer: Daemon::start(
                "swapgrid-optimizer",
                &["--scenario", scenario, "--nats", &url],
            ),
            _gateway: Daemon::start(
                "swapgrid-gateway",
                &["--nats", &url, "--grpc", &grpc, "--http", &loopback()],
            ),
            grpc,
            nats,
            folder,
        }
    }

    fn scenario(&self) -> &str {
        self.folder.path().to_str().unwrap()
    }

    async fn until_online(&self, stations: u32) {
        let online = async || {
            let summary = gateway(&self.grpc).get_summary(v1::GetSummaryRequest {}).await.ok()?;
            (summary.into_inner().stations_online == stations).then_some(())
        };
        eventually("every station to be online", online).await;
    }

    fn load(&self, per_second: &str, seconds: &str, cancels: bool) -> Value {
        let mut args = vec!["load", self.scenario(), "--gateway", &self.grpc, "--json"];
        args.extend(["--rate", per_second, "--seconds", seconds]);
        args.extend(cancels.then_some("--cancel"));
        let measured = swapgrid(&args).json();
        println!("{measured:#}");
        measured
    }
}

/// Towns 60 km apart with a station in each, and trips of 180 km along a row. Those that need a
/// swap have two or three stations to choose from.
fn write_grid(folder: &Path, (rows, columns): (usize, usize), packs: u32, swap_every: usize) {
    let mut links = String::from("from,to,km\n");
    let mut stations = String::from("id,node,stock\n");
    let mut trips = String::from("id,origin,destination,soc_pct\n");
    for town in 0..rows * columns {
        let (right, below) = ((town % columns + 1 < columns).then_some(town + 1), town + columns);
        for next in right.into_iter().chain((below < rows * columns).then_some(below)) {
            writeln!(links, "n{town},n{next},60").unwrap();
        }
        writeln!(stations, "s{town},n{town},{packs}").unwrap();
    }
    for trip in 0..10_007 {
        let origin = trip * 7919 % (rows * columns);
        let destination = if origin % columns + 3 < columns { origin + 3 } else { origin - 3 };
        let soc_pct = if (trip / 7).is_multiple_of(swap_every) { 36 + trip % 28 } else { 90 };
        writeln!(trips, "t{trip},n{origin},n{destination},{soc_pct}").unwrap();
    }
    std::fs::copy(example("tiny/scenario.toml"), folder.join("scenario.toml")).unwrap();
    for (name, text) in [("links.csv", links), ("stations.csv", stations), ("trips.csv", trips)] {
        std::fs::write(folder.join(name), text).unwrap();
    }
}
