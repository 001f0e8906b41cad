//! The cheapest schedule that keeps every job: what may move, and whether moving it is worth while.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Hours, Kw, Money};

use crate::bill::{Bill, bill, meter, peak};
use crate::headroom::Headroom;
use crate::job::{Charge, Job, Schedule, Urgency};
use crate::optimise::{self, LoadShift, Peak};
use crate::quick::{earliest_deadline_first, in_order, mend, soft_in_turn};
use crate::replay::{Breach, replay};
use crate::rescue::rescue;
use crate::site::Site;
use crate::tariff::Tariff;

/// A schedule in force gives way only to one that is cheaper by this share.
const CLEARLY: f64 = 1e-3;
/// Jobs that cannot be on time may finish this much later than they could.
const GRACE: SignedDuration = SignedDuration::from_mins(1);
/// How far to look ahead: the first of these whose program has at most `EASY_SIZE` variables.
const HORIZONS: [Hours; 4] = [Hours(168.0), Hours(72.0), Hours(36.0), Hours(24.0)];
const EASY_SIZE: usize = 6000;

/// What to schedule.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub site: &'a Site,
    pub tariff: &'a Tariff,
    pub now: Timestamp,
    pub jobs: &'a [Job],
    /// The schedule in force, lined up with `jobs`. It stays unless another is clearly cheaper,
    /// and the answer keeps at least as many hard jobs as it does.
    pub standing: Option<&'a Schedule>,
    /// The billing period's highest draw so far, up to which the peak charge is already owed.
    pub peak_so_far: Kw,
}

/// Where a schedule came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// Nothing was clearly cheaper than the schedule in force.
    Standing,
    /// Nothing was cheaper than charging at once.
    AtOnce,
    Solver,
    /// The solver failed or ran late, for this reason, and the best quick schedule stands in.
    Fallback(String),
}

