//! Jobs that are to move to where they cost least, and what a way of charging them comes to.

use std::collections::BTreeMap;

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Kwh, Money, Soc};

use super::intervals::{self, Interval};
use crate::headroom::{Headroom, whole_second_after};
use crate::job::{Charge, Job, Urgency};
use crate::site::Site;
use crate::tariff::{Tariff, next_quarter_hour};

/// The peak charge, and what bears on it besides the jobs being planned.
#[derive(Clone, Debug, Default)]
pub(crate) struct Peak {
    pub per_kw: Money,
    pub now: Timestamp,
    /// A draw up to this costs nothing more.
    pub paid: Kw,
    /// The energy of other jobs, by the end of its quarter-hour.
    pub others: BTreeMap<Timestamp, Kwh>,
}

pub(crate) struct LoadShift<'a> {
    pub(super) headroom: &'a Headroom<'a>,
    /// In order of due time, and spare ones last.
    pub(super) jobs: &'a [Job],
    pub(super) intervals: Vec<Interval>,
    pub(super) peak: &'a Peak,
    /// For each kWh that a job falls short: more than it could cost to deliver.
    pub(super) penalty: Money,
}

/// Charges for the jobs, and what they come to.
#[derive(Clone)]
pub(crate) struct Answer {
    pub charges: Vec<Charge>,
    pub(super) gains: Vec<Vec<Soc>>,
    pub cost: Money,
    pub(super) short: Kwh,
}

/// The number of variables that a program for `jobs` would have.
pub(crate) fn size(site: &Site, tariff: &Tariff, jobs: &[Job]) -> usize {
    let cuts = intervals::cuts(site, tariff, jobs, Some(grid(tariff, jobs)));
    let position = |time: Timestamp| cuts.partition_point(|&cut| cut < time);
    jobs.iter().map(|job| position(job.due).saturating_sub(position(job.release))).sum()
}

/// Intervals in seconds, short enough for packs that share power to follow their curves.
fn grid(tariff: &Tariff, jobs: &[Job]) -> i64 {
    let window = |job: &Job| Hours::between(job.release, job.due).0;
    match jobs.iter().map(window).fold(0.0, f64::max) {
        ..=1.5 => 180,
        ..=4.0 => 300,
        ..=36.0 => 900,
        _ if tariff.peak_charge() > Money::ZERO => 900,
        _ => 1800,
    }
}

impl<'a> LoadShift<'a> {
    pub fn new(
        headroom: &'a Headroom<'a>,
        tariff: &Tariff,
        jobs: &'a [Job],
        peak: &'a Peak,
    ) -> Self {
        let coupled = (headroom.is_shared() && jobs.len() > 1) || peak.per_kw > Money::ZERO;
        let cuts =
            intervals::cuts(headroom.site, tariff, jobs, coupled.then(|| grid(tariff, jobs)));
        let intervals = intervals::between(&cuts, headroom, tariff);
        let dearest = intervals.iter().map(|interval| interval.price.0.abs()).fold(0.0, f64::max);
        let penalty = 100.0 * dearest + 1000.0 * peak.per_kw.0;
        Self {
            headroom,
            jobs,
            intervals,
            peak,
            penalty: Money(if penalty > 0.0 { penalty } else { 1.0 }),
        }
    }

    pub(super) fn better(&self, best: Answer, other: Answer) -> Answer {
        if self.saving(&best, &other) > 0.0 { other } else { best }
    }

    /// Halves the intervals that were most crowded, and tells whether there were any.
    pub(super) fn split(&mut self, crowded: &[Soc]) -> bool {
        let mut worst: Vec<_> = (0..crowded.len()).collect();
        worst.retain(|&index| {
            crowded[index] > Soc(5e-4) && self.intervals[index].hours > Hours(0.02)
        });
        worst.sort_by(|&a, &b| crowded[b].0.total_cmp(&crowded[a].0));
        worst.truncate(8);
        worst.sort_unstable();
        for &index in worst.iter().rev() {
            let Interval { start, end, hours, price, .. } = self.intervals[index];
            let middle = whole_second_after(start, hours / 2.0);
            let halves = [(start, middle), (middle, end)];
            self.intervals.splice(
                index..=index,
                halves.map(|span| Interval::new(self.headroom, span, price)),
            );
        }
        !worst.is_empty()
    }

    /// Offers less of the intervals that could not hold what the program put in them.
    pub(super) fn narrow(&mut self, gains: &[Vec<Soc>], crowded: &[Soc]) {
        for (index, (interval, &missing)) in self.intervals.iter_mut().zip(crowded).enumerate() {
            let planned: Soc = gains.iter().map(|gains| gains[index]).sum();
            if missing > Job::TOLERANCE {
                let share = (1.0 - 1.5 * missing.0 / planned.0).max(0.5);
                (interval.room, interval.chargers) =
                    (interval.room * share, interval.chargers * share);
            }
        }
    }

    pub(super) fn saving(&self, before: &Answer, after: &Answer) -> f64 {
        (before.cost - after.cost).0
            + self.penalty.0 * (before.short - after.short).0
            + match (before.short == Kwh::ZERO, after.short == Kwh::ZERO) {
                // No saving pays for a broken promise.
                (true, false) if !after.charges.is_empty() => f64::NEG_INFINITY,
                (false, true) if !after.charges.is_empty() => f64::INFINITY,
                _ => 0.0,
            }
    }

    pub(super) fn price(&self, charges: Vec<Charge>) -> Answer {
        let gains =
            |(job, charge)| intervals::gains(self.headroom.site, &self.intervals, job, charge);
        let gains = self.jobs.iter().zip(&charges).map(gains).collect();
        self.total(charges, gains)
    }

    pub(super) fn total(&self, charges: Vec<Charge>, gains: Vec<Vec<Soc>>) -> Answer {
        let site = self.headroom.site;
        let per_soc = site.curve().capacity() / site.efficiency();
        let (mut cost, mut quarters) = (Money::ZERO, self.peak.others.clone());
        for (index, interval) in self.intervals.iter().enumerate() {
            let energy = per_soc * gains.iter().map(|gains| gains[index]).sum::<Soc>();
            cost += interval.price * energy.0;
            if self.peak.per_kw > Money::ZERO {
                *quarters.entry(next_quarter_hour(interval.start)).or_default() += energy;
            }
        }
        let excess = crate::bill::peak(self.peak.now, &quarters) - self.peak.paid;
        cost += self.peak.per_kw * excess.0.max(0.0);
        let missing = self.jobs.iter().zip(&gains).map(|(job, gains)| {
            let soc = job.from + gains.iter().copied().sum();
            if job.urgency == Urgency::Spare || job.is_done_at(soc) {
                Soc::ZERO
            } else {
                job.to - soc
            }
        });
        let short = per_soc * missing.sum::<Soc>();
        Answer { charges, gains, cost, short }
    }
}
