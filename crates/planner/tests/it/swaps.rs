//! `--max-swaps` and `--time-limit`

use serde_json::json;

use crate::support::{Case, assert_has, assert_near, number};

#[test]
fn several_swaps_reach_the_known_optima() {
    let corridor = Case::example("corridor").json("solve --max-swaps 3");
    let vehicles = json!({"direct": 36, "assigned": 65, "unreachable": 0, "no_stock": 19});
    assert_eq!((&corridor["vehicles"], &corridor["gap"]["optimal"]), (&vehicles, &json!(true)));
    assert_near(&corridor["cost"]["total"], 3999.70);

    let text = Case::example("guangdong").text("solve --max-swaps 2");
    assert_has(&text, "14 stations, up to 2 swaps a trip");
    assert_has(
        &text,
        "Proved optimal: no plan serves more, or as many for less than 31,658.03 CNY.",
    );
}

#[test]
fn compare_and_sweep_take_the_same_flag() {
    let case = Case::example("corridor");
    let compared = case.json("compare --max-swaps 3");
    assert_near(&compared["multi"]["cost"]["total"], 3999.70);
    assert_eq!(compared["single"]["vehicles"]["assigned"], 65);
    let swept = case.json("sweep --max-swaps 3 --vary C1=1");
    assert_near(&swept["sweeps"][0]["runs"][0]["cost"]["total"], 3999.70);
}

#[test]
fn a_plan_cut_short_says_so_and_gives_its_bounds() {
    let (case, flags) = (Case::example("guangdong"), "--max-swaps 2 --time-limit 0");
    for command in ["solve", "compare", "sweep --vary C1=1"] {
        assert_has(&case.text(&format!("{command} {flags}")), "Time ran out");
    }
    let plan = case.json(&format!("solve {flags}"));
    assert_eq!(plan["gap"]["out_of_time"], true);
    assert!(number(&plan["vehicles"]["assigned"]) >= 1207.0);
    assert!(number(&plan["gap"]["most_assigned"]) >= 1251.0);
    assert!(number(&plan["gap"]["least_cost"]) < number(&plan["cost"]["total"]));
}
