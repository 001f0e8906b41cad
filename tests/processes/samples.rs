//! What deploy/ ships, held against the running daemons.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;
use swapgrid_testkit::eventually;
use swapgrid_tests::{Daemon, in_checkout, loopback, swapgrid};

use crate::secured::Centre;

fn shipped(path: &str) -> String {
    fs::read_to_string(in_checkout(path)).unwrap()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_')
}

#[tokio::test]
async fn each_sample_still_runs_with_its_optional_keys_switched_on() {
    let centre = Centre::start(1);
    let mut region = centre.region("default").await;
    for (daemon, file) in [
        (&mut region.gateway, "gateway.toml"),
        (&mut region.optimizer, "optimizer.toml"),
        (&mut region.station, "sb/station.toml"),
    ] {
        let path = region.folder.join(file);
        let sample = fs::read_to_string(&path).unwrap().replace("127.0.0.1:7412", &loopback());
        fs::write(path, sample.replace("\n# ", "\n## ").replace("\n#", "\n")).unwrap();
        daemon.stop().await;
        daemon.restart();
    }
    let answers = async || (region.call(&["audit"]).code == Some(0)).then_some(());
    eventually("all three to answer", answers).await;
}

#[tokio::test]
async fn one_trace_id_follows_a_reservation_through_the_logs_of_all_three_daemons() {
    let centre = Centre::start(1);
    let region = centre.region("default").await;
    let id = region.reserve("traced");
    region.swap(&id).await;
    let trace_id = async |daemon: &Daemon, words| {
        let line: Value = serde_json::from_str(&daemon.logged(words).await).unwrap();
        line["span"]["trace_id"].as_str().unwrap().to_owned()
    };
    let at_the_gateway = trace_id(&region.gateway, id.as_str()).await;
    assert_eq!(trace_id(&region.optimizer, id.as_str()).await, at_the_gateway);
    assert_eq!(trace_id(&region.station, "weighed an ask").await, at_the_gateway);
    assert_eq!(trace_id(&region.station, "swapped").await, at_the_gateway);
}

#[tokio::test]
async fn every_metric_of_the_alerts_and_the_dashboard_is_served() {
    let centre = Centre::start(1);
    let mut region = centre.region("default").await;
    // Without TLS, so that a bare socket can ask it.
    let (config, token) = (region.folder.join("gateway.toml"), region.folder.join("admin.token"));
    let tls = "[tls]\ncert_file = \"server.pem\"\nkey_file = \"server.key\"\n";
    fs::write(&config, fs::read_to_string(&config).unwrap().replace(tls, "")).unwrap();
    region.gateway.restart();
    let call = ["stations", "--gateway", &region.grpc, "--token-file", token.to_str().unwrap()];
    eventually("an answer", async || (swapgrid(&call).code == Some(0)).then_some(())).await;

    let mut served = String::new();
    for address in &region.http {
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut served).unwrap();
    }
    let served: BTreeSet<_> = served.lines().filter_map(|line| words(line).next()).collect();
    let dashboard = shipped("deploy/monitoring/dashboard.json");
    serde_json::from_str::<Value>(&dashboard).unwrap();
    for text in [shipped("deploy/monitoring/alerts.yaml"), dashboard] {
        let named: BTreeSet<_> = words(&text).filter(|it| it.starts_with("swapgrid_")).collect();
        assert!(!named.is_empty());
        assert_eq!(Vec::from_iter(named.difference(&served)), Vec::<&&str>::new());
    }
}

#[test]
fn the_runbook_says_what_to_do_about_every_alert() {
    let (alerts, runbook) = (shipped("deploy/monitoring/alerts.yaml"), shipped("docs/runbook.md"));
    let names = |text| BTreeSet::from_iter(words(text).filter(|it| it.starts_with("Swapgrid")));
    assert!(!names(&alerts).is_empty());
    assert_eq!(names(&alerts), names(&runbook));
}
