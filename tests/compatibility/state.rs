//! What a running network stores: the ledger on either bus, its backup, and the stations' databases.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value, json};
use swapgrid_testkit::{Nats, eventually};
use swapgrid_tests::{Daemon, Up, swapgrid};
use tempfile::TempDir;

use crate::client::{Client, id};
use crate::samples::{
    assert_answers, copy_folder, copy_of, released, text, tiny_with, to_record, write_answers,
};

const STATIONS: &str = "id,node,stock_100\nsb,B,6\nsc,C,1\nsd,D,1\n";
/// A hold is as short as it can be, and snapshots are as frequent.
const CONFIG: &str = "[dispatch]\nmax_swaps = 2\ngrace_minutes = 1\nsnapshot_after_kb = 1\n";
const VOLATILE: [&str; 4] = ["time", "stations.silent_seconds", "stations.price", "promises.ready"];

/// Only `sb` can serve it.
const TRIP: &str = "--from A --to C --soc 40";
/// Each reservation of the samples by its vehicle, oldest first, with its status.
const RESERVATIONS: [(&str, &str); 9] = [
    ("absent", "no_show"),
    ("near", "direct"),
    ("stranded", "unreachable"),
    ("served", "completed"),
    ("withdrawn", "cancelled"),
    ("halfway", "assigned"),
    ("let-down", "interrupted"),
    ("too-late", "no_stock"),
    ("booked", "assigned"),
];

struct Network {
    up: Up,
    client: Client,
    _scenario: TempDir,
}

impl Network {
    async fn start(data: TempDir, nats: Option<&Nats>) -> Self {
        let scenario = tiny_with(&[("stations.csv", STATIONS), ("up.toml", CONFIG)]);
        let (config, url) = (scenario.path().join("up.toml"), nats.map(Nats::url));
        let mut args = vec![text(scenario.path()), "--config", text(&config)];
        args.extend(url.iter().flat_map(|url| ["--nats", url]));
        let up = Up::start_on(data, &args).await;
        let client = Client::of(&up);
        client.until_online().await;
        Self { up, client, _scenario: scenario }
    }

    /// Leaves `RESERVATIONS`, three swaps, and each thing that an operator can set.
    async fn make_history(&self) {
        let client = &self.client;
        let absent = client.reserve("absent", "--from B --to C --soc 21");
        tokio::time::sleep(Duration::from_secs(60)).await;
        client.until_status(id(&absent), "no_show").await;
        client.reserve("near", "--from A --to B --soc 40");
        client.reserve("stranded", "--from A --to D --soc 30");
        self.swap("sb", id(&client.reserve("served", TRIP)), "P-1 --soc 20.5 --soh 91").await;
        client.json(&format!("cancel {}", id(&client.reserve("withdrawn", TRIP))));
        let halfway = client.reserve("halfway", "--from A --to D --soc 40 --destination-soc 55");
        self.swap("sb", id(&halfway), "P-2 --soc 20").await;
        // Each report stores the reservation again, until the ledger is long enough for a snapshot.
        let has_snapshot = async || {
            client.json(&format!("progress {} --at B --soc 60", id(&halfway)));
            self.up.daemon.log().contains("snapshot written").then_some(())
        };
        eventually("a snapshot", has_snapshot).await;
        let let_down = client.reserve("let-down", "--from D --to C --soc 12");
        client.json("station quarantine sd-1 --station sd");
        client.until(&format!("show {}", id(&let_down)), |it| it["advice"].is_object()).await;
        client.reserve("too-late", "--from D --to C --soc 12");
        client.reserve("booked", &format!("{TRIP} --depart 24h --max-wait 10"));
        // The limit also keeps every pack at its charge, however long the sample is open.
        for action in ["limit 0", "swap --in P-3 --soc 33 --vehicle walk-in", "disable-slot 6"] {
            client.json(&format!("station {action} --station sb"));
        }
        client.json("station drain --station sc");
        client.until("stations", |list| list["stations"][1]["inventory"]["draining"] == true).await;
        assert_eq!(client.audit(), [2, 3]);
    }

    async fn swap(&self, station: &str, id: &str, pack: &str) -> Value {
        let swap = format!("station swap --station {station} --reservation {id} --in {pack}");
        self.client.json(&swap);
        let is_counted =
            |it: &Value| it["swaps"].as_array().unwrap().iter().any(|it| it["station"] == station);
        self.client.until(&format!("show {id}"), is_counted).await
    }

    /// The id of a reservation of the samples.
    fn reservation(&self, vehicle: &str) -> String {
        id(&self.client.json(&format!("reservations --search {vehicle}"))["reservations"][0]).into()
    }

    /// Stops, and gives `folder` the data and what the network answered about it.
    async fn store(mut self, folder: &Path) {
        let mut commands =
            Vec::from(["reservations", "stations", "pack P-1", "audit"].map(String::from));
        commands.push(format!("show {} --why", self.reservation("booked")));
        commands.extend(["sb", "sc", "sd"].into_iter().flat_map(station_commands));
        write_answers(&folder.join("answers.json"), &commands, &VOLATILE, |it| {
            self.client.json(it)
        });
        self.up.daemon.stop().await;
        copy_folder(self.up.data.path(), &folder.join("data"));
    }

    /// The network has all that `sample` stored, and carries on from there.
    async fn check(self, sample: &Path) {
        let client = &self.client;
        assert_answers(&sample.join("answers.json"), |command| client.json(command));
        let list = client.json("reservations");
        let found = list["reservations"].as_array().unwrap().iter().rev();
        let found = Vec::from_iter(found.map(|it| json!([it["trip"]["vehicle"], it["status"]])));
        assert_eq!(json!(found), json!(RESERVATIONS));

        assert_eq!(client.reserve("served", TRIP)["status"], "completed", "a repeated request");
        let halfway = self.swap("sc", &self.reservation("halfway"), "P-4 --soc 30").await;
        assert_eq!(halfway["status"], "completed");
        client.json(&format!("cancel {}", self.reservation("booked")));
        client.until("station promises --station sb", |it| it["promises"] == json!([])).await;
        assert_eq!(client.reserve("new", TRIP)["status"], "assigned");
        assert_eq!(client.audit(), [1, 4]);
    }
}

