//! Which pack keeps which promise.

use proptest::prelude::*;
use swapgrid_charging::*;
use swapgrid_model::{Hours, Soc};

use crate::support::*;

fn plan(station: &Station) -> StationPlan {
    let answer = station.plan(NO_HURRY);
    assert!(answer.priced.schedule.keeps(&answer.jobs));
    verify(&station.site, &station.tariff, &answer.jobs, &answer.priced.schedule);
    answer
}

fn at_one_price(site_kw: f64, packs: &[f64], promises: &[(f64, i64)]) -> Station {
    station(flat_site(site_kw), prices(600, &[1.0]), packs, promises)
}

#[test]
fn the_early_promise_gets_the_only_pack_that_can_keep_it() {
    let answer = plan(&at_one_price(600., &[30., 78.], &[(80., 5), (100., 180)]));
    assert_eq!(answer.packs, [Some(1), Some(0)]);
}

#[test]
fn a_full_pack_is_not_spent_on_a_low_level() {
    let answer = plan(&at_one_price(600., &[100., 55., 10.], &[(60., 60), (100., 180)]));
    assert_eq!(answer.packs, [Some(1), Some(0)]);
    assert_near(answer.priced.bill.total().0, 5., 1e-6);
}

#[test]
fn the_pairing_follows_the_prices() {
    let tariff = prices(60, &[0.5, 0.1, 0.1]);
    let answer = plan(&station(flat_site(600.), tariff, &[20., 50.], &[(60., 60), (100., 180)]));
    assert_near(answer.priced.bill.total().0, 10. * 0.5 + 80. * 0.1, 1e-4);
}

#[test]
fn one_large_promise_gives_way_to_two_small_ones() {
    let answer = plan(&at_one_price(60., &[40.; 3], &[(100., 60), (60., 61), (60., 62)]));
    assert_eq!(answer.packs.iter().map(Option::is_some).collect::<Vec<_>>(), [false, true, true]);
}

#[test]
fn promises_beyond_the_packs_are_named() {
    let answer = plan(&at_one_price(600., &[40.], &[(80., 60), (80., 120)]));
    assert_eq!(answer.packs, [Some(0), None]);
}

#[test]
fn of_hundreds_of_promises_as_many_are_kept_as_the_site_has_energy_for() {
    let station = at_one_price(600., &[40.; 200], &[(100., 300); 300]);
    let pairing = keep_most(&station.site, START, &station.packs, &station.promises, NO_HURRY);
    assert_eq!(pairing.packs.iter().flatten().count(), 600 * 5 / 60);
}

#[test]
fn ready_packs_charge_at_once_and_the_rest_not_at_all() {
    let station = station(flat_site(600.), prices(60, &[0.5, 0.1]), &[10., 70., 50., 30.], &[]);
    let answer = plan(&Station { ready: vec![(Soc(0.6), 1), (Soc::FULL, 1)], ..station });
    let finishes: Vec<_> = answer.priced.schedule.charges.iter().map(|c| c.finish).collect();
    assert_eq!(finishes, [None, Some(minute(30)), Some(minute(10)), None]);
}

#[test]
fn the_margin_is_kept_where_it_can_be_and_costs_no_promise() {
    let tariff = prices(60, &[0.5, 0.3, 0.1]);
    let station = station(flat_site(600.), tariff, &[40., 40.], &[(100., 70), (100., 180)]);
    let answer = plan(&Station { margin: Hours(0.5), ..station });
    let finish =
        |pack: &Option<usize>| answer.priced.schedule.charges[pack.unwrap()].finish.unwrap();
    assert_eq!(answer.packs.iter().map(finish).collect::<Vec<_>>(), [minute(60), minute(150)]);
}

/// The most promises that any pairing keeps under the quick scheduler.
fn most_by_trial(station: &Station, jobs: &mut Vec<Job>, free: &[Soc], rest: &[Promise]) -> usize {
    let Some((promise, rest)) = rest.split_first() else { return jobs.len() };
    let mut most = most_by_trial(station, jobs, free, rest);
    for (index, &soc) in free.iter().enumerate() {
        jobs.push(Job::hard(soc, promise.level, START, promise.due));
        if earliest_deadline_first(&station.site, START, jobs).keeps(jobs) {
            let free = [&free[..index], &free[index + 1..]].concat();
            most = most.max(most_by_trial(station, jobs, &free, rest));
        }
        jobs.pop();
    }
    most
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn no_other_pairing_keeps_more_promises(
        site in any_site(),
        packs in prop::collection::vec(0.0..100.0, 1..5),
        promises in prop::collection::vec((50.0..100.0, 5..150_i64), 1..5),
    ) {
        let station = station(site, prices(600, &[1.0]), &packs, &promises);
        let pairing = keep_most(&station.site, START, &station.packs, &station.promises, NO_HURRY);
        prop_assert!(pairing.schedule.keeps(&pairing.jobs));
        verify(&station.site, &station.tariff, &pairing.jobs, &pairing.schedule);
        let most = most_by_trial(&station, &mut Vec::new(), &station.packs, &station.promises);
        prop_assert!(pairing.packs.iter().flatten().count() >= most);
    }
}
