//! Swaps that the hardware reports, in two halves.

use std::time::Duration;

use swapgrid_model::Soc;
use swapgrid_proto::{promise_digest, v1};
use swapgrid_station_core::hardware::{Grant, Half, Signal, SlotStatus};
use swapgrid_station_core::{Action, Answer, Input, Refusal};

use crate::asks::ask;
use crate::fixtures::{at, pack, settings};
use crate::station::Station;

fn half(vehicle: &str, slot: u32, serial: &str, pct: f64) -> Half {
    Half { request: "7".into(), vehicle: vehicle.into(), slot, pack: pack(serial, pct) }
}

fn authorize(station: &mut Station, vehicle: &str) -> Grant {
    match station.input(Input::Signal(Signal::Authorize { vehicle: vehicle.into() })) {
        Ok(Answer::Granted(grant)) => grant,
        other => panic!("{other:?}"),
    }
}

#[test]
fn halves_in_any_order_and_repeated_across_restarts_make_one_swap_and_one_bill() {
    for (order, spare_slot) in [("ioi", 2), ("oio", 2), ("iioo", 1), ("ooii", 1)] {
        let mut station = Station::with(&[100.0]);
        station.promise("r", 100.0, 0.0);
        station.promise("next", 60.0, 60.0);
        assert_eq!(authorize(&mut station, "r").pack.serial, "p1");
        for letter in order.chars() {
            station.signal(match letter {
                'i' => Signal::PackIn(half("r", spare_slot, "x", 25.0)),
                _ => Signal::PackOut(half("r", 1, "p1", 99.0)),
            });
            station.restart();
        }
        assert_eq!(station.events(), ["r:swapped"], "{order}");
        assert!((station.rig.stored().header.billed.0 - 74.0).abs() < 1e-9);
        station.run_until(60.0);
        assert_eq!(station.collect("next"), ("x".into(), 60.0));
    }
}

#[test]
fn when_another_pack_leaves_its_promise_gets_the_one_that_stayed() {
    for status_first in [false, true] {
        let mut station = Station::with(&[100.0; 2]);
        station.asks([ask("a", 100.0, 0.0), ask("b", 100.0, 0.0)]);
        assert_eq!(authorize(&mut station, "a").slot, 1);
        if status_first {
            station.signal(Signal::Status { slot: 2, status: SlotStatus::Empty });
        }
        station.signal(Signal::PackOut(half("a", 2, "p2", 100.0)));
        station.signal(Signal::PackIn(half("a", 2, "x", 20.0)));
        assert_eq!(
            (station.events(), station.pack_of("b")),
            (vec!["a:swapped".into()], "p1".into())
        );
    }
}

#[test]
fn a_granted_pack_is_held_until_the_swap_is_abandoned_or_times_out() {
    let mut station = Station::with(&[100.0]);
    assert_eq!(authorize(&mut station, "walk-in"), authorize(&mut station, "walk-in"));
    assert!(!station.accepts(ask("r", 100.0, 0.0)));
    station.signal(Signal::Abandoned { vehicle: "walk-in".into() });
    assert_eq!(station.offers(100.0), [(1, 0)]);
    authorize(&mut station, "walk-in");
    station.run_until(10.0);
    assert_eq!((station.offers(100.0), station.events()), (vec![(1, 0)], vec![]));
}

#[test]
fn a_vehicle_that_is_swapping_is_no_no_show() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 0.0);
    station.run_until(9.0);
    authorize(&mut station, "r");
    station.run_until(12.0);
    station.signal(Signal::PackOut(half("r", 1, "p1", 100.0)));
    station.signal(Signal::PackIn(half("r", 1, "x", 20.0)));
    assert_eq!(station.events(), ["r:swapped"]);
}

#[test]
fn a_pack_that_is_not_taken_is_not_billed_and_its_promise_stands() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 0.0);
    authorize(&mut station, "r");
    station.signal(Signal::PackIn(half("r", 2, "x", 20.0)));
    station.signal(Signal::Abandoned { vehicle: "r".into() });
    assert_eq!((station.events(), station.pack_of("r")), (vec![], "p1".into()));
    assert!(station.charges() == [100.0, 20.0] && station.warns_of("no pack was taken"));
}

#[test]
fn a_pack_taken_with_none_handed_in_is_billed_as_quoted_and_once() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 0.0);
    station.signal(Signal::PackOut(half("r", 1, "p1", 100.0)));
    station.run_until(11.0);
    station.signal(Signal::PackIn(half("r", 1, "x", 25.0)));
    assert_eq!((station.events(), station.charges()), (vec!["r:swapped".into()], vec![25.0]));
    assert!((station.rig.stored().header.billed.0 - 80.0).abs() < 1e-9);
}