fn station_commands(station: &str) -> [String; 4] {
    ["status", "packs", "promises", "export"].map(|it| format!("station {it} --station {station}"))
}

/// The database of `sb` in a data folder of `up`.
fn database_of_sb(data: &Path) -> PathBuf {
    let mut files = fs::read_dir(data).unwrap().map(|entry| entry.unwrap().path());
    files.find(|it| text(it).contains("/station-sb-") && text(it).ends_with(".sqlite")).unwrap()
}

/// The agent of `sb` by itself, on a server at which no optimizer listens.
async fn start_cut_off(data: &Path, nats: &Nats) -> (Daemon, Client) {
    let (scenario, client) = (tiny_with(&[("stations.csv", STATIONS)]), Client::new());
    let (scenario, url) = (text(scenario.path()), nats.url());
    let args = ["--scenario", scenario, "--id", "sb", "--data", text(data), "--nats", &url];
    let agent = client.start_agent("swapgrid-station", &args);
    client.until("station status", |status| status["broker_connected"] == true).await;
    (agent, client)
}

fn nats_with(streams: &Path) -> Nats {
    let mut nats = Nats::start();
    nats.kill(0);
    copy_folder(streams, &nats.store(0));
    nats.restart(0);
    nats
}

#[tokio::test]
#[ignore = "makes samples: `./dev record-release` runs it"]
async fn record_on_the_embedded_bus() {
    let folder = to_record("embedded").unwrap();
    let network = Network::start(TempDir::new().unwrap(), None).await;
    network.make_history().await;
    let backup = folder.join("backup.ledger");
    swapgrid(&["admin", "backup", text(&backup), "--data", text(network.up.data.path()), "--json"])
        .json();
    network.store(&folder).await;
}

#[tokio::test]
#[ignore = "makes samples: `./dev record-release` runs it"]
async fn record_on_nats_and_then_cut_off() {
    let (folder, mut nats) = (to_record("nats").unwrap(), Nats::start());
    let network = Network::start(TempDir::new().unwrap(), Some(&nats)).await;
    network.make_history().await;
    let booked = network.reservation("booked");
    network.store(&folder).await;
    nats.kill(0);
    copy_folder(&nats.store(0), &folder.join("streams"));

    let (cut_off, data, nats) =
        (to_record("cut-off").unwrap(), TempDir::new().unwrap(), Nats::start());
    let database = data.path().join("station.sqlite");
    fs::copy(database_of_sb(&folder.join("data")), &database).unwrap();
    let (mut agent, client) = start_cut_off(data.path(), &nats).await;
    client.json(&format!("station swap --reservation {booked} --in P-5 --soc 19"));
    client.json("station swap --in P-6 --soc 45");
    let commands = station_commands("sb");
    write_answers(&cut_off.join("answers.json"), &commands, &VOLATILE, |it| client.json(it));
    agent.stop().await;
    fs::copy(database, cut_off.join("station.sqlite")).unwrap();
}

#[tokio::test]
async fn a_released_data_folder_opens_whole_and_carries_on() {
    for sample in released("embedded") {
        Network::start(copy_of(&sample.join("data")), None).await.check(&sample).await;
    }
}

#[tokio::test]
async fn a_released_ledger_on_nats_opens_whole_and_carries_on() {
    for sample in released("nats") {
        let nats = nats_with(&sample.join("streams"));
        Network::start(copy_of(&sample.join("data")), Some(&nats)).await.check(&sample).await;
    }
}

#[tokio::test]
async fn a_released_backup_is_restored_to_either_bus_and_carries_on() {
    for sample in released("embedded") {
        for nats in [None, Some(Nats::start())] {
            let (data, url) = (copy_of(&sample.join("data")), nats.as_ref().map(Nats::url));
            fs::remove_file(data.path().join("ledger.db")).unwrap();
            let ledger = url.as_ref().map_or(["--data", text(data.path())], |url| ["--nats", url]);
            let backup = sample.join("backup.ledger");
            swapgrid(&[&["admin", "restore", text(&backup), "--json"][..], &ledger].concat())
                .json();
            Network::start(data, nats.as_ref()).await.check(&sample).await;
        }
    }
}

#[tokio::test]
async fn the_outbox_of_a_released_database_is_kept_and_then_counted_once() {
    for sample in released("cut-off") {
        let (database, nats) = (copy_of(&sample), Nats::start());
        let (mut agent, client) = start_cut_off(database.path(), &nats).await;
        assert_answers(&sample.join("answers.json"), |command| client.json(command));
        assert_eq!(client.json("station status")["unacknowledged"], 2);
        agent.stop().await;

        let before = sample.with_file_name("nats");
        let (data, nats) = (copy_of(&before.join("data")), nats_with(&before.join("streams")));
        fs::copy(database.path().join("station.sqlite"), database_of_sb(data.path())).unwrap();
        let network = Network::start(data, Some(&nats)).await;
        let client = &network.client;
        client.until("station status --station sb", |status| status["unacknowledged"] == 0).await;
        let booked = client.until_status(&network.reservation("booked"), "completed").await;
        assert_eq!(booked["swaps"][0]["handed_in"]["serial"], "P-5");
        assert_eq!(client.json("stations")["stations"][0]["swaps"], 5);
        assert_eq!(client.audit(), [1, 5]);
    }
}
