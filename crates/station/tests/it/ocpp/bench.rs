//! An agent with OCPP hardware on a manual clock, and the Python station that connects to it.

use std::path::Path;
use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde_json::Value;
use swapgrid_bus::{Bus, Subject};
use swapgrid_daemon::{CancellationToken, Clock, TlsSettings};
use swapgrid_model::{Costs, Curve, Kw, Kwh, PackType, Rules, Soc, VehicleModel};
use swapgrid_ocpp::{Ocpp, OcppSettings};
use swapgrid_proto::{Message, v1};
use swapgrid_station::{Agent, Options, Settings, SiteLimit, Storage};
use swapgrid_testkit::{PATIENCE, eventually, free_port, python};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};
use tokio::time::timeout;

pub const ID: &str = "广州 1";
pub const PATH: &str = "ocpp/%E5%B9%BF%E5%B7%9E%201";
pub const PASSWORD: &str = "a password for the tests";

pub struct Bench {
    pub agent: Agent,
    pub clock: Clock,
    pub ocpp: OcppSettings,
    bus: Bus,
    folder: TempDir,
    shutdown: CancellationToken,
    commands: AtomicU64,
}

impl Bench {
    pub async fn start() -> Self {
        Self::start_with(|_, _| ()).await
    }

    pub async fn start_with_tls() -> Self {
        Self::start_with(|ocpp, folder| {
            let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
            let tls = TlsSettings {
                cert_file: folder.join("cert.pem"),
                key_file: folder.join("key.pem"),
            };
            std::fs::write(&tls.cert_file, made.cert.pem()).unwrap();
            std::fs::write(&tls.key_file, made.signing_key.serialize_pem()).unwrap();
            ocpp.tls = Some(tls);
        })
        .await
    }

    pub async fn start_with(change: impl FnOnce(&mut OcppSettings, &Path)) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut ocpp = OcppSettings::new(([127, 0, 0, 1], free_port()).into());
        std::fs::write(ocpp.password_file.insert(folder.path().join("password")), PASSWORD)
            .unwrap();
        change(&mut ocpp, folder.path());
        let clock = Clock::manual("2026-01-05T08:00:00Z".parse().unwrap());
        let bus = Bus::in_memory().unwrap();
        let (agent, shutdown) = launch(&ocpp, folder.path(), &bus, &clock).await;
        Self { agent, clock, ocpp, bus, folder, shutdown, commands: AtomicU64::new(1) }
    }

    pub async fn restart(&mut self) {
        self.shutdown.cancel();
        self.agent.stopped().await;
        (self.agent, self.shutdown) =
            launch(&self.ocpp, self.folder.path(), &self.bus, &self.clock).await;
    }

    /// Returns once the agent knows the packs, each given as `SERIAL:SOC`. One more slot is empty.
    pub async fn trial(&self, packs: &[&str]) -> Trial {
        let scheme = if self.ocpp.tls.is_some() { "wss" } else { "ws" };
        let mut arguments = vec![format!("{scheme}://{}/{PATH}", self.ocpp.listen)];
        let file = |flag: &str, path: &Path| format!("--{flag}={}", path.display());
        arguments.extend(self.ocpp.password_file.iter().map(|it| file("password-file", it)));
        arguments.extend(self.ocpp.tls.iter().map(|tls| file("ca-file", &tls.cert_file)));
        arguments.extend(packs.iter().map(|pack| format!("--pack={pack}")));
        let mut trial = Trial::start(&arguments).await;
        let known = async || self.packs().await.iter().filter(|it| !it.is_empty()).count();
        eventually("the station's report", async || (known().await == packs.len()).then_some(()))
            .await;
        trial.command("show").await;
        trial.received.clear();
        trial
    }

    /// Asks as the optimizer does, at 0.50 a kWh and 2 a swap, and expects a promise.
    pub async fn reserve(&self, reservation: &str, level_pct: f64, within: Duration) {
        let now = self.clock.now().wall;
        let ask = v1::Ask {
            promise: format!("promise-{reservation}"),
            reservation: reservation.into(),
            level_pct,
            due: Some((now + within).into()),
            hold_until: Some((now + 2 * within).into()),
            incoming_soc_pct: 10.0,
            rates: Some(v1::Rates { charging_per_hour: 0.0, energy_per_kwh: 0.5, per_swap: 2.0 }),
            ..Default::default()
        };
        let command = v1::Command { asks: vec![ask], ..Default::default() };
        assert_eq!(self.command(command).await.outcome.unwrap().declines, []);
    }

    /// The swap as the optimizer hears of it.
    pub async fn reported_swap(&self) -> v1::Swap {
        let mut reports = self.bus.subscribe(&Subject::FromStation(ID.into())).await.unwrap();
        eventually("a report of the swap", async || {
            self.agent.caught_up().await.unwrap();
            let report = v1::Report::decode(&reports.recv().await?.payload[..]).unwrap();
            report.events.into_iter().find_map(|event| match event.kind? {
                v1::event::Kind::Swapped(swap) => Some(swap),
                _ => None,
            })
        })
        .await
    }

    async fn command(&self, command: v1::Command) -> v1::Report {
        let sequence = self.commands.fetch_add(1, Ordering::Relaxed);
        let command =
            v1::Command { epoch: 1, sequence, sent: Some(self.clock.now().wall.into()), ..command };
        let mut reports = self.bus.subscribe(&Subject::FromStation(ID.into())).await.unwrap();
        self.bus.publish(&Subject::ToStation(ID.into()), command.encode_to_vec()).await.unwrap();
        eventually("the command's outcome", async || {
            let report = v1::Report::decode(&reports.recv().await?.payload[..]).unwrap();
            (report.command_sequence == sequence && report.outcome.is_some()).then_some(report)
        })
        .await
    }

    pub async fn is_connected(&self) -> bool {
        self.agent.status().await.unwrap().hardware_connected
    }

    pub async fn swaps(&self) -> Vec<v1::SwapRecord> {
        self.agent.swaps(v1::ListSwapsRequest::default()).await.unwrap().swaps
    }

    /// Each slot's serial number, which is empty if the slot is.
    pub async fn packs(&self) -> Vec<String> {
        let slots = self.agent.slots().await.unwrap();
        slots.into_iter().map(|slot| slot.pack.unwrap_or_default().serial).collect()
    }
}