#[test]
fn nothing_is_promised_while_the_hardware_is_away() {
    let mut station = Station::with(&[100.0]);
    station.signal(Signal::Disconnected);
    assert!(station.report().offers.is_empty() && !station.accepts(ask("r", 100.0, 0.0)));
    station.signal(Signal::Connected);
    station.promise("r", 100.0, 0.0);
}

#[test]
fn readings_in_whole_percents_disturb_no_plan() {
    let mut station = Station::with(&[60.0]);
    station.promise("r", 80.0, 20.0);
    let before = station.rig.stored().clone();
    for minute in 0..19 {
        station.run_until(f64::from(minute) + 0.9);
        station.signal(Signal::Reading { slot: 1, soc: Soc::from_pct(60.0 + f64::from(minute)) });
    }
    assert_eq!(*station.rig.stored(), before);
}

#[test]
fn a_charger_that_gives_no_readings_is_not_believed() {
    let mut settings = settings(&[60.0]);
    settings.reading_timeout = Some(Duration::from_secs(300));
    settings.heartbeat = Duration::from_secs(30);
    let mut station = Station::new(settings);
    station.promise("r", 100.0, 40.0);
    station.run_until(20.0);
    assert!(station.warns_of("gives no readings"));
    assert_eq!(station.events().last().unwrap(), "r:broken");
}

#[test]
fn a_promise_released_during_its_swap_is_given_up_without_harm_to_the_next() {
    for (completes, events) in [(true, &["r:swapped"][..]), (false, &[][..])] {
        let mut station = Station::with(&[100.0]);
        station.promise("r", 100.0, 0.0);
        station.promise("next", 60.0, 60.0);
        authorize(&mut station, "r");
        station.release("r");
        station.restart();
        assert_eq!(station.report().promise_digest, promise_digest("next"));
        if completes {
            station.signal(Signal::PackOut(half("r", 1, "p1", 100.0)));
            station.signal(Signal::PackIn(half("r", 1, "x", 20.0)));
        } else {
            station.signal(Signal::Abandoned { vehicle: "r".into() });
        }
        assert_eq!(station.events(), events);
        assert_eq!(station.report().promise_digest, promise_digest("next"));
        assert_eq!(station.pack_of("next"), if completes { "x" } else { "p1" });
    }
}

#[test]
fn a_pack_to_be_handed_in_is_counted_on_only_once_the_latest_swap_would_be_over() {
    let mut settings = settings(&[100.0]);
    settings.swap_time = Duration::from_secs(180);
    let mut station = Station::new(settings);
    station.promise("r", 100.0, 0.0);
    // The hold takes 10 minutes, the swap 3 and the recharge 40.
    assert!(!station.accepts(ask("soon", 60.0, 52.0)));
    assert!(station.accepts(ask("later", 60.0, 53.5)));
}

#[test]
fn a_vehicle_that_asks_again_gets_the_level_that_it_has_been_promised_since() {
    for walks_in in [false, true] {
        let mut station = Station::with(&[60.0, 100.0]);
        station.promise("other", 100.0, 0.0);
        if !walks_in {
            station.promise("r", 60.0, 0.0);
        }
        assert_eq!(authorize(&mut station, "r").pack.serial, "p1");
        station.release("other");
        assert!(station.accepts(v1::Ask { promise: "new".into(), ..ask("r", 100.0, 0.0) }));
        station.release("r");
        let grant = authorize(&mut station, "r");
        assert_eq!((grant.promise, grant.pack.serial), ("new".into(), "p2".into()));
        assert_eq!(station.offers(60.0)[0], (1, 0));
    }
}

#[test]
fn a_grant_stands_once_a_pack_has_moved() {
    let mut station = Station::with(&[60.0, 100.0]);
    station.promise("r", 60.0, 0.0);
    authorize(&mut station, "r");
    station.signal(Signal::PackIn(half("r", 3, "x", 20.0)));
    assert!(station.accepts(v1::Ask { promise: "new".into(), ..ask("r", 100.0, 0.0) }));
    assert_eq!(authorize(&mut station, "r").pack.serial, "p1");
}

#[test]
fn a_grant_that_is_repeated_is_held_for_the_whole_time_out_again() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 0.0);
    authorize(&mut station, "r");
    station.run_until(9.0);
    authorize(&mut station, "r");
    station.run_until(18.0);
    station.signal(Signal::PackOut(half("r", 1, "p1", 100.0)));
    station.signal(Signal::PackIn(half("r", 1, "x", 20.0)));
    assert_eq!(station.events(), ["r:swapped"]);
}

