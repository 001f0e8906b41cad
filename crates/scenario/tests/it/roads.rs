//! Links, nodes, matrices, OSRM tables and TNTP networks.

use swapgrid_model::Position;

use crate::support::Case;

pub const OSRM: &str = r#"{"code": "Ok",
"distances": [[0, 1500, null], [1600, 0, 2000], [null, 2100, 0]],
"durations": [[0, 90, null], [100, 0, 120], [null, 130, 0]],
"sources": [{"name": "High Street", "location": [8.0, 50.0]},
  {"name": "", "location": [8.01, 50.0]}, {"name": "", "location": [8.03, 50.0]}]}"#;

pub const TNTP: &str = "<NUMBER OF ZONES> 1
<NUMBER OF NODES> 3
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 2
<END OF METADATA>

~ init_node term_node capacity length free_flow_time ;
\t1\t2\t9000\t10\t6\t0.15\t;
  2  3  9000  1.250  3;
";

#[test]
fn a_link_runs_both_ways_unless_marked_or_listed_in_reverse() {
    let links = "from,to,km,oneway\nA,B,1,\nB,C,2,false\nC,B,3,\nC,D,4,TRUE\nD,E,5,-1\n";
    assert_eq!(
        Case::of_roads(links).links(),
        ["A>B 1", "B>A 1", "B>C 2", "C>B 3", "C>D 4", "E>D 5"]
    );
    Case::of_roads("from,to,km,oneway\nA,B,-1,maybe\n")
        .refuses(&["is negative", "not a yes or no"]);
}

#[test]
fn lengths_and_times_take_the_unit_of_their_heading() {
    for (header, km, hours) in
        [("miles,time_h", 16.09344, 30.0), ("Length [ft],minutes", 0.003048, 0.5)]
    {
        let roads = Case::of_roads(format!("from,to,{header}\nA,B,10,30\n")).scenario().roads;
        assert!((roads.links()[0].length.0 - km).abs() < 1e-12, "{header}");
        assert_eq!(roads.links()[0].time.0, hours);
    }
}

#[test]
fn a_unit_is_asked_for_and_never_overrides_the_file() {
    let mut case = Case::of_roads("from,to,length\nA,B,2000\n");
    case.refuses(&[
        "line 1, field 'length': the lengths have no known unit. State it with --length-unit",
    ]);
    case.source.length_unit = Some("m".into());
    assert_eq!(case.links()[0], "A>B 2");
    assert_eq!(case.with("links.csv", "from,to,km\nA,B,2000\n").links()[0], "A>B 2000");
}

#[test]
fn positions_may_have_minutes_and_seconds() {
    let spellings = [
        r#""54°57'36""N","8°21'36""W""#,
        "N 54° 57.6′,W 8° 21.6′",
        "54 57 36,-8 21 36",
        r#""54,96","-8,36""#,
        "北纬54度57分36秒,西经8.36度",
    ];
    for cells in spellings {
        let case = Case::new().with("nodes.csv", format!("Nodes,Latitude,Longtitude\nA,{cells}\n"));
        let Position { lat, lon } = case.scenario().roads.nodes()[0].position.unwrap();
        assert!((lat - 54.96).abs() < 1e-9 && (lon + 8.36).abs() < 1e-9, "{cells}");
    }
    for cells in ["113.2,23.1", "54°75'N,8", "8°E,54°N", "NaN,8", ",8"] {
        Case::new()
            .with("nodes.csv", format!("id,lat,lon\nA,{cells}\n"))
            .refuses(&["line 2, field 'lat'"]);
    }
}

