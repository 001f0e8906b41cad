//! `swapgrid-station` as its operator uses it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use swapgrid_bus::{Bus, NatsSettings};
use swapgrid_daemon::tokens::TokenFile;
use swapgrid_daemon::{Identity, Role};
use swapgrid_testkit::{Nats, eventually, free_port};
use tempfile::TempDir;

use crate::asks::ask;
use crate::ocpp::Trial;
use crate::optimizer::FakeOptimizer;

const GUIDE: &str = include_str!("../../../../docs/station.md");
const TINY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/tiny");

/// The blocks of one language in a section of the guide.
fn guide(section: &str, language: &str) -> Vec<&'static str> {
    let section = GUIDE.split("\n## ").find(|text| text.starts_with(section)).unwrap();
    section.split("```").skip(1).step_by(2).filter_map(|it| it.strip_prefix(language)).collect()
}

/// A folder with the guide's configuration, and the agent that runs in it.
struct Site {
    folder: TempDir,
    grpc: String,
    nats: String,
    agent: Option<Child>,
}

impl Site {
    fn new() -> Self {
        let address = || format!("127.0.0.1:{}", free_port());
        let site =
            Self { folder: TempDir::new().unwrap(), grpc: address(), nats: address(), agent: None };
        site.write("station.toml", guide("A first swap", "toml")[0]);
        site
    }

    fn write(&self, name: impl AsRef<Path>, text: &str) {
        fs::write(self.folder.path().join(name), text).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_swapgrid-station"));
        command.args(arguments.split_whitespace()).current_dir(self.folder.path());
        command.env("SWAPGRID_AGENT_URL", &self.grpc).env("SWAPGRID_STATION_GRPC", &self.grpc);
        command.env("SWAPGRID_STATION_HTTP", "127.0.0.1:0");
        command.env("SWAPGRID_STATION_NATS__URLS", &self.nats).env_remove("SWAPGRID_TOKEN");
        command
    }

    /// Kills the agent that runs, if any, and waits until the new one listens.
    fn start(&mut self, arguments: &str) {
        self.kill();
        let mut agent = self.command(arguments).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(agent.stderr.take().unwrap()).lines().map_while(Result::ok);
        self.agent = Some(agent);
        assert!(
            log.by_ref().inspect(|line| println!("{line}")).any(|line| line.contains("listening"))
        );
        std::thread::spawn(|| log.for_each(drop));
    }

    fn kill(&mut self) {
        if let Some(mut agent) = self.agent.take() {
            agent.kill().and_then(|()| agent.wait()).unwrap();
        }
    }

    fn run(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"))).unwrap()
    }

    fn fails(&self, arguments: &str, status: i32, words: &str) {
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        let message = message.lines().last().unwrap_or_default();
        assert!(
            output.status.code() == Some(status) && message.contains(words),
            "{arguments}: {message}"
        );
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        self.kill();
    }
}

#[test]
fn the_guide_leads_to_a_first_swap_with_no_broker() {
    let mut site = Site::new();
    let blocks = guide("A first swap", "sh");
    let mut commands = blocks
        .iter()
        .flat_map(|it| it.lines())
        .filter_map(|it| it.strip_prefix("swapgrid-station "));
    site.start(commands.next().unwrap());
    let printed: String = commands.map(|command| site.run(command)).collect();
    for shown in guide("A first swap", "text") {
        assert!(printed.contains(shown.trim()), "{shown} is not in {printed}");
    }
    assert_eq!(site.json("status")["swaps"], 1);
}

