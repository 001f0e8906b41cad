//! What stops a start, and what must not stop a daemon.

use std::net::TcpListener;

use swapgrid_bus::{Bus, NatsSettings, Subject};
use swapgrid_testkit::{Nats, eventually};
use swapgrid_tests::{Up, example, loopback, run, swapgrid};
use tempfile::TempDir;

#[tokio::test]
async fn a_port_or_folder_in_use_and_an_unreachable_broker_each_get_one_line() {
    let (tiny, fresh) = (example("tiny"), TempDir::new().unwrap());
    let fresh = fresh.path().to_str().unwrap();
    let start = |data: &str, grpc: &str, more: &[&str]| {
        let addresses =
            ["--grpc", grpc, "--http", &loopback(), "--agent", &loopback()].map(String::from);
        swapgrid(
            &[&["up", &tiny, "--data", data], &addresses.each_ref().map(String::as_str)[..], more]
                .concat(),
        )
    };
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    start(fresh, &taken, &[]).failed(1, &format!("{taken} is in use"));

    let up = Up::start(&[&tiny]).await;
    start(up.data.path().to_str().unwrap(), &loopback(), &[])
        .failed(1, "is in use by another process");

    let nowhere = format!("nats://{}", loopback());
    start(fresh, &loopback(), &["--nats", &nowhere]).failed(1, "cannot reach NATS");
    swapgrid(&["demo", &tiny, "--nats", &nowhere]).failed(1, "cannot reach NATS");
    run("swapgrid-optimizer", &["--nats", &nowhere]).failed(1, "cannot reach NATS");
    swapgrid(&["stations", "--gateway", &loopback()]).failed(1, "cannot reach the gateway");
}

#[tokio::test]
async fn the_http_address_in_place_of_the_grpc_one_is_named_as_such() {
    let up = Up::start(&[&example("tiny")]).await;
    swapgrid(&["stations", "--gateway", &up.http]).failed(1, "serves HTTP, not gRPC");
    swapgrid(&["station", "status", "--agent", &up.http]).failed(1, "serves HTTP, not gRPC");
    swapgrid(&["station", "status", "--agent", &up.agent]).failed(2, "name one with --station");
}

#[test]
fn a_backup_of_no_ledger_lists_each_way_to_name_one() {
    let ran = swapgrid(&["admin", "backup", "monday.ledger"]);
    let is_listed = |flag| ran.stderr.contains(flag);
    assert!(ran.code == Some(2) && ["--data", "--nats", "--config"].into_iter().all(is_listed));
}

#[test]
fn a_misspelt_or_senseless_setting_is_named() {
    let optimizer = |setting| run("swapgrid-optimizer", &["--nats", &loopback(), "--set", setting]);
    optimizer("dispatch.widow_ms=5").failed(2, "`dispatch.widow_ms` is not a setting");
    optimizer("dispatch.max_swaps=0").failed(2, "`dispatch.max_swaps` is 0");
}

#[tokio::test]
async fn what_cannot_be_decoded_is_set_aside_and_blocks_nothing() {
    let nats = Nats::start();
    let up = Up::start(&[&example("tiny"), "--nats", &nats.url()]).await;
    let bus = Bus::connect(&NatsSettings::at(&nats.url()), "test").await.unwrap();
    let (ledger, rubbish) = (bus.ledger().await.unwrap(), &b"\xff\xff\xff not a message"[..]);
    let subjects =
        [Subject::Calls, Subject::FromStation("sb".into()), Subject::ToStation("sb".into())];
    for subject in &subjects {
        bus.publish(subject, rubbish).await.unwrap();
    }
    let all_kept = async || {
        let kept = ledger.set_aside().await.unwrap();
        subjects
            .iter()
            .all(|subject| kept.iter().any(|one| one.subject == *subject && one.payload == rubbish))
            .then_some(())
    };
    eventually("the messages to be set aside", all_kept).await;
    let appended =
        async || ledger.append(ledger.last_sequence().await.unwrap(), rubbish).await.ok();
    eventually("a place in the ledger", appended).await;

    assert_eq!(
        up.call(&["reserve", "--from", "A", "--to", "C", "--soc", "40"]).json()["status"],
        "assigned"
    );
    up.daemon.logged("ledger entry passed over").await;
}
