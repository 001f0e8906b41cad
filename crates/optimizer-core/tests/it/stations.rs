//! Stations that decline, fall silent, repeat themselves, join, move and retire.

use std::time::Duration;

use swapgrid_optimizer_core::Input;
use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;
use swapgrid_proto::v1::{self, Status, event};

use crate::world::*;

fn is_online(world: &mut World, id: &str) -> bool {
    world.listed_stations().iter().any(|station| station.id == id && station.online)
}

#[test]
fn a_request_goes_elsewhere_when_its_station_declines_or_does_not_answer() {
    let faults: [fn(&mut Station); 2] = [|s| s.declines = true, |s| s.cut_off = true];
    for fault in faults {
        let mut world = World::tiny();
        fault(world.station("sb"));
        assert_eq!(stops(&world.reserve(trip("A", "C", 60.0))), ["se"]);
    }
}

#[test]
fn a_frozen_station_is_stale_within_15_s_and_is_not_asked_until_it_is_back() {
    let mut world = World::tiny();
    world.station("sb").cut_off = true;
    world.pass(Duration::from_secs(14));
    assert!(!is_online(&mut world, "sb"));
    world.commands.clear();
    assert_eq!(world.reserve(trip("A", "C", 40.0)).status(), Status::NoStock);
    assert_eq!(world.commands, []);

    world.station("sb").cut_off = false;
    world.heartbeats();
    assert_eq!(stops(&world.reserve(trip("A", "C", 40.0))), ["sb"]);
}

#[test]
fn a_report_that_was_overtaken_changes_nothing() {
    let mut world = World::tiny();
    let old = world.station("sb").report(None);
    world.station("sb").packs = 7;
    world.heartbeats();
    world.deliver("sb", old);
    assert_eq!(world.listed_stations()[0].inventory.as_ref().unwrap().packs, 7);
}

#[test]
fn a_swap_counts_once_however_often_it_is_reported() {
    let mut world = World::tiny();
    let id = world.reserve(trip("A", "C", 40.0)).id;
    world.minutes(48);
    world.swap("sb", &id, 19.0);
    let report = world.station("sb").report(None);
    for _ in 0..2 {
        world.deliver("sb", report.clone());
        world.deliver("sb", report.clone());
        world.settle();
        world.restart();
    }
    let (done, summary) = (world.get(&id), world.summary());
    assert_eq!(
        (done.status(), done.swaps.len(), done.legs[0].arrival_soc_pct),
        (Status::Completed, 1, 19.0)
    );
    assert_eq!((summary.swaps, summary.billed), (1, 80.5));
    assert_eq!(world.station("sb").outbox, []);
    let pack = Call::Pack(v1::GetPackRequest { serial: "fresh".into() });
    let Reply::Pack(pack) = world.call(pack) else { panic!() };
    assert_eq!((pack.swaps, pack.moves.len(), pack.moves[0].station.as_str()), (1, 1, "sb"));
}

#[test]
fn a_swap_is_acknowledged_only_once_the_ledger_has_it() {
    let mut world = World::tiny();
    let id = world.reserve(trip("A", "C", 40.0)).id;
    world.ledger_stalls = true;
    world.swap("sb", &id, 20.0);
    world.heartbeats();
    assert_eq!(world.station("sb").outbox.len(), 1);
    world.restart();
    assert_eq!((world.summary().swaps, world.station("sb").outbox.len()), (1, 0));
}

#[test]
fn a_no_show_ends_the_reservation() {
    let mut world = World::tiny();
    let id = world.reserve(trip("A", "C", 40.0)).id;
    world.now.wall = world.get(&id).legs[0].hold_until.unwrap().timestamp().unwrap();
    world.station("sb").record(&id, event::Kind::NoShow(v1::NoShow {}));
    world.heartbeats();
    assert_eq!(world.get(&id).status(), Status::NoShow);
}

#[test]
fn a_no_show_long_before_the_end_of_the_hold_gets_the_driver_another_promise() {
    let mut world = World::tiny();
    let before = world.reserve(trip("A", "C", 40.0));
    world.station("sb").record(&before.id, event::Kind::NoShow(v1::NoShow {}));
    world.pass(Duration::from_secs(1));
    let after = world.get(&before.id);
    assert_eq!(after.status(), Status::Assigned);
    assert_ne!(after.legs[0].promise, before.legs[0].promise);
}

