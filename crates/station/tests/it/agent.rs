//! A running agent, on a bus and a database.

use std::path::Path;
use std::time::Duration;

use swapgrid_bus::{Bus, NatsSettings, Subject};
use swapgrid_daemon::{CancellationToken, Clock, Monitor};
use swapgrid_model::Soc;
use swapgrid_proto::v1;
use swapgrid_station::{Agent, Options, Refusal, Settings, Storage};
use swapgrid_testkit::{Nats, eventually};

use crate::asks::ask;
use crate::fixtures::{at, settings};
use crate::optimizer::FakeOptimizer;

struct Running {
    agent: Agent,
    shutdown: CancellationToken,
}

impl Running {
    async fn start(options: Options, bus: &Bus, clock: &Clock) -> Self {
        let shutdown = CancellationToken::new();
        let agent =
            Agent::start(options, bus.clone(), clock.clone(), shutdown.clone()).await.unwrap();
        Self { agent, shutdown }
    }

    async fn stop(self) {
        self.shutdown.cancel();
        self.agent.stopped().await;
        assert_eq!(self.agent.status().await, Err(Refusal::Stopped));
    }
}

fn on_disk(mut settings: Settings, folder: &Path) -> Options {
    settings.heartbeat = Duration::from_millis(100);
    Options::new(settings, Storage::in_folder(folder, "s"))
}

