//! Times the pairing and the scheduler on a station of 30 packs, and prints each bill beside
//! charging at once.
//!
//!     cargo bench -p swapgrid-charging

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use jiff::civil::time;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use swapgrid_charging::{Daily, Day, Price, Promise, Site, Station, Tariff, keep_most};
use swapgrid_model::{Curve, CurveForm, Hours, Kw, Kwh, Money, Soc};

type Outcome<T> = Result<T, Box<dyn Error>>;

const PACKS: usize = 30;

fn main() -> Outcome<()> {
    let now: Timestamp = "2026-01-05T12:00:00Z".parse()?;
    let stepped = [(0., 40.), (10., 90.), (50., 90.), (50., 55.), (80., 55.), (100., 12.)];
    let stepped = Curve::new(CurveForm::Kw, &stepped, Kwh(100.0))?;
    let paper = Curve::paper(Kwh(100.0))?;
    let peak_charge = time_of_use()?.with_peak_charge(Money(1.5))?;
    println!("{PACKS} packs and {PACKS} promises over 24 hours; the median of 5 runs\n");
    println!("{:<38}{:>9}{:>10}{:>10}{:>8}", "", "time", "bill", "at once", "saved");
    for (name, curve, site_kw, tariff) in [
        ("time of use, 550 kW", &paper, 550.0, time_of_use()?),
        ("time of use and peak charge, 550 kW", &paper, 550.0, peak_charge),
        ("96 prices, 550 kW", &paper, 550.0, market(now)?),
        ("96 prices, 150 kW", &paper, 150.0, market(now)?),
        ("96 prices, stepped curve, 300 kW", &stepped, 300.0, market(now)?),
    ] {
        let station = station(site(curve, site_kw)?, tariff, now);
        let (took, answer) = median(5, || station.plan(&|| Duration::MAX));
        if answer.packs.contains(&None) || !answer.priced.schedule.keeps(&answer.jobs) {
            return Err(format!("{name}: a promise was not kept").into());
        }
        let (bill, at_once) = (answer.priced.bill.total().0, answer.at_once.total().0);
        let (seconds, saved) = (took.as_secs_f64(), 100.0 * (1.0 - bill / at_once));
        println!("{name:<38}{seconds:>7.3} s{bill:>10.2}{at_once:>10.2}{saved:>6.1} %");
    }

    let site = site(&paper, 550.0)?;
    let Station { packs, promises, .. } = station(site.clone(), time_of_use()?, now);
    let (took, pairing) =
        median(201, || keep_most(&site, now, &packs, &promises, &|| Duration::ZERO));
    if pairing.packs.contains(&None) {
        return Err("a promise found no pack".into());
    }
    println!("\nA pack and power for all {PACKS} promises, before any search: {took:.0?}");
    Ok(())
}

fn median<T>(runs: usize, work: impl Fn() -> T) -> (Duration, T) {
    let timed = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed()
    };
    let mut times: Vec<_> = (0..runs).map(timed).collect();
    times.sort();
    (times[runs / 2], work())
}

/// Evenly spread from 0 to 1, the same on every run.
fn spread(index: usize) -> f64 {
    (index as f64 * 0.618_034).fract()
}

fn site(curve: &Curve, site_kw: f64) -> Outcome<Site> {
    Ok(Site::new(curve, Kw(80.0))?.with_limit(Kw(site_kw))?.with_efficiency(0.94)?)
}

fn station(site: Site, tariff: Tariff, now: Timestamp) -> Station {
    let promise = |index: usize| {
        let due = now + (24 * 60 - 46 * index as i64).minutes();
        Promise::new(Soc([0.8, 1.0, 1.0][index % 3]), due)
    };
    Station {
        site,
        tariff,
        now,
        packs: (0..PACKS).map(|index| Soc(0.1 + 0.4 * spread(index))).collect(),
        promises: (0..PACKS).map(promise).collect(),
        ready: Vec::new(),
        margin: Hours::ZERO,
        peak_so_far: Kw::ZERO,
    }
}

fn time_of_use() -> Outcome<Tariff> {
    let periods = [(0, 0.25), (8, 0.66), (10, 1.12), (12, 0.66), (14, 1.12), (19, 0.66)];
    let usual = Day::new(periods.map(|(hour, price)| (time(hour, 0, 0, 0), Money(price))).into())?;
    Ok(Tariff::daily(Daily { zone: TimeZone::UTC, usual, seasons: Vec::new() })?)
}

/// A day of quarter-hour prices with two peaks and some noise.
fn market(now: Timestamp) -> Outcome<Tariff> {
    let price = |index: usize| {
        let start = now + (15 * index as i64).minutes();
        let wave = (index as f64 / 48.0 * std::f64::consts::TAU).sin();
        let per_kwh = Money(0.11 + 0.06 * wave + 0.03 * spread(index));
        Price { start, end: start + 15.minutes(), per_kwh }
    };
    Ok(Tariff::market((0..96).map(price).collect(), TimeZone::UTC, None)?)
}
