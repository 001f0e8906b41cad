//! `compare`

use swapgrid_render::text::decimal;

use crate::support::{Case, assert_has, assert_near, number};

#[test]
fn each_system_is_printed_as_solve_prints_it() {
    let case = Case::example("tiny");
    let both = case.json("compare");
    assert_eq!(both["multi"], case.json("solve"));
    assert_eq!(both["single"], case.json("solve --system single"));
}

#[test]
fn the_ratio_and_the_saving_are_told_apart() {
    let case = Case::example("tiny");
    let both = case.json("compare");
    assert_near(&both["ratio"], 223.47 / 125.39);
    assert_has(&case.text("compare"), "Several levels cost 98.08 CNY (43.9 %) less");
}

#[test]
fn the_rows_of_table_6_follow_the_swap() {
    let case = Case::example("tiny").with("trips.csv", "id,origin,destination,soc_pct\nt,A,C,42\n");
    let both = case.json("compare");
    for (name, multi, single) in [
        ("swaps", 1.0, 1.0),
        ("soc_before_swap_pct", 22.0, 22.0),
        ("soc_after_swap_pct", 60.0, 100.0),
        ("gap_filled_pct", 38.0, 78.0),
        ("soc_at_destination_pct", 30.0, 70.0),
        ("used_after_swap_pct", 30.0, 30.0),
    ] {
        let row = both["criteria"].as_array().unwrap().iter().find(|r| r["name"] == name).unwrap();
        assert_near(&row["multi"], multi);
        assert_near(&row["single"], single);
        assert_near(&row["ratio"], single / multi);
    }
}

#[test]
fn it_says_so_when_the_systems_serve_different_numbers() {
    let case = Case::example("corridor");
    let line = "compare --set battery.levels_pct=[60]";
    assert_eq!(case.json(line)["serve_equally_many"], false);
    assert_has(&case.text(line), "The systems serve different numbers");
}

#[test]
fn costs_below_zero_have_a_saving_but_no_ratio() {
    let both = Case::example("tiny").json("compare --set costs.residual_per_kwh=9");
    assert!(both["ratio"].is_null() && both["saving_pct"].is_null());
    assert_near(&both["saving"], 0.0);
}

#[test]
fn guangdong_in_the_papers_units_costs_what_the_docs_say() {
    let both = Case::example("guangdong").json("compare --set battery.capacity_kwh=1");
    for system in ["multi", "single"] {
        let cost = decimal(number(&both[system]["cost"]["total"]), 1);
        assert_has(include_str!("../../../../docs/paper.md"), &format!("| {cost} |"));
    }
}
