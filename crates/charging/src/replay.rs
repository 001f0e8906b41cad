//! Plays a schedule against the exact curve and the site's limits.

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Soc};

use crate::headroom::{Headroom, Progress, whole_second_after};
use crate::job::{Charge, Job, Period, Schedule, Urgency, append};
use crate::site::Site;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Breach {
    #[error("the schedule has {charges} charges for {jobs} jobs")]
    Mismatch { jobs: usize, charges: usize },
    #[error("at {at} the schedule needs more power or more chargers than the site has")]
    Overload { at: Timestamp },
    #[error("a pack would not have its level by {due}")]
    Late { due: Timestamp },
    #[error("a pack or a promise that it moves has changed since")]
    Outdated,
}

/// What `schedule` does from `now` on: its periods without those that are past or no longer
/// needed, and when each job really finishes. [`Schedule::keeps`] then tells if all are on time.
pub fn replay(
    site: &Site,
    now: Timestamp,
    jobs: &[Job],
    schedule: &Schedule,
) -> Result<Schedule, Breach> {
    if jobs.len() != schedule.charges.len() {
        return Err(Breach::Mismatch { jobs: jobs.len(), charges: schedule.charges.len() });
    }
    let mut headroom = Headroom::for_packs(site, now, jobs.len());
    let played = jobs.iter().zip(&schedule.charges).map(|(job, charge)| {
        let charge = follow(site, &job.at(now), &charge.periods);
        if let Some(at) = headroom.first_overload(&charge.periods) {
            return Err(Breach::Overload { at });
        }
        headroom.take(&charge);
        Ok(charge)
    });
    played.collect()
}

/// Replays one charge: it must fit into `headroom`, and bring a hard job to its level in time.
/// What the charge says of itself is not believed.
pub(crate) fn check(headroom: &Headroom, job: &Job, charge: &Charge) -> Result<(), Breach> {
    if let Some(at) = headroom.first_overload(&charge.periods) {
        return Err(Breach::Overload { at });
    }
    let on_time = || follow(headroom.site, &job.at(headroom.now), &charge.periods).on_time;
    if job.urgency != Urgency::Hard || on_time() {
        Ok(())
    } else {
        Err(Breach::Late { due: job.due })
    }
}

impl Charge {
    /// The charge at `time` of the pack of `job`, which stands as it did at `now`.
    pub fn soc_at(&self, site: &Site, now: Timestamp, job: &Job, time: Timestamp) -> Soc {
        let job = job.at(now);
        self.periods.iter().fold(job.from, |soc, period| {
            let span = Hours::between(period.start.max(job.release), period.end.min(time));
            site.soc_after(soc, job.to, period.limit, span)
        })
    }
}

/// One job under its periods, alone.
pub(crate) fn follow(site: &Site, job: &Job, periods: &[Period]) -> Charge {
    let mut progress = Progress::new(job);
    let mut time = job.release;
    for period in periods {
        let limit = period.limit.max(Kw::ZERO).min(site.pack_peak());
        // A period is cut at the due time, where a pack within tolerance has made it.
        for end in [period.end.min(job.due), period.end] {
            let start = period.start.max(time);
            if start >= end || progress.finish.is_some() || limit.0 == 0.0 {
                continue;
            }
            let span = Hours::between(start, end);
            let (soc, taken) = site.pace.advance(progress.soc, job.to, limit, span);
            time = if taken < span { whole_second_after(start, taken).min(end) } else { end };
            append(&mut progress.periods, Period { start, end: time, limit });
            progress.soc = soc;
            progress.finish = job.is_done_at(soc).then_some(time);
        }
    }
    progress.into_charge(job)
}
