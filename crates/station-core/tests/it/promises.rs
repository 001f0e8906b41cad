//! What the agent promises, and what it declines.

use std::time::Duration;

use swapgrid_model::{Curve, Kwh, Soc};
use swapgrid_proto::v1;
use swapgrid_station_core::{Action, Input};

use crate::asks::ask;
use crate::fixtures::{at, settings};
use crate::station::{Station, limited};

#[test]
fn of_eight_asks_for_one_pack_one_is_accepted_and_its_release_frees_the_pack() {
    let mut station = Station::with(&[100.0]);
    let asks: Vec<_> =
        (0..8).map(|n| ask(&format!("r{n}"), 100.0, 30.0 + f64::from(n) / 60.0)).collect();
    assert_eq!(station.asks(asks).len(), 7);
    station.restart();
    assert!(!station.accepts(ask("again", 100.0, 30.0)));
    station.release("r0");
    assert!(station.accepts(ask("again", 100.0, 30.0)));
}

#[test]
fn a_pack_is_on_offer_from_its_charge_upward() {
    let mut station = Station::with(&[100.0, 61.0]);
    assert_eq!(station.offers(60.0), [(1, 0)]);
    assert_eq!(station.offers(80.0), [(1, 19)]);
    assert_eq!(station.offers(100.0), [(1, 39), (1, 0)]);
    assert_eq!(station.asks([ask("a", 60.0, 0.0), ask("b", 60.0, 0.0)]), ["b"]);
}

#[test]
fn the_safety_margin_binds_only_a_pack_that_must_charge() {
    let mut settings = settings(&[60.0, 100.0]);
    settings.safety_margin = Duration::from_secs(300);
    let mut station = Station::new(settings);
    station.promise("now", 100.0, 0.0);
    assert!(!station.accepts(ask("tight", 80.0, 24.0)));
    station.promise("roomy", 80.0, 25.0);
}

#[test]
fn a_deadline_that_is_met_only_if_the_taper_is_ignored_is_declined() {
    let mut settings = settings(&[60.0]);
    settings.rules.pack.curve = Curve::paper(Kwh(100.0)).unwrap();
    let mut station = Station::new(settings);
    // At its present power the pack would be full in 19.2 minutes, and by the curve in 31.2.
    assert!(!station.accepts(ask("r", 100.0, 31.0)));
    station.promise("r", 100.0, 31.3);
    station.run_until(31.3);
    assert_eq!(station.collect("r").1, 100.0);
}

#[test]
fn one_impossible_ask_is_named_and_the_rest_are_kept() {
    let mut station = Station::new(limited(&[60.0, 60.0, 60.0], 60.0));
    let asks = [ask("a", 80.0, 20.0), ask("impossible", 100.0, 30.0), ask("b", 80.0, 40.0)];
    assert_eq!(station.asks(asks), ["impossible"]);
    for (id, due) in [("a", 20.0), ("b", 40.0)] {
        station.run_until(due);
        assert_eq!(station.collect(id).1, 80.0);
    }
}

#[test]
fn an_urgent_ask_takes_the_power_of_one_that_can_wait() {
    let mut station = Station::new(limited(&[60.0, 60.0], 60.0));
    station.promise("later", 100.0, 65.0);
    station.promise("urgent", 80.0, 20.0);
    station.run_until(20.0);
    assert_eq!(station.charges(), [60.0, 80.0]);
}

#[test]
fn a_later_promise_is_kept_by_the_pack_that_an_earlier_vehicle_hands_in() {
    let mut settings = settings(&[100.0]);
    settings.incoming_margin = Soc::from_pct(5.0);
    let mut station = Station::new(settings);
    station.promise("first", 100.0, 10.0);
    // Held until minute 20, and then from 15 % to 60 %.
    assert_eq!(station.offers(60.0), [(1, 65)]);
    assert!(!station.accepts(ask("second", 60.0, 64.0)));
    station.promise("second", 60.0, 65.1);
    assert_eq!(station.pack_of("second"), "");
    station.run_until(20.0);
    station.swap("first", "x", 15.0).unwrap();
    station.run_until(65.1);
    assert_eq!(station.collect("second"), ("x".into(), 60.0));
}

#[test]
fn a_booking_days_ahead_leaves_the_pack_on_offer_until_it_is_needed() {
    let mut station = Station::with(&[100.0]);
    station.promise("booking", 100.0, 3000.0);
    let window = station.report().offers[0].windows[0];
    // An empty pack takes 100 minutes, and is handed in up to 10 minutes after it is due.
    assert_eq!((window.from_seconds, window.until_seconds.unwrap() / 60), (0, 2889));
    assert!(!station.accepts(ask("too close", 100.0, 2950.0)));
    station.promise("now", 100.0, 0.0);
    assert_eq!(station.collect("now").0, "p1");
    station.run_until(3000.0);
    assert_eq!(station.collect("booking"), ("from now".into(), 100.0));
}

#[test]
fn a_promise_moves_to_another_pack_to_make_room() {
    let mut station = Station::with(&[80.0, 60.0]);
    station.promise("flexible", 100.0, 45.0);
    assert_eq!(station.pack_of("flexible"), "p1");
    station.promise("now", 80.0, 0.0);
    assert_eq!([station.pack_of("now"), station.pack_of("flexible")], ["p1", "p2"]);
}

