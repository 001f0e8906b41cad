//! The three daemons as processes of their own, killed in the middle of traffic.

use swapgrid_testkit::Nats;
use swapgrid_tests::{Daemon, Drivers, STATIONS, loopback, write_scenario};
use tempfile::TempDir;

struct Deployment {
    gateway: Daemon,
    optimizer: Daemon,
    stations: Vec<Daemon>,
    drivers: Drivers,
    nats: Nats,
    folder: TempDir,
}

fn optimizer(folder: &TempDir, nats: &Nats) -> Daemon {
    let (scenario, snapshots) = (folder.path().to_str().unwrap(), "dispatch.snapshot_after_kb=8");
    Daemon::start(
        "swapgrid-optimizer",
        &["--scenario", scenario, "--nats", &nats.url(), "--set", snapshots],
    )
}

async fn deploy() -> Deployment {
    let (nats, folder) = (Nats::start(), TempDir::new().unwrap());
    write_scenario(folder.path());
    let (url, scenario) = (nats.url(), folder.path().to_str().unwrap());
    let (grpc, agents) = (loopback(), STATIONS.map(|_| loopback()));
    let station = |(id, grpc): (&&str, &String)| {
        let data = format!("{scenario}/{id}");
        let args = [
            "--scenario",
            scenario,
            "--id",
            id,
            "--data",
            &data,
            "--nats",
            &url,
            "--grpc",
            grpc,
            "--http",
            &loopback(),
        ];
        Daemon::start("swapgrid-station", &args)
    };
    let deployment = Deployment {
        gateway: Daemon::start(
            "swapgrid-gateway",
            &["--nats", &url, "--grpc", &grpc, "--http", &loopback()],
        ),
        optimizer: optimizer(&folder, &nats),
        stations: STATIONS.iter().zip(&agents).map(station).collect(),
        drivers: Drivers::start(&[grpc], &agents),
        nats,
        folder,
    };
    deployment.drivers.confirm_more(5).await;
    deployment
}

#[tokio::test(flavor = "multi_thread")]
async fn killing_each_daemon_and_the_broker_loses_no_reservation_and_counts_no_swap_twice() {
    let mut running = deploy().await;
    running.optimizer.logged("snapshot written").await;
    for daemon in
        [&mut running.gateway, &mut running.optimizer].into_iter().chain(&mut running.stations)
    {
        daemon.restart();
        running.drivers.confirm_more(5).await;
    }
    running.nats.restart(0);
    running.drivers.confirm_more(5).await;
    running.drivers.check().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_leader_paused_past_its_lease_is_replaced_and_then_stands_by() {
    let mut running = deploy().await;
    let mut standby = optimizer(&running.folder, &running.nats);
    standby.logged("standing by").await;
    running.optimizer.signal("STOP");
    standby.logged("leading").await;
    running.drivers.confirm_more(5).await;
    running.optimizer.signal("CONT");
    running.optimizer.logged("standing by").await;
    running.drivers.confirm_more(5).await;

    standby.stop().await;
    running.drivers.confirm_more(5).await;
    running.drivers.check().await;
    running.optimizer.kill();
}
