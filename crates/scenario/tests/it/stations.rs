//! Stations from tables and GeoJSON, and back to CSV.

use swapgrid_model::{Kw, Stock};
use swapgrid_scenario::{limits, write_stations};

use crate::support::Case;

pub const NODES: &str = "id,name,lat,lon\nA,Aton,50,8\nB,Beeton,50,9\nC,,51,9\n";
pub const GEOJSON: &str = r#"{"type": "FeatureCollection", "features": [
{"type": "Feature", "properties": {"name": "North", "stock": 4, "charger_kw": 120.125},
 "geometry": {"type": "Point", "coordinates": [9.01, 50.99]}},
{"type": "Feature", "properties": {"stock": 2, "name": "West"},
 "geometry": {"type": "Point", "coordinates": [8.04, 50.0, 120]}}]}"#;

fn stations(text: &str) -> Case {
    Case::new().with("nodes.csv", NODES).with("stations.csv", text)
}

#[test]
fn stock_may_be_a_total_or_by_level_or_both() {
    let case = stations("id,node,stock,Stock 60 %,stock_100\na,A,5,,\nb,Beeton,,1,2\nc,C,4,3.0,\n");
    let stock: Vec<_> = case.scenario().stations.into_iter().map(|station| station.stock).collect();
    let expected = [
        Stock::new(Some(5), &[None, None, None]),
        Stock::new(Some(3), &[Some(1), Some(0), Some(2)]),
        Stock::new(Some(4), &[Some(3), None, None]),
    ];
    assert_eq!(stock, expected);
}

#[test]
fn stock_is_never_assumed() {
    stations("id,node,stock\na,A,\n").refuses(&["line 2, field 'stock': the cell is empty"]);
    stations("id,node,stock\na,A,2.5\nb,B,-1\n").refuses(&["not a count", "not a count"]);
    stations("id,node,stock_70\na,A,1\n").refuses(&["no level of 70 %"]);
    stations("id,node,stock,stok_60\na,A,1,1\n").refuses(&["Did you mean 'stock_60'?"]);
    let unstocked = stations("id,node\na,A\n");
    unstocked.refuses(&["no column gives the stock"]);
    assert_eq!(unstocked.set("files.default_stock=7").scenario().stations[0].stock.total(), 7);
}

#[test]
fn a_node_with_a_remark_is_reported_beside_a_missing_column() {
    stations("Location,Nearest Node\n\"Plaza, M7\",A\nServices,B(C)\n,\n").refuses(&[
        "line 1, field 'stock'",
        "line 3, field 'Nearest Node': 'B(C)' is not a node of the roads. Did you mean 'B'?",
    ]);
}

#[test]
fn a_repeated_id_names_both_lines() {
    stations("id,node,stock\na,A,1\nb,A,1\na,B,1\n")
        .refuses(&["line 4, field 'id': the id 'a' is already used on line 2"]);
}

#[test]
fn power_has_a_unit_and_is_above_zero() {
    let station =
        stations("id,node,stock,Site (MW),bays\na,A,1,0.6,2\n").scenario().stations.remove(0);
    assert_eq!((station.charger, station.site, station.bays), (None, Some(Kw(600.0)), Some(2)));
    stations("id,node,stock,charger,site_kw,bays\na,A,1,60,0,0\n").refuses(&[
        "has no unit",
        "a power above 0",
        "1 or more",
    ]);
}

#[test]
fn geojson_stations_go_to_the_nearest_node_within_reach() {
    let case = stations(GEOJSON);
    let found = case.scenario().stations;
    let found: Vec<_> = found.iter().map(|s| (s.id.as_str(), s.node.0, s.charger)).collect();
    assert_eq!(found, [("North", 2, Some(Kw(120.125))), ("West", 0, None)]);
    case.set("files.snap_km=2").refuses(&["line 4, field 'node': the nearest node is 2.9 km away"]);
    stations(GEOJSON).without("nodes.csv").refuses(&["no node has one"; 2]);
    stations(&GEOJSON.replace("Point", "Polygon")).refuses(&["line 2, field 'geometry'"]);
}

#[test]
fn written_stations_read_back_the_same_and_hold_no_formula() {
    let text =
        "id,node,stock,stock_80,bays\n=1+1,A,5,2,\n''@x,B,,1,3\n\"a,\"\"b\",C,0,,\n-7,C,1,,\n";
    let scenario = stations(text).scenario();
    let mut written = Vec::new();
    let levels = &scenario.rules.pack.levels;
    write_stations(&mut written, &scenario.stations, levels, &scenario.roads).unwrap();
    let written = String::from_utf8(written).unwrap();
    assert!(written.contains("\n'=1+1,") && written.contains("\n-7,"), "{written}");
    assert_eq!(stations(&written).scenario(), scenario);
}

#[test]
fn more_stations_than_the_limit_are_refused_unread() {
    let rows = "x\n".repeat(limits::STATIONS + 1);
    stations(&format!("id,node,stock\n{rows}")).refuses(&["more than the limit of 50000 stations"]);
    let blank = ",,\n".repeat(limits::STATIONS + 1);
    assert_eq!(stations(&format!("id,node,stock\na,A,1\n{blank}")).scenario().stations.len(), 1);
}
