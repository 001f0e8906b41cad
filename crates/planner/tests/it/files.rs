//! `init`, `check` and `generate`.

use crate::support::{Case, assert_has};

const MATRIX: &str = "flows,A,B,C\nA,0,300,500\nC,200,0,0\n";

#[test]
fn check_counts_what_a_sound_scenario_holds() {
    let case = Case::example("tiny");
    assert_has(&case.text("check"), "4 stations with 5 packs, and 7 trips");
    let answer = case.json("check");
    assert_eq!((answer["ok"].as_bool(), answer["nodes"].as_u64()), (Some(true), Some(5)));
}

#[test]
fn check_fails_as_bad_input_and_counts_the_problems_of_all_files() {
    Case::example("tiny")
        .with("stations.csv", "id,node,stock\ns,Z,1\n")
        .with("forecast.csv", "id,origin,destination,soc_pct\nt,A,C,140\n")
        .assert_fails("check", 2, "2 problems");
}

#[test]
fn init_does_not_touch_a_scenario_that_is_there() {
    let case = Case::example("tiny");
    case.assert_fails("init", 2, "exists already");
    assert_has(&case.read("scenario.toml"), "Five towns");
}

#[test]
fn generated_trips_are_solved_as_they_are() {
    let case = Case::example("tiny").with("od.csv", MATRIX);
    let flags = "generate --od ./od.csv --ev-pct 5% --soc 100 --start 2026-05-06T17:00+08:00";
    assert_eq!(case.json(&format!("{flags} --out ./trips.csv"))["trips"], 50);
    assert_eq!(case.text(flags), case.read("trips.csv"));
    assert_eq!(case.json("solve")["vehicles"]["direct"], 50);
}

#[test]
fn a_draw_that_fails_leaves_the_trips_as_they_were() {
    let case = Case::example("tiny").with("od.csv", MATRIX);
    let before = case.read("trips.csv");
    case.assert_fails(
        "generate --od ./od.csv --ev-pct 0.01 --out ./trips.csv",
        2,
        "rounds to none",
    );
    case.assert_fails("generate --od ./od.csv --ev-pct 101 --out ./trips.csv", 2, "at most 100");
    assert_eq!(case.read("trips.csv"), before);
}
