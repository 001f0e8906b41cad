//! `sweep`

use crate::support::{Case, assert_has, assert_near, number};

#[test]
fn by_default_it_varies_the_papers_four_costs_around_their_values() {
    let study = Case::example("tiny").json("sweep");
    let sweeps = study["sweeps"].as_array().unwrap();
    assert_eq!(sweeps.iter().map(|s| &s["symbol"]).collect::<Vec<_>>(), ["C1", "C2", "C3", "C4"]);
    for sweep in sweeps {
        let own =
            sweep["runs"].as_array().unwrap().iter().find(|run| run["value"] == sweep["base"]);
        assert_near(&own.unwrap()["cost"]["total"], 125.39);
    }
    assert_eq!(study["regression"]["runs"], 25);
}

#[test]
fn each_run_is_what_solve_gives_with_that_setting() {
    let case = Case::example("corridor");
    for (key, value) in [("battery.reserve_pct", "10"), ("battery.levels_pct", "[70,100]")] {
        for system in ["multi", "single"] {
            let study = case.json(&format!("sweep --system {system} --vary {key}={value}"));
            let solved = case.json(&format!("solve --system {system} --set {key}={value}"));
            for part in ["vehicles", "cost", "swaps_by_level", "means"] {
                assert_eq!(study["sweeps"][0]["runs"][0][part], solved[part]);
            }
        }
    }
}

#[test]
fn the_regression_recovers_the_quantities_of_a_plan_that_does_not_change() {
    let case = Case::example("tiny").with("trips.csv", "id,origin,destination,soc_pct\nt,A,C,40\n");
    let line = "sweep --vary C2=1:3:1 --vary C3=1,2 --vary C4=0.1,0.2";
    let fit = &case.json(line)["regression"];
    assert_near(&fit["coefficients"]["costs.energy_per_kwh"], 40.0);
    assert!(number(&fit["r_squared"]) > 1.0 - 1e-12);
    assert_has(&case.text(line), "cost = 0.24 C2 + 40.00 C3 - 30.00 C4 + 0.00, with R² = 1.0000");
}

#[test]
fn the_csv_has_a_column_for_each_level_of_any_run() {
    let case = Case::example("tiny");
    let study = case.json("sweep --vary battery.levels_pct=[100],[60,100] --out ./sweep.csv");
    assert!(study["regression"].is_null());
    let text = case.read("sweep.csv");
    let lines: Vec<_> = text.lines().collect();
    assert!(
        lines[0].starts_with("setting,value,cost,") && lines[0].ends_with(",swaps_60,swaps_100")
    );
    assert!(lines[1].starts_with("battery.levels_pct,[100],223.4") && lines[1].ends_with(",0,4"));
    assert!(
        lines[2].starts_with("battery.levels_pct,\"[60,100]\",125.3") && lines[2].ends_with(",4,0")
    );
}

#[test]
fn a_misspelt_key_or_a_wrong_value_exits_2() {
    let case = Case::example("tiny");
    case.assert_fails("sweep --vary costs.detour_per_k=1,2", 2, "\"costs.detour_per_km\"?");
    case.assert_fails("sweep --vary battery.reserve_pct=10,120", 2, "120");
    case.assert_fails("sweep --vary C1=NaN", 2, "costs.detour_per_km");
}
