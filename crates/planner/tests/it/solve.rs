//! `solve`

use serde_json::json;

use crate::support::{Case, assert_has, assert_near, number};

#[test]
fn both_solvers_print_the_optimum_of_both_systems() {
    let case = Case::example("tiny");
    for solver in ["flow", "milp"] {
        let multi = case.json(&format!("solve --solver {solver}"));
        let vehicles = json!({"direct": 1, "assigned": 4, "unreachable": 1, "no_stock": 1});
        assert_eq!(multi["vehicles"], vehicles);
        assert_eq!(multi["swaps_by_level"], json!({"60": 4, "80": 0, "100": 0}));
        assert_near(&multi["cost"]["total"], 125.39);
        assert_eq!(multi["proof"].is_null(), solver == "milp");
        let single = case.json(&format!("solve --solver {solver} --system single"));
        assert_eq!(single["swaps_by_level"], json!({"100": 4}));
        assert_near(&single["cost"]["total"], 223.47);
    }
}

#[test]
fn the_table_gives_the_total_and_its_proof() {
    let text = Case::example("guangdong").text("solve");
    assert_has(&text, "Guangdong freeways: 3,320 vehicles, 14 stations");
    assert_has(
        &text,
        "Proved optimal: no plan serves more, or as many for less than 28,095.50 CNY.",
    );
}

#[test]
fn a_price_is_what_one_more_pack_really_does() {
    let stations = |stock: [u32; 4]| {
        let rows = ["B", "C", "E", "D"].iter().zip(stock).map(|(n, s)| format!("s{n},{n},{s}\n"));
        let text = format!("id,node,stock\n{}", rows.collect::<String>());
        Case::example("tiny").with("stations.csv", &text).json("solve")
    };
    let before = stations([1, 1, 1, 2]);
    for station in 0..4 {
        let mut stock = [1, 1, 1, 2];
        stock[station] += 1;
        let (after, price) = (stations(stock), &before["stations"][station]["price"]);
        assert_eq!(price["serves"], after["vehicles"] != before["vehicles"]);
        assert_near(
            &price["saves"],
            number(&before["cost"]["total"]) - number(&after["cost"]["total"]),
        );
    }
}

#[test]
fn advice_names_the_level_where_stock_is_by_level() {
    let case = Case::example("tiny").with("stations.csv", "id,node,stock_60,stock_100\nsc,C,0,1\n");
    assert_has(
        &case.text("solve"),
        "One more pack of 60 % at sc would serve one more vehicle, for ",
    );
}

#[test]
fn many_stations_are_cut_short_in_the_table_and_not_in_json() {
    let rows: String = (0..500).map(|n| format!("s{n},B,1\n")).collect();
    let case = Case::example("tiny").with("stations.csv", &format!("id,node,stock\n{rows}"));
    let text = case.text("solve");
    assert_has(&text, "and 480 more");
    assert!(text.lines().count() < 55 && text.lines().all(|line| line.len() <= 100));
    assert_eq!(case.json("solve")["stations"].as_array().unwrap().len(), 500);
}

#[test]
fn the_plan_file_has_a_row_for_each_outcome_of_a_trip() {
    let trips =
        "id,origin,destination,soc_pct,count\nnear,A,B,50,1\nthree,A,C,40,3\nfar,A,D,30,2\n";
    let case = Case::example("tiny").with("trips.csv", trips);
    case.text("solve --out ./plan.csv");
    assert_eq!(
        case.read("plan.csv"),
        "trip,vehicles,status,stations,levels_pct,arrival_soc_pct,final_soc_pct,detour_km,cost\n\
         near,1,direct,,,,30,,\n\
         three,1,assigned,sb,60,20,30,0,28.24\n\
         three,2,no_stock,,,,,,\n\
         far,2,unreachable,,,,,,\n"
    );
}

#[test]
fn no_id_in_the_plan_file_runs_as_a_formula() {
    let case = Case::hostile();
    case.text("solve --out ./plan.csv");
    assert_has(&case.read("plan.csv"), "\n\"'@SUM(1,\"\"2\"\")\",1,assigned,'=cmd,60,");
}

#[test]
fn a_file_that_cannot_be_written_exits_1_with_its_name() {
    Case::example("tiny").assert_fails("solve --out ./nowhere/plan.csv", 1, "nowhere/plan.csv");
}
