use serde_json::json;

use crate::support::{Case, each};

/// One pack at b and one at c. The first vehicle could use either, and the second only b's.
fn last_pack() -> Case {
    let trips = "id,origin,destination,soc_pct\nflexible,a,d,65\nlow,a,d,40\n";
    let case = Case::road("b,b,1,,,\nc,c,1,,,", []).with("trips.csv", trips);
    case.with("forecast.csv", trips)
}

#[test]
fn priced_keeps_a_pack_for_the_vehicle_that_has_no_other_choice() {
    let answer = last_pack().json("--fixed-stock");
    assert_eq!(each(&answer, "/vehicles/assigned"), [1.0, 1.0, 1.0, 2.0]);
    assert_eq!(answer["vehicles"], answer["policies"][3]["vehicles"]);
}

#[test]
fn a_walk_in_does_not_know_which_station_is_empty() {
    let answer = Case::road("b,b,1,,,\nc,c,1,,,", [0, 1]).json("--fixed-stock");
    assert_eq!(each(&answer, "/vehicles/assigned"), [1.0, 2.0, 2.0, 2.0]);
}

#[test]
fn an_answer_does_not_depend_on_later_trips() {
    let case = Case::example("corridor");
    let (trips, flags) = (case.read("trips.csv"), "--fixed-stock --policy priced --out ./plan.csv");
    let case = case
        .with("forecast.csv", &trips)
        .with("stations.csv", "id,node,stock\na,n2,4\nb,n3,4\nc,n4,4\n");
    case.run(flags).unwrap();
    let whole = case.read("plan.csv");
    let case = case.with("trips.csv", &trips.split_inclusive('\n').take(40).collect::<String>());
    case.run(flags).unwrap();
    assert!(case.read("plan.csv").contains("assigned"));
    assert!(whole.starts_with(&case.read("plan.csv")));
}

#[test]
fn the_vehicles_of_one_row_share_out_the_stock_of_each_level() {
    let case = Case::road("", [])
        .with("stations.csv", "id,node,stock,stock_60,stock_80,stock_100\nb,b,4,2,3,3\n")
        .with("trips.csv", "id,origin,destination,soc_pct,count\nt,a,d,40,1000000\n");
    let answer = case.json("--fixed-stock --policy greedy --out ./plan.csv");
    assert_eq!(answer["swaps_by_level"], json!({"60": 2, "80": 2, "100": 0}));
    assert_eq!(answer["vehicles"]["no_stock"], 999_996);
    assert_eq!(case.read("plan.csv").lines().count(), 4);
}

#[test]
fn conditions_of_the_clock_are_refused() {
    let (code, message) = last_pack().run("--fixed-stock --late 5").unwrap_err();
    assert_eq!(code, 2);
    assert!(message.contains("--late"), "{message}");
}
