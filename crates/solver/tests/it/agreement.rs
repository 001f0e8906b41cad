//! The flow solver and the paper's program reach the same optimum.

use swapgrid_model::{Costs, Money, Stock, Trips};
use swapgrid_solver::{Method, Plan, PlanBuilder, Scenario, SolveError, Stop, solve};

use crate::audit::{Oracle, assert_close};
use crate::cases::{SMALL, Shape, scenario};

fn proven(scenario: &Scenario, seed: u64) -> Plan {
    let plan = solve(scenario, Method::Flow).unwrap();
    assert!(plan.proof.as_ref().unwrap().verified, "seed {seed}");
    plan
}

fn agreed(scenario: &Scenario, seed: u64) -> Plan {
    let (flow, milp) = (proven(scenario, seed), solve(scenario, Method::Milp).unwrap());
    let oracle = Oracle::new(scenario);
    oracle.audit(&flow, seed);
    oracle.audit(&milp, seed);
    assert_eq!(flow.totals.vehicles, milp.totals.vehicles, "seed {seed}");
    assert_close(flow.totals.cost.total().0, milp.totals.cost.total().0, seed);
    assert_close(flow.proof.as_ref().unwrap().lower_bound.0, milp.totals.cost.total().0, seed);
    flow
}

#[test]
fn solvers_agree_on_small_scenarios_of_every_kind() {
    let plans: Vec<_> = (0..1000).map(|seed| agreed(&scenario(seed, SMALL), seed).totals).collect();
    assert!(plans.iter().any(|plan| plan.detour.0 < 0.0), "no case took a short cut");
    assert!(plans.iter().any(|plan| plan.vehicles.no_stock > 0 && plan.vehicles.assigned > 0));
    assert!(plans.iter().any(|plan| plan.vehicles.no_stock == 0 && plan.vehicles.assigned > 0));
    assert!(plans.iter().any(|plan| plan.vehicles.unreachable > 0));
}

#[test]
fn solvers_agree_when_many_trips_compete() {
    for (seed, most_stock) in (0..36).zip([15, 60, 200].into_iter().cycle()) {
        let shape = Shape { nodes: 12, stations: 8, trips: 250, most_count: 4, most_stock };
        agreed(&scenario(seed, shape), seed);
    }
}

#[test]
fn solvers_agree_on_trips_of_many_vehicles() {
    let shape = Shape { most_count: 1_000_000, most_stock: 2_000_000, ..SMALL };
    (0..150).for_each(|seed| drop(agreed(&scenario(seed, shape), seed)));
}

#[test]
fn the_largest_counts_and_stocks_do_not_overflow() {
    let shape = Shape { most_count: u32::MAX, most_stock: u32::MAX, ..SMALL };
    for seed in 0..150 {
        let scenario = scenario(seed, shape);
        Oracle::new(&scenario).audit(&proven(&scenario, seed), seed);
    }
}

#[test]
fn plans_for_tens_of_thousands_of_trips_are_proven() {
    for (seed, most_stock) in (0..9).zip([400, 2000, 5000].into_iter().cycle()) {
        let shape = Shape { nodes: 15, stations: 10, trips: 20_000, most_count: 2, most_stock };
        let scenario = scenario(seed, shape);
        Oracle::new(&scenario).audit(&proven(&scenario, seed), seed);
    }
}

#[test]
fn nobody_is_served_without_stock_stations_or_trips() {
    for seed in 0..30 {
        let mut scenario = scenario(seed, SMALL);
        let empty = Stock::new(Some(0), &vec![None; scenario.rules.pack.levels.len()]);
        scenario.stations.iter_mut().for_each(|station| station.stock = empty.clone());
        assert_eq!(agreed(&scenario, seed).totals.vehicles.assigned, 0);
        scenario.stations.clear();
        assert_eq!(agreed(&scenario, seed).totals.vehicles.no_stock, 0);
        scenario.trips = Trips::default();
        assert_eq!(agreed(&scenario, seed).rows().len(), 0);
    }
}

fn with_costs_times(mut scenario: Scenario, factor: f64) -> Scenario {
    let costs = scenario.rules.costs;
    scenario.rules.costs = Costs {
        detour_per_km: costs.detour_per_km * factor,
        charging_per_hour: costs.charging_per_hour * factor,
        energy_per_kwh: costs.energy_per_kwh * factor,
        residual_per_kwh: costs.residual_per_kwh * factor,
        per_swap: costs.per_swap * factor,
    };
    scenario
}

#[test]
fn the_unit_of_money_does_not_change_the_optimum() {
    for seed in 0..60 {
        let usual = proven(&scenario(seed, SMALL), seed).totals;
        for factor in [0.0, 1e-150, 1e-9, 1e12, 1e250] {
            let scenario = with_costs_times(scenario(seed, SMALL), factor);
            for plan in [proven(&scenario, seed), solve(&scenario, Method::Milp).unwrap()] {
                assert_eq!(plan.totals.vehicles, usual.vehicles, "seed {seed}");
                let error = plan.totals.cost.total() - usual.cost.total() * factor;
                assert!(error.0.abs() <= 1e-7 * factor, "seed {seed}, factor {factor}");
            }
        }
    }
}

#[test]
fn a_huge_fixed_cost_does_not_hide_the_small_ones() {
    for seed in 0..100 {
        let mut scenario = scenario(seed, SMALL);
        let (usual, per_swap) = (proven(&scenario, seed).totals, scenario.rules.costs.per_swap);
        scenario.rules.costs.per_swap = per_swap + Money(1e8);
        let dear = proven(&scenario, seed).totals;
        let fixed = 1e8 * usual.swaps() as f64;
        assert!((dear.cost.total().0 - fixed - usual.cost.total().0).abs() < 1e-4, "seed {seed}");
    }
}

#[test]
fn costs_that_cannot_be_added_up_are_refused() {
    let mut scenario = scenario(1, Shape { trips: 100, ..SMALL });
    for cost in [f64::MAX, 1e305, f64::INFINITY, f64::NAN] {
        scenario.rules.costs.energy_per_kwh = Money(cost);
        for method in [Method::Flow, Method::Milp] {
            assert_eq!(solve(&scenario, method).unwrap_err(), SolveError::CostOverflow);
        }
    }
}

#[cfg(not(feature = "highs"))]
#[test]
fn the_program_refuses_a_case_too_large_for_it() {
    let scenario = scenario(1, Shape { stations: 40, trips: 60_000, ..SMALL });
    assert!(matches!(solve(&scenario, Method::Milp), Err(SolveError::ProgramTooLarge { .. })));
}

#[test]
fn a_plan_cannot_be_built_from_an_itinerary_that_breaks_the_rules() {
    use swapgrid_model::Km;
    let scenario = scenario(1, SMALL);
    let mut rows = PlanBuilder::new(&scenario);
    for stop in [Stop::new(0, 0, Km(900.0)), Stop::new(99, 0, Km::ZERO), Stop::new(0, 99, Km::ZERO)]
    {
        let refusal = rows.assigned(0, 1, &[stop], Km(1.0), Km(1.0));
        assert_eq!(refusal, Err(SolveError::Undrivable { trip: 0 }));
    }
    assert_eq!(rows.finish().totals.vehicles.total(), 0);
}
