//! Two promises of one reservation. Its driver may have been told of either.

use swapgrid_proto::v1;
use swapgrid_station_core::Action;
use swapgrid_station_core::action::CheckedPack;

use crate::asks::ask;
use crate::fixtures::settings;
use crate::station::Station;

fn rival(level_pct: f64, due: f64) -> v1::Ask {
    v1::Ask { promise: "new".into(), ..ask("r", level_pct, due) }
}

#[test]
fn the_fuller_pack_is_ready_when_either_is_due_whichever_is_asked_for_first() {
    let (emptier, fuller) = (ask("r", 60.0, 25.0), rival(100.0, 90.0));
    for asks in [[emptier.clone(), fuller.clone()], [fuller, emptier]] {
        let mut station = Station::with(&[60.0, 80.0, 100.0]);
        // By itself, the fuller would be kept by the pack that this vehicle hands in.
        station.promise("other", 100.0, 0.0);
        assert!(station.asks(asks).is_empty());
        station.collect("other");
        station.run_until(25.0);
        assert_eq!(station.collect("r").1, 100.0);
    }
}

#[test]
fn an_ask_is_declined_if_the_fuller_pack_could_not_be_ready_for_both() {
    let (emptier, fuller) = (ask("r", 60.0, 0.0), rival(100.0, 30.0));
    for (held, asked) in [(&emptier, &fuller), (&fuller, &emptier)] {
        let mut station = Station::with(&[60.0, 80.0]);
        assert!(station.accepts(held.clone()) && !station.accepts(asked.clone()));
        station.release(&held.promise);
        assert!(station.accepts(asked.clone()));
    }
}

#[test]
fn the_emptier_is_not_widened_to_a_time_at_which_the_fuller_pack_is_not_ready() {
    let mut station = Station::with(&[60.0, 80.0]);
    assert!(station.asks([ask("r", 60.0, 30.0), rival(100.0, 30.0)]).is_empty());
    assert!(!station.accepts(ask("r", 60.0, 10.0)));
}

#[test]
fn a_vehicle_needs_one_bay_for_both() {
    let mut settings = settings(&[60.0, 100.0, 80.0]);
    settings.bays = Some(1);
    let mut station = Station::new(settings);
    assert!(station.asks([ask("r", 60.0, 10.0), rival(100.0, 30.0)]).is_empty());
    assert!(!station.accepts(ask("other", 80.0, 10.0)));
}

#[test]
fn a_late_fuller_pack_means_a_wait_that_is_reported_for_both() {
    let mut station = Station::with(&[60.0, 95.0, 100.0]);
    assert!(station.asks([ask("r", 60.0, 0.0), rival(100.0, 0.0)]).is_empty());
    station.act(Action::RemovePack { serial: "p3".into() });
    assert_eq!(station.events(), ["new:delayed 300", "r:delayed 300"]);
    assert!(station.swap("r", "x", 20.0).is_err());
    station.run_until(5.0);
    assert_eq!(station.collect("r").1, 100.0);
}

#[test]
fn an_emptier_pack_is_not_promised_sooner_than_a_fuller_one_that_is_late() {
    let mut station = Station::with(&[60.0, 95.0, 100.0]);
    station.promise("r", 100.0, 0.0);
    station.act(Action::RemovePack { serial: "p3".into() });
    assert!(!station.accepts(rival(60.0, 0.0)) && station.accepts(rival(60.0, 5.0)));
}

#[test]
fn of_two_at_one_level_the_one_whose_pack_is_ready_is_served() {
    let mut station = Station::with(&[95.0, 100.0]);
    station.promise("r", 100.0, 0.0);
    station.act(Action::RemovePack { serial: "p2".into() });
    assert_eq!(station.events(), ["r:delayed 300"]);
    station
        .act(Action::AddPack { pack: CheckedPack::new("full", 100.0, None).unwrap(), slot: None });
    assert!(station.accepts(rival(100.0, 1.0)));
    station.run_until(1.0);
    assert_eq!(station.collect("r").0, "full");
}