#[test]
fn bays_are_not_booked_twice_and_the_report_says_when_they_are_full() {
    let mut settings = settings(&[100.0; 6]);
    (settings.bays, settings.swap_time) = (Some(2), Duration::from_secs(180));
    let mut station = Station::new(settings);
    let asks = [("a", 10.0), ("b", 11.0), ("inside", 12.0), ("before", 8.5), ("after", 13.0)];
    assert_eq!(station.asks(asks.map(|(id, due)| ask(id, 100.0, due))), ["inside", "before"]);
    assert_eq!(station.report().bays_full, [v1::Span { from_seconds: 479, until_seconds: 840 }]);
}

#[test]
fn asking_again_widens_a_promise_or_leaves_it_as_it_was() {
    let mut station = Station::with(&[60.0]);
    station.promise("r", 80.0, 60.0);
    let times = |station: &Station| {
        let promise = station.rig.stored().promises().next().unwrap();
        (promise.due, promise.hold_until)
    };
    assert!(!station.accepts(ask("r", 80.0, 10.0)));
    assert_eq!(times(&station), (at(60.0), at(70.0)));
    station.promise("r", 80.0, 30.0);
    station.promise("r", 80.0, 90.0);
    assert_eq!(times(&station), (at(30.0), at(100.0)));
}

#[test]
fn the_last_pack_is_on_offer_again_once_its_driver_has_not_come() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 5.0);
    station.run_until(15.0);
    assert!(station.events().is_empty() && station.offers(100.0) == [(1, 80)]);
    station.run_until(15.01);
    assert_eq!(station.events(), ["r:no_show"]);
    assert_eq!(station.offers(100.0), [(1, 0)]);
    assert!(!station.accepts(ask("r", 100.0, 20.0)), "a repeated ask must not revive it");
}

#[test]
fn a_command_that_is_repeated_or_overtaken_or_from_a_deposed_optimizer_is_ignored() {
    let mut station = Station::with(&[100.0; 4]);
    let mut send = |epoch, sequence, id| {
        let (sent, asks) = (Some(at(0.0).into()), vec![ask(id, 100.0, 5.0)]);
        let command = v1::Command { epoch, sequence, sent, asks, ..v1::Command::default() };
        station.input(Input::Command(command.into())).unwrap();
        station.restart();
        station.rig.stored().promises().count()
    };
    assert_eq!([send(2, 5, "a"), send(2, 5, "b"), send(2, 4, "c"), send(1, 9, "d")], [1; 4]);
    assert_eq!(send(3, 1, "e"), 2);
}

#[test]
fn the_optimizers_clock_may_be_hours_ahead_or_in_1970() {
    let mut station = Station::with(&[100.0; 2]);
    for (id, skew) in [("ahead", 120.0), ("1970", -29_459_520.0)] {
        let (sent, asks) = (Some(at(skew).into()), vec![ask(id, 100.0, skew + 30.0)]);
        assert!(station.command(v1::Command { sent, asks, ..v1::Command::default() }).is_empty());
    }
    assert!(station.rig.stored().promises().all(|promise| promise.due == at(30.0)));
}

#[test]
fn promises_move_with_a_clock_that_is_corrected() {
    for jump in [120.0, -120.0] {
        let mut settings = settings(&[60.0]);
        settings.steady_clock = true;
        let mut station = Station::new(settings);
        station.promise("r", 80.0, 20.0);
        station.run_until(5.0);
        station.now.wall = at(5.0 + jump);
        station.input(Input::Tick).unwrap();
        assert_eq!((station.charges(), station.events()), (vec![65.0], vec![]));
        station.run_until(20.0 + jump);
        assert_eq!(station.collect("r").1, 80.0);
    }
}

#[test]
fn a_malformed_ask_is_declined_with_its_field() {
    let mut station = Station::with(&[100.0]);
    let good = || ask("r", 100.0, 5.0);
    let rates = Some(v1::Rates { per_swap: f64::INFINITY, ..v1::Rates::default() });
    for (field, bad) in [
        ("promise", v1::Ask { promise: String::new(), ..good() }),
        ("level_pct", v1::Ask { level_pct: f64::NAN, ..good() }),
        ("level_pct", v1::Ask { level_pct: 90.0, ..good() }),
        ("due", v1::Ask { due: None, ..good() }),
        ("hold_until", v1::Ask { hold_until: Some(at(4.0).into()), ..good() }),
        ("hold_until", ask("r", 100.0, -11.0)),
        ("hold_until", ask("r", 100.0, 1e6)),
        ("incoming_soc_pct", v1::Ask { incoming_soc_pct: 101.0, ..good() }),
        ("rates", v1::Ask { rates, ..good() }),
    ] {
        station.asks([bad]);
        let outcome = station.reports.last().unwrap().outcome.clone().unwrap();
        assert!(outcome.declines[0].reason.starts_with(field), "{field}: {outcome:?}");
    }
    assert_eq!(station.rig.stored().promises().count(), 0);
}

#[test]
fn a_station_that_drains_keeps_its_promises_and_takes_nothing_new() {
    let mut station = Station::with(&[100.0; 3]);
    station.promise("held", 100.0, 0.0);
    station.act(Action::SetDraining(true));
    station.restart();
    assert!(station.report().offers.is_empty() && !station.accepts(ask("new", 100.0, 0.0)));
    assert!(station.swap("", "walk-in", 20.0).is_err());
    station.collect("held");
    station.act(Action::SetDraining(false));
    station.promise("new", 100.0, 0.0);
}
