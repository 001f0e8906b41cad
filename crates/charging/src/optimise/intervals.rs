//! Time cut into intervals, in each of which the price and the set of jobs stay the same.

use std::ops::Range;

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Money, Soc};

use crate::headroom::Headroom;
use crate::job::{Charge, Job};
use crate::site::Site;
use crate::tariff::Tariff;

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub start: Timestamp,
    pub end: Timestamp,
    pub hours: Hours,
    pub price: Money,
    /// The most that one pack may take.
    pub limit: Kw,
    /// What all packs together may gain; infinite without a site limit.
    pub room: Soc,
    /// The mean number of free chargers.
    pub chargers: f64,
}

impl Interval {
    pub fn new(headroom: &Headroom, (start, end): (Timestamp, Timestamp), price: Money) -> Self {
        let (site, hours) = (headroom.site, Hours::between(start, end));
        let (mut limit, mut room, mut chargers) = (Kw::ZERO, Soc::ZERO, 0.0);
        for (step, until) in headroom.within((start, end)).filter(|(step, _)| step.chargers >= 1.0)
        {
            let (span, power) = (Hours::between(step.start, until), step.power.max(Kw::ZERO));
            limit = limit.max(power.min(site.pack_peak()));
            room += Soc((power * span).0 / site.curve().capacity().0);
            chargers += step.chargers * span.0 / hours.0;
        }
        Self { start, end, hours, price, limit, room, chargers }
    }

    /// The most that a pack at `soc` gains here. Past full it goes on at its last power, so that
    /// this has no corner but the curve's own.
    pub fn gain(&self, site: &Site, soc: Soc) -> Soc {
        let (after, taken) = site.pace.advance(soc, Soc::FULL, self.limit, self.hours);
        let beyond = site.curve().power(Soc::FULL).min(self.limit) * (self.hours - taken);
        after - soc + Soc(beyond.0 / site.curve().capacity().0)
    }
}

/// The moments at which intervals must end. `grid` adds every multiple of that many seconds.
pub(super) fn cuts(
    site: &Site,
    tariff: &Tariff,
    jobs: &[Job],
    grid: Option<i64>,
) -> Vec<Timestamp> {
    let mut cuts: Vec<_> = jobs.iter().flat_map(|job| [job.release, job.due]).collect();
    let (Some(&start), Some(&end)) = (cuts.iter().min(), cuts.iter().max()) else { return cuts };
    cuts.extend(tariff.prices(start, end).iter().map(|price| price.start));
    cuts.extend(site.limits_from(start).map(|(since, _)| since).take_while(|&since| since < end));
    if let Some(grid) = grid {
        let marks = start.as_second().div_euclid(grid) + 1..=end.as_second().div_euclid(grid);
        let marks = marks.filter_map(|mark| Timestamp::from_second(mark * grid).ok());
        cuts.extend(marks.filter(|&mark| mark < end));
    }
    cuts.sort();
    cuts.dedup();
    cuts
}

pub(super) fn between(cuts: &[Timestamp], headroom: &Headroom, tariff: &Tariff) -> Vec<Interval> {
    let interval =
        |pair: &[Timestamp]| Interval::new(headroom, (pair[0], pair[1]), tariff.price_at(pair[0]));
    cuts.windows(2).map(interval).collect()
}

/// The intervals in which `job` may charge.
pub(super) fn window(intervals: &[Interval], job: &Job) -> Range<usize> {
    let first = intervals.partition_point(|interval| interval.start < job.release);
    first..intervals.partition_point(|interval| interval.end <= job.due).max(first)
}

/// What `charge` adds to its pack in each interval.
pub(super) fn gains(site: &Site, intervals: &[Interval], job: &Job, charge: &Charge) -> Vec<Soc> {
    let (mut gains, mut soc) = (vec![Soc::ZERO; intervals.len()], job.from);
    for period in &charge.periods {
        let first = intervals.partition_point(|interval| interval.end <= period.start);
        let touched = intervals[first..].iter().take_while(|interval| interval.start < period.end);
        for (interval, gain) in touched.zip(&mut gains[first..]) {
            let span =
                Hours::between(period.start.max(interval.start), period.end.min(interval.end));
            let after = site.soc_after(soc, job.to, period.limit, span);
            (*gain, soc) = (*gain + after - soc, after);
        }
    }
    gains
}
