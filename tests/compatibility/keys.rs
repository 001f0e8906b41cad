//! What admits callers and daemons: `tokens.toml`, `authority.toml`, and the credentials that it
//! signed. The samples' keys are test material, and guard nothing.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};
use swapgrid_testkit::{Nats, eventually};
use swapgrid_tests::{Daemon, admin, example, swapgrid};
use tempfile::TempDir;

use crate::client::Client;
use crate::samples::{
    assert_answers, copy_of, read_json, released, text, tiny_with, to_record, write_answers,
};

const FOLDER: &str = "test-only-keys";
/// The certificates are left out, since they expire.
const KEPT: [&str; 7] = [
    "authority.toml",
    "nats-auth.conf",
    "default/tokens.toml",
    "default/gateway.creds",
    "default/optimizer.creds",
    "sb/station.creds",
    "sd/station.creds",
];
const NOTICE: &str = "TEST MATERIAL. These keys and tokens were made for the tests and are public.\n\
                      They guard nothing. Never use them in a network.\n";
const TOKENS: &str = "--tokens @/default/tokens.toml";

fn enrol(folder: &Path, station: &str) -> Value {
    let (out, tiny) = (folder.join(station), example("tiny"));
    let places = ["--credentials", text(folder), "--out", text(&out), "--scenario", &tiny];
    swapgrid(&[&["admin", "enrol", station, "--json"][..], &places].concat()).json()
}

/// A server that trusts the authority as the folder has it now.
fn server(folder: &Path) -> Nats {
    let trusted = fs::read_to_string(folder.join("nats-auth.conf")).unwrap();
    Nats::configured(1, &format!("resolver {{ type: full, dir: accounts }}\n{trusted}"))
}

#[test]
#[ignore = "makes samples: `./dev record-release` runs it"]
fn record() {
    let (sample, scratch) = (to_record(FOLDER).unwrap(), TempDir::new().unwrap());
    let folder = scratch.path();
    admin(folder, "credentials @ --nats nats://127.0.0.1:4222").json();
    fs::remove_file(folder.join("ca.pem")).unwrap();
    enrol(folder, "sb");
    enrol(folder, "sd");
    let nats = server(folder);
    admin(folder, &format!("revoke sd --credentials @ --nats {}", nats.url())).json();

    let holders = [
        ("test-admin", "admin"),
        ("test-fleet", "fleet --max-open 1 --calls-per-second 500"),
        ("test-operator", "operator --station sb"),
        ("test-revoked", "admin"),
    ];
    let tokens = Map::from_iter(holders.map(|(name, role)| {
        let added = admin(folder, &format!("token add {name} --role {role} {TOKENS}")).json();
        (name.into(), added["token"].clone())
    }));
    admin(folder, &format!("token revoke test-revoked {TOKENS}")).json();
    let commands = [format!("token list {TOKENS}")];
    write_answers(&sample.join("answers.json"), &commands, &[], |it| admin(folder, it).json());
    fs::write(sample.join("tokens.json"), format!("{:#}\n", json!(tokens))).unwrap();
    fs::write(sample.join("README"), NOTICE).unwrap();
    for file in KEPT {
        fs::create_dir_all(sample.join(file).parent().unwrap()).unwrap();
        fs::write(sample.join(file), fs::read(folder.join(file)).unwrap()).unwrap();
    }
}

#[tokio::test]
async fn released_tokens_and_credentials_admit_whom_they_did_and_the_authority_enrols_another() {
    for sample in released(FOLDER) {
        let copy = copy_of(&sample);
        let folder = copy.path();
        assert_answers(&sample.join("answers.json"), |command| admin(folder, command).json());
        let nats = server(folder);
        enrol(folder, "sc");

        let scenario = tiny_with(&[("stations.csv", "id,node,stock\nsb,B,2\nsc,C,1\n")]);
        let (scenario, url) = (["--scenario", text(scenario.path())], nats.url());
        let set = |key, file: &str| format!("--set={key}={}", text(&folder.join(file)));
        let credentials = |file: &str| set("nats.credentials_file", file);
        let (client, bus) = (Client::new(), ["--nats", &url]);
        let tokens_file = set("access.tokens_file", "default/tokens.toml");
        let own = [&credentials("default/gateway.creds"), tokens_file.as_str()];
        let _gateway = client.start_gateway(&[bus, own].concat());
        let own = credentials("default/optimizer.creds");
        let _optimizer =
            Daemon::start("swapgrid-optimizer", &[&bus[..], &scenario, &[&own]].concat());
        let _agents = ["sb", "sc"].map(|id| {
            let (data, own) = (set("data", id), credentials(&format!("{id}/station.creds")));
            let args = [bus, scenario, ["--id", id], [&data, &own]].concat();
            Client::new().start_agent("swapgrid-station", &args)
        });

        let tokens = read_json(&sample.join("tokens.json"));
        let call = |holder: &str, line| {
            let file = folder.join(holder);
            fs::write(&file, tokens[holder].as_str().unwrap()).unwrap();
            client.run(line, &["--token-file", text(&file)])
        };
        let both_answer = async || {
            let audit = call("test-admin", "audit");
            (audit.code == Some(0) && audit.json()["stations"] == 2).then_some(())
        };
        eventually("both stations to answer", both_answer).await;
        let reserve = "reserve --from A --to C --soc 40";
        assert_eq!(call("test-fleet", reserve).json()["status"], "assigned");
        call("test-fleet", reserve).failed(1, "RESOURCE_EXHAUSTED");
        call("test-fleet", "audit").failed(1, "PERMISSION_DENIED");
        call("test-operator", "stations").json();
        call("test-operator", reserve).failed(1, "PERMISSION_DENIED");
        call("test-revoked", "stations").failed(1, "UNAUTHENTICATED");

        // Enrolling wrote the servers' file again from the authority, revocations included.
        let rewritten = server(folder);
        let connect = async |file: &str| {
            let options = async_nats::ConnectOptions::with_credentials_file(folder.join(file));
            options.await.unwrap().connect(rewritten.url()).await.map_err(|error| error.kind())
        };
        connect("sb/station.creds").await.unwrap();
        let refusal = connect("sd/station.creds").await.unwrap_err();
        assert_eq!(refusal, async_nats::ConnectErrorKind::AuthorizationViolation);
    }
}
