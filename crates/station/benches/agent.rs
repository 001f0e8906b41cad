//! How fast an agent answers, and what it costs: `cargo bench -p swapgrid-station`. It needs Linux
//! and the tests' NATS server. The databases go under `target`, so on a real disk.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a benchmark fails by panicking")]

#[path = "../../station-core/tests/it/asks.rs"]
mod asks;
#[path = "../../station-core/tests/it/fixtures.rs"]
mod fixtures;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../tests/it/optimizer.rs"]
mod optimizer;

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use asks::ask;
use fixtures::settings;
use optimizer::FakeOptimizer;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_bus::{Bus, NatsSettings};
use swapgrid_daemon::{CancellationToken, Clock};
use swapgrid_proto::v1;
use swapgrid_station::{Agent, Options, Storage};
use swapgrid_testkit::Nats;
use tokio::process::Command;
use tokio::time::sleep;

const LEVELS: [f64; 3] = [60.0, 80.0, 100.0];
const STATION: &str = r#"
id = "s"
node = "n"
data = "data"
grpc = "127.0.0.1:0"
http = "127.0.0.1:0"
log.level = "error"
battery = { capacity_kwh = 100, levels_pct = [60, 80, 100] }
station = { charger_kw = 60, site_kw = 550, bays = 2, efficiency = 0.94, ready = { 100 = 4 } }
[tariff]
timezone = "Asia/Shanghai"
daily = [["00:00", 0.38], ["08:00", 1], ["10:00", 1.7], ["12:00", 1], ["14:00", 1.7], ["19:00", 1]]
"#;

/// Commands of random asks, each of which also releases as many of the oldest.
struct Load {
    commands: usize,
    asks: usize,
    open: usize,
    minutes_ahead: f64,
    pause: Duration,
}

struct Times(Vec<Duration>);

impl Times {
    fn ms(&mut self, share: f64) -> f64 {
        self.0.sort();
        self.0[((self.0.len() - 1) as f64 * share).ceil() as usize].as_secs_f64() * 1e3
    }

    fn print(&mut self, what: &str, peer: &mut Self) {
        let [median, tail] =
            [0.5, 0.99].map(|share| (self.ms(share), self.ms(share) / peer.ms(share)));
        println!(
            "{what}: p50 {:.2} ms ({:.1} x), p99 {:.2} ms ({:.1} x)",
            median.0, median.1, tail.0, tail.1
        );
    }
}

impl Load {
    async fn run(&self, optimizer: &mut FakeOptimizer) -> Times {
        let (mut rng, mut times, mut declined) = (ChaCha8Rng::seed_from_u64(1), Vec::new(), 0);
        for first in (0..self.commands).map(|command| command * self.asks) {
            let numbers = first..first + self.asks;
            let old = numbers.clone().filter_map(|number| number.checked_sub(self.open));
            let asks = numbers.map(|number| v1::Ask {
                incoming_soc_pct: rng.random_range(20.0..50.0),
                ..ask(
                    &number.to_string(),
                    LEVELS[number % 3],
                    rng.random_range(0.0..self.minutes_ahead),
                )
            });
            let (asks, releases) = (asks.collect(), old.map(|number| number.to_string()).collect());
            let began = Instant::now();
            let report =
                optimizer.command(v1::Command { asks, releases, ..v1::Command::default() }).await;
            times.push(began.elapsed());
            declined += report.outcome.unwrap().declines.len();
            sleep(self.pause).await;
        }
        println!("  {} asks, of which {declined} declined", self.commands * self.asks);
        Times(times)
    }
}