#[test]
fn a_pack_cancelled_while_its_station_is_cut_off_is_freed_when_it_comes_back() {
    for restarts in [false, true] {
        let mut world = World::tiny();
        let id = world.reserve(trip("A", "C", 40.0)).id;
        world.station("sb").cut_off = true;
        assert_eq!(world.ask(cancel(&id)).status(), Status::Cancelled);
        world.minutes(1);
        if restarts {
            world.restart();
        }
        assert_eq!(world.station("sb").free(), 0);
        world.station("sb").cut_off = false;
        world.heartbeats();
        assert_eq!(world.station("sb").free(), 1);
    }
}

#[test]
fn a_swap_made_in_ignorance_of_a_cancellation_still_counts() {
    let mut world = World::tiny();
    let id = world.reserve(trip("A", "C", 40.0)).id;
    world.station("sb").cut_off = true;
    world.ask(cancel(&id));
    world.swap("sb", &id, 20.0);
    world.station("sb").cut_off = false;
    world.heartbeats();
    assert_eq!((world.get(&id).status(), world.summary().swaps), (Status::Completed, 1));
}

#[test]
fn a_station_cannot_touch_the_reservation_of_another() {
    let mut world = World::tiny();
    let before = world.reserve(trip("A", "C", 40.0));
    let asks = world.station("sb").promises.clone();
    for kind in [broken(), event::Kind::NoShow(v1::NoShow {})] {
        world.station("sd").promises = asks.clone();
        world.station("sd").record(&before.id, kind);
        world.heartbeats();
    }
    assert_eq!(world.get(&before.id), before);
}

#[test]
fn a_report_that_makes_no_sense_is_refused_and_a_bad_event_blocks_no_other() {
    let mut world = World::tiny();
    let report = v1::Report { node: "nowhere".into(), ..world.station("sb").report(None) };
    let input = Input::Report { station: "sb".into(), report: Box::new(report) };
    assert_eq!(world.core.handle(world.now, input).unwrap_err().field, "node");

    let ids = [(); 2].map(|()| world.reserve(trip("D", "C", 12.0)).id);
    world.swap("sd", &ids[0], f64::NAN);
    world.swap("sd", &ids[1], 12.0);
    world.heartbeats();
    assert_eq!((world.get(&ids[1]).status(), world.summary().billed), (Status::Completed, 80.5));
    assert_eq!(world.station("sd").outbox, []);
}

#[test]
fn stations_join_move_and_retire_while_the_network_runs() {
    let mut world = World::tiny();
    let new = Station { node: "A".into(), packs: 1, store: "new".into(), ..Default::default() };
    world.stations.insert("新站 *.>".into(), new);
    world.heartbeats();
    let id = world.reserve(trip("A", "C", 30.0)).id;
    assert_eq!(stops(&world.get(&id)), ["新站 *.>"]);

    let other = world.reserve(trip("A", "C", 60.0)).id;
    world.station("sb").node = "D".into();
    world.pass(Duration::from_secs(1));
    assert_eq!(stops(&world.get(&other)), ["se"]);

    world.call(Call::Retire(v1::RetireStationRequest { id: "新站 *.>".into() }));
    world.restart();
    assert_eq!((world.get(&id).status(), world.listed_stations().len()), (Status::Interrupted, 4));
    assert_eq!(world.station("新站 *.>").free(), 1);
}

#[test]
fn a_station_that_lost_its_database_is_used_again_and_its_drivers_are_served() {
    let mut world = World::tiny();
    let before = world.reserve(trip("A", "C", 40.0));
    *world.station("sb") =
        Station { node: "B".into(), packs: 1, store: "second".into(), ..Default::default() };
    world.pass(Duration::from_secs(1));
    let after = world.get(&before.id);
    assert_eq!((after.status(), stops(&after)), (Status::Assigned, vec!["sb"]));
    assert!(world.station("sb").promises.contains_key(&after.legs[0].promise));
}
