//! What each holder of credentials can and cannot do on servers that have TLS.

use std::collections::HashMap;

use futures::TryStreamExt;
use serde::Deserialize;
use serde::de::IgnoredAny;
use swapgrid_bus::{Bus, Error, NatsSettings, Subject};
use swapgrid_daemon::Loader;
use swapgrid_testkit::{Nats, PATIENCE, eventually};

use crate::Desk;

struct Network {
    desk: Desk,
    nats: Nats,
}

impl Network {
    /// With the stations `a` and `广州.*`, whose files are in `a` and `b`.
    async fn start(servers: usize) -> Self {
        let desk = Desk::new();
        desk.run("credentials @secrets").await.unwrap();
        for (id, out) in [("a", "a"), ("广州.*", "b")] {
            let enrol = format!("enrol {id} --node foshan --credentials @secrets --out @{out}");
            desk.run(&enrol).await.unwrap();
        }
        // A copy, so that a restart shows what the servers have stored themselves.
        let trust = std::fs::read_to_string(desk.path("secrets/nats-auth.conf")).unwrap();
        let (cert, key) = (desk.path("secrets/server.pem"), desk.path("secrets/server.key"));
        let config = format!(
            "tls {{ cert_file: {cert:?}, key_file: {key:?} }}\n\
             resolver {{ type: full, dir: accounts, interval: '1s' }}\n{trust}"
        );
        Self { nats: Nats::configured(servers, &config), desk }
    }

    fn settings(&self, file: &str) -> NatsSettings {
        #[derive(Deserialize)]
        struct Daemon {
            nats: NatsSettings,
            #[serde(flatten)]
            _rest: HashMap<String, IgnoredAny>,
        }
        let daemon: Daemon = Loader::new("test").file(Some(self.desk.path(file))).load().unwrap();
        NatsSettings { urls: self.nats.urls(), ..daemon.nats }
    }

    async fn bus(&self, file: &str) -> Bus {
        Bus::connect(&self.settings(file), "test").await.unwrap()
    }

    async fn violation(&self, what: &str) {
        let is_it = |line: &str| line.contains("Violation") && line.contains(what);
        eventually(what, async || self.nats.log(0).lines().any(is_it).then_some(())).await;
    }
}

/// Returns once the server has handled all that `bus` sent before.
async fn settle(bus: &Bus) {
    let answer = bus.request(&Subject::Calls, "", PATIENCE).await;
    assert!(matches!(answer, Err(Error::NoResponders)), "{answer:?}");
}

#[tokio::test]
async fn a_station_can_neither_publish_nor_read_as_another() {
    let network = Network::start(1).await;
    let optimizer = network.bus("secrets/default/optimizer.toml").await;
    let mut reports = optimizer.subscribe(&Subject::AllFromStations).await.unwrap();
    settle(&optimizer).await;

    let (own, other) = ("广州.*".to_owned(), "a".to_owned());
    let station = network.bus("b/station.toml").await;
    let mut commands = station.subscribe(&Subject::ToStation(own.clone())).await.unwrap();
    let mut overheard = futures::stream::select(
        station.subscribe(&Subject::ToStation(other.clone())).await.unwrap(),
        station.subscribe(&Subject::AllToStations).await.unwrap(),
    );
    station.publish(&Subject::FromStation(other.clone()), "forged").await.unwrap();
    station.publish(&Subject::Calls, "forged").await.unwrap();
    station.publish(&Subject::FromStation(own.clone()), "own").await.unwrap();
    assert_eq!(reports.recv().await.unwrap().payload, "own");

    optimizer.publish(&Subject::ToStation(other), "not for it").await.unwrap();
    optimizer.publish(&Subject::ToStation(own), "for it").await.unwrap();
    assert_eq!(commands.recv().await.unwrap().payload, "for it");
    assert!(futures::poll!(futures::StreamExt::next(&mut overheard)).is_pending());

    tokio::select! {
        _ = station.ledger() => panic!("a station got an answer from JetStream"),
        () = network.violation("$JS.API.STREAM.INFO") => {}
    }
    network.violation("swapgrid.default.calls").await;
}