#[test]
fn a_pack_whose_grant_the_operator_has_withdrawn_is_nobodys_while_it_may_still_leave() {
    let withdrawals: [fn(bool) -> Action; 2] = [
        |quarantined| Action::SetQuarantine { serial: "p1".into(), quarantined },
        |withdrawn| Action::SetSlotService { slot: 1, in_service: !withdrawn },
    ];
    for withdraw in withdrawals {
        let mut station = Station::with(&[100.0]);
        authorize(&mut station, "first");
        station.act(withdraw(true));
        station.restart();
        station.act(withdraw(false));
        let second = Input::Signal(Signal::Authorize { vehicle: "second".into() });
        assert_eq!(station.input(second), Err(Refusal::NoFreePack));
        assert!(!station.accepts(ask("r", 100.0, 0.0)));
        station.signal(Signal::Abandoned { vehicle: "first".into() });
        assert_eq!(authorize(&mut station, "second").pack.serial, "p1");
    }
}

#[test]
fn the_first_reading_after_orders_may_have_been_lost_is_believed_however_close() {
    let gaps: [fn(&mut Station); 2] = [Station::restart, |it| it.signal(Signal::Connected)];
    for gap in gaps {
        let mut station = Station::with(&[60.0]);
        station.promise("r", 80.0, 30.0);
        station.run_until(0.9);
        gap(&mut station);
        station.signal(Signal::Reading { slot: 1, soc: Soc::from_pct(60.0) });
        station.run_until(20.5);
        assert_eq!(station.swap("r", "x", 20.0), Err(Refusal::NotReady(at(20.9))));
    }
}

#[test]
fn no_new_promise_counts_on_the_pack_of_a_swap_that_is_held_up() {
    let hold_ups: [fn(&mut Station); 2] = [Station::restart, |it| _ = authorize(it, "r")];
    for hold_up in hold_ups {
        let mut station = Station::with(&[100.0]);
        station.promise("r", 100.0, 0.0);
        authorize(&mut station, "r");
        assert_eq!(station.offers(60.0), [(1, 50)]);
        hold_up(&mut station);
        assert!(station.offers(60.0).is_empty() && !station.accepts(ask("next", 60.0, 55.0)));
        station.signal(Signal::PackOut(half("r", 1, "p1", 100.0)));
        station.signal(Signal::PackIn(half("r", 1, "x", 20.0)));
        station.promise("next", 60.0, 55.0);
    }
}

#[test]
fn an_agent_that_starts_moves_no_promise_behind_a_swap_that_was_under_way() {
    let mut station = Station::with(&[100.0, 80.0]);
    station.promise("early", 100.0, 200.0);
    station.asks([ask("cancelled", 80.0, 0.0), ask("r", 60.0, 60.0)]);
    station.release("cancelled");
    authorize(&mut station, "early");
    assert_eq!(station.pack_of("r"), "p2");
    station.restart();
    assert_eq!(station.pack_of("r"), "p2");
}

#[test]
fn a_hold_that_is_widened_during_a_swap_stands_if_that_falls_through_or_is_declined() {
    for has_next in [false, true] {
        let mut station = Station::with(&[100.0]);
        station.promise("r", 100.0, 0.0);
        if has_next {
            station.promise("next", 60.0, 50.0);
        }
        authorize(&mut station, "r");
        assert_eq!(station.accepts(ask("r", 100.0, 20.0)), !has_next);
        station.signal(Signal::Abandoned { vehicle: "r".into() });
        station.run_until(30.0);
        assert_eq!(station.events(), Vec::from_iter(has_next.then_some("r:no_show")));
    }
}

#[test]
fn a_promise_released_during_its_swap_is_not_promised_again() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 0.0);
    authorize(&mut station, "r");
    station.release("r");
    assert!(!station.accepts(ask("r", 100.0, 0.0)));
}

#[test]
fn a_swap_that_overruns_delays_the_promise_that_waits_for_its_pack() {
    let mut settings = settings(&[100.0]);
    settings.heartbeat = Duration::from_secs(30);
    let mut station = Station::new(settings);
    station.promise("r", 100.0, 0.0);
    station.promise("next", 60.0, 50.0);
    station.run_until(9.0);
    authorize(&mut station, "r");
    station.run_until(11.0);
    assert_eq!(station.events(), ["next:delayed 30"]);
}

#[test]
fn a_pack_handed_in_while_the_agent_is_down_is_late_by_as_long_and_the_driver_is_told() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 0.0);
    station.promise("next", 60.0, 50.0);
    station.run_until(9.0);
    authorize(&mut station, "r");
    station.signal(Signal::PackOut(half("r", 1, "p1", 100.0)));
    station.now.wall = at(12.0);
    station.restart();
    station.signal(Signal::PackIn(half("r", 1, "x", 20.0)));
    assert_eq!(station.events(), ["next:delayed 120", "r:swapped"]);
    station.run_until(52.0);
    assert_eq!(station.collect("next"), ("x".into(), 60.0));
}
