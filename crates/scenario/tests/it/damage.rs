//! Each reader is fed damaged files. It may accept or refuse them, but never panics, and what it
//! accepts is fit to compute with.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use swapgrid_model::Soc;
use swapgrid_scenario::Loaded;

use crate::demand::{GRID, TNTP_TRIPS};
use crate::roads::{OSRM, TNTP};
use crate::settings::VEHICLES;
use crate::stations::{GEOJSON, NODES};
use crate::support::{Case, SETTINGS, workbook, workbook_parts, zipped};

const TRIPS: &str = "id,origin,destination,soc,count,depart
t1,A,C,57%,2,2026-05-13T17:05:00+08:00\nt2,C,B,40.125,,01/02/2026 5:05 PM\nt3,B,A,9,1,13/02/2026\n";

/// Where, how many bytes are taken out, and what is put in.
type Edit = (Index, usize, Vec<u8>);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let tokens = "\"|,|;|\n|\r|\t| |-|.|0|%|°|'|[|]|{|}|<|>|=|:|/|#|é|广|\u{feff}|NaN|inf|null|1e308|\
                  1e-320|4294967296|99999999999999999999|1,234|Total|ZZZZZZZ";
    let token = select(tokens.split('|').map(|t| t.as_bytes().to_vec()).collect::<Vec<_>>());
    let inserted = prop_oneof![6 => token, 1 => prop::collection::vec(any::<u8>(), 0..3)];
    let removed = prop_oneof![8 => 0..3_usize, 1 => 0..200_usize];
    prop::collection::vec((any::<Index>(), removed, inserted), 1..4)
}

fn damaged(bytes: &[u8], edits: &[Edit]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (at, removed, inserted) in edits {
        let start = at.index(bytes.len() + 1);
        bytes.splice(start..bytes.len().min(start + removed), inserted.iter().copied());
    }
    bytes
}

fn assert_sound(Loaded { scenario, .. }: Loaded) {
    let is_node = |node: swapgrid_model::NodeId| node.index() < scenario.roads.nodes().len();
    for link in scenario.roads.links() {
        assert!([link.length.0, link.time.0].iter().all(|value| (0.0..1e9).contains(value)));
    }
    for trip in scenario.trips.rows() {
        assert!(is_node(trip.origin) && is_node(trip.destination));
        assert!((Soc::ZERO..=Soc::FULL).contains(&trip.soc));
    }
    assert!(scenario.stations.iter().all(|station| is_node(station.node)));
    assert!(scenario.rules.recharge_cost(Soc::ZERO, Soc::FULL).0.is_finite());
}

/// Writes what `make` gives to the file `name`, which is an OD matrix if it is called `od`.
fn survives(case: Case, name: &str, make: impl Fn(&[Edit]) -> Vec<u8>) {
    let path = case.dir.path().join(name);
    let read = |edits: &[Edit]| {
        std::fs::write(&path, make(edits)).unwrap();
        match name {
            "od" => case.source.load_matrix(&path).map(|matrix| {
                assert!(matrix.flows.iter().all(|f| f.vehicles > 0.0 && f.vehicles.is_finite()));
            }),
            _ => case.source.check().map(assert_sound),
        }
    };
    read(&[]).unwrap();
    let config =
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let outcome =
        TestRunner::new(Config { cases: config.cases / 4, ..config }).run(&edits(), |edits| {
            if let Err(problems) = read(&edits) {
                prop_assert!(!problems.errors.is_empty());
                prop_assert!(
                    problems.errors.iter().all(|p| !p.file.is_empty() && !p.remedy.is_empty())
                );
            }
            Ok(())
        });
    outcome.unwrap();
}

fn survives_text(case: Case, name: &str, text: &str) {
    survives(case, name, |edits| damaged(text.as_bytes(), edits));
}

#[test]
fn damaged_roads_cause_no_panic() {
    let list = "Roads\nfrom;to;Length (m);time_min;oneway\nA;B;1.200,5;3;yes\nB;C;80;5 min;\nTotal;;1.280,5\n";
    for links in [list, "km,A,B,C\nA,0,1.5,\nB,2,0,3\nC,-,4,0\n", OSRM, TNTP] {
        survives_text(Case::of_roads("").set("files.length_unit=km"), "links.csv", links);
    }
}

#[test]
fn damaged_nodes_and_stations_cause_no_panic() {
    survives_text(Case::new(), "nodes.csv", "id,lat,lon\nA,\"54°57'01\"\"N\",8 21.5 W\nB,-3.5,7\n");
    for stations in ["id,node,stock,stock_60,site_kw,bays\na,A,5,2,600,1\nb,B,,1,,\n", GEOJSON] {
        survives_text(Case::new().with("nodes.csv", NODES), "stations.csv", stations);
    }
}

#[test]
fn damaged_trips_cause_no_panic_in_any_encoding() {
    survives_text(Case::new(), "trips.csv", TRIPS);
    let utf16: Vec<_> = TRIPS.encode_utf16().flat_map(u16::to_le_bytes).collect();
    survives(Case::new(), "trips.csv", |edits| damaged(&utf16, edits));
}

#[test]
fn damaged_workbooks_cause_no_panic() {
    let sheets =
        [("Trips", "id,origin,destination,soc,depart\n1,A,C,57%,@46023.75\n2,C,B,4.125,@0.5")];
    survives(Case::new(), "trips.csv", |edits| damaged(&workbook(&sheets), edits));
    for part in 0..workbook_parts(&sheets).len() {
        survives(Case::new(), "trips.csv", |edits| {
            let mut parts = workbook_parts(&sheets);
            parts[part].1 = damaged(&parts[part].1, edits);
            zipped(&parts)
        });
    }
}

#[test]
fn damaged_settings_and_curves_cause_no_panic() {
    let settings =
        SETTINGS.replace("[costs]", "curve_kw = [[0, 90], [50, 120], [100, 30]]\n[costs]");
    survives_text(Case::new(), "scenario.toml", &settings);
    let case = Case::new().set("battery.curve_file=ev.json").set("battery.vehicle=Acme One Long");
    survives_text(case, "ev.json", VEHICLES);
}

#[test]
fn damaged_matrices_cause_no_panic() {
    for matrix in [GRID, "from,to,flow\nB,C,99.5\nA,B,\"1,600\"\n", TNTP_TRIPS] {
        survives_text(Case::new(), "od", matrix);
    }
}