/// A figure of `/proc/PROCESS/status`.
fn status(process: &str, key: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// The least that any durable answer costs.
fn bare_commits(folder: &Path) -> Times {
    let database = rusqlite::Connection::open(folder.join("bare.sqlite")).unwrap();
    let setup = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (record)";
    database.execute_batch(setup).unwrap();
    let commit = |_| {
        std::thread::sleep(Duration::from_millis(5));
        let began = Instant::now();
        database.execute("INSERT INTO t VALUES (zeroblob(500))", []).unwrap();
        began.elapsed()
    };
    Times((0..1000).map(commit).collect())
}

async fn real_size(folder: &Path, peer: &mut Times) {
    println!("The binary over NATS: 30 packs, 550 kW, a tariff, 30 promises over 24 hours");
    let packs =
        (0..30).map(|n| format!("[[packs]]\nserial = \"p{n}\"\nsoc_pct = {}\n", 13 + 3 * n));
    fs::write(folder.join("station.toml"), STATION.to_owned() + &packs.collect::<String>())
        .unwrap();
    let nats = Nats::start();
    let bus = Bus::connect(&NatsSettings::at(&nats.url()), "benchmark").await.unwrap();
    let mut optimizer = FakeOptimizer::new(&bus, "s").await;
    let mut command = Command::new(env!("CARGO_BIN_EXE_swapgrid-station"));
    command.args(["--config", "station.toml", "--nats", &nats.url()]).current_dir(folder);
    let mut agent = command.kill_on_drop(true).spawn().unwrap();
    optimizer.report(|report| !report.offers.is_empty()).await;
    let pause = Duration::from_millis(5);
    let load = Load { commands: 2000, asks: 1, open: 30, minutes_ahead: 1440.0, pause };
    load.run(&mut optimizer).await.print("  a promise, round trip", peer);
    println!(
        "  peak memory: {:.1} MB",
        status(&agent.id().unwrap().to_string(), "VmHWM:") / 1e3 * 1.024
    );
    agent.kill().await.unwrap();
}

async fn start(
    folder: &Path,
    id: &str,
    packs: usize,
    bus: &Bus,
    shutdown: &CancellationToken,
) -> Agent {
    let mut settings = settings(&LEVELS.into_iter().cycle().take(packs).collect::<Vec<_>>());
    (settings.id, settings.heartbeat) = (id.into(), Duration::from_secs(3));
    let options = Options::new(settings, Storage::in_folder(folder, id));
    Agent::start(options, bus.clone(), Clock::system(), shutdown.clone()).await.unwrap()
}

async fn idle(folder: &Path) {
    const AGENTS: f64 = 400.0;
    const SECONDS: u64 = 6;
    println!("{AGENTS} idle agents of 20 packs in one process");
    let (bus, shutdown) = (Bus::in_memory().unwrap(), CancellationToken::new());
    let files = || fs::read_dir("/proc/self/fd").unwrap().count() as f64;
    let (memory, open) = (status("self", "VmRSS:"), files());
    let mut agents = Vec::new();
    for number in 0..AGENTS as u32 {
        agents.push(start(folder, &number.to_string(), 20, &bus, &shutdown).await);
    }
    let busy_seconds = || {
        let threads = fs::read_dir("/proc/self/task").unwrap().flatten();
        let counts =
            threads.filter_map(|thread| fs::read_to_string(thread.path().join("schedstat")).ok());
        counts
            .map(|text| text.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9)
            .sum::<f64>()
    };
    let before = busy_seconds();
    sleep(Duration::from_secs(SECONDS)).await;
    let share = (busy_seconds() - before) / SECONDS as f64;
    let (each, files) = ((status("self", "VmRSS:") - memory) / AGENTS, (files() - open) / AGENTS);
    println!("  each: {each:.0} KiB and {files:.0} open files");
    println!(
        "  together: {:.1} % of a core, {} threads",
        share * 100.0,
        status("self", "Threads:")
    );
    shutdown.cancel();
    for agent in agents {
        agent.stopped().await;
    }
}

async fn large(folder: &Path, peer: &mut Times) {
    println!("In one process: 5,000 packs, no limits, 4,000 promises over 3 hours");
    let (bus, shutdown) = (Bus::in_memory().unwrap(), CancellationToken::new());
    let mut optimizer = FakeOptimizer::new(&bus, "large").await;
    let agent = start(folder, "large", 5000, &bus, &shutdown).await;
    let pause = Duration::from_millis(50);
    let load = Load { commands: 200, asks: 50, open: 4000, minutes_ahead: 180.0, pause };
    load.run(&mut optimizer).await.print("  a command of 50 asks", peer);
    shutdown.cancel();
    agent.stopped().await;
}

#[tokio::main]
async fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut peer = bare_commits(folder.path());
    let (median, tail) = (peer.ms(0.5), peer.ms(0.99));
    println!("A bare SQLite commit, to which x refers: p50 {median:.2} ms, p99 {tail:.2} ms");
    real_size(folder.path(), &mut peer).await;
    idle(folder.path()).await;
    large(folder.path(), &mut peer).await;
}
