//! Asks the solver for a schedule that keeps hard jobs on which the quick orders failed.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::{Hours, Kwh, Money};

use crate::headroom::Headroom;
use crate::job::{Charge, Job, Schedule, Urgency};
use crate::optimise::{self, LoadShift, Peak};
use crate::quick::{in_order, mend};
use crate::site::Site;
use crate::tariff::Tariff;

/// Jobs that have longer than this are seldom what is tight, and would make the program large.
const HORIZON: Hours = Hours(48.0);

/// A schedule that keeps every hard job that could be kept alone. `jobs` stand as at `now`.
pub(crate) fn rescue(
    site: &Site,
    now: Timestamp,
    jobs: &[Job],
    time_left: &dyn Fn() -> Duration,
) -> Option<Schedule> {
    let headroom = Headroom::for_packs(site, now, jobs.len());
    if !headroom.is_shared() {
        return None;
    }
    let mut possible = in_order(jobs, Urgency::Hard);
    possible.retain(|&i| !jobs[i].is_done_at(jobs[i].from) && headroom.fit(&jobs[i]).on_time);
    let near = possible.partition_point(|&index| jobs[index].due <= HORIZON.after(now));
    let tight: Vec<_> = possible[..near].iter().map(|&index| jobs[index]).collect();
    if is_hopeless(&headroom, now, &tight) || time_left().is_zero() {
        return None;
    }
    let (tariff, peak) = (Tariff::flat(Money(1.0)).ok()?, Peak::default());
    let shift = LoadShift::new(&headroom, &tariff, &tight, &peak);
    let (answer, _) = optimise::solve(shift, vec![Charge::default(); near], true, time_left);
    let mut schedule = Schedule { charges: vec![Charge::default(); jobs.len()] };
    for (&index, charge) in possible.iter().zip(answer.charges) {
        schedule.charges[index] = charge;
    }
    Some(mend(site, now, jobs, &schedule))
        .filter(|schedule| possible.iter().all(|&index| schedule.charges[index].on_time))
}

/// Whether by some due time the jobs need more energy or more time on chargers than there is, even
/// if each leaves all it can until later.
fn is_hopeless(headroom: &Headroom, now: Timestamp, jobs: &[Job]) -> bool {
    let (curve, chargers) = (headroom.site.curve(), headroom.site.chargers());
    jobs.iter().any(|&Job { due: time, .. }| {
        let (mut energy, mut busy) = (Kwh::ZERO, Hours::ZERO);
        for job in jobs {
            let later = Hours::between(time, job.due).max(Hours::ZERO);
            let by_then = (curve.soc_after(job.to, -later) - Job::TOLERANCE).max(job.from);
            energy += curve.capacity() * (by_then - job.from);
            busy += curve.time_between(job.from, by_then);
        }
        let steps = headroom.within((now, time));
        energy > steps.map(|(step, end)| step.power * Hours::between(step.start, end)).sum()
            || chargers.is_some_and(|count| busy > Hours::between(now, time) * count as f64)
    })
}
