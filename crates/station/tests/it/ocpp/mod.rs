//! A real agent against the trial station of `tests/ocpp`, which checks every message against the
//! official schemas, and against a bare WebSocket.

mod bench;
mod sockets;

use std::time::Duration;

use swapgrid_proto::v1::{self, SlotCondition};
use swapgrid_station::Refusal;
use swapgrid_testkit::eventually;

use self::bench::Bench;
pub use self::bench::Trial;

const HOUR: Duration = Duration::from_secs(3600);

/// The reservation, the packs handed in and out, and the bill in cents.
fn summary(record: &v1::SwapRecord) -> (&str, &str, &str, i64) {
    let swap = record.swap.as_ref().unwrap();
    let [handed_in, handed_out] =
        [&swap.handed_in, &swap.handed_out].map(|it| &it.as_ref().unwrap().serial);
    (&record.reservation, handed_in, handed_out, (swap.bill * 100.0).round() as i64)
}

/// Lets two minutes pass at a time, until the station's own gauges show these charges.
async fn charge_until(bench: &Bench, trial: &mut Trial, wanted: &[f64]) {
    eventually("the packs to charge", async || {
        bench.clock.set(bench.clock.now().wall + Duration::from_secs(120));
        bench.agent.caught_up().await.unwrap();
        let state = trial.command("tick").await;
        let has = |(slot, pct): (usize, &f64)| {
            state["slots"][slot]["soc_pct"].as_f64().unwrap() > pct - 0.01
        };
        wanted.iter().enumerate().all(has).then_some(())
    })
    .await;
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn a_reservation_is_charged_for_swapped_and_billed() {
    let bench = Bench::start().await;
    let mut trial = bench.trial(&["A:50", "B:40"]).await;
    bench.reserve("r1", 80.0, 2 * HOUR).await;
    bench.reserve("r2", 80.0, 2 * HOUR).await;
    assert_eq!(trial.command("swap r1 OLD 20").await["authorized"], "NotAtThisTime");

    let due = bench.clock.now().wall + 2 * HOUR;
    charge_until(&bench, &mut trial, &[80.0, 80.0]).await;
    assert!(bench.clock.now().wall <= due);
    let state = trial.command("show").await;
    assert_eq!(state["slots"][0]["max_soc_pct"], 80);
    assert!(state["peak_kw"].as_f64().unwrap() <= 60.01, "the site's limit holds: {state}");

    let grant = bench.agent.start_swap("r1").await.unwrap();
    let swaps =
        eventually("the swap", async || Some(bench.swaps().await).filter(|it| !it.is_empty()))
            .await;
    // From 20 to 80 % of 75 kWh at 0.50, and 2 for the swap.
    let (reservation, _, handed_out, bill) = summary(&swaps[0]);
    assert_eq!((reservation, handed_out, bill), ("r1", grant.pack.serial.as_str(), 2450));
    assert_eq!(bench.reported_swap().await, swaps[0].swap.clone().unwrap());
    assert_eq!(bench.agent.promises().await.unwrap().len(), 1);
    trial.command("show").await;
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn a_swap_in_either_order_counts_once_though_repeated_after_a_restart() {
    let mut bench = Bench::start().await;
    let mut trial = bench.trial(&["A:100", "B:80"]).await;
    bench.reserve("r1", 100.0, HOUR).await;
    bench.reserve("r2", 80.0, HOUR).await;
    for swap in ["swap r1 X 20 in-first", "swap r2 Y 40 out-first"] {
        assert_eq!(trial.command(swap).await["authorized"], "Accepted");
        trial.command("repeat").await;
        bench.restart().await;
        trial.command("repeat").await;
    }
    let swaps = bench.swaps().await;
    assert_eq!(
        swaps.iter().map(summary).collect::<Vec<_>>(),
        [("r1", "X", "A", 3200), ("r2", "Y", "B", 1700)]
    );
    assert_eq!(bench.packs().await, ["", "Y", "X"]);
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn a_pack_that_is_not_taken_in_time_makes_no_bill_and_stays_promised() {
    let bench = Bench::start().await;
    let mut trial = bench.trial(&["A:100"]).await;
    bench.reserve("r1", 100.0, HOUR).await;
    trial.command("swap r1 X 20 timeout").await;
    assert_eq!(bench.swaps().await, []);
    assert_eq!(bench.packs().await, ["A", "X"]);
    assert_eq!(bench.agent.slots().await.unwrap()[0].condition(), SlotCondition::Ready);
    assert_eq!(bench.agent.promises().await.unwrap()[0].pack, "A");
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn the_bill_is_for_the_pack_that_left_and_not_the_one_that_was_named() {
    let bench = Bench::start().await;
    let mut trial = bench.trial(&["A:80", "B:100"]).await;
    bench.reserve("r1", 80.0, HOUR).await;
    trial.command("swap r1 X 20 in-first 2").await;
    assert_eq!(summary(&bench.swaps().await[0]), ("r1", "X", "B", 3200));
    assert_eq!(bench.packs().await, ["A", "", "X"]);
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn a_promise_moves_when_its_slot_reports_a_fault() {
    let bench = Bench::start().await;
    let mut trial = bench.trial(&["A:100", "B:100"]).await;
    bench.reserve("r1", 100.0, HOUR).await;
    let slot = bench.agent.promises().await.unwrap()[0].slot;
    trial.command(&format!("fault {slot}")).await;
    assert_eq!(bench.agent.promises().await.unwrap()[0].slot, 3 - slot);
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn charging_goes_on_over_a_new_connection_while_the_old_one_hangs_and_after_a_restart() {
    let mut bench = Bench::start().await;
    let mut trial = bench.trial(&["A:50"]).await;
    trial.command("hang").await;
    trial.command("tick").await;
    bench.reserve("r1", 100.0, 3 * HOUR).await;
    charge_until(&bench, &mut trial, &[55.0]).await;

    trial.received.clear();
    bench.restart().await;
    trial.command("tick").await;
    trial.wait_for("SetChargingProfile").await;
    charge_until(&bench, &mut trial, &[100.0]).await;
    assert_eq!(trial.command("swap r1 X 20").await["authorized"], "Accepted");
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn a_station_that_goes_away_is_seen_to_be_gone() {
    let bench = Bench::start().await;
    let trial = bench.trial(&["A:100"]).await;
    drop(trial);
    eventually("the loss", async || (!bench.is_connected().await).then_some(())).await;
    assert_eq!(bench.agent.start_swap("walk-in").await, Err(Refusal::Disconnected));
}

#[tokio::test]
#[cfg_attr(no_python, ignore = "needs Python")]
async fn a_station_swaps_over_tls() {
    let bench = Bench::start_with_tls().await;
    let mut trial = bench.trial(&["A:100"]).await;
    trial.command("swap walk-in X 20").await;
    assert_eq!(summary(&bench.swaps().await[0]).2, "A");
}
