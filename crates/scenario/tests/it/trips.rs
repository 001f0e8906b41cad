//! Trips: charges, departures, ids, and files long enough to be read in several runs.

use swapgrid_scenario::{limits, write_trips};

use crate::support::Case;

fn trips(header: &str, rows: &str) -> Case {
    Case::new().with("trips.csv", format!("id,origin,destination,{header}\n{rows}\n"))
}

#[test]
fn a_charge_may_be_spelt_in_any_clear_way() {
    let clean = Case::new().scenario();
    let spellings = [
        ("SOC (%)", "57", "40.5"),
        ("soc", "57", "40.500"),
        ("soc", "57%", "\"40,5 %\""),
        ("soc_fraction", "0.57", ".405"),
        ("电量", "57", "40.5"),
    ];
    for (header, first, second) in spellings {
        let case = trips(header, &format!("t1,A,C,{first}\nt2,C,B,{second}"));
        assert_eq!(case.scenario(), clean, "{header} {first}");
    }
}

#[test]
fn charges_that_are_all_at_most_one_get_a_question() {
    let mut case = trips("soc", "t1,A,C,0.57\nt2,C,B,0.405");
    case.refuses(&["line 1, field 'soc': every value is at most 1: fraction or percent?"]);
    case.source.soc_unit = Some("fraction".into());
    assert_eq!(case.scenario(), Case::new().scenario());
    trips("soc_pct", "t1,A,C,0.57").warns("read as percent");
}

#[test]
fn a_charge_outside_its_range_or_in_another_unit_is_refused() {
    trips("soc_pct", "a,A,C,101\nb,A,C,-1\nc,A,C,50")
        .refuses(&["line 2, field 'soc_pct'", "line 3"]);
    trips("Battery (kWh)", "a,A,C,40").refuses(&["'kWh' is not a known unit of charge"]);
}

#[test]
fn departures_may_be_spelt_in_any_clear_way() {
    let spellings = [
        "2026-05-13T17:05:00+08:00",
        "2026-05-13 09:05Z",
        "2026-05-13 17:05",
        "2026/5/13 17:05:00",
        "13.05.2026 11:05+0200",
        "13/05/2026 17:05",
        "5/13/2026 5:05 PM",
        "13 May 2026 09:05 UTC",
        "2026年5月13日 17:05",
    ];
    for text in spellings {
        let case =
            trips("soc,depart", &format!("t,A,C,50,{text}")).set("files.timezone=Asia/Shanghai");
        assert_eq!(case.scenario().trips.departure(0), "2026-05-13T09:05Z".parse().ok(), "{text}");
    }
}

#[test]
fn a_doubtful_departure_is_not_guessed() {
    let departing = |text: &str| trips("soc,depart", &format!("t,A,C,50,{text}"));
    departing("01/02/2026 08:00").refuses(&["could be 2026-02-01 or 2026-01-02"]);
    let settled = departing("01/02/2026 08:00\nu,A,C,50,13/02/2026 08:00");
    assert_eq!(settled.scenario().trips.departure(0), "2026-02-01T08:00Z".parse().ok());
    settled.warns("read as UTC");
    departing("2026-10-25 02:30").set("files.timezone=Europe/Berlin").refuses(&["skip or repeat"]);
    departing("46023.75").refuses(&["not a date and time"]);
}

#[test]
fn an_unknown_node_gets_a_suggestion() {
    let case = Case::of_roads("from,to,km\nguangzhou,007,5\n");
    case.with("trips.csv", "id,origin,destination,soc\nt,guangzou,7,50\n")
        .refuses(&["Did you mean 'guangzhou'?", "Did you mean '007'?"]);
}

#[test]
fn ids_that_differ_in_one_byte_are_different_nodes() {
    let marked =
        |length: usize| (0..length).map(move |at| format!("{:x<length$}", "x".repeat(at) + "y"));
    let ids: Vec<_> = (1..20).flat_map(marked).collect();
    let links: String = ids.iter().map(|id| format!("{id},7,1\n")).collect();
    let rows: String = ids.iter().map(|id| format!("{id},{id},7.0,50\n")).collect();
    let case = Case::of_roads(format!("from,to,km\n{links}"));
    let scenario = case.with("trips.csv", format!("id,from,to,soc\n{rows}")).scenario();
    let origins = scenario.trips.rows().iter().map(|trip| &scenario.roads.node(trip.origin).id);
    assert!(origins.eq(&ids));
}

#[test]
fn a_trip_without_vehicles_is_left_out_with_a_warning() {
    let case = trips("soc,count", "a,A,C,50,0\nb,A,C,50,\nc,A,C,50,3");
    case.warns("line 2: this trip has no vehicles");
    assert_eq!(case.scenario().trips.vehicles(), 4);
}

/// Long enough for several runs, with ids in no order.
fn many_rows() -> Vec<String> {
    let row = |n: usize| format!("{:0>60},A,C,{}", n * 7919 % 10_000, 2 + n % 90);
    (0..10_000).map(row).collect()
}

#[test]
fn a_long_file_reads_as_it_does_in_one_run() {
    let rows = many_rows().join("\r\n");
    let in_runs = trips("soc,depart", &format!("{rows},2026-01-01T00:00Z")).scenario();
    let in_one = trips("soc,depart", &format!("{rows},\"2026-01-01T00:00Z\"")).scenario();
    assert_eq!(in_runs.trips.rows().len(), 10_000);
    assert!(in_runs == in_one);
}

#[test]
fn problems_far_into_a_long_file_have_the_right_lines() {
    let mut rows = many_rows();
    rows[9_000] = rows[3].clone();
    trips("soc", &rows.join("\n")).refuses(&["is already used on line 5"]);
    rows[8_000] = "t,A,X,50".into();
    trips("soc", &rows.join("\r\n"))
        .refuses(&["line 8002, field 'destination'", "line 9002, field 'id'"]);
}

#[test]
fn a_file_full_of_errors_is_given_up_at_a_bound() {
    let rows = many_rows().join("\n").replace(",C,", ",X,");
    let errors = trips("soc", &rows).source.load().unwrap_err().errors;
    assert_eq!(errors.len(), limits::PROBLEMS_PER_FILE + 1);
    assert!(errors.last().unwrap().message.contains("too many problems"));
}

#[test]
fn written_trips_read_back_the_same() {
    let case = trips("soc,count,depart", "+a,A,C,57,2,\n@b,C,B,40.125,1,2026-01-01T08:00+08:00");
    let scenario = case.scenario();
    let mut written = Vec::new();
    write_trips(&mut written, &scenario.trips, &scenario.roads).unwrap();
    assert_eq!(case.with("trips.csv", written).scenario(), scenario);
}
