//! Earliest deadline first, and replay.

use jiff::Timestamp;
use proptest::prelude::*;
use swapgrid_charging::*;
use swapgrid_model::{Kw, Soc};

use crate::support::*;

fn keeps(site: &Site, jobs: &[Job]) -> bool {
    let schedule = earliest_deadline_first(site, START, jobs);
    verify(site, &prices(60, &[1.0]), jobs, &schedule);
    schedule.keeps(jobs)
}

#[test]
fn a_long_job_starts_before_earlier_deadlines_if_it_has_no_slack() {
    assert!(keeps(&flat_site(120.), &[job(70., 100., 60), job(70., 100., 60), job(10., 100., 90)]));
}

#[test]
fn packs_share_power_where_no_order_of_them_works() {
    assert!(keeps(&flat_site(120.), &[job(61., 100., 60); 3]));
}

#[test]
fn packs_take_turns_on_too_few_chargers() {
    let site = flat_site(600.).with_chargers(Some(2));
    assert!(keeps(&site, &[job(61., 100., 60); 3]));
    assert!(!keeps(&site, &[job(59., 100., 60); 3]));
}

#[test]
fn the_power_that_a_tapering_pack_leaves_goes_to_the_next() {
    let site = Site::new(&curve(&[(0., 60.), (50., 60.), (100., 6.)]), Kw(60.)).unwrap();
    // The first pack alone holds its charger for 128 minutes, and both need 100 of the full 60 kW.
    assert!(keeps(&site.with_limit(Kw(60.)).unwrap(), &[job(50., 100., 129), job(0., 50., 130)]));
}

#[test]
fn losses_count_against_the_site_limit() {
    let site = flat_site(50.).with_efficiency(0.8).unwrap();
    assert!(keeps(&site, &[job(60., 100., 60)]));
    assert!(!keeps(&site, &[job(59., 100., 60)]));
}

#[test]
fn soft_jobs_get_only_what_promises_leave() {
    let jobs = [Job { urgency: Urgency::Soft, ..job(40., 100., 0) }, job(40., 100., 60)];
    let schedule = earliest_deadline_first(&flat_site(60.), START, &jobs);
    let finishes: Vec<_> = schedule.charges.iter().map(|charge| charge.finish).collect();
    assert_eq!(finishes, [Some(minute(120)), Some(minute(60))]);
}

#[test]
fn a_site_without_power_never_finishes_a_job() {
    let schedule = earliest_deadline_first(&flat_site(0.), START, &[job(40., 100., 60)]);
    assert_eq!(schedule.charges, [Charge::default()]);
}

#[test]
fn without_limits_each_of_5000_packs_has_one_period() {
    let site = paper_site(f64::INFINITY);
    let schedule = earliest_deadline_first(&site, START, &vec![job(20., 100., 90); 5000]);
    assert!(schedule.charges.iter().all(|charge| charge.on_time && charge.periods.len() == 1));
}

#[test]
fn replay_finds_a_lowered_limit_and_mend_keeps_what_still_fits() {
    let jobs = [job(40., 100., 60), job(40., 100., 70)];
    let schedule = earliest_deadline_first(&flat_site(120.), START, &jobs);
    let lowered = flat_site(120.).with_limit_from(minute(30), Kw(60.)).unwrap();
    assert_eq!(replay(&lowered, START, &jobs, &schedule), Err(Breach::Overload { at: minute(30) }));
    assert_eq!(mend(&lowered, START, &jobs, &schedule).late(&jobs).collect::<Vec<_>>(), [1]);
}

#[test]
fn limits_that_make_no_sense_are_refused() {
    let site = flat_site(60.);
    assert_eq!(site.clone().with_limit(Kw(-1.)), Err(SiteError::Limit(-1.)));
    assert_eq!(site.clone().with_efficiency(94.), Err(SiteError::Efficiency(94.)));
    assert_eq!(Site::new(site.curve(), Kw(0.)), Err(SiteError::Charger(0.)));
}

#[test]
fn jobs_at_the_ends_of_time_are_planned() {
    let job = |release, due| Job::hard(Soc(0.2), Soc::FULL, release, due);
    let (first, last) = (Timestamp::MIN, Timestamp::MAX);
    let jobs = [job(first, last), job(last, last), job(last, first), job(first, first)];
    let (site, tariff) = (paper_site(100.), prices(60, &[0.3, 0.1]));
    let plan = cheapest(&request(&site, &tariff, &jobs), NO_HURRY);
    assert_eq!(plan.schedule.late(&jobs).collect::<Vec<_>>(), [1, 2, 3]);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_quick_schedule_holds_step_by_step_and_on_replay(
        site in any_site(),
        jobs in prop::collection::vec(any_job(), 1..9),
    ) {
        let schedule = earliest_deadline_first(&site, START, &jobs);
        verify(&site, &prices(600, &[1.0; 9]), &jobs, &schedule);
        let played = replay(&site, START, &jobs, &schedule).unwrap();
        prop_assert!(played.late(&jobs).eq(schedule.late(&jobs)));
    }
}
