//! `swapgrid up` and the commands that talk to it.

use serde_json::{Value, json};
use swapgrid_testkit::{Nats, eventually};
use swapgrid_tests::{Daemon, Up, example};

const ONLY_B: [&str; 7] = ["reserve", "--from", "A", "--to", "C", "--soc", "40"];

async fn the_one_pack_is_promised_once_and_outlives_a_kill(bus: &[&str]) {
    let mut up = Up::start(&[&[example("tiny").as_str()], bus].concat()).await;
    let request =
        |up: &Up, key: &str| up.call(&[&ONLY_B[..], &["--request-id", key]].concat()).json();
    let answers: Vec<Value> = std::thread::scope(|scope| {
        let up = &up;
        let calls =
            Vec::from_iter((0..8).map(|n| scope.spawn(move || request(up, &n.to_string()))));
        calls.into_iter().map(|call| call.join().unwrap()).collect()
    });
    let count = |status: &str| answers.iter().filter(|answer| answer["status"] == status).count();
    assert_eq!((count("assigned"), count("no_stock")), (1, 7));
    let key = answers.iter().position(|answer| answer["status"] == "assigned").unwrap();
    let (winner, leg) = (&answers[key], &answers[key]["legs"][0]);
    assert_eq!((&leg["station"], &leg["level_pct"]), (&json!("sb"), &json!(100.0)));

    up.restart().await;
    let id = winner["id"].as_str().unwrap();
    assert_eq!(&up.call(&["show", id]).json(), winner);
    assert_eq!(&request(&up, &key.to_string()), winner);
    assert_eq!(request(&up, "after the kill")["status"], "no_stock");
    assert_eq!(up.call(&["cancel", id]).json()["status"], "cancelled");
    assert_eq!(request(&up, "after the cancellation")["status"], "assigned");

    up.daemon.stop().await;
}

#[tokio::test]
async fn eight_requests_get_one_pack_on_the_embedded_bus() {
    the_one_pack_is_promised_once_and_outlives_a_kill(&[]).await;
}

#[tokio::test]
async fn eight_requests_get_one_pack_on_nats() {
    let nats = Nats::start();
    the_one_pack_is_promised_once_and_outlives_a_kill(&["--nats", &nats.url()]).await;
}

#[tokio::test]
async fn a_folder_that_has_been_used_says_what_it_carries_over() {
    let mut up = Up::start(&[&example("tiny")]).await;
    up.daemon.logged("--agent").await;
    assert!(!up.daemon.log().contains("The packs of"));
    up.restart().await;
    up.daemon.logged("The packs of 4 stations are those in").await;
    up.daemon.kill();
    assert!(!up.daemon.log().contains("this scenario lacks"));

    let (data, free) = (up.data.path().to_str().unwrap(), "127.0.0.1:0");
    let guangdong = ["up", "--data", data, "--grpc", free, "--http", free, "--agent", free];
    Daemon::start("swapgrid", &guangdong).logged("holds 4 stations that this scenario lacks").await;
}

#[tokio::test]
async fn a_swap_is_billed_by_the_measured_charge_and_follows_the_pack() {
    let up = Up::start(&[&example("tiny")]).await;
    let reservation = up.call(&["reserve", "--from", "C", "--to", "D", "--soc", "30"]).json();
    let id = reservation["id"].as_str().unwrap();
    up.operate("sc", &["swap", "--reservation", id, "--in", "P-1", "--soc", "20"]).json();
    let completed =
        async || Some(up.call(&["show", id]).json()).filter(|shown| shown["status"] == "completed");
    let bill = eventually("the bill", completed).await["swaps"][0]["bill"].as_f64().unwrap();
    assert!((bill - 80.76).abs() < 1e-6, "{bill}");
    assert_eq!(up.call(&["pack", "P-1"]).json()["moves"][0]["station"], "sc");
    assert_eq!(up.call(&["audit"]).json()["swaps"], 1);
}

#[tokio::test]
async fn the_drivers_stream_shows_a_new_itinerary_when_a_station_fails() {
    let up = Up::start(&[&example("tiny")]).await;
    let first = up.call(&["reserve", "--from", "A", "--to", "C", "--soc", "60"]).json();
    assert_eq!(first["legs"][0]["station"], "sb");
    let watch = ["show", first["id"].as_str().unwrap(), "--watch", "--json", "--gateway", &up.grpc];
    let mut stream = Daemon::start("swapgrid", &watch);
    stream.logged("\"sb\"").await;

    up.operate("sb", &["disable-slot", "1"]).json();
    let second: Value = serde_json::from_str(&stream.logged("New itinerary").await).unwrap();
    let leg = &second["legs"][0];
    assert_eq!((&second["status"], &leg["station"]), (&json!("assigned"), &json!("se")));
    assert_eq!(
        (&leg["arrival_soc_pct"], &second["destination_soc_pct"]),
        (&json!(32.5), &json!(72.5))
    );
    assert_eq!(up.operate("se", &["promises"]).json()["promises"][0]["promise"], leg["promise"]);

    up.call(&["cancel", first["id"].as_str().unwrap()]).json();
    assert!(stream.ended().await.success());
}

#[tokio::test]
async fn bad_input_exits_with_2_names_the_field_and_changes_nothing() {
    let up = Up::start(&[&example("tiny")]).await;
    let reserve = |from: &str, soc: &str, more: &[&str]| {
        up.call(&[&["reserve", "--from", from, "--to", "C", "--soc", soc], more].concat())
    };
    reserve("Z", "40", &[]).failed(2, "INVALID_ARGUMENT: origin");
    reserve(&"A".repeat(100_000), "40", &[]).failed(2, "INVALID_ARGUMENT: origin");
    for soc in ["-1", "101", "NaN", "inf"] {
        reserve("A", soc, &[]).failed(2, "INVALID_ARGUMENT: soc_pct");
    }
    reserve("A", "40", &["--depart", "2019-05-06T17:00:00+08:00"])
        .failed(2, "INVALID_ARGUMENT: depart");
    up.call(&["show", "r0"]).failed(2, "NOT_FOUND");
    assert_eq!(up.call(&["reservations"]).json()["reservations"], json!([]));

    reserve("A", "40", &["--request-id", "key"]).json();
    reserve("A", "41", &["--request-id", "key"]).failed(2, "ALREADY_EXISTS: request_id");
}

#[tokio::test]
async fn the_load_generator_sends_as_many_as_it_is_told_and_counts_each() {
    let up = Up::start(&[]).await;
    let measured = up.call(&["load", "--rate", "50", "--seconds", "1", "--cancel"]).json();
    let outcomes = measured["outcomes"].as_object().unwrap();
    assert_eq!(outcomes.values().filter_map(Value::as_u64).sum::<u64>(), 50);
    let cancelled = up.call(&["reservations", "--status", "cancelled", "--limit", "50"]).json();
    assert_eq!(cancelled["reservations"].as_array().unwrap().len(), outcomes["assigned"]);
}

#[tokio::test]
async fn a_refusal_names_the_charge_that_would_work_among_many_nearer_stations() {
    let up = Up::start(&[]).await;
    let quote = |soc: &str| {
        up.call(&["quote", "--from", "guangzhou", "--to", "shantou", "--soc", soc]).json()
    };
    eventually("the stations to report", async || {
        (quote("60")["status"] == "assigned").then_some(())
    })
    .await;
    let needed = quote("5")["advice"]["soc_needed_pct"].as_f64().unwrap();
    assert_eq!(quote(&needed.to_string())["status"], "assigned");
    assert_eq!(quote(&(needed - 0.1).to_string())["status"], "unreachable");
}
