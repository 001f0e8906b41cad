//! Lowers the bill of some jobs within given headroom, by a short series of linear programs.
//!
//! Each round solves the program around the best schedule so far, turns the answer into periods,
//! and prices those on the exact curve. A round that gains little narrows the next one's reach.

mod greedy;
mod path;
mod program;
mod realise;
mod slots;

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Kwh, Money, Soc};

use self::slots::Slot;
use crate::headroom::whole_second_after;
use crate::tariff::next_quarter_hour;
use crate::{Charge, Headroom, Job, Site, Tariff, Urgency, backend};

const MAX_ROUNDS: usize = 20;
const MAX_SPLITS: usize = 3;
const NARROWING: f64 = 0.4;
const LEAST_REACH: f64 = 0.03;
/// A program with more variables would take minutes.
const MAX_SIZE: usize = 40_000;
/// Up to this many variables there is time to descend from several starts.
const SMALL_SIZE: usize = 800;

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

pub(crate) struct Problem<'a> {
    headroom: &'a Headroom<'a>,
    /// In order of due time, and spare ones last.
    jobs: &'a [Job],
    slots: Vec<Slot>,
    peak: &'a Peak,
    /// For each kWh that a job falls short: more than it could cost to deliver.
    penalty: Money,
}

/// Charges for a problem's jobs, and what they come to.
#[derive(Clone)]
pub(crate) struct Answer {
    pub charges: Vec<Charge>,
    gains: Vec<Vec<Soc>>,
    pub cost: Money,
    short: Kwh,
}

/// The number of variables that a program for `jobs` would have.
pub(crate) fn size(site: &Site, tariff: &Tariff, jobs: &[Job]) -> usize {
    let cuts = slots::cuts(site, tariff, jobs, Some(grid(tariff, jobs)));
    let position = |time: Timestamp| cuts.partition_point(|&cut| cut < time);
    jobs.iter().map(|job| position(job.due).saturating_sub(position(job.release))).sum()
}

/// Slots in seconds, short enough for packs that share power to follow their curves.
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

impl<'a> Problem<'a> {
    pub fn new(
        headroom: &'a Headroom<'a>,
        tariff: &Tariff,
        jobs: &'a [Job],
        peak: &'a Peak,
    ) -> Self {
        let coupled = (headroom.is_shared() && jobs.len() > 1) || peak.per_kw > Money::ZERO;
        let cuts = slots::cuts(headroom.site, tariff, jobs, coupled.then(|| grid(tariff, jobs)));
        let slots = slots::between(&cuts, headroom, tariff);
        let dearest = slots.iter().map(|slot| slot.price.0.abs()).fold(0.0, f64::max);
        let penalty = 100.0 * dearest + 1000.0 * peak.per_kw.0;
        Self {
            headroom,
            jobs,
            slots,
            peak,
            penalty: Money(if penalty > 0.0 { penalty } else { 1.0 }),
        }
    }

    /// Each job in turn takes the cheapest slots that are left.
    pub fn greedy(&self) -> Answer {
        let mut headroom = self.headroom.clone();
        let charges = self.jobs.iter().map(|job| {
            let charge = greedy::complete(&headroom, &self.slots, job, &Charge::default());
            headroom.take(&charge);
            charge
        });
        self.price(charges.collect())
    }

    /// The best answer found from `known` charges, and why the solver stopped early if it did.
    /// With `any`, the first answer that keeps every job will do.
    pub fn solve(
        mut self,
        known: Vec<Charge>,
        any: bool,
        time_left: &dyn Fn() -> Duration,
    ) -> (Answer, Option<String>) {
        let mut best = self.better(self.price(known), self.greedy());
        let size = self.jobs.iter().map(|job| slots::window(&self.slots, job).len()).sum::<usize>();
        if size > MAX_SIZE {
            return (best, Some("there are too many jobs for the solver".into()));
        }
        if time_left().is_zero() {
            return (best, Some(backend::LATE.into()));
        }
        let mut starts = vec![self.paths(false)];
        if size <= SMALL_SIZE && self.jobs.len() > 1 {
            starts.push(best.clone());
            // Who gets a charger first matters more than who gets power, which can be shared.
            starts.extend(self.headroom.site.chargers().map(|_| self.paths(true)));
        } else {
            starts = starts.into_iter().map(|start| self.better(best.clone(), start)).collect();
        }
        for mut answer in starts {
            let stopped = self.descend(&mut answer, any, time_left).err();
            best = self.better(best, answer);
            if stopped.is_some() || (any && best.short == Kwh::ZERO) {
                return (best, stopped);
            }
        }
        (best, None)
    }

    /// Each job in turn takes its cheapest path through what is left.
    pub fn paths(&self, last_first: bool) -> Answer {
        let nothing = vec![vec![Soc::ZERO; self.slots.len()]; self.jobs.len()];
        self.price(realise::realise(self, &path::reroute(self, nothing, last_first)).0)
    }