impl Source {
    pub(crate) fn refused(breach: &Breach) -> Self {
        Self::Fallback(format!("the solver's schedule failed its replay: {breach}"))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct PricedSchedule {
    /// Replayed against the exact curve and the site's limits.
    pub schedule: Schedule,
    pub bill: Bill,
    pub source: Source,
}

/// `time_left` tells how long the solver may still take, since this crate reads no clock.
/// `&|| Duration::MAX` gives the same answer on every machine.
pub fn cheapest(request: &Request, time_left: &dyn Fn() -> Duration) -> PricedSchedule {
    let Request { site, tariff, now, standing, peak_so_far, .. } = *request;
    let jobs: Vec<_> = request.jobs.iter().map(|job| job.at(now)).collect();
    let mut quick = Vec::new();
    quick.extend(standing.map(|standing| (mend(site, now, &jobs, standing), Source::Standing)));
    quick.push((earliest_deadline_first(site, now, &jobs), Source::AtOnce));
    if jobs.iter().any(|job| job.urgency == Urgency::Soft) {
        quick.push((soft_in_turn(site, now, &jobs), Source::AtOnce));
    }
    if !quick.iter().any(|(schedule, _)| schedule.keeps(&jobs)) {
        quick.extend(rescue(site, now, &jobs, time_left).map(|found| (found, Source::Solver)));
    }
    let price = |(schedule, source): (Schedule, Source)| PricedSchedule {
        bill: bill(site, tariff, now, &jobs, &schedule, peak_so_far),
        schedule,
        source,
    };
    let first = quick.into_iter().map(price).reduce(|best, other| better(&jobs, best, other));
    let base = first.unwrap_or_else(|| price((Schedule::default(), Source::AtOnce)));

    let Some((schedule, stopped)) = improve(&Request { jobs: &jobs, ..*request }, &base, time_left)
    else {
        return base;
    };
    match replay(site, now, &jobs, &schedule) {
        Ok(schedule) => {
            let best = better(&jobs, base, price((schedule, Source::Solver)));
            PricedSchedule { source: stopped.map_or(best.source, Source::Fallback), ..best }
        }
        Err(breach) => PricedSchedule { source: Source::refused(&breach), ..base },
    }
}

/// More promises kept, then less waiting for what is late, then a lower bill. A tie keeps `best`.
fn better(jobs: &[Job], best: PricedSchedule, other: PricedSchedule) -> PricedSchedule {
    let late = |priced: &PricedSchedule| priced.schedule.late(jobs).count();
    let sooner = waiting(jobs, &best.schedule) - waiting(jobs, &other.schedule);
    let margin = if best.source == Source::Standing { CLEARLY } else { 1e-6 };
    let wins = if late(&other) != late(&best) {
        late(&other) < late(&best)
    } else if sooner.abs() > GRACE.as_secs_f64() {
        sooner > 0.0
    } else {
        (best.bill.total() - other.bill.total()).0 > margin * best.bill.total().0.abs()
    };
    if wins { other } else { best }
}

/// The seconds by which the jobs that are not on time are late, all together.
fn waiting(jobs: &[Job], schedule: &Schedule) -> f64 {
    let charges = jobs.iter().zip(&schedule.charges);
    let overdue = charges.filter(|(job, charge)| job.urgency != Urgency::Spare && !charge.on_time);
    let wait = |(job, charge): (&Job, &Charge)| {
        charge.finish.unwrap_or(Timestamp::MAX).duration_since(job.due).as_secs_f64()
    };
    overdue.map(wait).sum()
}

/// Whether late jobs wait noticeably longer under `schedule` than under `other`.
pub(crate) fn waits_longer(jobs: &[Job], schedule: &Schedule, other: &Schedule) -> bool {
    waiting(jobs, schedule) - waiting(jobs, other) > GRACE.as_secs_f64()
}

/// `base` with the jobs that have time to spare moved to where they cost least, and why the solver
/// stopped early if it did. `None` if there is nothing to gain.
fn improve(
    request: &Request,
    base: &PricedSchedule,
    time_left: &dyn Fn() -> Duration,
) -> Option<(Schedule, Option<String>)> {
    let Request { site, tariff, now, jobs, peak_so_far, .. } = *request;
    let apart = site.is_ample_for(jobs.len(), now) && tariff.peak_charge() == Money::ZERO;
    let mut moved = (Vec::new(), Vec::new());
    for horizon in HORIZONS {
        moved = movable(request, &base.schedule, horizon.after(now));
        if apart || optimise::size(site, tariff, &moved.1) <= EASY_SIZE {
            break;
        }
    }
    let (indices, moved) = moved;
    let prices = tariff.prices(now, moved.iter().map(|job| job.due).max()?);
    if let [only] = prices[..]
        && only.per_kwh >= Money::ZERO
        && tariff.peak_charge() == Money::ZERO
    {
        return None;
    }

    let mut schedule = base.schedule.clone();
    for (job, charge) in jobs.iter().zip(&mut schedule.charges) {
        if job.urgency == Urgency::Spare {
            *charge = Charge::default();
        }
    }
    let known: Vec<_> = indices.iter().map(|&i| std::mem::take(&mut schedule.charges[i])).collect();
    let mut headroom = Headroom::for_packs(site, now, jobs.len());
    schedule.charges.iter().for_each(|charge| headroom.take(charge));
    let mut limit = Peak { per_kw: tariff.peak_charge(), now, ..Peak::default() };
    if limit.per_kw > Money::ZERO {
        limit.others = meter(site, tariff, now, jobs, &schedule).1;
        limit.paid = peak_so_far.max(peak(now, &limit.others));
    }

    // Jobs that cannot get in each other's way are as many small programs.
    let group = if apart { 1 } else { moved.len() };
    let mut stopped = None;
    for ((indices, moved), known) in
        indices.chunks(group).zip(moved.chunks(group)).zip(known.chunks(group))
    {
        let shift = LoadShift::new(&headroom, tariff, moved, &limit);
        let (answer, reason) = optimise::solve(shift, known.to_vec(), false, time_left);
        stopped = stopped.or(reason);
        for (&index, charge) in indices.iter().zip(answer.charges) {
            schedule.charges[index] = charge;
        }
    }
    Some((schedule, stopped))
}

/// The jobs that `base` finishes in time and before `horizon`, and the spare ones that could earn
/// money by then: their indices, and the jobs cut to the horizon.
fn movable(request: &Request, base: &Schedule, horizon: Timestamp) -> (Vec<usize>, Vec<Job>) {
    let Request { tariff, now, jobs, .. } = *request;
    let mut indices = [in_order(jobs, Urgency::Hard), in_order(jobs, Urgency::Soft)].concat();
    indices.retain(|&index| {
        let charge = &base.charges[index];
        charge.on_time && charge.finish.is_some_and(|finish| finish <= horizon)
    });
    indices.sort_by_key(|&index| jobs[index].due);
    let spare = in_order(jobs, Urgency::Spare);
    if let Some(&last) = spare.last() {
        let prices = tariff.prices(now, jobs[last].due.min(horizon));
        if prices.iter().any(|price| price.per_kwh < Money::ZERO) {
            indices.extend(spare);
        }
    }
    let cut = |index: usize| (index, Job { due: jobs[index].due.min(horizon), ..jobs[index] });
    let open = |(_, job): &(usize, Job)| !job.is_done_at(job.from) && job.release < job.due;
    indices.into_iter().map(cut).filter(open).unzip()
}
