//! The costs and constraints, against figures worked out from the paper's equations.

use swapgrid_model::{Cost, Costs, Itinerary, Km, Money, PlannedLeg, Rules, Soc};

use crate::assert_near;

fn rules() -> Rules {
    let costs = Costs {
        detour_per_km: Money(2.0),
        charging_per_hour: Money(10.0),
        energy_per_kwh: Money(1.0),
        residual_per_kwh: Money(0.4),
        per_swap: Money(8.0),
    };
    Rules { costs, ..crate::pack::rules(0.25, 20.0, &[60.0, 80.0, 100.0]).unwrap() }
}

/// Each leg is its kilometres and its level in percent.
fn drive(start_pct: f64, legs: &[(f64, f64)], onward: f64, direct: f64) -> Option<Itinerary> {
    let leg = |&(km, pct)| PlannedLeg { distance: Km(km), level: Soc::from_pct(pct) };
    let legs: Vec<_> = legs.iter().map(leg).collect();
    rules().itinerary(Soc::from_pct(start_pct), &legs, Km(onward), Km(direct))
}

#[test]
fn a_swap_costs_detour_plus_recharge_minus_residual() {
    // It arrives with 40 %, where T is 0.16 h, leaves with 80 % and ends with 30 %.
    let Itinerary { detour, final_soc, cost } = drive(50.0, &[(40.0, 80.0)], 200.0, 230.0).unwrap();
    assert_near(detour.0, 10.0);
    assert_near(final_soc.0, 0.3);
    assert_near(cost.detour.0, 20.0);
    assert_near(cost.recharge.0, 10.0 * (0.5 - 0.16) + 40.0 + 8.0);
    assert_near(cost.residual.0, 12.0);
    assert_near(cost.total().0, 59.4);
    assert_near([cost, cost * 2.0].into_iter().sum::<Cost>().total().0, 3.0 * 59.4);
}

#[test]
fn the_charge_handed_in_saves_its_own_part_of_the_recharge() {
    let (rules, handed_in) = (rules(), Soc(0.4));
    let saved = rules.recharge_cost(Soc::ZERO, Soc(0.8)) - rules.recharge_cost(handed_in, Soc(0.8));
    assert_near(rules.recharge_saved(handed_in).0, saved.0);
}

#[test]
fn several_swaps_pay_each_recharge_and_earn_one_residual() {
    let cost = drive(40.0, &[(80.0, 100.0), (320.0, 60.0)], 80.0, 480.0).unwrap().cost;
    assert_near(cost.recharge.0, (7.6 + 80.0 + 8.0) + (2.4 + 40.0 + 8.0));
    assert_near(cost.residual.0, 16.0);
}

#[test]
fn landing_exactly_on_the_reserve_is_feasible_and_a_metre_further_is_not() {
    for pct in 21..=100 {
        let (soc, km) = (Soc::from_pct(pct.into()), Km(4.0 * f64::from(pct - 20)));
        assert!(rules().reach_station(soc, km).is_some(), "from {pct} %");
        assert!(rules().reach_destination(soc, km).is_some(), "from {pct} %");
        assert_eq!(rules().reach_station(soc, km + Km(0.001)), None);
        assert_eq!(rules().reach_destination(soc, km + Km(0.001)), None);
    }
}

#[test]
fn a_vehicle_under_the_reserve_is_served_only_where_it_stands() {
    assert!(drive(12.0, &[(0.0, 60.0)], 100.0, 100.0).is_some());
    assert_eq!(drive(12.0, &[(1.0, 60.0)], 99.0, 100.0), None);
}

#[test]
fn a_swap_must_gain_charge() {
    assert_eq!(drive(70.0, &[(40.0, 60.0)], 10.0, 50.0), None);
    assert!(drive(70.0, &[(41.0, 60.0)], 10.0, 50.0).is_some());
}

#[test]
fn no_itinerary_crosses_a_gap_in_the_roads() {
    assert_eq!(drive(90.0, &[(f64::INFINITY, 100.0)], 10.0, 50.0), None);
    assert_eq!(drive(90.0, &[(10.0, 100.0)], f64::INFINITY, 50.0), None);
}

#[test]
fn a_way_shorter_than_the_direct_road_is_a_negative_detour() {
    let Itinerary { detour, cost, .. } = drive(50.0, &[(40.0, 80.0)], 200.0, 250.0).unwrap();
    assert_eq!((detour, cost.detour), (Km(-10.0), Money(-20.0)));
}

#[test]
fn the_same_links_added_in_another_order_are_no_detour() {
    let [driven, direct] = [0.1 + 0.2 + 0.3, 0.3 + 0.2 + 0.1].map(Km);
    assert_ne!(driven, direct);
    assert_eq!(rules().evaluate(driven, direct, [Money(5.0)], Soc(0.3)).detour, Km::ZERO);
}

#[test]
fn a_trip_without_a_swap_costs_nothing() {
    assert_eq!(drive(90.0, &[], 100.0, 100.0).unwrap().cost, Cost::default());
}

#[test]
fn a_trip_with_no_direct_road_has_no_detour() {
    assert_eq!(drive(50.0, &[(40.0, 80.0)], 100.0, f64::INFINITY).unwrap().detour, Km::ZERO);
}
