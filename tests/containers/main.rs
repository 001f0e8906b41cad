//! The Compose stack under steady reservations, through one fault after another. They share a
//! stack, since starting one takes longer than most of them do.
#![cfg(test)]
#![cfg(unix)]

mod stack;

use std::cell::Cell;
use std::time::{Duration, Instant};

use stack::{GATEWAYS, OPTIMIZERS, SERVERS, Stack, patiently};
use swapgrid_proto::v1;
use swapgrid_tests::{Drivers, GrpcTarget, STATIONS};

/// Each station has two drivers, so one of this many reservations was asked for after the fault.
const FRESH: usize = 3;

struct Fixture {
    drivers: Drivers,
    gateways: [GrpcTarget; 2],
    stack: Stack,
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a Docker engine; `./dev e2e` runs it"]
async fn no_fault_loses_a_reservation_promises_a_pack_twice_or_counts_a_swap_twice() {
    let stack = Stack::start().await;
    let (gateways, agents) = (stack.gateways().await, STATIONS.map(|id| stack.agent(id)));
    let drivers = Drivers::through(&gateways, &agents, Duration::from_millis(150));
    let fixture = Fixture { drivers, gateways, stack };
    fixture.survives("the start", fixture.drivers.confirm_more(10)).await;
    fixture.survives("killing the leader", fixture.kill_the_leader()).await;
    fixture.survives("pausing the leader past its lease", fixture.pause_the_leader()).await;
    fixture.survives("killing a NATS server", fixture.kill_the_ledgers_server()).await;
    fixture.survives("restarting all NATS servers", fixture.restart_all_servers()).await;
    fixture.survives("cutting a station off", fixture.cut_off("north")).await;
    fixture
        .survives("killing an agent among its swaps", fixture.kill_while_it_swaps("south"))
        .await;
    fixture.survives("restarting the gateways in turn", fixture.restart_the_gateways()).await;
    fixture.is_healthy_and_unprivileged().await;
    fixture.drivers.check().await;
}

impl Fixture {
    async fn survives(&self, what: &str, fault: impl Future<Output = ()>) {
        let started = Instant::now();
        fault.await;
        self.drivers.confirm_more(FRESH).await;
        let confirmed = self.drivers.compare().await;
        println!("After {what}, all {confirmed} reservations agree ({:.0?})", started.elapsed());
    }

    async fn kill_the_leader(&self) {
        let [leader, _] = self.stack.roles().await;
        let killed = Instant::now();
        self.stack.docker("kill", &[leader]).await;
        self.drivers.confirm_more(FRESH).await;
        let gap = killed.elapsed();
        println!("Reservations resumed at every station {gap:.1?} after the leader was killed");
        assert!(gap < Duration::from_secs(10));
        self.stack.docker("start", &[leader]).await;
    }

    async fn pause_the_leader(&self) {
        let [leader, standby] = self.stack.roles().await;
        self.stack.docker("pause", &[leader]).await;
        self.drivers.confirm_more(2 * FRESH).await;
        self.stack.docker("unpause", &[leader]).await;
        assert_eq!(self.stack.roles().await, [standby, leader]);
    }

    /// The one that takes the writes, so that the others must elect another.
    async fn kill_the_ledgers_server(&self) {
        let mut elected = Vec::new();
        for server in SERVERS {
            let log = self.stack.docker("logs --timestamps", &[server]).await;
            let won = |line: &&str| line.contains("new stream leader") && line.contains("_ledger");
            elected.extend(log.lines().filter(won).map(|line| (line.to_owned(), server)));
        }
        let (_, server) = elected.into_iter().max().unwrap();
        self.stack.docker("kill", &[server]).await;
    }

    async fn restart_all_servers(&self) {
        self.stack.docker("stop -t 0", &SERVERS).await;
        self.stack.docker("start", &SERVERS).await;
    }

    async fn cut_off(&self, station: &str) {
        self.stack.link("disconnect", station).await;
        let is_offline = async || {
            let listed =
                self.gateways[0].gateway().list_stations(v1::ListStationsRequest::default()).await;
            let stations = listed.ok()?.into_inner().stations;
            stations.iter().any(|it| it.id == station && !it.online).then_some(())
        };
        patiently("the station to be shown offline", is_offline).await;
        for _ in 0..5 {
            assert!(self.drivers.swap_at(station).await);
        }
        let status =
            self.stack.agent(station).operator().get_status(v1::StationRequest::default()).await;
        assert!(status.unwrap().into_inner().unacknowledged >= 5);
        self.stack.link("connect", station).await;
    }

    async fn kill_while_it_swaps(&self, station: &str) {
        let (before, is_dead) = (self.drivers.repeated_swaps(), Cell::new(false));
        let swap_without_a_break =
            async { while !is_dead.get() && self.drivers.swap_at(station).await {} };
        let kill = async {
            self.stack.docker("kill", &[station]).await;
            is_dead.set(true);
            self.stack.docker("start", &[station]).await;
        };
        tokio::join!(swap_without_a_break, kill);
        println!("Swaps that the kill left unanswered: {}", self.drivers.repeated_swaps() - before);
    }

    async fn restart_the_gateways(&self) {
        for gateway in GATEWAYS {
            self.stack.docker("stop", &[gateway]).await;
            let status =
                self.stack.docker("inspect --format '{{.State.ExitCode}}'", &[gateway]).await;
            assert_eq!(status.trim(), "0", "{gateway} did not drain");
            self.drivers.confirm_more(FRESH).await;
            self.stack.docker("start", &[gateway]).await;
        }
    }

    async fn is_healthy_and_unprivileged(&self) {
        let daemons = [&GATEWAYS[..], &OPTIMIZERS, &STATIONS].concat();
        let inspect = "inspect --format '{{.Config.User}} {{.State.Health.Status}}'";
        let all_healthy = async || {
            let states = self.stack.docker(inspect, &daemons).await;
            (states == "65532:65532 healthy\n".repeat(daemons.len())).then_some(())
        };
        patiently("the health checks", all_healthy).await;
    }
}
