//! What survives a crash, and what keeps the ledger short.

use std::time::Duration;

use bytes::Bytes;
use swapgrid_model::Soc;
use swapgrid_optimizer_core::{EntryError, Network, Replay, Tuning};
use swapgrid_proto::v1::{self, FailureCode, Status};
use swapgrid_proto::{Message, reservation_id};

use crate::world::*;

#[test]
fn nobody_hears_of_a_reservation_before_the_ledger_has_it_and_a_crash_frees_its_pack() {
    let mut world = World::tiny();
    world.ledger_stalls = true;
    let call = world.send(reserve("key", trip("A", "C", 40.0)));
    world.pass(Duration::from_secs(1));
    let peek = world.send(get(&reservation_id("", "key")));
    world.settle();
    assert_eq!(world.station("sb").free(), 0);
    assert!(!world.has_reply(call) && !world.has_reply(peek) && world.published.is_empty());
    world.restart();
    assert_eq!(world.station("sb").free(), 1);
}

#[test]
fn a_pack_is_released_only_once_the_ledger_has_the_cancellation() {
    let mut world = World::tiny();
    let before = world.reserve(trip("A", "C", 40.0));
    world.ledger_stalls = true;
    world.send(cancel(&before.id));
    world.pass(Duration::from_secs(5));
    world.restart();
    assert_eq!((world.get(&before.id), world.station("sb").free()), (before, 0));
    assert_eq!(world.reserve(trip("A", "C", 40.0)).status(), Status::NoStock);
}

#[test]
fn only_a_leader_that_can_still_write_says_that_there_is_no_such_reservation() {
    let mut world = World::tiny();
    world.ledger_stalls = true;
    let call = world.send(get("made under a newer leader"));
    world.pass(Duration::from_secs(1));
    assert!(!world.has_reply(call));
    world.ledger_stalls = false;
    world.settle();
    assert!(world.has_reply(call));
}

#[test]
fn each_leader_has_a_higher_epoch_even_on_a_ledger_that_was_lost() {
    let mut world = World::tiny();
    world.restart();
    world.restart();
    assert_eq!(world.station("sb").obeyed.0, 3);
    world.ledger.clear();
    world.restart();
    assert_eq!(stops(&world.reserve(trip("A", "C", 40.0))), ["sb"]);
    assert_eq!(world.station("sb").obeyed.0, 4);
}

#[test]
fn snapshots_bound_the_ledger_and_lose_nothing_that_is_kept() {
    let mut world =
        World::new("tiny", Tuning { keep_finished: 20, snapshot_after_kb: 4, ..greedy() });
    let open = world.reserve(trip("A", "C", 40.0));
    let swapped = world.reserve(trip("D", "C", 12.0)).id;
    world.swap("sd", &swapped, 12.0);
    let direct = Vec::from_iter((0..600).map(|_| world.reserve(trip("A", "B", 90.0))));
    assert!(world.ledger.iter().map(|(_, entry)| entry.len()).sum::<usize>() < 20_000);
    let before = world.summary();
    world.restart();
    assert_eq!(world.summary(), v1::Summary { time: Some(world.now.wall.into()), ..before });
    assert_eq!((world.get(&open.id), world.get(&direct[580].id)), (open, direct[580].clone()));
    assert_eq!(world.failure(get(&direct[579].id)).code(), FailureCode::NotFound);
}

#[test]
fn an_entry_that_is_damaged_or_from_a_newer_release_is_told_apart() {
    let mut replay = Replay::new(&World::tiny().network, &greedy());
    for damaged in [&b""[..], b"not an entry", b"\x08\x01\x10\x01\x1a\x02\xff\xff"] {
        assert!(matches!(replay.apply(&Bytes::from(damaged)), Err(EntryError::Undecodable)));
    }
    let newer = v1::Entry { format: 2, epoch: 1, ..Default::default() }.encode_to_vec();
    assert!(matches!(replay.apply(&newer.into()), Err(EntryError::Newer(2))));
}

/// `format-1.entry` is a snapshot from the first release. It must open for ever.
#[test]
fn a_ledger_of_format_1_opens_whole() {
    let mut world = World::tiny();
    world.stations.values_mut().for_each(|station| station.cut_off = true);
    world.ledger = [(1, Bytes::from_static(include_bytes!("format-1.entry")))].into();
    world.restart();
    let open = world.ask(reserve("open", trip("A", "C", 40.0)));
    assert_eq!(
        (open.status(), stops(&open), open.legs[0].level_pct),
        (Status::Assigned, vec!["sb"], 100.0)
    );
    let done = world.get(&reservation_id("", "done"));
    assert_eq!(
        (done.status(), done.swaps[0].bill, world.summary().swaps),
        (Status::Completed, 80.5, 1)
    );
    assert_eq!(world.get("rww2b08y16rw51196").id, open.id);
}

#[test]
fn an_older_ledger_takes_over_the_count_of_swaps_and_gives_no_pack_to_a_trip_long_over() {
    let mut world = World::tiny();
    let id = world.reserve(trip("D", "C", 12.0)).id;
    let backup = world.ledger.clone();
    world.swap("sd", &id, 12.0);
    world.minutes(20);
    world.ledger = backup;
    world.restart();
    assert_eq!((world.summary().swaps, world.get(&id).status()), (1, Status::NoShow));
    assert_eq!(world.station("sd").free(), 1);
}

#[test]
fn a_reservation_outlives_the_nodes_and_levels_that_it_names() {
    let mut world = World::tiny();
    let before = world.reserve(trip("A", "C", 40.0));
    let mut other = scenario("corridor");
    other.rules.pack.levels = vec![Soc(0.9)];
    world.network = Network::new(&other, None);
    for id in other.stations.iter().map(|station| station.id.clone()) {
        world.stations.insert(id, Station::default());
    }
    world.stations.values_mut().for_each(|station| station.cut_off = true);
    world.restart();
    assert_eq!(world.get(&before.id), before);
    assert_eq!(world.ask(reserve("request 0", trip("A", "C", 40.0))), before);
    assert_eq!(world.ask(progress(&before.id, "n0", 50.0)), before);
    assert_eq!(world.summary().swaps_by_level, [v1::LevelStock { level_pct: 100.0, packs: 1 }]);

    world.ask(cancel(&before.id));
    world.restart();
    let after = world.get(&before.id);
    let released = v1::Leg { state: v1::LegState::Released.into(), ..before.legs[0].clone() };
    assert_eq!(
        (after.status(), after.trip, after.legs),
        (Status::Cancelled, before.trip, vec![released])
    );
}

#[test]
fn a_deposed_leader_names_no_promise_as_its_successor_will() {
    let mut world = World::tiny();
    // Another leader has spoken to `sd`, so this one claims epoch 3, which it can never store.
    world.ledger_stalls = true;
    world.station("sd").obeyed = (2, 1);
    world.send(reserve("key", trip("A", "C", 60.0)));
    world.pass(Duration::from_secs(1));
    let deposed = Vec::from_iter(world.station("sb").promises.keys().cloned());

    let newer = v1::Entry { format: 1, epoch: 2, ..Default::default() };
    world.ledger.push_back((world.ledger.len() as u64 + 1, newer.encode_to_vec().into()));
    world.station("sb").cut_off = true;
    world.restart();
    let successor = world.ask(reserve("key", trip("A", "C", 60.0)));
    assert_eq!((deposed.len(), stops(&successor)), (1, vec!["se"]));
    assert_ne!(deposed[0], successor.legs[0].promise);
}
