//! Watching one reservation, and the feed of all.

use futures::StreamExt;
use swapgrid_bus::Subject;
use swapgrid_daemon::{CancellationToken, Health, Identity, Role};
use swapgrid_gateway::{Headers, Limits, Service, Settings};
use swapgrid_proto::v1::Status::{Assigned, Completed, Interrupted};
use swapgrid_proto::v1::{self, reply};
use swapgrid_testkit::eventually;
use tonic::{Code, Streaming};

use crate::rig::{Optimizer, Rig, Tokens, assigned, failure, reservation, watch};

async fn open(rig: &Rig, optimizer: &mut Optimizer) -> Streaming<v1::Reservation> {
    optimizer
        .serve(rig.client().watch_reservation(watch()), assigned())
        .await
        .1
        .unwrap()
        .into_inner()
}

async fn versions(changes: Streaming<v1::Reservation>) -> Vec<u32> {
    changes.map(|change| change.unwrap().version).collect().await
}

#[tokio::test]
async fn a_watch_passes_on_rising_versions_past_rubbish_and_ends_with_the_reservation() {
    let rig = Rig::start(Settings::default()).await;
    let (ledger, mut optimizer) = (rig.bus.ledger().await.unwrap(), rig.optimizer().await);
    let changes = open(&rig, &mut optimizer).await;
    rig.bus.publish(&Subject::Reservation("r1".into()), vec![0xff; 9]).await.unwrap();
    for (version, status) in [(1, Assigned), (3, Interrupted), (2, Assigned), (4, Completed)] {
        rig.publish(reservation("r1", version, status)).await;
    }
    assert_eq!(versions(changes).await, [1, 3, 4]);
    let aside = eventually("the rubbish", async || ledger.set_aside().await.unwrap().pop()).await;
    assert_eq!(aside.payload, vec![0xff; 9]);
}

#[tokio::test]
async fn a_change_that_was_never_published_still_reaches_the_watcher() {
    let rig = Rig::start(Settings::default()).await;
    let mut optimizer = rig.optimizer().await;
    let changes = open(&rig, &mut optimizer).await;
    let completed = reply::Kind::Reservation(reservation("r1", 2, Completed));
    assert_eq!(optimizer.serve(versions(changes), completed).await.1, [1, 2]);
}

#[tokio::test]
async fn watches_are_bounded_and_one_that_the_client_drops_is_given_back() {
    let limits = Limits { watches: 1, ..Limits::default() };
    let rig = Rig::start(Settings { limits, ..Settings::default() }).await;
    let mut optimizer = rig.optimizer().await;
    let first = open(&rig, &mut optimizer).await;
    let refused = rig.client().watch_reservation(watch()).await.unwrap_err();
    assert_eq!(refused.code(), Code::ResourceExhausted);
    drop(first);
    let none_open = || rig.monitor.metrics().render().contains("swapgrid_gateway_watches 0");
    eventually("the watch to end", async || none_open().then_some(())).await;
}

#[tokio::test]
async fn shutdown_ends_open_streams_with_a_reason() {
    let rig = Rig::start(Settings::default()).await;
    let mut changes = open(&rig, &mut rig.optimizer().await).await;
    changes.message().await.unwrap();
    rig.shutdown.cancel();
    let status = changes.message().await.unwrap_err();
    assert!(
        status.code() == Code::Unavailable && status.message().contains("stopping"),
        "{status}"
    );
    rig.gateway.await.unwrap();
}

#[tokio::test]
async fn a_feed_shows_a_fleet_its_own_and_an_administrator_all() {
    let (file, tokens) =
        Tokens::new([Identity::new("acme", Role::Fleet), Identity::new("root", Role::Admin)]);
    let rig = Rig::start(Settings::default()).await;
    let mut optimizer = rig.optimizer().await;
    let (health, shutdown) = (Health::default(), CancellationToken::new());
    let service = Service::new(&file.settings(), &[], rig.bus.clone(), health, shutdown).unwrap();
    let mut feeds = Vec::new();
    for token in tokens {
        let authorization = format!("Bearer {token}");
        let headers = Headers { authorization: Some(&authorization), ..Headers::default() };
        feeds.push(service.admit(headers).unwrap().feed().await.unwrap());
    }
    for (id, version) in [("r2", 1), ("r1", 1), ("r2", 2), ("r1", 2)] {
        rig.publish(reservation(id, version, Assigned)).await;
    }
    optimizer.asked().await.answer(failure(v1::FailureCode::NotFound)).await;
    optimizer.asked().await.answer(assigned()).await;
    for (feed, ids) in feeds.into_iter().zip([&["r1", "r1"][..], &["r2", "r1", "r2", "r1"]]) {
        let seen: Vec<_> = feed.take(ids.len()).map(|change| change.unwrap().id).collect().await;
        assert_eq!(seen, ids);
    }
}
