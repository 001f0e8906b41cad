//! A price is what solving again with one more pack really gains.

use swapgrid_model::Stock;
use swapgrid_solver::{Method, Price, Scenario, Totals, solve};

use crate::audit::assert_close;
use crate::cases::{SMALL, Shape, scenario, station};

/// Solves with one more pack at the node of a station: of one level, or else of any.
fn with_one_more(scenario: &Scenario, at: usize, level: Option<usize>) -> Totals {
    let levels = 0..scenario.rules.pack.levels.len();
    let by_level: Vec<_> = levels.map(|each| (Some(each) == level).then_some(1)).collect();
    let stock = Stock::new(level.is_none().then_some(1), &by_level);
    let mut scenario = scenario.clone();
    scenario.stations.push(station(999, scenario.stations[at].node, stock));
    solve(&scenario, Method::Flow).unwrap().totals
}

fn check(seed: u64, shape: Shape) -> Vec<Price> {
    let scenario = scenario(seed, shape);
    let plan = solve(&scenario, Method::Flow).unwrap();
    let mut checked = Vec::new();
    for (at, prices) in plan.proof.unwrap().stations.into_iter().enumerate() {
        let by_level = prices.by_level.into_iter().enumerate().map(|(l, price)| (Some(l), price));
        for (level, price) in by_level.chain([(None, prices.price)]) {
            let better = with_one_more(&scenario, at, level);
            let served = better.vehicles.assigned - plan.totals.vehicles.assigned;
            assert_eq!(served, u64::from(price.serves), "seed {seed}, station {at}");
            let saved = plan.totals.cost.total() - better.cost.total();
            assert_close(saved.0, price.saves.0, (seed, at, level));
            checked.push(price);
        }
    }
    checked
}

#[test]
fn each_price_is_the_gain_from_one_more_pack() {
    let prices: Vec<_> = (0..400).flat_map(|seed| check(seed, SMALL)).collect();
    assert!(prices.iter().any(|price| price.serves));
    assert!(prices.iter().any(|price| !price.serves && price.saves.0 > 0.0));
    assert!(prices.contains(&Price::default()));
}

#[test]
fn prices_are_as_true_when_the_search_starts_from_a_sample() {
    for (seed, most_stock) in (0..8).zip([150, 700].into_iter().cycle()) {
        check(seed, Shape { nodes: 8, stations: 4, trips: 3000, most_count: 1, most_stock });
    }
}
