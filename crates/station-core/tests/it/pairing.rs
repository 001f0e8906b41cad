//! Promised packs change places where that lowers the bill, and only where it is safe.

use swapgrid_model::Soc;
use swapgrid_station_core::hardware::Signal;
use swapgrid_station_core::{Core, Input};

use crate::charging::{priced, quarters};
use crate::fixtures::settings;
use crate::station::Station;

/// The first hour is dear. The promise that can wait comes first, and takes the fuller pack.
fn booked(packs_pct: &[f64]) -> Station {
    let mut station = priced(settings(packs_pct), quarters(&[&[0.5; 4][..], &[0.1; 28]].concat()));
    station.promise("later", 100.0, 145.0);
    station.promise("soon", 60.0, 60.0);
    assert_eq!(packs(&station), ["p1", "p2"]);
    station
}

fn packs(station: &Station) -> [String; 2] {
    ["soon", "later"].map(|promise| station.pack_of(promise))
}

#[test]
fn the_promise_that_is_due_in_the_dear_hour_gets_the_fuller_pack() {
    let mut station = booked(&[20.0, 50.0]);
    station.run_until(0.1);
    // As they were first paired, the packs would cost 40 * 0.5 + 50 * 0.1.
    let cost = station.rig.core().schedule().energy_cost.unwrap().0;
    assert!((cost - (10.0 * 0.5 + 80.0 * 0.1)).abs() < 0.1, "{cost}");
    for minute in 1..60 {
        station.run_until(f64::from(minute));
        station.restart();
        assert_eq!(packs(&station), ["p2", "p1"]);
    }
    station.run_until(60.0);
    assert_eq!(station.collect("soon"), ("p2".into(), 60.0));
    station.run_until(145.0);
    assert_eq!(station.collect("later"), ("p1".into(), 100.0));
}

#[test]
fn no_saving_gives_a_driver_a_fuller_pack_than_was_quoted() {
    let mut station = booked(&[20.0, 70.0]);
    station.run_until(60.0);
    assert_eq!(station.collect("soon"), ("p1".into(), 60.0));
}

#[test]
fn a_promise_that_counts_on_a_pack_handed_in_moves_with_that_vehicle() {
    let mut station = booked(&[20.0, 50.0]);
    station.promise("next", 80.0, 150.0);
    station.run_until(60.0);
    assert_eq!(station.collect("soon"), ("p2".into(), 60.0));
    station.run_until(150.0);
    assert_eq!(station.collect("next"), ("from soon".into(), 80.0));
}

#[test]
fn a_plan_is_refused_if_a_pack_that_it_moves_has_changed_while_it_was_made() {
    let station = booked(&[20.0, 50.0]);
    let pack_for_soon_after = |meanwhile: Input| {
        let (settings, stored) = (station.rig.core().settings(), station.rig.stored());
        let (mut core, started) =
            Core::start(settings.clone(), stored.clone(), station.now).unwrap();
        let planned = started.plan.unwrap().run_for_steps(u32::MAX);
        drop(core.handle(station.now, &meanwhile));
        drop(core.handle(station.now, &Input::Planned(planned)));
        core.promises().remove(0).pack.unwrap()
    };
    assert_eq!(pack_for_soon_after(Input::Tick), "p2");
    let too_full = Signal::Reading { slot: 2, soc: Soc(0.7) };
    assert_eq!(pack_for_soon_after(Input::Signal(too_full)), "p1");
}