#[tokio::test]
async fn a_promise_survives_a_kill_and_the_operator_swaps_for_it() {
    let (nats, mut site) = (Nats::start(), Site::new());
    let bus = Bus::connect(&NatsSettings::at(&nats.url()), "optimizer").await.unwrap();
    let mut optimizer = FakeOptimizer::new(&bus, "sb").await;
    site.nats = nats.url();
    std::os::unix::fs::symlink(TINY, site.folder.path().join("tiny")).unwrap();
    site.start("--scenario tiny --id sb");
    assert_eq!(optimizer.report(|_| true).await.node, "B");
    assert_eq!(optimizer.declines(vec![ask("r", 100.0, 30.0)]).await, []);

    site.start("--scenario tiny --id sb");
    assert!(site.run("promises").contains("sb-1"));
    site.fails("swap --in X --soc 20", 1, "no pack is ready that is not promised");
    assert_eq!(site.json("swap --reservation r --in X --soc 20")["handed_out"]["serial"], "sb-1");
    assert_eq!(
        optimizer.report(|report| !report.events.is_empty()).await.events[0].reservation,
        "r"
    );
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn with_ocpp_the_packs_and_the_swaps_are_those_of_the_station_that_connects() {
    let (mut site, address) = (Site::new(), format!("127.0.0.1:{}", free_port()));
    std::os::unix::fs::symlink(TINY, site.folder.path().join("tiny")).unwrap();
    site.start(&format!("--scenario tiny --id sb --ocpp {address} --set station.charger_kw=150"));
    assert_eq!(site.json("status")["hardware_connected"], false);
    let arguments = [format!("ws://{address}/sb"), "--pack=A:100".into(), "--pack=B:35".into()];
    let mut trial = Trial::start(&arguments).await;
    let is_ready = || site.json("packs")["slots"][0]["condition"] == "ready";
    eventually("the station's packs", async || is_ready().then_some(())).await;

    assert_eq!(trial.command("swap car-1 X 20").await["authorized"], "Accepted");
    eventually("the swap", async || (site.json("status")["swaps"] == 1).then_some(())).await;
    let swaps = site.run("export");
    assert!(swaps.contains(",car-1,X,20,") && swaps.contains(",A,100,"), "{swaps}");
}

#[test]
fn each_of_the_operators_actions_shows_in_the_packs_the_status_or_the_export() {
    let mut site = Site::new();
    site.start("--config station.toml");
    let condition = |slot: usize| site.json("packs")["slots"][slot - 1]["condition"].clone();
    for (command, slot, shown) in [
        ("add-pack A --soc 100 --slot 3", 3, "ready"),
        ("quarantine A", 3, "quarantined"),
        ("unquarantine A", 3, "ready"),
        ("disable-slot 3", 3, "out_of_service"),
        ("enable-slot 3", 3, "ready"),
        ("add-pack B --soc 80 --soh 50", 1, "worn"),
        ("remove-pack B", 1, "empty"),
    ] {
        assert_eq!(
            (site.run(command), condition(slot)),
            ("Done.\n".into(), shown.into()),
            "{command}"
        );
    }
    for (command, key, shown) in [
        ("limit 50", "site_limit_kw", Value::from(50.0)),
        ("limit --clear", "site_limit_kw", 120.0.into()),
        ("drain", "draining", true.into()),
        ("reopen", "draining", false.into()),
    ] {
        site.run(command);
        assert_eq!(site.json("status")["inventory"][key], shown, "{command}");
    }
    site.run("swap --in =SUM(1,2) --soc 20 --vehicle 粤A1");
    assert!(site.run("export").contains(",粤A1,\"'=SUM(1,2)\",20,,A,100,"));
    assert_eq!(site.run("export --until 2001-01-01").lines().count(), 1);
    assert_eq!(site.json("history A")["swaps"], 1);

    site.fails("add-pack C --soc NaN", 2, "soc_pct");
    site.fails("add-pack C --soc 50 --slot 3", 1, "slot 3 holds");
    site.fails("disable-slot 99", 2, "no slot 99");
    site.fails("limit -5", 2, "kw");
    site.fails("status --station elsewhere", 2, "no station \"elsewhere\"");
    site.fails("start-swap r", 1, "record the swap instead");
}

#[test]
fn a_bad_start_gets_one_clear_line() {
    let mut site = Site::new();
    let start = "--config station.toml";
    site.fails("", 2, "--config FILE");
    site.fails("status", 1, "cannot reach the agent");
    site.fails(
        &format!("{start} --set station.site_kv=5"),
        2,
        "`station.site_kv` is not a setting",
    );
    site.fails(&format!("{start} --set station.efficiency=94"), 2, "station.efficiency");
    site.fails(&format!("{start} --set station.ready.70=1"), 2, "70 is not one of the levels");
    site.start(start);
    site.fails(start, 1, "data folder");
    site.fails(&format!("{start} --data other"), 1, "is in use");
    site.kill();
    site.fails(&format!("{start} --id renamed"), 1, "belongs to the station");
}

#[test]
fn where_tokens_are_set_only_the_stations_operator_gets_in() {
    let (mut site, mut tokens) = (Site::new(), TokenFile::default());
    for (name, role, station) in
        [("own", Role::Operator, "north"), ("other", Role::Operator, "south")]
    {
        let identity = Identity { stations: vec![station.into()], ..Identity::new(name, role) };
        site.write(name, &tokens.add(identity));
    }
    tokens.write(&site.folder.path().join("tokens.toml")).unwrap();
    site.start("--config station.toml --set access.tokens_file=tokens.toml");
    site.fails("drain", 1, "a token is required");
    site.fails("drain --token-file other", 1, "may not operate");
    assert_eq!(site.json("status --token-file own")["inventory"]["draining"], false);
}

#[tokio::test]
async fn new_prices_are_picked_up_and_a_bad_file_leaves_the_last_good_one_in_force() {
    let mut site = Site::new();
    let hour = |ahead: i64| {
        jiff::Timestamp::from_second((jiff::Timestamp::now().as_second() / 3600 + ahead) * 3600)
            .unwrap()
    };
    let file = |price: &str| {
        let rows: String = (-1..30).map(|ahead| format!("{},{price}\n", hour(ahead))).collect();
        format!("time,price_per_kwh\n{rows}")
    };
    let start = "--config station.toml --set tariff.file=prices.csv";
    let price = |site: &Site| site.json("schedule")["prices"][0]["value"].clone();
    site.write("prices.csv", &file("0.25"));
    site.start(start);
    assert_eq!(price(&site), 0.25);
    site.write("prices.csv", &file("0.125"));
    eventually("the new price", async || (price(&site) == 0.125).then_some(())).await;

    site.write("prices.csv", &file("0.5").replacen("0.5", "cheap", 1));
    for _ in 0..2 {
        eventually("the warning", async || site.run("status").contains("line 2").then_some(()))
            .await;
        assert_eq!(price(&site), 0.125);
        site.start(start);
    }
}
