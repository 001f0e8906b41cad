//! A released agent under this build's optimizer and gateway. One script runs against the agent's
//! program or against the messages that were recorded from it.

use serde_json::{Value, json};
use swapgrid_proto::v1;
use swapgrid_testkit::Nats;
use swapgrid_tests::Daemon;
use tempfile::TempDir;

use crate::client::{Client, id};
use crate::samples::{released, text, tiny_with, to_record};
use crate::transcript::Transcript;

const FILE: &str = "transcript.txt";
const SCENARIO: [(&str, &str); 3] = [
    ("stations.csv", "id,node,stock_60,stock_80,stock_100,bays\nsb,B,1,1,1,1\n"),
    ("tariff.toml", "[tariff]\ntimezone = \"UTC\"\ndaily = [[\"00:00\", 0.5]]\n"),
    ("forecast.csv", "origin,destination,soc_pct,count\nA,C,40,2\n"),
];
/// No command is repeated and no station falls silent, however slow the machine is.
const SETTINGS: [&str; 4] = [
    "--set=dispatch.answer_timeout_ms=60000",
    "--set=dispatch.stale_seconds=86400",
    "--set=dispatch.follow_tariffs=true",
    "--set=dispatch.horizon_days=366",
];
/// It reaches `sb` after 48 minutes, with 25 %.
const TRIP: &str = "--from A --to C --soc 45";

struct Network {
    client: Client,
    transcript: Transcript,
    /// None where its messages are played back.
    agent: Option<Daemon>,
    _gateway: Daemon,
    nats: Nats,
    scenario: TempDir,
}

impl Network {
    async fn start() -> Self {
        let (nats, client) = (Nats::start(), Client::new());
        Self {
            transcript: Transcript::listen(&nats.url()).await,
            agent: None,
            _gateway: client.start_gateway(&["--nats", &nats.url()]),
            client,
            nats,
            scenario: tiny_with(&SCENARIO),
        }
    }

    async fn start_agent(&mut self, program: &str) {
        let (scenario, url) = (text(self.scenario.path()), self.nats.url());
        let data = format!("{scenario}/data");
        let args = ["--scenario", scenario, "--id", "sb", "--data", &data, "--nats", &url];
        self.agent = Some(self.client.start_agent(program, &args));
        self.transcript.until("the first report", |_, _| true).await;
    }

    async fn start_optimizer(&self, policy: &str) -> Daemon {
        let policy = format!("--set=dispatch.policy={policy}");
        let own = ["--scenario", text(self.scenario.path()), "--nats", &self.nats.url(), &policy];
        let optimizer = Daemon::start("swapgrid-optimizer", &[&own[..], &SETTINGS].concat());
        self.client.until_online().await;
        optimizer
    }

    /// Runs an operator's command, or restarts the agent, and waits for the report of that.
    async fn act(&mut self, action: &str, is_reported: impl Fn(&v1::Report) -> bool) {
        self.transcript.note(action).await;
        match &mut self.agent {
            Some(agent) if action == "restart" => agent.restart(),
            Some(_) => drop(self.client.json(&format!("station {action}"))),
            None => {}
        }
        self.transcript.until(action, |_, report| is_reported(report)).await;
    }

    async fn until_inventory(&self, key: &str, value: Value) {
        self.client.until("stations", |list| list["stations"][0]["inventory"][key] == value).await;
    }

    async fn run_script(&mut self) {
        let mut optimizer = self.start_optimizer("greedy").await;
        let one_at = |level_pct: f64| json!({"level_pct": level_pct, "packs": 1});
        self.until_inventory("ready", json!([60.0, 80.0, 100.0].map(one_at))).await;
        self.promise_and_swap().await;
        self.decline_and_break().await;

        // A new leader has a higher epoch, and with this policy it says what to keep ready.
        self.act("reopen", |report| !inventory(report).draining).await;
        self.act("limit --clear", |report| inventory(report).site_limit_kw.is_none()).await;
        optimizer.stop().await;
        let _optimizer = self.start_optimizer("priced").await;
        self.transcript
            .until("packs to keep ready", |command, _| command.readiness.is_some())
            .await;
        assert_eq!(self.client.audit(), [0, 2]);
    }