    /// Takes small steps with the program and, when those run out, a leap along new paths.
    fn descend(
        &mut self,
        best: &mut Answer,
        any: bool,
        time_left: &dyn Fn() -> Duration,
    ) -> Result<(), String> {
        *best = self.price(std::mem::take(&mut best.charges));
        let (mut reach, mut splits) = (1.0, 0);
        for _ in 0..MAX_ROUNDS {
            if any && best.short == Kwh::ZERO {
                break;
            }
            let leap = reach < LEAST_REACH;
            let gains = match leap {
                true => path::reroute(self, best.gains.clone(), false),
                false => program::solve(self, &best.gains, reach, time_left())?,
            };
            let slight = 3e-4 * best.cost.0.abs();
            let foreseen = self.saving(best, &self.total(Vec::new(), gains.clone()));
            if !leap && foreseen <= slight && reach < 1.0 {
                reach = 0.0;
                continue;
            }
            let (charges, crowded) = realise::realise(self, &gains);
            let answer = self.price(charges);
            let broken = answer.short > Kwh::ZERO;
            let saving = self.saving(best, &answer);
            if saving > 0.0 {
                *best = answer;
            }
            if leap && saving <= slight {
                break;
            }
            if leap {
                reach = NARROWING;
            } else if saving <= slight.max(foreseen / 2.0) {
                // Near the best schedule the program is accurate, but for what happens within a slot.
                let near = reach < NARROWING || best.short > Kwh::ZERO;
                if near && splits < MAX_SPLITS && self.split(&crowded) {
                    splits += 1;
                    *best = self.price(std::mem::take(&mut best.charges));
                    continue;
                }
                if near && broken {
                    self.narrow(&gains, &crowded);
                }
                reach *= NARROWING;
            }
        }
        Ok(())
    }

    fn better(&self, best: Answer, other: Answer) -> Answer {
        if self.saving(&best, &other) > 0.0 { other } else { best }
    }

    /// Halves the slots that were most crowded, and tells whether there were any.
    fn split(&mut self, crowded: &[Soc]) -> bool {
        let mut worst: Vec<_> = (0..crowded.len()).collect();
        worst.retain(|&index| crowded[index] > Soc(5e-4) && self.slots[index].hours > Hours(0.02));
        worst.sort_by(|&a, &b| crowded[b].0.total_cmp(&crowded[a].0));
        worst.truncate(8);
        worst.sort_unstable();
        for &index in worst.iter().rev() {
            let Slot { start, end, hours, price, .. } = self.slots[index];
            let middle = whole_second_after(start, hours / 2.0);
            let halves = [(start, middle), (middle, end)];
            self.slots
                .splice(index..=index, halves.map(|span| Slot::new(self.headroom, span, price)));
        }
        !worst.is_empty()
    }

    /// Offers less of the slots that could not hold what the program put in them.
    fn narrow(&mut self, gains: &[Vec<Soc>], crowded: &[Soc]) {
        for (index, (slot, &missing)) in self.slots.iter_mut().zip(crowded).enumerate() {
            let planned: Soc = gains.iter().map(|gains| gains[index]).sum();
            if missing > Job::TOLERANCE {
                let share = (1.0 - 1.5 * missing.0 / planned.0).max(0.5);
                (slot.room, slot.chargers) = (slot.room * share, slot.chargers * share);
            }
        }
    }

    fn saving(&self, before: &Answer, after: &Answer) -> f64 {
        (before.cost - after.cost).0
            + self.penalty.0 * (before.short - after.short).0
            + match (before.short == Kwh::ZERO, after.short == Kwh::ZERO) {
                // No saving pays for a broken promise.
                (true, false) if !after.charges.is_empty() => f64::NEG_INFINITY,
                (false, true) if !after.charges.is_empty() => f64::INFINITY,
                _ => 0.0,
            }
    }

    fn price(&self, charges: Vec<Charge>) -> Answer {
        let gains = |(job, charge)| slots::gains(self.headroom.site, &self.slots, job, charge);
        let gains = self.jobs.iter().zip(&charges).map(gains).collect();
        self.total(charges, gains)
    }

    fn total(&self, charges: Vec<Charge>, gains: Vec<Vec<Soc>>) -> Answer {
        let site = self.headroom.site;
        let per_soc = site.curve().capacity() / site.efficiency();
        let (mut cost, mut quarters) = (Money::ZERO, self.peak.others.clone());
        for (index, slot) in self.slots.iter().enumerate() {
            let energy = per_soc * gains.iter().map(|gains| gains[index]).sum::<Soc>();
            cost += slot.price * energy.0;
            if self.peak.per_kw > Money::ZERO {
                *quarters.entry(next_quarter_hour(slot.start)).or_default() += energy;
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
