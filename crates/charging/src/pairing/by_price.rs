//! Lets promised packs exchange their promises where that lowers the bill.

use std::cell::Cell;
use std::time::Duration;

use swapgrid_model::{Money, Soc};

use super::costs::{Costs, Penalties};
use super::pool::{Assignment, Pool};
use crate::cheapest::{PricedSchedule, Request, Source, cheapest, waits_longer};
use crate::job::{Charge, Job, Schedule};
use crate::promise::{Promise, Tolerance};

/// Beyond this many promises there is no time to estimate every pair's cost.
const MANY: usize = 60;
/// Up to this many, a thorough search gives each pairing its cheapest schedule.
const SEVERAL: usize = 16;
/// No further pairing is tried after this many, or once solves times promises reach `MOST_WORK`.
const MOST_TRIED: usize = 100;
const MOST_WORK: usize = 1500;

/// How hard to look for another pairing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// For a station at work, which searches again after every change. Only the most promising
    /// pairing is tried, and the one in force stays unless that is clearly cheaper.
    Steady,
    /// For a single answer. Up to a hundred pairings are tried.
    Thorough,
}

impl Effort {
    /// The share of the bill that another pairing must save.
    fn least_saving(self) -> f64 {
        match self {
            Self::Steady => 5e-3,
            Self::Thorough => 1e-5,
        }
    }
}

/// A pack that is here, and the promise that it keeps at present.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    /// The index of their job.
    pub job: usize,
    pub soc: Soc,
    pub promise: Promise,
}

pub(crate) struct Paired {
    /// For each pair's pack, the pair whose promise it gets.
    pub promises: Vec<usize>,
    /// In the order of the request's jobs, where each pack has stayed in its place.
    pub priced: PricedSchedule,
}

pub(crate) fn by_price(
    request: &Request,
    pairs: &[Pair],
    tolerance: Tolerance,
    effort: Effort,
    time_left: &dyn Fn() -> Duration,
) -> Paired {
    let (packs, promises): (Vec<_>, Vec<_>) = pairs.iter().map(|it| (it.soc, it.promise)).unzip();
    let pool = Pool::new(request.site, request.now, &packs, &promises, tolerance);
    let solves = Cell::new(0);
    let mut trials =
        Trials { request, pairs, pool: &pool, effort, tried: Vec::new(), solves: &solves };
    // The time is asked for once a solve, which makes a measure of work without a clock.
    let counted = &|| {
        solves.set(solves.get() + 1);
        time_left()
    };
    let candidates = || candidates(request, &pool, effort, time_left);
    let present = pool.ranked().to_vec();
    let best = if effort == Effort::Steady {
        let mut best = trials.schedule(present, request.standing, time_left);
        // The schedule comes first, and the pairing gets the time that it leaves.
        if !matches!(best.priced.source, Source::Fallback(_)) {
            trials.improve(&mut best, candidates(), time_left);
        }
        best
    } else if pairs.len() > SEVERAL {
        // There is time to solve one pairing only, so quick schedules choose which.
        let no_solver = &|| Duration::ZERO;
        let mut best = trials.schedule(present, request.standing, no_solver);
        trials.improve(&mut best, candidates(), no_solver);
        trials.schedule(best.assignment, Some(&best.priced.schedule), time_left)
    } else {
        let mut best = trials.schedule(present, request.standing, counted);
        trials.improve(&mut best, candidates(), counted);
        while !time_left().is_zero() {
            let exchanges = pool.exchanges(&best.assignment);
            if !trials.improve(&mut best, exchanges, counted) {
                break;
            }
        }
        best
    };
    let mut promises = vec![0; pairs.len()];
    pool.ranked().iter().zip(best.assignment).for_each(|(&pack, it)| promises[pack] = it);
    Paired { promises, priced: best.priced }
}

