//! `stock`

use crate::support::{Case, assert_has, assert_near, number};

#[test]
fn solve_reads_the_new_stock_and_finds_the_plan_that_was_promised() {
    for case in [Case::example("corridor"), Case::hostile()] {
        for (goal, system) in
            [("--budget 3", "multi"), ("--share 80", "multi"), ("--budget 4", "single")]
        {
            let stocked = case.json(&format!("stock {goal} --system {system} --out ./new.csv"));
            let solved = case.json(&format!("solve --system {system} --stations ./new.csv"));
            assert_eq!(solved["vehicles"], stocked["vehicles"]);
            assert_eq!(solved["vehicles"]["assigned"], stocked["packs"]);
            assert_eq!(solved["stations"][0]["id"], stocked["stations"][0]["id"]);
            assert_near(&solved["cost"]["total"], number(&stocked["cost"]["total"]));
        }
    }
}

#[test]
fn sites_need_no_stock_yet_and_keep_their_limits() {
    let sites = "id,node,charger_kw,site_kw,bays\nsb,B,60,550,2\nsd,D,,,\n";
    let case = Case::example("tiny").with("stations.csv", sites);
    assert_has(&case.text("stock --budget 9 --out ./new.csv"), "The budget has 6 packs to spare.");
    assert_eq!(
        case.read("new.csv"),
        "id,node,stock,stock_60,stock_80,stock_100,charger_kw,site_kw,bays\n\
         sb,B,2,2,0,0,60,550,2\n\
         sd,D,1,1,0,0,,,\n"
    );
}

#[test]
fn it_needs_one_goal_and_guesses_no_unit() {
    let case = Case::example("tiny");
    case.assert_fails("stock", 2, "--budget");
    case.assert_fails("stock --budget 3 --share 50", 2, "cannot be used with");
    case.assert_fails("stock --share 0.9", 2, "Write 90% or 0.9%");
    case.assert_fails("stock --share 101", 2, "from 0 to 100");
    assert_eq!(case.json("stock --share 0.9%")["packs"], 1);
}
