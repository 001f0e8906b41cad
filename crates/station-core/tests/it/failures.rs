//! When something breaks, as many promises are kept as can be, and the rest are reported at once.

use swapgrid_model::{Kw, Soc};
use swapgrid_proto::v1;
use swapgrid_station_core::hardware::{Signal, SlotStatus};
use swapgrid_station_core::{Action, Input};

use crate::asks::ask;
use crate::station::{Station, limited};

fn reading(slot: u32, pct: f64) -> Signal {
    Signal::Reading { slot, soc: Soc::from_pct(pct) }
}

#[test]
fn a_promise_whose_pack_or_slot_fails_gets_another_pack_or_is_reported_at_once() {
    let failures: [fn(u32) -> Input; 5] = [
        |slot| Input::Signal(Signal::Status { slot, status: SlotStatus::Faulted }),
        |slot| Input::Signal(Signal::Status { slot, status: SlotStatus::Empty }),
        |slot| Input::Action(Action::SetSlotService { slot, in_service: false }),
        |slot| Input::Action(Action::RemovePack { serial: format!("p{slot}") }),
        |slot| {
            Input::Action(Action::SetQuarantine { serial: format!("p{slot}"), quarantined: true })
        },
    ];
    for fail in failures {
        let mut station = Station::with(&[100.0, 80.0]);
        station.promise("r", 100.0, 30.0);
        station.input(fail(1)).unwrap();
        assert_eq!((station.pack_of("r"), station.events()), ("p2".into(), vec![]));
        station.run_until(5.0);
        station.input(fail(2)).unwrap();
        assert_eq!(station.events(), ["r:broken"]);
        let report = station.reports.last().unwrap();
        assert_eq!((report.events.len(), report.promise_digest, station.power()), (1, 0, 0.0));
    }
}

#[test]
fn a_pack_that_is_short_when_due_goes_on_charging_and_its_driver_is_told_once() {
    let mut station = Station::with(&[60.0]);
    station.promise("r", 80.0, 20.0);
    station.run_until(19.0);
    station.signal(reading(1, 75.0));
    assert_eq!(station.events(), ["r:delayed 240"]);
    station.run_until(22.0);
    station.restart();
    assert!(station.swap("r", "x", 20.0).is_err() && station.power() == 60.0);
    station.run_until(24.0);
    assert_eq!(station.collect("r").1, 80.0);
    assert_eq!(station.events(), ["r:delayed 240", "r:swapped"]);
}

#[test]
fn a_pack_that_is_far_short_breaks_its_promise() {
    let mut station = Station::with(&[60.0]);
    station.promise("r", 80.0, 20.0);
    station.run_until(19.0);
    station.signal(reading(1, 61.0));
    assert_eq!(station.events(), ["r:broken"]);
}

#[test]
fn a_pack_reported_above_full_or_lower_than_before_is_noted_and_planning_goes_on() {
    let mut station = Station::with(&[100.0, 80.0]);
    station.signal(reading(1, 101.0));
    station.signal(reading(2, 70.0));
    assert!(station.input(Input::Signal(reading(2, f64::NAN))).is_err());
    assert!(station.warns_of("reported at 101 %") && station.warns_of("from 80 % to 70 %"));
    assert_eq!(station.offers(100.0), [(1, 0), (1, 30)]);
}

#[test]
fn under_a_lowered_limit_two_small_promises_are_kept_rather_than_one_large() {
    let mut station = Station::new(limited(&[60.0; 3], 180.0));
    station.asks([ask("large", 100.0, 40.0), ask("a", 80.0, 41.0), ask("b", 80.0, 42.0)]);
    let consequences = station.act(Action::SetSiteLimit { kw: Some(Kw(60.0)) });
    assert_eq!(consequences.broken, ["large"]);
    assert_eq!(station.power(), 60.0);
    station.restart();
    station.run_until(42.0);
    assert_eq!([station.collect("a").1, station.collect("b").1], [80.0; 2]);
}

#[test]
fn a_promise_that_counted_on_a_cancelled_vehicle_gets_its_own_level_or_else_a_fuller_pack() {
    for (packs, level) in [(&[100.0, 60.0][..], 60.0), (&[100.0][..], 100.0)] {
        let mut station = Station::with(packs);
        station.promise("cancelled", 100.0, 0.0);
        station.promise("r", 60.0, 60.0);
        assert_eq!(station.pack_of("r"), "");
        station.release("cancelled");
        assert_eq!(station.collect("r").1, level);
    }
}

#[test]
fn a_worn_pack_is_never_offered_or_counted_on() {
    let mut station = Station::with(&[100.0]);
    station.promise("first", 100.0, 0.0);
    station.promise("second", 60.0, 60.0);
    let worn = v1::PackReading { serial: "worn".into(), soc_pct: 60.0, soh_pct: Some(55.0) };
    let request = v1::RecordSwapRequest {
        reservation: "first".into(),
        handed_in: Some(worn),
        ..v1::RecordSwapRequest::default()
    };
    station.input(Input::Action(Action::try_from(&request).unwrap())).unwrap();
    assert_eq!(station.events(), ["first:swapped", "second:broken"]);
    assert!(station.report().offers.is_empty() && station.swap("", "x", 5.0).is_err());
}
