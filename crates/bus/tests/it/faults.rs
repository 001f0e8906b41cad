//! A broker that is absent, frozen, dying or set up wrongly.

use swapgrid_bus::{AppendError, Bus, Error, NatsSettings, Subject};
use swapgrid_testkit::{Nats, eventually, free_port};

use crate::connect;
use crate::ledger::read;

#[tokio::test]
async fn an_unreachable_broker_is_one_line_without_the_password() {
    let host = format!("127.0.0.1:{}", free_port());
    let settings = NatsSettings::at(&format!("nats://user:secret@{host}"));
    let line = Bus::connect(&settings, "test").await.err().unwrap().to_string();
    assert!(line.starts_with(&format!("cannot reach NATS at {host}: ")), "{line}");
    assert!(!line.contains("secret") && !line.contains('\n'), "{line}");
}

#[tokio::test]
async fn a_password_in_the_url_is_used() {
    let nats = Nats::configured(1, "authorization { user: u, password: 'p@ss' }");
    let with = |password| NatsSettings::at(&nats.url().replace("//", &format!("//u:{password}@")));
    assert!(Bus::connect(&with("p%40ss"), "test").await.is_ok());
    assert!(matches!(Bus::connect(&with("wrong"), "test").await, Err(Error::Refused { .. })));
}

#[tokio::test]
async fn a_station_that_starts_cut_off_hears_commands_once_the_broker_is_back() {
    let mut nats = Nats::start();
    nats.kill(0);
    let bus = Bus::connect_in_background(&NatsSettings::at(&nats.url()), "test").await.unwrap();
    let subject = Subject::ToStation("s".into());
    let mut commands = bus.subscribe(&subject).await.unwrap();
    assert!(matches!(bus.publish(&subject, "stale").await, Err(Error::Disconnected)));
    nats.restart(0);
    eventually("the connection", async || bus.publish(&subject, "fresh").await.ok()).await;
    assert_eq!(commands.recv().await.unwrap().payload, "fresh");
}

#[tokio::test]
async fn networks_on_one_broker_have_ledgers_of_their_own() {
    let nats = Nats::start();
    for network in ["north", "south"] {
        let settings = NatsSettings { network: network.into(), ..NatsSettings::at(&nats.url()) };
        let ledger = Bus::connect(&settings, "test").await.unwrap().ledger().await.unwrap();
        assert_eq!(ledger.append(0, network).await.unwrap(), 1);
    }
}

#[tokio::test]
async fn a_stream_that_would_forget_entries_is_refused() {
    let nats = Nats::start();
    let bus = connect(&nats.url()).await;
    bus.ledger().await.unwrap();
    let context = async_nats::jetstream::new(async_nats::connect(nats.url()).await.unwrap());
    let stream = context.get_stream("swapgrid_default_ledger").await.unwrap();
    let mut config = stream.cached_info().config.clone();
    config.max_age = std::time::Duration::from_secs(3600);
    context.update_stream(config).await.unwrap();
    assert!(matches!(bus.ledger().await, Err(Error::Unusable(line)) if line.contains("max_age")));
}

#[tokio::test]
async fn an_append_whose_answer_came_too_late_counts_once() {
    let nats = Nats::start();
    let ledger = connect(&nats.url()).await.ledger().await.unwrap();
    nats.pause(0);
    let thaw = async {
        // This request's time-out starts after the append's, which has then run out too.
        assert!(ledger.last_sequence().await.is_err());
        nats.resume(0);
    };
    assert_eq!(tokio::join!(biased; ledger.append(0, "a"), thaw).0.unwrap(), 1);
    assert_eq!(read(&ledger, 0).await.unwrap(), [(1, "a".into())]);
}

#[tokio::test]
async fn appends_go_on_when_the_server_that_leads_the_stream_dies() {
    let mut nats = Nats::cluster();
    let ledger = connect(&nats.url()).await.ledger().await.unwrap();
    ledger.append(0, "1").await.unwrap();
    let context = async_nats::jetstream::new(async_nats::connect(nats.urls()).await.unwrap());
    let stream = context.get_stream("swapgrid_default_ledger").await.unwrap();
    assert_eq!(stream.cached_info().config.num_replicas, 3);
    let leader = stream.cached_info().cluster.clone().unwrap().leader.unwrap();
    nats.kill(leader[1..].parse().unwrap());

    let append = async || match ledger.append(1, "2").await {
        Err(AppendError::Unavailable(_)) => None,
        outcome => Some(outcome.unwrap()),
    };
    assert_eq!(eventually("a new stream leader", append).await, 2);
    let entries = eventually("the entries", async || read(&ledger, 0).await.ok()).await;
    assert_eq!(entries, [(1, "1".into()), (2, "2".into())]);
}
