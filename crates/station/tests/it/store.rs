//! The database: its versions, its owner, and its pruning.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::types::Value;
use swapgrid_model::{Kw, Now, Soc};
use swapgrid_proto::v1;
use swapgrid_station::Storage;
use swapgrid_station::store::{Store, StoreError, VERSION};
use swapgrid_station_core::hardware::{Half, Signal};
use swapgrid_station_core::state::{Change, Stored};
use swapgrid_station_core::{Action, Core, Input, wire};

use crate::asks::ask;
use crate::fixtures::{at, pack, settings};

fn now(minutes: f64) -> Now {
    Now { wall: at(minutes), uptime: Duration::from_secs_f64(minutes * 60.0) }
}

/// Leaves some of everything in the store, and gives what the core's changes come to in memory.
fn fill(store: &mut Store) -> Stored {
    let mut stored = Stored::new("sample");
    let wanted = vec![v1::ReadyPacks { level_pct: 80.0, packs: 1, by: Some(at(90.0).into()) }];
    let command = v1::Command {
        epoch: 2,
        sequence: 3,
        sent: Some(at(0.0).into()),
        asks: vec![ask("done", 100.0, 0.0), ask("midway", 100.0, 0.0), ask("open", 80.0, 21.0)],
        readiness: Some(v1::Readiness { wanted }),
        ..v1::Command::default()
    };
    let half =
        Half { request: "1".into(), vehicle: "midway".into(), slot: 4, pack: pack("y", 21.0) };
    let inputs = [
        Input::Signal(Signal::Connected),
        Input::Command(command.into()),
        Input::Action(wire::manual_swap("done", "x", Soc::from_pct(100.0 / 3.0)).unwrap()),
        Input::Action(Action::SetSiteLimit { kw: Some(Kw(90.0)) }),
        Input::Signal(Signal::Authorize { vehicle: "midway".into() }),
        Input::Signal(Signal::PackIn(half)),
    ];
    let (mut core, first) =
        Core::start(settings(&[100.0, 100.0, 60.0]), stored.clone(), now(0.0)).unwrap();
    for effects in [first].into_iter().chain(inputs.iter().map(|it| core.handle(now(0.0), it))) {
        effects.answer.unwrap();
        store.commit(&effects.changes).unwrap();
        effects.changes.into_iter().for_each(|change| stored.apply(change));
    }
    stored
}

fn sample(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/stored/v{version}.sqlite"))
}

#[test]
fn what_is_loaded_equals_what_the_changes_come_to_in_memory() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Store::open(Storage::in_folder(folder.path(), "../广州 1"), "s").unwrap();
    let stored = fill(&mut open());
    assert_eq!(open().load().unwrap(), stored);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_stored_file_of_each_version_opens_and_its_promises_are_kept() {
    if std::env::var_os("SWAPGRID_STORE_SAMPLE").is_some() && !sample(VERSION).exists() {
        fill(&mut Store::open(Storage::file(sample(VERSION)), "s").unwrap());
    }
    for version in 1..=VERSION {
        let folder = tempfile::tempdir().unwrap();
        let copy = folder.path().join("copy.sqlite");
        std::fs::copy(sample(version), &copy).expect("make it with SWAPGRID_STORE_SAMPLE=1");
        let store = Store::open(Storage::file(copy), "s").unwrap();
        let stored = store.load().unwrap();
        assert_eq!(
            (stored.header.command.into(), stored.outbox.len(), stored.readiness.len()),
            ((2, 3), 1, 1)
        );
        assert_eq!(store.swap_of("done").unwrap().unwrap().number, 1);
        assert_eq!(store.pack_history("p1").unwrap().unwrap().moves.len(), 2);

        let (mut core, _) = Core::start(settings(&[]), stored, now(5.0)).unwrap();
        for (id, serial, minute) in [("midway", "y", 5.0), ("open", "z", 21.0)] {
            let swap = Input::Action(wire::manual_swap(id, serial, Soc(0.2)).unwrap());
            core.handle(now(minute), &swap).answer.unwrap();
        }
        assert_eq!(core.status().swaps, 3);
    }
}

#[test]
fn what_is_read_from_the_stored_file_of_this_version_is_written_back_the_same() {
    let folder = tempfile::tempdir().unwrap();
    let [original, copy] = ["original", "copy"].map(|name| folder.path().join(name));
    std::fs::copy(sample(VERSION), &original).unwrap();
    let Stored { header, slots, readiness, outbox, swaps } =
        Store::open(Storage::file(&original), "s").unwrap().load().unwrap();
    let mut changes = vec![Change::Header(header), Change::Readiness(readiness)];
    changes.extend(slots.into_iter().zip(1..).map(|(slot, id)| Change::Slot(id, slot)));
    changes
        .extend(outbox.into_iter().map(Change::Event).chain(swaps.into_iter().map(Change::Swap)));
    Store::open(Storage::file(&copy), "s").unwrap().commit(&changes).unwrap();

    for table in ["facts", "slots", "outbox", "swaps"] {
        let [read, written] = [&original, &copy].map(|file| {
            let database = rusqlite::Connection::open(file).unwrap();
            let mut query = database.prepare(&format!("SELECT * FROM {table} ORDER BY 1")).unwrap();
            let columns = 0..query.column_count();
            // A promise may leave this field out, as those of the stored file do.
            let plain = |value| match value {
                Value::Text(json) => Value::Text(json.replace(r#","released":false"#, "")),
                other => other,
            };
            let rows = query
                .query_map([], |row| columns.clone().map(|it| row.get(it).map(plain)).collect());
            rows.unwrap().collect::<Result<Vec<Vec<Value>>, _>>().unwrap()
        });
        assert!(!read.is_empty(), "{table}");
        assert_eq!(read, written, "{table}");
    }
}

#[test]
fn a_file_that_is_not_this_agents_to_use_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let open = |name: &str, station: &str| Store::open(Storage::file(path(name)), station);
    let run = |name: &str, sql: &str| rusqlite::Connection::open(path(name))?.execute_batch(sql);

    let first = open("own", "a").unwrap();
    assert!(matches!(open("own", "a"), Err(StoreError::InUse)));
    drop(first);
    assert!(matches!(open("own", "b"), Err(StoreError::OtherStation(owner)) if owner == "a"));
    run("own", "PRAGMA user_version = 99").unwrap();
    assert!(matches!(open("own", "a"), Err(StoreError::Newer { found: 99, .. })));

    run("other", "CREATE TABLE notes (text)").unwrap();
    std::fs::write(path("text"), "a letter, and no database at all").unwrap();
    for name in ["other", "text"] {
        let before = std::fs::read(path(name)).unwrap();
        assert!(matches!(open(name, "a"), Err(StoreError::Foreign)), "{name}");
        assert_eq!(std::fs::read(path(name)).unwrap(), before);
    }
}

#[test]
fn pruning_deletes_old_swaps_and_moves_and_nothing_that_is_still_needed() {
    let mut store = Store::open(Storage::in_memory(), "s").unwrap();
    let stored = fill(&mut store);
    let day = |days: f64| at(days * 24.0 * 60.0);
    assert_eq!(store.prune(day(399.0)).unwrap(), 0);
    assert_eq!(store.prune(day(401.0)).unwrap(), 1 + 5);
    assert_eq!(store.load().unwrap(), Stored { swaps: [].into(), ..stored });
}
