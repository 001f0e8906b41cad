//! Turns that are rolled back because they could not be stored.

use std::time::Duration;

use swapgrid_model::Now;
use swapgrid_station_core::hardware::Signal;
use swapgrid_station_core::state::Stored;
use swapgrid_station_core::{Core, Input};

use crate::fixtures::{at, settings};
use crate::station::Station;

/// The station's core, connected, and its database.
fn core_of(station: &Station) -> (Core, Stored) {
    let (settings, mut stored) = (station.rig.core().settings(), station.rig.stored().clone());
    let (mut core, started) = Core::start(settings.clone(), stored.clone(), station.now).unwrap();
    let connected = core.handle(station.now, &Input::Signal(Signal::Connected));
    started.changes.into_iter().chain(connected.changes).for_each(|change| stored.apply(change));
    (core, stored)
}

#[test]
fn a_swap_does_not_time_out_while_its_halves_cannot_be_stored() {
    let mut station = Station::with(&[100.0]);
    station.promise("r", 100.0, 0.0);
    station.signal(Signal::Authorize { vehicle: "r".into() });
    let (mut core, mut stored) = core_of(&station);
    core.roll_back(stored.clone()).unwrap();
    let now = Now { wall: at(60.0), uptime: Duration::from_secs(3600) };
    for input in [Input::DiskRecovered, Input::Tick] {
        core.handle(now, &input).changes.into_iter().for_each(|change| stored.apply(change));
    }
    assert_eq!((stored.header.visits.len(), stored.outbox.len()), (1, 0));
}

#[test]
fn promises_move_with_a_clock_that_is_set_while_the_disk_is_full() {
    for minutes in [-120.0, 120.0] {
        let mut settings = settings(&[100.0]);
        settings.steady_clock = true;
        let mut station = Station::new(settings);
        station.promise("r", 100.0, 30.0);
        let (mut core, stored) = core_of(&station);
        let now = Now { wall: at(minutes), ..station.now };
        drop(core.handle(now, &Input::Tick));
        core.roll_back(stored).unwrap();
        drop(core.handle(now, &Input::DiskRecovered));
        assert_eq!(core.promises()[0].due, at(minutes + 30.0));
    }
}
