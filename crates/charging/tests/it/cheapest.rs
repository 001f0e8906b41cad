//! The cheapest schedule, against optima worked out by hand.

use std::time::Duration;

use proptest::prelude::*;
use swapgrid_charging::*;
use swapgrid_model::{Kw, Money};

use crate::support::*;

/// Plans, checks the plan step by step, and gives it.
fn plan(request: &Request) -> PricedSchedule {
    let plan = cheapest(request, NO_HURRY);
    assert!(plan.schedule.keeps(request.jobs));
    let cost = verify(request.site, request.tariff, request.jobs, &plan.schedule);
    assert_near(plan.bill.energy_cost.0, cost, 2e-3);
    plan
}

fn cost(site: &Site, tariff: &Tariff, jobs: &[Job]) -> f64 {
    plan(&request(site, tariff, jobs)).bill.total().0
}

#[test]
fn a_pack_climbs_its_slow_start_in_the_dear_hour_to_use_the_cheap_one() {
    let site =
        Site::new(&curve(&[(0., 10.), (10., 10.), (10., 90.), (100., 90.)]), Kw(90.)).unwrap();
    let cost = cost(&site, &prices(60, &[0.5, 0.1, 0.4]), &[job(0., 100., 180)]);
    assert_near(cost, 10. * 0.5 + 90. * 0.1, 2e-3);
}

#[test]
fn the_slow_end_of_a_stepped_curve_takes_the_dearer_hour() {
    let site =
        Site::new(&curve(&[(0., 80.), (80., 80.), (80., 20.), (100., 20.)]), Kw(80.)).unwrap();
    let cost = cost(&site, &prices(60, &[0.2, 0.1, 0.3]), &[job(0., 100., 180)]);
    assert_near(cost, 80. * 0.1 + 20. * 0.3, 2e-3);
}

#[test]
fn the_cheap_hour_is_filled_to_the_site_limit_although_packs_taper() {
    let cost = cost(&paper_site(200.), &prices(60, &[0.1, 0.5, 0.5]), &[job(50., 100., 180); 5]);
    assert_near(cost, 200. * 0.1 + 50. * 0.5, 2e-3);
}

#[test]
fn the_cheap_hour_is_filled_to_the_number_of_chargers() {
    let site = flat_site(600.).with_chargers(Some(2));
    let cost = cost(&site, &prices(60, &[0.5, 0.1]), &[job(50., 100., 120); 3]);
    assert_near(cost, 120. * 0.1 + 30. * 0.5, 2e-3);
}

#[test]
fn a_limit_that_changes_and_losses_are_both_in_the_bill() {
    let site = flat_site(600.).with_limit_from(minute(60), Kw(50.)).unwrap();
    let site = site.with_efficiency(0.8).unwrap();
    let cost = cost(&site, &prices(60, &[0.5, 0.1]), &[job(60., 100., 120); 2]);
    assert_near(cost, 50. * 0.1 + 50. * 0.5, 2e-3);
}

#[test]
fn a_peak_charge_flattens_the_draw_down_to_the_peak_already_paid_for() {
    let tariff = prices(120, &[0.1, 0.2]).with_peak_charge(Money(10.)).unwrap();
    let (site, jobs) = (flat_site(600.), [job(40., 100., 240); 4]);
    let request = request(&site, &tariff, &jobs);
    assert_near(plan(&request).bill.peak.0, 60., 2e-3);
    let paid = plan(&Request { peak_so_far: Kw(100.), ..request }).bill;
    assert_near(paid.total().0, 200. * 0.1 + 40. * 0.2, 2e-3);
}

#[test]
fn jobs_that_fill_the_site_exactly_are_kept() {
    let jobs = [job(60., 100., 60); 3];
    assert_near(cost(&flat_site(120.), &prices(60, &[1.0]), &jobs), 120., 1e-5);
}

#[test]
fn a_pack_wanted_now_does_not_wait_for_a_promise_of_tomorrow() {
    let jobs = [job(40., 100., 1440), Job { urgency: Urgency::Soft, ..job(40., 100., 0) }];
    let plan = plan(&request(&flat_site(60.), &prices(720, &[0.5, 0.1]), &jobs));
    assert_eq!(plan.schedule.charges[1].finish, Some(minute(60)));
    assert_near(plan.bill.total().0, 60. * 0.5 + 60. * 0.1, 1e-4);
}

#[test]
fn a_solver_without_time_leaves_a_schedule_that_keeps_the_promises() {
    let (site, tariff) = (paper_site(100.), prices(60, &[0.5, 0.1, 0.3]));
    let jobs = [job(20., 100., 180); 3];
    let plan = cheapest(&request(&site, &tariff, &jobs), &|| Duration::ZERO);
    assert_eq!(plan.source, Source::Fallback("the solver ran out of time".into()));
    assert!(plan.schedule.keeps(&jobs));
    verify(&site, &tariff, &jobs, &plan.schedule);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_cheapest_schedule_holds_and_is_no_worse_than_charging_at_once(
        site in any_site(),
        tariff in any_tariff(),
        jobs in prop::collection::vec(any_job(), 1..7),
    ) {
        let at_once = earliest_deadline_first(&site, START, &jobs);
        let plan = cheapest(&request(&site, &tariff, &jobs), NO_HURRY);
        prop_assert!(!matches!(plan.source, Source::Fallback(_)), "{:?}", plan.source);
        let cost = verify(&site, &tariff, &jobs, &plan.schedule);
        prop_assert!((cost - plan.bill.energy_cost.0).abs() < 0.2);
        prop_assert!(plan.schedule.late(&jobs).count() <= at_once.late(&jobs).count());
        if at_once.keeps(&jobs) {
            let at_once = bill(&site, &tariff, START, &jobs, &at_once, Kw::ZERO);
            prop_assert!(plan.bill.total() <= at_once.total());
        }
    }
}