#[tokio::test]
async fn the_centre_does_its_work_and_stays_within_its_role_and_network() {
    let network = Network::start(1).await;
    let optimizer = network.bus("secrets/default/optimizer.toml").await;
    let ledger = optimizer.ledger().await.unwrap();
    ledger.try_acquire("one").await.unwrap().unwrap().renew().await.unwrap();
    for last in 0..3 {
        ledger.append(last, "entry").await.unwrap();
    }
    ledger.trim(2).await.unwrap();
    let mut calls = optimizer.subscribe(&Subject::Calls).await.unwrap();
    assert_eq!(ledger.read(0).await.unwrap().try_collect::<Vec<_>>().await.unwrap().len(), 2);

    let gateway = network.bus("secrets/default/gateway.toml").await;
    let answer = async { optimizer.reply(&calls.recv().await.unwrap(), "reply").await.unwrap() };
    let (reply, ()) = tokio::join!(gateway.request(&Subject::Calls, "call", PATIENCE), answer);
    assert_eq!(reply.unwrap(), "reply");
    assert!(!network.nats.log(0).contains("Violation"), "{}", network.nats.log(0));
    gateway.publish(&Subject::ToStation("a".into()), "forged").await.unwrap();
    network.violation("swapgrid.default.to.a").await;

    network.desk.run("credentials @secrets --network south").await.unwrap();
    let mut south = network.settings("secrets/south/optimizer.toml");
    let own = Bus::connect(&south, "test").await.unwrap().ledger().await.unwrap();
    assert_eq!(own.last_sequence().await.unwrap(), 0);
    south.network = "default".into();
    let stranger = Bus::connect(&south, "test").await.unwrap();
    stranger.publish(&Subject::ToStation("x".into()), "forged").await.unwrap();
    network.violation("swapgrid.default.to.x").await;
}

#[tokio::test]
async fn without_credentials_or_trust_in_the_certificate_there_is_no_connection() {
    let network = Network::start(1).await;
    let station = network.settings("a/station.toml");
    let anonymous = NatsSettings { credentials_file: None, ..station.clone() };
    assert!(matches!(Bus::connect(&anonymous, "test").await, Err(Error::Refused { .. })));
    network.desk.run("credentials @other").await.unwrap();
    let wary = NatsSettings { ca_file: Some(network.desk.path("other/ca.pem")), ..station };
    let error = Bus::connect(&wary, "test").await.err().unwrap().to_string();
    assert!(error.contains("certificate"), "{error}");
}

#[tokio::test]
async fn a_revoked_station_is_shut_out_for_good_even_of_a_server_that_was_down() {
    let mut network = Network::start(3).await;
    network.nats.kill(2);
    let station = network.bus("a/station.toml").await;
    let revoke = format!("revoke a --credentials @secrets --nats {}", network.nats.urls()[0]);
    network.desk.run(&revoke).await.unwrap();
    eventually("the disconnection", async || (!station.is_connected()).then_some(())).await;

    network.nats.restart(2);
    let revoked = network.settings("a/station.toml");
    let is_refused = async |url: &str| {
        let settings = NatsSettings { urls: vec![url.into()], ..revoked.clone() };
        matches!(Bus::connect(&settings, "test").await, Err(Error::Refused { .. }))
    };
    for url in network.nats.urls() {
        eventually("a refusal", async || is_refused(&url).await.then_some(())).await;
    }
    network.nats.restart_all();
    assert!(is_refused(&network.nats.urls()[2]).await);

    network.bus("b/station.toml").await;
    network.desk.run("enrol a --node foshan --credentials @secrets --out @anew").await.unwrap();
    network.bus("anew/station.toml").await;
}

#[tokio::test]
async fn a_slip_overwrites_nothing_and_a_revocation_that_reached_no_server_fails() {
    let desk = Desk::new();
    let port = swapgrid_testkit::free_port();
    desk.run(&format!("credentials @s --nats tls://127.0.0.1:{port}")).await.unwrap();
    desk.run("enrol a --node foshan --credentials @s --out @a").await.unwrap();
    for (line, message) in [
        ("credentials @s", "already has the network"),
        ("credentials @t --host https://x", "is not a host's name"),
        ("enrol a --node foshan --credentials @s --out @b", "enrolled already"),
        ("enrol b --node foshan --credentials @s --out @a", "would be overwritten"),
        ("enrol b --node foshan --credentials @s --out @b --network x", "one of: default"),
        ("enrol b --node foshan --credentials @a --out @b", "has no authority.toml"),
        ("enrol b --node n --credentials @s --out @b", "`n` is not on the roads"),
        ("enrol b --credentials @s --out @b", "give --node"),
        ("revoke b --credentials @s", "never enrolled"),
    ] {
        let refusal = desk.refusal(line).await;
        assert!(refusal.contains(message), "{line}: {refusal}");
    }
    let error = desk.run("revoke a --credentials @s").await.unwrap_err();
    assert!(!error.is_bad_input() && error.to_string().contains("can still connect"), "{error}");
}

#[cfg(unix)]
#[tokio::test]
async fn only_their_owner_can_read_the_secrets() {
    use std::os::unix::fs::PermissionsExt;
    let desk = Desk::new();
    desk.run("credentials @s").await.unwrap();
    desk.run("enrol a --node foshan --credentials @s --out @a").await.unwrap();
    for secret in ["s/authority.toml", "s/server.key", "s/default/gateway.creds", "a/station.creds"]
    {
        assert_eq!(
            desk.path(secret).metadata().unwrap().permissions().mode() & 0o077,
            0,
            "{secret}"
        );
    }
}