/// The assignments that are worth a schedule.
fn candidates(
    request: &Request,
    pool: &Pool,
    effort: Effort,
    time_left: &dyn Fn() -> Duration,
) -> Vec<Assignment> {
    let (present, count) = (pool.ranked(), pool.packs.len());
    let crowded = !request.site.is_ample_for(count, request.now)
        || request.tariff.peak_charge() > Money::ZERO;
    let (mut all, loads, change): (_, &[f64], _) = match effort {
        Effort::Steady => (Vec::new(), &[1e-4], 0.01),
        Effort::Thorough if crowded => (pool.by_rules(present), &[1e-4, 0.3, 3.0], 0.0),
        Effort::Thorough => (pool.by_rules(present), &[1e-4], 0.0),
    };
    let charges = present.iter().enumerate().any(|(rank, &it)| pool.job(rank, it).is_open());
    if (2..=MANY).contains(&count) && (charges || effort == Effort::Thorough) {
        let (costs, time_left) = (Costs::new(pool, request.tariff, present), time_left());
        all.extend(
            loads.iter().filter_map(|&load| costs.cheapest(Penalties { load, change }, time_left)),
        );
    }
    all
}

struct Trial {
    assignment: Assignment,
    jobs: Vec<Job>,
    priced: PricedSchedule,
}

struct Trials<'a> {
    request: &'a Request<'a>,
    pairs: &'a [Pair],
    pool: &'a Pool<'a>,
    effort: Effort,
    tried: Vec<Vec<Job>>,
    solves: &'a Cell<usize>,
}

impl Trials<'_> {
    fn jobs(&self, assignment: &[usize]) -> Vec<Job> {
        let mut jobs = self.request.jobs.to_vec();
        for (rank, (&pack, &promise)) in self.pool.ranked().iter().zip(assignment).enumerate() {
            if promise != pack {
                jobs[self.pairs[pack].job] = self.pool.job(rank, promise);
            }
        }
        jobs.iter().map(|job| job.at(self.request.now)).collect()
    }

    fn schedule(
        &mut self,
        assignment: Assignment,
        standing: Option<&Schedule>,
        time_left: &dyn Fn() -> Duration,
    ) -> Trial {
        let jobs = self.jobs(&assignment);
        self.tried.push(sorted(&jobs));
        // Packs that are ready would only make the site seem crowded.
        let indices: Vec<_> = (0..jobs.len()).filter(|&index| jobs[index].is_open()).collect();
        let open: Vec<_> = indices.iter().map(|&index| jobs[index]).collect();
        let standing: Option<Schedule> =
            standing.map(|it| indices.iter().map(|&index| it.charges[index].clone()).collect());
        let request = Request { jobs: &open, standing: standing.as_ref(), ..*self.request };
        let priced = cheapest(&request, time_left);
        let mut schedule: Schedule = jobs.iter().map(|job| Charge::done(job.release)).collect();
        for (index, charge) in indices.into_iter().zip(priced.schedule.charges) {
            schedule.charges[index] = charge;
        }
        Trial { assignment, jobs, priced: PricedSchedule { schedule, ..priced } }
    }

    /// Schedules new assignments while the effort lasts, and tells whether one was better.
    fn improve(
        &mut self,
        best: &mut Trial,
        assignments: Vec<Assignment>,
        time_left: &dyn Fn() -> Duration,
    ) -> bool {
        let before = best.priced.bill.total();
        for assignment in assignments {
            let work = self.solves.get() * assignment.len();
            if self.tried.len() >= MOST_TRIED || work >= MOST_WORK {
                break;
            }
            if self.tried.contains(&sorted(&self.jobs(&assignment))) {
                continue;
            }
            let other = self.schedule(assignment, None, time_left);
            let saving = best.priced.bill.total() - other.priced.bill.total();
            let delays = self.effort == Effort::Steady
                && waits_longer(&best.jobs, &other.priced.schedule, &best.priced.schedule);
            if saving.0 > self.effort.least_saving() * before.0.abs()
                && other.priced.schedule.keeps(&other.jobs)
                && !delays
            {
                *best = other;
            }
        }
        best.priced.bill.total() < before
    }
}

/// Pairings that differ only among equal packs come to the same jobs.
fn sorted(jobs: &[Job]) -> Vec<Job> {
    let mut jobs = jobs.to_vec();
    jobs.sort_by(|a, b| {
        a.due.cmp(&b.due).then(a.to.0.total_cmp(&b.to.0)).then(a.from.0.total_cmp(&b.from.0))
    });
    jobs
}
