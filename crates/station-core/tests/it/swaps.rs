//! Swaps that the operator records: which pack leaves, and the bill.

use swapgrid_proto::v1;
use swapgrid_station_core::action::CheckedPack;
use swapgrid_station_core::{Action, Input, Refusal};

use crate::asks::ask;
use crate::fixtures::at;
use crate::station::Station;

#[test]
fn the_bill_is_for_the_measured_charges_at_the_asks_rates_or_the_stations_own() {
    let mut station = Station::with(&[100.0, 80.0]);
    let rates = Some(v1::Rates { charging_per_hour: 6.0, energy_per_kwh: 0.5, per_swap: 3.0 });
    assert!(station.accepts(v1::Ask { rates, ..ask("r", 100.0, 0.0) }));
    let bill = station.swap("r", "x", 10.0).unwrap().bill;
    assert!((bill - (6.0 * 1.5 + 0.5 * 90.0 + 3.0)).abs() < 1e-9, "{bill}");
    assert!((station.swap("", "y", 30.0).unwrap().bill - 50.0).abs() < 1e-9);
}

#[test]
fn a_retry_gets_the_first_swap_also_after_a_restart() {
    let mut station = Station::with(&[100.0; 2]);
    station.promise("r", 100.0, 0.0);
    let first = station.swap("r", "x", 20.0);
    station.run_until(1.0);
    station.restart();
    assert_eq!(station.swap("r", "x", 20.0), first);
    assert_eq!(station.swap("r", "other", 20.0), Err(Refusal::AlreadySwapped("x".into())));
    assert_eq!(station.events(), ["r:swapped"]);
}

#[test]
fn a_walk_in_gets_only_a_pack_that_is_not_promised() {
    let mut station = Station::with(&[100.0, 80.0, 40.0]);
    station.promise("r", 100.0, 5.0);
    let named = v1::RecordSwapRequest {
        handed_in: Some(v1::PackReading { serial: "x".into(), soc_pct: 5.0, soh_pct: None }),
        handed_out: "p1".into(),
        ..v1::RecordSwapRequest::default()
    };
    let refusal = station.input(Input::Action(Action::try_from(&named).unwrap()));
    assert_eq!(refusal, Err(Refusal::NotToBeHad("p1".into())));
    assert_eq!(station.swap("", "x", 90.0), Err(Refusal::NoFreePack));
    assert_eq!(station.swap("", "x", 5.0).unwrap().handed_out.unwrap().serial, "p2");
    assert_eq!(station.swap("", "y", 5.0), Err(Refusal::NoFreePack));
}

#[test]
fn an_early_vehicle_waits_rather_than_take_the_pack_of_another() {
    let mut station = Station::with(&[80.0, 60.0]);
    station.promise("first", 80.0, 5.0);
    station.promise("early", 80.0, 30.0);
    assert_eq!(station.swap("early", "x", 20.0), Err(Refusal::NotReady(at(20.0))));
    assert_eq!(station.collect("first").0, "p1");
}

#[test]
fn an_early_vehicle_takes_a_pack_that_can_be_replaced_in_time() {
    let mut station = Station::with(&[100.0]);
    station.promise("sooner", 100.0, 100.0);
    station.promise("early", 100.0, 200.0);
    assert_eq!(station.collect("early").0, "p1");
    station.run_until(100.0);
    assert_eq!(station.collect("sooner"), ("from early".into(), 100.0));
}

#[test]
fn a_vehicle_left_with_a_fuller_pack_takes_one_of_its_level_if_that_has_turned_up() {
    let mut station = Station::with(&[100.0]);
    station.asks([ask("cancelled", 100.0, 0.0), ask("r", 60.0, 60.0)]);
    station.release("cancelled");
    station.act(Action::AddPack { pack: CheckedPack::new("new", 60.0, None).unwrap(), slot: None });
    assert_eq!(station.collect("r"), ("new".into(), 60.0));
}

#[test]
fn a_vehicle_is_served_to_the_end_of_its_hold_and_not_after() {
    let mut station = Station::with(&[100.0; 2]);
    station.asks([ask("in time", 100.0, 0.0), ask("late", 100.0, 0.0)]);
    station.run_until(10.0);
    station.collect("in time");
    station.run_until(10.1);
    assert_eq!(station.swap("late", "x", 20.0), Err(Refusal::NoSuchPromise("late".into())));
}

#[test]
fn a_bad_reading_or_a_pack_that_is_here_already_changes_nothing() {
    let mut station = Station::with(&[100.0; 2]);
    station.promise("r", 100.0, 0.0);
    let before = station.rig.stored().clone();
    for (serial, pct) in [("x", f64::NAN), ("x", 101.0), ("", 20.0), ("a\nb", 20.0), ("p2", 20.0)] {
        assert!(station.swap("r", serial, pct).is_err(), "{serial} {pct}");
    }
    assert_eq!(*station.rig.stored(), before);
}
