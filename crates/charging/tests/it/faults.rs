//! Faults that users of charging schedulers report.

use jiff::SignedDuration;
use swapgrid_charging::*;
use swapgrid_model::{Money, Soc};

use crate::support::*;

#[test]
fn a_negative_price_is_used_even_by_a_pack_without_a_promise() {
    let station =
        station(flat_site(600.), prices(15, &[0.2, -0.1, 0.2]), &[90., 20.], &[(100., 45)]);
    assert_near(station.plan(NO_HURRY).priced.bill.total().0, -0.1 * (10. + 15.), 1e-4);
}

#[test]
fn one_cheap_quarter_hour_between_dear_ones_is_used() {
    for cheap in 0..8 {
        let all: Vec<_> = (0..8).map(|index| if index == cheap { 0.05 } else { 0.4 }).collect();
        let plan = cheapest(
            &request(&flat_site(60.), &prices(15, &all), &[job(80., 100., 120)]),
            NO_HURRY,
        );
        assert_near(plan.bill.total().0, 15. * 0.05 + 5. * 0.4, 1e-3);
    }
}

#[test]
fn a_deadline_that_only_ignoring_the_taper_would_meet_is_refused() {
    // 80 kWh at 60 kW take 80 minutes, but on the paper's curve 80.8.
    let admits =
        |due| admit(&paper_site(600.), START, &[job(20., 100., due)], &Schedule::default());
    assert!(admits(80).is_none());
    assert!(admits(81).is_some());
}

#[test]
fn two_packs_do_not_overload_a_connection_for_one_in_the_cheap_hour() {
    let (site, tariff) = (flat_site(60.), prices(60, &[0.4, 0.1, 0.2]));
    let jobs = [job(40., 100., 180); 2];
    let plan = cheapest(&request(&site, &tariff, &jobs), NO_HURRY);
    assert_near(verify(&site, &tariff, &jobs, &plan.schedule), 60. * 0.1 + 60. * 0.2, 1e-4);
}

#[test]
fn an_impossible_promise_is_named_and_the_rest_are_kept() {
    let jobs = [job(50., 80., 60), job(50., 100., 20), job(50., 80., 60)];
    let plan = cheapest(&request(&flat_site(60.), &prices(60, &[0.3, 0.1]), &jobs), NO_HURRY);
    assert_eq!(plan.schedule.late(&jobs).collect::<Vec<_>>(), [1]);
}

/// How often each charger starts if the station plans again every minute.
fn starts(site: &Site, tariff: &Tariff, remembers: bool) -> Vec<usize> {
    let mut jobs =
        [job(20., 100., 300), job(35., 100., 300), job(35., 80., 200), job(10., 100., 280)];
    let (mut standing, mut on, mut starts) = (None, [false; 4], vec![0; 4]);
    for minutes in 0..300 {
        let now = minute(minutes) + SignedDuration::from_millis(250);
        let base = Request { now, standing: standing.as_ref(), ..request(site, tariff, &jobs) };
        let schedule = cheapest(&base, NO_HURRY).schedule;
        for (index, (job, charge)) in jobs.iter_mut().zip(&schedule.charges).enumerate() {
            let (mut time, next) = (Some(now), now + SignedDuration::from_mins(1));
            while let Some(moment) = time.filter(|&moment| moment < next) {
                let charging = charge.limit_at(moment).0 > 0.0;
                starts[index] += usize::from(charging && !on[index]);
                (on[index], time) = (charging, next_change(charge, moment));
            }
            job.from = charge.soc_at(site, now, job, next);
        }
        standing = remembers.then_some(schedule);
    }
    assert!(jobs.iter().all(|job| job.from + Job::TOLERANCE >= job.to));
    starts
}

#[test]
fn no_charger_stops_and_starts_when_a_flat_price_is_planned_again_every_minute() {
    let flat = Tariff::flat(Money(0.3)).unwrap();
    for site in [paper_site(600.), paper_site(90.), paper_site(600.).with_chargers(Some(2))] {
        assert_eq!(starts(&site, &flat, true), [1; 4]);
        assert_eq!(starts(&site, &flat, false), [1; 4]);
    }
}

#[test]
fn no_charger_stops_and_starts_within_a_valley_of_one_price() {
    assert_eq!(
        starts(
            &paper_site(100.),
            &prices(30, &[0.5, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]),
            true
        ),
        [1; 4]
    );
}

#[test]
fn a_pack_short_of_its_level_when_due_goes_on_charging_whatever_the_price() {
    let (site, tariff, jobs) = (flat_site(60.), prices(60, &[0.9, 0.1]), [job(90., 100., 10)]);
    let late = Request { now: minute(15), ..request(&site, &tariff, &jobs) };
    let charge = &cheapest(&late, NO_HURRY).schedule.charges[0];
    assert_eq!((charge.on_time, charge.finish), (false, Some(minute(25))));
}

#[test]
fn planning_goes_on_with_a_pack_at_101_percent_below_zero_or_unreadable() {
    let jobs = [job(101., 100., 60), job(-3., 60., 90), job(f64::NAN, 60., 90)];
    let plan = cheapest(&request(&flat_site(100.), &prices(60, &[0.3, 0.1]), &jobs), NO_HURRY);
    assert!(plan.schedule.keeps(&jobs) && plan.schedule.charges[0].periods.is_empty());
    assert_near(plan.bill.energy.0, 120., 1e-5);
}

#[test]
fn a_pack_that_reads_lower_than_a_minute_ago_gets_more_energy() {
    let (site, jobs) = (flat_site(60.), [job(50., 100., 60)]);
    let standing = earliest_deadline_first(&site, START, &jobs);
    let mended = mend(&site, minute(1), &[Job { from: Soc(0.45), ..jobs[0] }], &standing);
    assert_eq!(mended.charges[0].finish, Some(minute(56)));
}
