//! The runbook's procedures, on running networks.

use swapgrid_testkit::eventually;

use crate::secured::{Centre, Region};

const LEDGER: &str = "@/ledger --config @/default/optimizer.toml";

async fn lose_and_restore(centre: &mut Centre, region: &mut Region) {
    region.optimizer.kill();
    centre.lose_the_servers();
    centre.configure("default");
    centre.admin(&format!("restore {LEDGER}")).json();
    for daemon in [&mut region.gateway, &mut region.optimizer, &mut region.station] {
        daemon.restart();
    }
    region.until_it_serves().await;
}

#[tokio::test]
async fn a_restore_brings_back_what_the_backup_had_and_frees_the_packs_promised_since() {
    let mut centre = Centre::start(1);
    let mut region = centre.region("default").await;
    let kept = region.reserve("before");
    let shown = region.call(&["show", &kept]).json();
    centre.admin(&format!("backup {LEDGER}")).json();
    // The station then knows a later epoch than the backup does.
    region.optimizer.signal("TERM");
    region.optimizer.ended().await;
    region.optimizer.restart();
    region.until_it_serves().await;
    let lost = region.reserve("after");
    centre.admin(&format!("restore {LEDGER}")).failed(1, "an optimizer is running");

    lose_and_restore(&mut centre, &mut region).await;
    assert_eq!(region.call(&["show", &kept]).json(), shown);
    assert_eq!(region.reserve("before"), kept);
    region.call(&["show", &lost]).failed(2, "NOT_FOUND");
    eventually("the release", async || (region.promises().len() == 1).then_some(())).await;
    region.swap(&kept).await;
    region.reserve("later");
    region.call(&["audit"]).json();
}

#[tokio::test]
async fn a_swap_since_the_backup_reopens_its_reservation_and_is_counted_again() {
    let mut centre = Centre::start(1);
    let mut region = centre.region("default").await;
    let id = region.reserve("trip");
    centre.admin(&format!("backup {LEDGER}")).json();
    let promise = region.swap(&id).await["legs"][0]["promise"].clone();
    let is_acknowledged = async || region.operate(&["status"]).json()["unacknowledged"] == 0;
    eventually("an empty outbox", async || is_acknowledged().await.then_some(())).await;

    lose_and_restore(&mut centre, &mut region).await;
    let is_replaced =
        async || region.until_status(&id, "assigned").await["legs"][0]["promise"] != promise;
    eventually("another promise", async || is_replaced().await.then_some(())).await;
    assert_eq!(region.call(&["audit"]).json()["swaps"], 1);
    assert_eq!(region.call(&["stations"]).json()["stations"][0]["swaps"], 1);
}

#[tokio::test]
async fn two_regions_on_one_cluster_share_no_station_and_no_reservation() {
    let centre = Centre::start(3);
    let (mut north, south) = (centre.region("default").await, centre.region("south").await);
    let in_the_north = north.reserve("north");
    south.call(&["show", &in_the_north]).failed(2, "NOT_FOUND");
    assert_eq!((north.promises().len(), south.promises().len()), (1, 0));

    north.optimizer.kill();
    let revoke =
        format!("revoke sb --credentials @ --network default --nats {}", centre.nats.url());
    centre.admin(&revoke).json();
    south.swap(&south.reserve("south")).await;
    south.call(&["audit"]).json();
    assert_eq!(north.promises().len(), 1);
}

#[tokio::test]
async fn a_station_with_a_new_database_rejoins_and_its_drivers_get_new_promises() {
    let centre = Centre::start(1);
    let mut region = centre.region("default").await;
    let id = region.reserve("trip");
    region.station.kill();
    std::fs::remove_dir_all(region.folder.join("sb/data")).unwrap();
    region.station.restart();
    region.until_status(&id, "interrupted").await;

    region.operate(&["add-pack", "P1", "--soc", "100"]).json();
    region.until_status(&id, "assigned").await;
    region.swap(&id).await;
    region.call(&["audit"]).json();
}