async fn launch(
    ocpp: &OcppSettings,
    folder: &Path,
    bus: &Bus,
    clock: &Clock,
) -> (Agent, CancellationToken) {
    let levels = [80.0, 100.0].map(Soc::from_pct).into();
    let pack = PackType { curve: Curve::paper(Kwh(75.0)).unwrap(), levels };
    let vehicle = VehicleModel::using(Soc::from_pct(0.25), pack.capacity()).unwrap();
    let rules = Rules { pack, vehicle, reserve: Soc::from_pct(5.0), costs: Costs::default() };
    let mut settings = Settings::new(ID, "n", rules);
    (settings.charger, settings.site_limit) = (Some(Kw(50.0)), Some(SiteLimit::Constant(Kw(60.0))));
    let options = Options::new(settings, Storage::file(folder.join("station.sqlite")));
    let bound = eventually("the port", async || Ocpp::bind(ocpp, ID, clock.clone()).await.ok());
    let options = options.with_hardware(bound.await);
    let shutdown = CancellationToken::new();
    (Agent::start(options, bus.clone(), clock.clone(), shutdown.clone()).await.unwrap(), shutdown)
}

pub struct Trial {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
    /// The actions of the agent's calls, as of the last command.
    pub received: Vec<Value>,
}

impl Trial {
    /// Its time passes only with the command `tick`.
    pub async fn start(arguments: &[String]) -> Self {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/ocpp/station.py");
        let mut child = Command::new(python())
            .arg("-B")
            .arg(script)
            .arg("--tick=0")
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut trial = Self { child, lines, received: Vec::new() };
        trial.command("show").await;
        trial
    }

    /// The station's state afterwards. Fails if any message has broken its schema.
    #[allow(clippy::expect_used, reason = "a helper fails its test by panicking")]
    pub async fn command(&mut self, command: &str) -> Value {
        let input = self.child.stdin.as_mut().unwrap();
        input.write_all(format!("{command}\n").as_bytes()).await.ok();
        let line =
            timeout(PATIENCE, self.lines.next_line()).await.expect("the station does not answer");
        let line = line
            .unwrap()
            .expect("the station has ended; if it lacks a package, run `./dev install`");
        let state: Value = serde_json::from_str(&line).unwrap();
        assert!(state["error"].is_null() && state["violations"][0].is_null(), "{command}: {state}");
        self.received.extend(state["received"].as_array().unwrap().clone());
        state
    }

    pub async fn wait_for(&mut self, action: &str) {
        eventually(action, async || {
            self.command("show").await;
            self.received.iter().any(|it| it == action).then_some(())
        })
        .await;
    }
}
