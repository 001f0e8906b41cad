//! Small builders, random inputs, and a plain stepwise simulation to judge schedules by.

use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use swapgrid_charging::*;
use swapgrid_model::{Curve, CurveForm, Hours, Kw, Kwh, Money, Soc};

pub const START: Timestamp = Timestamp::constant(1_767_571_200, 0);
pub const NO_HURRY: &dyn Fn() -> Duration = &|| Duration::MAX;

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(4);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

pub fn minute(minutes: i64) -> Timestamp {
    START + SignedDuration::from_mins(minutes)
}

pub fn curve(points: &[(f64, f64)]) -> Curve {
    Curve::new(CurveForm::Kw, points, Kwh(100.0)).unwrap()
}

/// Packs of 100 kWh that take 60 kW all the way.
pub fn flat_site(site_kw: f64) -> Site {
    Site::new(&curve(&[(0., 200.), (100., 200.)]), Kw(60.))
        .unwrap()
        .with_limit(Kw(site_kw))
        .unwrap()
}

pub fn paper_site(site_kw: f64) -> Site {
    Site::new(&Curve::paper(Kwh(100.)).unwrap(), Kw(60.)).unwrap().with_limit(Kw(site_kw)).unwrap()
}

pub fn job(from_pct: f64, to_pct: f64, due: i64) -> Job {
    Job::hard(Soc::from_pct(from_pct), Soc::from_pct(to_pct), START, minute(due))
}

/// One price for each `minutes` from the start.
pub fn prices(minutes: i64, prices: &[f64]) -> Tariff {
    let price = |(index, &price): (i64, &f64)| {
        let (start, end) = (minute(index * minutes), minute((index + 1) * minutes));
        Price { start, end, per_kwh: Money(price) }
    };
    Tariff::market((0..).zip(prices).map(price).collect(), TimeZone::UTC, None).unwrap()
}

pub fn request<'a>(site: &'a Site, tariff: &'a Tariff, jobs: &'a [Job]) -> Request<'a> {
    Request { site, tariff, now: START, jobs, standing: None, peak_so_far: Kw::ZERO }
}

pub fn station(site: Site, tariff: Tariff, packs: &[f64], promises: &[(f64, i64)]) -> Station {
    let promise = |&(pct, due)| Promise::new(Soc::from_pct(pct), minute(due));
    Station {
        site,
        tariff,
        now: START,
        packs: packs.iter().copied().map(Soc::from_pct).collect(),
        promises: promises.iter().map(promise).collect(),
        ready: Vec::new(),
        margin: Hours::ZERO,
        peak_so_far: Kw::ZERO,
    }
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value - expected).abs() <= share * expected.abs(), "{value} is not {expected}");
}

/// Curves of both forms that rise, step and fall.
pub fn any_curve() -> impl Strategy<Value = Curve> {
    let inner = prop::collection::vec((1..10_u8, 15.0..180.0), 0..5);
    (inner, 15.0..180.0, 8.0..100.0, any::<bool>()).prop_map(|(mut inner, first, last, hours)| {
        inner.sort_by_key(|&(tenth, _)| tenth);
        let inner = inner.into_iter().map(|(tenth, kw)| (f64::from(tenth) * 10.0, kw));
        let points = [(0.0, first)].into_iter().chain(inner).chain([(100.0, last)]);
        let points: Vec<_> =
            points.map(|(pct, kw)| (pct, if hours { 100.0 / kw } else { kw })).collect();
        let form = if hours { CurveForm::Hours } else { CurveForm::Kw };
        Curve::new(form, &points, Kwh(100.0)).unwrap()
    })
}

pub fn any_site() -> impl Strategy<Value = Site> {
    let limits = prop::collection::vec(prop_oneof![1 => Just(0.0), 9 => 30.0..250.0], 0..4);
    let chargers = prop::option::of(1..5_usize);
    (any_curve(), 30.0..150.0, chargers, limits, 0.85..=1.0).prop_map(
        |(curve, charger, chargers, limits, efficiency)| {
            let site = Site::new(&curve, Kw(charger)).unwrap().with_chargers(chargers);
            let site = site.with_efficiency(efficiency).unwrap();
            (0..).zip(limits).fold(site, |site, (index, limit)| {
                site.with_limit_from(minute(70 * index), Kw(limit)).unwrap()
            })
        },
    )
}