    async fn promise_and_swap(&mut self) {
        let first = self.client.reserve("first", TRIP);
        assert_eq!(leg(&first), (json!("assigned"), 60.0, false));
        // The first has the only bay, and the only pack at 60 %.
        let second = self.client.reserve("second", &format!("{TRIP} --max-wait 10"));
        let (status, level_pct, waits) = leg(&second);
        assert!(status == "assigned" && level_pct > 60.0 && waits, "{second}");
        let emptier = self.client.json(&format!("progress {} --at A --soc 41", id(&first)));
        assert_eq!(emptier["legs"][0]["promise"], first["legs"][0]["promise"]);
        assert_eq!(self.client.audit(), [2, 0]);

        let swap = format!("swap --reservation {} --in P-1 --soc 20 --soh 90", id(&first));
        self.act(&swap, acknowledged(1)).await;
        let swap = &self.client.until_status(id(&first), "completed").await["swaps"][0];
        assert_eq!(swap["handed_in"], json!({"serial": "P-1", "soc_pct": 20.0, "soh_pct": 90.0}));
        // 40 kWh at the price in the station's report, and the time on the charger.
        assert!((swap["bill"].as_f64().unwrap() - 20.24).abs() < 1e-6, "{swap}");
        assert_eq!(self.client.json("pack P-1")["moves"][0]["station"], "sb");

        self.client.json(&format!("cancel {}", id(&second)));
        self.transcript.until("the release", |_, report| inventory(report).promised == 0).await;
        self.act("swap --in P-2 --soc 30", acknowledged(2)).await;
        self.act("restart", |report| report.run == 2).await;
        assert_eq!(self.client.audit(), [0, 2]);
        assert_eq!(self.client.json("stations")["stations"][0]["swaps"], 2);
    }

    async fn decline_and_break(&mut self) {
        // It leaves within 366 days and arrives after them, which is further than an agent promises.
        let far = self.client.reserve("far", &format!("{TRIP} --depart 8783h50m --max-wait 0"));
        assert_eq!(far["status"], "no_stock");
        let why = self.client.json(&format!("show {} --why", id(&far)));
        assert_eq!(why["choices"][0]["verdict"], "declined");

        self.act("limit 0", |report| inventory(report).site_limit_kw == Some(0.0)).await;
        self.until_inventory("site_limit_kw", json!(0.0)).await;
        let third = self.client.reserve("third", TRIP);
        assert_eq!(leg(&third), (json!("assigned"), 80.0, false));
        self.act("drain", |report| inventory(report).draining).await;
        self.act("quarantine sb-2", acknowledged(3)).await;
        self.client.until_status(id(&third), "interrupted").await;
        self.client.json(&format!("cancel {}", id(&third)));
        assert_eq!(self.client.audit(), [0, 2]);
    }
}

fn inventory(report: &v1::Report) -> &v1::Inventory {
    report.inventory.as_ref().unwrap()
}

/// Whether the station has had this many events, and has been told to drop them all.
fn acknowledged(events: u64) -> impl Fn(&v1::Report) -> bool {
    move |report| report.latest.as_ref().unwrap().sequence == events && report.events.is_empty()
}

/// The status, the level, and whether the driver waits.
fn leg(reservation: &Value) -> (Value, f64, bool) {
    let number = |key| reservation["legs"][0][key].as_f64().unwrap_or(f64::NAN);
    (reservation["status"].clone(), number("level_pct"), number("wait_minutes") > 0.0)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recorded_agent_promises_swaps_and_is_counted() {
    for sample in released("agent") {
        let mut network = Network::start().await;
        let replay = network.transcript.replay(&sample.join(FILE)).await;
        tokio::join!(async { replay.await.unwrap() }, network.run_script());
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a released agent: `./dev check-agent PROGRAM` runs it"]
async fn a_running_agent_promises_swaps_and_is_counted() {
    let mut network = Network::start().await;
    network.start_agent(&std::env::var("SWAPGRID_AGENT_PROGRAM").unwrap()).await;
    network.run_script().await;
    if let Some(folder) = to_record("agent") {
        network.transcript.write(&folder.join(FILE));
    }
}