#[test]
fn a_slip_in_a_link_does_not_quietly_make_a_node() {
    let case = Case::of_roads("from,to,km\nCork,Ennis,1\nennis,Galway,2\n");
    case.refuses(&["line 3: 'ennis' and 'Ennis' are two nodes, but look like one"]);
    Case::of_roads("from,to,km\na,A,1\n").warns("look like one");
    assert_eq!(
        Case::of_roads("from,to,km\n1,2.0,5\n2,1.0E+00,6\n").links(),
        ["1>2.0 5", "2.0>1 6"]
    );
    let case = case.with("nodes.csv", "id\nCork\nEnnis\nGalway\n");
    case.refuses(&["line 3: the nodes file has no node 'ennis'. Did you mean 'Ennis'?"]);
    case.with("links.csv", "from,to,km\nCork,Galwey,1\n").warns("Did you mean \"Galway\"?");
}

#[test]
fn a_matrix_gives_a_road_for_each_filled_cell() {
    let full = Case::of_roads("Distances\nkm;A;B;C\nA;0;1,5;\nB;2;0;3\nC;-;4;0\n");
    assert_eq!(full.links(), ["A>B 1.5", "B>A 2", "B>C 3", "C>B 4"]);
    for same in
        ["c,b,a,km\n,1.5,0,A\n3,0,2,B\n0,4,,C\n", "km,A,B,C,Note\nA,,1.5,,\nB,2,,3,new\nC,,4\n"]
    {
        assert_eq!(Case::of_roads(same).links(), full.links(), "{same}");
    }
    Case::of_roads("km,Cork,Ennis,Sligo\nCrok,,1,1\nEnnis,1,,1\nSligo,1,1\n")
        .refuses(&["line 1, field 'Cork'", "line 2, field 'km': 'Crok' is not in the header"]);
    let triangle = Case::of_roads(",1,2,3\n1\n2,5\n3,inf,2\n");
    triangle.refuses(&["the lengths have no known unit"]);
    assert_eq!(triangle.set("files.length_unit=km").links(), ["1>2 5", "2>1 5", "2>3 2", "3>2 2"]);
    Case::of_roads("km,A,B\nA,0,0\nB,1,0\n").refuses(&["line 2, field 'B': '0' between two nodes"]);
}

#[test]
fn a_null_in_an_osrm_table_is_no_road() {
    let case = Case::of_roads(OSRM);
    assert_eq!(case.links(), ["0>1 1.5", "1>0 1.6", "1>2 2", "2>1 2.1"]);
    let roads = case.scenario().roads;
    assert_eq!(roads.links()[0].time.0, 0.025);
    assert_eq!(roads.nodes()[1].position, Some(Position { lat: 50.0, lon: 8.01 }));
    assert_eq!(case.with("nodes.csv", "id\nx\ny\nz\n").links()[0], "x>y 1.5");
}

#[test]
fn an_osrm_table_without_all_distances_says_what_to_ask_for() {
    Case::of_roads(OSRM.replace("distances", "other")).refuses(&["annotations=distance"]);
    Case::of_roads(OSRM.replace("1600, ", ""))
        .refuses(&["line 2, field 'distances': the table is not 3 by 3"]);
    Case::of_roads(OSRM.replace("1600", "-1")).refuses(&["from point 1 to point 0"]);
    Case::of_roads(OSRM.replace("130,", "130")).refuses(&["line 3"]);
}

#[test]
fn tntp_needs_a_unit_and_keeps_routes_out_of_zones() {
    let case = Case::of_roads(TNTP);
    case.refuses(&["field 'length': the lengths have no known unit"]);
    let case = case.set("files.length_unit=km");
    assert_eq!(case.links(), ["1>2 10", "2>3 1.25"]);
    case.warns("State it with --time-unit");
    let roads = case.set("files.time_unit=min").scenario().roads;
    assert_eq!(
        roads.nodes().iter().map(|node| node.through).collect::<Vec<_>>(),
        [false, true, true]
    );
    assert_eq!(roads.links()[0].time.0, 0.1);
}

#[test]
fn a_tntp_file_cut_short_is_refused() {
    let case = Case::of_roads(TNTP.replace("LINKS> 2", "LINKS> 3")).set("files.length_unit=mi");
    case.refuses(&["line 4, field '<NUMBER OF LINKS>': it declares 3 links and has 2"]);
}
