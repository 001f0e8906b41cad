//! `stock` against solving with other ways to place the same packs.

use rand::Rng;
use swapgrid_model::Stock;
use swapgrid_solver::{Method, Scenario, SolveError, StockGoal, Totals, solve, stock};

use crate::audit::{Oracle, assert_close};
use crate::cases::{SMALL, Shape, rng, scenario};

fn stocked(scenario: &Scenario, packs: &[Vec<u32>]) -> Scenario {
    let mut scenario = scenario.clone();
    for (station, packs) in scenario.stations.iter_mut().zip(packs) {
        station.stock = Stock::new(None, &packs.iter().copied().map(Some).collect::<Vec<_>>());
    }
    scenario
}

fn totals(scenario: &Scenario) -> Totals {
    solve(scenario, Method::Flow).unwrap().totals
}

#[test]
fn solving_with_the_advised_packs_gives_the_promised_plan() {
    for seed in 0..150 {
        let (scenario, budget) = (scenario(seed, SMALL), seed % 20);
        let advice = stock(&scenario, StockGoal::Budget(budget)).unwrap();
        let (scenario, promised) = (stocked(&scenario, &advice.packs), &advice.plan.totals);
        Oracle::new(&scenario).audit(&advice.plan, seed);
        let packs = u64::from(advice.packs.iter().flatten().sum::<u32>());
        assert_eq!(packs, budget.min(promised.vehicles.assigned + promised.vehicles.no_stock));
        let solved = totals(&scenario);
        assert_eq!(solved.vehicles, promised.vehicles, "seed {seed}");
        assert_close(solved.cost.total().0, promised.cost.total().0, seed);
    }
}

#[test]
fn moving_a_pack_elsewhere_never_does_better() {
    for seed in 0..100 {
        let (scenario, rng) = (scenario(seed, SMALL), &mut rng(seed));
        let advice = stock(&scenario, StockGoal::Budget(1 + seed % 8)).unwrap();
        let best = &advice.plan.totals;
        for stop in advice.plan.rows().flat_map(|row| row.stops) {
            for to in 0..scenario.stations.len() {
                let mut packs = advice.packs.clone();
                packs[stop.station()][stop.level()] -= 1;
                packs[to][rng.random_range(0..best.swaps_by_level.len())] += 1;
                let other = totals(&stocked(&scenario, &packs));
                let is_dearer = other.cost.total().0 >= best.cost.total().0 - 1e-7;
                assert!(other.swaps() < best.swaps() || is_dearer, "seed {seed}");
            }
        }
    }
}

#[test]
fn a_share_gets_the_fewest_packs_that_serve_it() {
    let scenario = scenario(1, Shape { trips: 200, ..SMALL });
    for pct in 0..=100 {
        let advice = stock(&scenario, StockGoal::Share(pct as f64 / 100.0)).unwrap();
        let vehicles = advice.plan.totals.vehicles;
        assert!(vehicles.assigned + vehicles.no_stock > 0);
        assert_eq!(
            vehicles.assigned,
            (pct * (vehicles.assigned + vehicles.no_stock)).div_ceil(100)
        );
    }
}

#[test]
fn a_share_outside_zero_to_one_is_refused() {
    for share in [-0.1, 1.01, f64::NAN] {
        let refusal = stock(&scenario(1, SMALL), StockGoal::Share(share));
        assert!(matches!(refusal, Err(SolveError::Share(_))));
    }
}