pub fn any_tariff() -> impl Strategy<Value = Tariff> {
    let peak = prop_oneof![3 => Just(0.0), 1 => 0.0..0.5];
    (prop::collection::vec(-0.1..0.6, 12), peak)
        .prop_map(|(all, peak)| prices(45, &all).with_peak_charge(Money(peak)).unwrap())
}

pub fn any_job() -> impl Strategy<Value = Job> {
    (0.0..90.0, 40.0..=100.0, prop_oneof![Just(0), 0..120_i64], 10..300_i64).prop_map(
        |(from, to, release, span)| Job {
            release: minute(release),
            ..job(from, to, release + span)
        },
    )
}

/// Moves packs along the curve in small steps, with none of the scheduler's own arithmetic, and
/// checks the site's limits on the way. Gives the cost of the energy.
pub fn play(
    (site, tariff): (&Site, &Tariff),
    jobs: &mut [Job],
    schedule: &Schedule,
    (mut time, end): (Timestamp, Timestamp),
) -> f64 {
    let mut cost = 0.0;
    while time < end {
        let changes = schedule.charges.iter().filter_map(|charge| next_change(charge, time));
        let next_minute = minute((time.as_second() - START.as_second()) / 60 + 1);
        let until = changes.fold(end.min(next_minute), Timestamp::min);
        let limits: Vec<_> = schedule.charges.iter().map(|charge| charge.limit_at(time)).collect();
        let draw = limits.iter().copied().sum::<Kw>() / site.efficiency();
        assert!(draw <= site.limit_at(time) + Kw(1e-3), "{draw:?} at {time}");
        let busy = limits.iter().filter(|limit| limit.0 > 0.0).count();
        assert!(site.chargers().is_none_or(|count| busy <= count), "{busy} chargers at {time}");
        for (job, limit) in jobs.iter_mut().zip(limits).filter(|(_, limit)| limit.0 > 0.0) {
            assert!(time >= job.release && limit <= site.pack_peak() + Kw(1e-6));
            let rate = |soc| site.curve().power(soc).min(limit).0 / 100.0;
            let (before, step) = (job.from, Hours::between(time, until).0 / 30.0);
            for _ in 0..30 {
                let middle = job.from + Soc(rate(job.from) * step / 2.0);
                job.from = (job.from + Soc(rate(middle) * step)).min(job.to).max(job.from);
            }
            cost += tariff.price_at(time).0 * 100.0 * (job.from - before).0 / site.efficiency();
        }
        time = until;
    }
    cost
}

/// The error of `play` where a curve steps.
pub const STEPWISE: Soc = Soc(3e-3);

/// Plays a schedule to its end, checks each job that it calls on time, and gives the cost.
pub fn verify(site: &Site, tariff: &Tariff, jobs: &[Job], schedule: &Schedule) -> f64 {
    let ends = schedule.charges.iter().filter_map(|charge| Some(charge.periods.last()?.end));
    let mut marks: Vec<_> = jobs.iter().map(|job| job.due).chain(ends).chain([START]).collect();
    marks.sort();
    let (mut packs, mut cost) = (jobs.to_vec(), 0.0);
    for span in marks.windows(2) {
        cost += play((site, tariff), &mut packs, schedule, (span[0], span[1]));
        for (pack, charge) in packs.iter().zip(&schedule.charges) {
            let promised = charge.on_time && pack.due == span[1];
            assert!(!promised || pack.from + STEPWISE >= pack.to, "{pack:?} is short");
        }
    }
    cost
}

/// The first moment after `time` at which the charge's limit changes.
pub fn next_change(charge: &Charge, time: Timestamp) -> Option<Timestamp> {
    charge.periods.iter().flat_map(|period| [period.start, period.end]).find(|&edge| edge > time)
}
