//! Drivers who run late or low, and promises that fall through.

use std::time::Duration;

use swapgrid_optimizer_core::Tuning;
use swapgrid_proto::v1::{self, FailureCode, LegState, Status, event};

use crate::world::*;

#[test]
fn a_broken_promise_is_told_at_once_and_replaced_from_where_the_vehicle_is() {
    let mut world = World::tiny();
    let id = world.reserve(trip("A", "C", 60.0)).id;
    world.minutes(30);
    // It left A half an hour ago, reaches B in 18 minutes, and E 18 minutes after that.
    let arrival = world.after(36).as_second();
    world.station("sb").record(&id, broken());
    world.pass(Duration::from_secs(1));
    let told = Vec::from_iter(world.published.iter().map(|r| (r.status(), stops(r))));
    let assigned = |station| (Status::Assigned, vec![station]);
    assert_eq!(told, [assigned("sb"), (Status::Interrupted, vec![]), assigned("se")]);
    let after = world.get(&id);
    assert_eq!((after.legs[0].arrival_soc_pct, after.detour_km), (32.5, 20.0));
    assert!(after.legs[0].arrival.unwrap().seconds.abs_diff(arrival) <= 1);
    assert_eq!(after.history.last().unwrap().message, "New itinerary: 100 % at se.");
}

#[test]
fn an_interrupted_trip_is_served_when_a_pack_turns_up_even_across_a_restart() {
    let mut world = World::tiny();
    let id = world.reserve(trip("D", "C", 12.0)).id;
    world.station("sd").packs = 1;
    world.station("sd").record(&id, broken());
    world.minutes(1);
    let waiting = world.get(&id);
    assert_eq!((waiting.status(), waiting.version), (Status::Interrupted, 3));
    assert!(waiting.advice.is_some());
    world.restart();
    world.station("sd").packs = 1;
    world.minutes(1);
    assert_eq!(stops(&world.get(&id)), ["sd"]);
}

#[test]
fn the_search_for_an_interrupted_trip_ends_after_two_hours() {
    let mut world = World::tiny();
    let id = world.reserve(trip("D", "C", 12.0)).id;
    world.station("sd").packs = 1;
    world.station("sd").record(&id, broken());
    world.minutes(119);
    assert_eq!(world.get(&id).status(), Status::Interrupted);
    world.minutes(2);
    assert_eq!(world.get(&id).status(), Status::NoStock);
}

#[test]
fn a_late_vehicle_keeps_its_pack_for_longer() {
    let mut world = World::tiny();
    let before = world.reserve(trip("A", "C", 40.0));
    world.minutes(30);
    let hold_until = world.after(48 + 15).as_second();
    let after = world.ask(progress(&before.id, "A", 40.0));
    assert_eq!(after.legs[0].promise, before.legs[0].promise);
    let held = world.station("sb").promises[&after.legs[0].promise].hold_until;
    assert!(held == after.legs[0].hold_until && held.unwrap().seconds.abs_diff(hold_until) <= 1);
}

#[test]
fn a_late_vehicle_goes_elsewhere_if_its_station_cannot_wait() {
    let mut world = World::tiny();
    let id = world.reserve(trip("A", "C", 60.0)).id;
    world.minutes(30);
    world.station("sb").declines = true;
    assert_eq!(stops(&world.ask(progress(&id, "A", 60.0))), ["se"]);
    assert_eq!(world.station("sb").free(), 1);
}

#[test]
fn a_low_vehicle_gets_a_nearer_pack_before_it_loses_the_old_one() {
    let mut world = World::tiny();
    world.station("sb").packs = 0;
    world.heartbeats();
    let id = world.reserve(trip("A", "C", 60.0)).id;
    world.station("sb").packs = 1;
    world.minutes(48);
    world.commands.clear();
    assert_eq!(stops(&world.ask(progress(&id, "B", 24.0))), ["sb"]);
    let sent = Vec::from_iter(
        world.commands.iter().map(|(to, c)| (to.as_str(), c.asks.len(), c.releases.len())),
    );
    assert_eq!(sent, [("sb", 1, 0), ("se", 0, 1)]);
}

#[test]
fn a_low_vehicle_spends_its_reserve_rather_than_be_stranded() {
    let mut world = World::tiny();
    let before = world.reserve(trip("A", "C", 40.0));
    let after = world.ask(progress(&before.id, "A", 30.0));
    assert_eq!(
        (&after.legs[0].promise, after.legs[0].arrival_soc_pct),
        (&before.legs[0].promise, 10.0)
    );
    assert_eq!(world.ask(progress(&before.id, "A", 15.0)).status(), Status::Interrupted);
    assert_eq!(world.station("sb").free(), 1);
}

#[test]
fn an_update_for_a_finished_reservation_changes_nothing() {
    let mut world = World::tiny();
    let id = world.reserve(trip("A", "C", 40.0)).id;
    world.swap("sb", &id, 20.0);
    world.heartbeats();
    let before = world.get(&id);
    for call in [progress(&id, "B", 90.0), cancel(&id)] {
        assert_eq!(world.failure(call).code(), FailureCode::FailedPrecondition);
    }
    assert_eq!(world.get(&id), before);
}

#[test]
fn a_late_pack_is_told_and_given_up_only_for_something_better() {
    for (soc_pct, station) in [(40.0, "sb"), (60.0, "se")] {
        let mut world = World::tiny();
        let id = world.reserve(trip("A", "C", soc_pct)).id;
        world.station("sb").record(&id, event::Kind::Delayed(v1::Delayed { seconds: 1200 }));
        world.pass(Duration::from_secs(1));
        assert_eq!(world.published[1].legs[0].wait_minutes, 20.0);
        assert_eq!(stops(&world.get(&id)), [station]);
    }
}

#[test]
fn a_long_silence_moves_those_who_can_be_moved_and_leaves_the_rest_their_promise() {
    let mut world = World::tiny();
    world.station("sb").packs = 2;
    world.heartbeats();
    let ids = [40.0, 60.0].map(|soc_pct| world.reserve(trip("A", "C", soc_pct)).id);
    world.station("sb").cut_off = true;
    world.minutes(1);
    assert_eq!(stops(&world.get(&ids[1])), ["sb"]);
    world.minutes(2);
    assert_eq!((stops(&world.get(&ids[0])), stops(&world.get(&ids[1]))), (vec!["sb"], vec!["se"]));
}

#[test]
fn a_trip_of_several_swaps_completes_with_its_last() {
    let mut world = World::new("corridor", Tuning { max_swaps: 3, ..greedy() });
    let planned = world.reserve(trip("n0", "n4", 60.0));
    for leg in &planned.legs {
        assert_eq!(world.get(&planned.id).status(), Status::Assigned);
        world.minutes((leg.arrival.unwrap().seconds - world.now.wall.as_second()) as u64 / 60);
        world.swap(&leg.station, &planned.id, leg.arrival_soc_pct);
        world.heartbeats();
    }
    let done = world.get(&planned.id);
    assert_eq!((done.status(), stops(&done)), (Status::Completed, stops(&planned)));
    assert!(done.legs.iter().all(|leg| leg.state() == LegState::Swapped));
    assert!((done.cost.unwrap().total - planned.cost.unwrap().total).abs() < 1e-9);
}