#[tokio::test]
async fn an_agent_promises_charges_across_a_restart_swaps_and_settles() {
    let (bus, clock) = (Bus::in_memory().unwrap(), Clock::manual(at(0.0)));
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let mut optimizer = FakeOptimizer::new(&bus, "s").await;
    let running = Running::start(on_disk(settings(&[60.0]), folder.path()), &bus, &clock).await;
    assert_eq!(optimizer.report(|_| true).await.offers.len(), 1);
    assert_eq!(optimizer.declines(vec![ask("r", 80.0, 20.0)]).await, []);
    running.stop().await;

    clock.set(at(20.0));
    let mut options = on_disk(settings(&[]), folder.path());
    options.monitor = Some(monitor.clone());
    let Running { agent, .. } = Running::start(options, &bus, &clock).await;
    let mut changes = agent.changes();
    agent.caught_up().await.unwrap();
    changes.mark_unchanged();
    let swap = agent.swap("r", "x", Soc(0.2)).await.unwrap();
    assert_eq!(swap.handed_out.as_ref().unwrap().soc_pct, 80.0);
    assert!(changes.has_changed().unwrap() && monitor.unready().is_empty());
    assert_eq!(agent.swap("r", "x", Soc(0.2)).await, Ok(swap));

    let settled = tokio::spawn(async move { agent.settled().await });
    let acknowledged = optimizer.report(|report| !report.events.is_empty()).await.latest;
    assert!(!settled.is_finished());
    optimizer.command(v1::Command { acknowledged, ..v1::Command::default() }).await;
    settled.await.unwrap().unwrap();
    let metrics = monitor.metrics().render();
    assert!(metrics.contains(r#"swapgrid_station_events_total{station="s",kind="swap"} 1"#));
}

#[tokio::test]
async fn a_retry_is_known_after_the_core_has_forgotten_it_and_swaps_come_in_pages() {
    let (bus, clock) = (Bus::in_memory().unwrap(), Clock::manual(at(0.0)));
    let mut optimizer = FakeOptimizer::new(&bus, "s").await;
    let options = Options::new(settings(&[100.0]), Storage::in_memory());
    let Running { agent, .. } = Running::start(options, &bus, &clock).await;
    optimizer.declines(vec![ask("r", 100.0, 0.0)]).await;
    let first = agent.swap("r", "x", Soc(0.6)).await.unwrap();
    let walk_in = |number: u32| v1::RecordSwapRequest {
        handed_in: Some(v1::PackReading { serial: number.to_string(), ..Default::default() }),
        request_id: number.to_string(),
        ..v1::RecordSwapRequest::default()
    };
    for number in 0..260 {
        clock.set(at(f64::from(number) * 60.0));
        agent.record_swap(walk_in(number)).await.unwrap();
    }
    assert_eq!(agent.swap("r", "x", Soc(0.6)).await, Ok(first));
    assert_eq!(agent.record_swap(walk_in(0)).await.unwrap().handed_out.unwrap().serial, "x");

    let since = Some(at(255.0 * 60.0).into());
    let request = v1::ListSwapsRequest { since, after: 257, limit: 3, ..Default::default() };
    let page = agent.swaps(request).await.unwrap();
    let numbers: Vec<_> = page.swaps.iter().map(|swap| swap.number).collect();
    assert_eq!((numbers, page.more), (vec![258, 259, 260], true));
}

#[tokio::test]
async fn a_message_that_cannot_be_decoded_is_set_aside_and_blocks_nothing() {
    let (bus, clock) = (Bus::in_memory().unwrap(), Clock::manual(at(0.0)));
    let mut optimizer = FakeOptimizer::new(&bus, "s").await;
    Running::start(Options::new(settings(&[100.0]), Storage::in_memory()), &bus, &clock).await;
    bus.publish(&Subject::ToStation("s".into()), vec![0xff; 9]).await.unwrap();
    assert_eq!(optimizer.declines(vec![ask("r", 100.0, 0.0)]).await, []);
    let ledger = bus.ledger().await.unwrap();
    eventually("the message", async || ledger.set_aside().await.unwrap().pop()).await;
}

#[tokio::test]
async fn with_a_full_disk_new_promises_are_refused_and_none_is_lost() {
    let (bus, clock) = (Bus::in_memory().unwrap(), Clock::manual(at(0.0)));
    let folder = tempfile::tempdir().unwrap();
    let mut optimizer = FakeOptimizer::new(&bus, "s").await;
    let mut options = on_disk(settings(&[100.0; 200]), folder.path());
    options.storage.max_bytes = Some(128 * 1024);
    let running = Running::start(options, &bus, &clock).await;
    let mut promised = Vec::new();
    let decline = loop {
        let id = format!("{:0>100}", promised.len());
        match optimizer.declines(vec![ask(&id, 100.0, 0.0)]).await.pop() {
            Some(decline) => break decline,
            None => promised.push(id),
        }
    };
    assert!(decline.reason.contains("disk is full") && !promised.is_empty(), "{decline:?}");
    assert_eq!(optimizer.declines(vec![ask("more", 100.0, 0.0)]).await.len(), 1);
    assert!(optimizer.report(|_| true).await.offers.is_empty());
    assert!(running.agent.status().await.unwrap().warnings[0].contains("disk is full"));
    running.stop().await;

    let running = Running::start(on_disk(settings(&[]), folder.path()), &bus, &clock).await;
    let mut held: Vec<_> = running.agent.promises().await.unwrap();
    held.sort_by(|a, b| a.promise.cmp(&b.promise));
    assert_eq!(held.into_iter().map(|promise| promise.promise).collect::<Vec<_>>(), promised);
    assert_eq!(optimizer.declines(vec![ask("more", 100.0, 0.0)]).await, []);
}

#[tokio::test]
async fn while_there_is_no_room_for_the_reserve_the_agent_serves_but_promises_nothing() {
    let (bus, clock) = (Bus::in_memory().unwrap(), Clock::manual(at(0.0)));
    let folder = tempfile::tempdir().unwrap();
    let mut optimizer = FakeOptimizer::new(&bus, "s").await;
    let mut options = on_disk(settings(&[100.0; 2]), folder.path());
    options.storage.reserve_bytes = 1000;
    let reserve = options.storage.file.as_ref().unwrap().with_added_extension("reserve");
    std::fs::create_dir(&reserve).unwrap();
    let Running { agent, .. } = Running::start(options, &bus, &clock).await;
    assert_eq!(optimizer.declines(vec![ask("r", 100.0, 0.0)]).await.len(), 1);
    agent.swap("", "x", Soc(0.2)).await.unwrap();

    std::fs::remove_dir(&reserve).unwrap();
    optimizer.report(|report| !report.offers.is_empty()).await;
    assert_eq!(optimizer.declines(vec![ask("r", 100.0, 0.0)]).await, []);
    assert_eq!(std::fs::read(reserve).unwrap().len(), 1000);
}

#[tokio::test]
async fn a_swap_while_cut_off_is_reported_once_after_a_restart_and_a_missed_release_is_made_up() {
    let (mut nats, clock) = (Nats::start(), Clock::manual(at(0.0)));
    let (folder, broker) = (tempfile::tempdir().unwrap(), NatsSettings::at(&nats.url()));
    let bus = Bus::connect(&broker, "both ends").await.unwrap();
    let mut optimizer = FakeOptimizer::new(&bus, "s").await;
    let running = Running::start(on_disk(settings(&[100.0; 2]), folder.path()), &bus, &clock).await;
    assert_eq!(
        optimizer.declines(vec![ask("r", 100.0, 0.0), ask("cancelled", 100.0, 0.0)]).await,
        []
    );

    nats.kill(0);
    eventually("the link to fall", async || (!bus.is_connected()).then_some(())).await;
    running.agent.swap("r", "x", Soc(0.2)).await.unwrap();
    running.stop().await;
    let own = Bus::connect_in_background(&broker, "station").await.unwrap();
    let running = Running::start(on_disk(settings(&[]), folder.path()), &own, &clock).await;
    assert!(!running.agent.status().await.unwrap().broker_connected);

    nats.restart(0);
    let report = optimizer.report(|report| report.run == 2 && !report.events.is_empty()).await;
    assert_eq!(report.events.iter().map(|event| &*event.promise).collect::<Vec<_>>(), ["r"]);
    let (acknowledged, releases) = (report.latest, vec!["cancelled".to_owned()]);
    let report =
        optimizer.command(v1::Command { acknowledged, releases, ..Default::default() }).await;
    assert_eq!((report.events.len(), report.promise_digest), (0, 0));
    assert_eq!(report.inventory.unwrap().ready[2].packs, 1);
}
