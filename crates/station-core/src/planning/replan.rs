//! The scheduler's work, which the core hands out, and the check of what comes back.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{
    Charge, Job, Period, Request, Schedule, Site, Source, Tariff, cheapest, mend,
};
use swapgrid_model::Kw;
use swapgrid_model::time::{from_seconds, later, seconds};

use super::jobs::{Work, adopt, job_at};
use crate::hardware::{Profile, ahead};
use crate::parts::Grid;
use crate::rack::{ChainIndex, Rack};

/// Names a job from one turn to the next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Promise(String),
    Pack(String),
}

/// A search for cheaper charging. Run it anywhere, and give the core its result.
#[derive(Debug)]
pub struct PlanJob {
    site: Arc<Site>,
    tariff: Tariff,
    start: Timestamp,
    keys: Vec<Key>,
    jobs: Vec<Job>,
    standing: Schedule,
    peak_so_far: Kw,
}

/// The default changes nothing, and stands for a job that failed.
#[derive(Clone, Debug, Default)]
pub struct Planned {
    start: Timestamp,
    charges: BTreeMap<Key, Charge>,
    failure: Option<String>,
}

impl PlanJob {
    /// For a caller without a clock: the solver may ask for more time this often.
    pub fn run_for_steps(self, steps: u32) -> Planned {
        let steps = Cell::new(steps);
        self.run(&|| match steps.replace(steps.get().saturating_sub(1)) {
            0 => Duration::ZERO,
            _ => Duration::MAX,
        })
    }

    /// `time_left` tells how long the solver may still take.
    pub fn run(self, time_left: &dyn Fn() -> Duration) -> Planned {
        let request = Request {
            site: &self.site,
            tariff: &self.tariff,
            now: self.start,
            jobs: &self.jobs,
            standing: Some(&self.standing),
            peak_so_far: self.peak_so_far,
        };
        let plan = cheapest(&request, time_left);
        let failure = if let Source::Fallback(reason) = plan.source { Some(reason) } else { None };
        let charges = self.keys.into_iter().zip(plan.schedule.charges).collect();
        Planned { start: self.start, charges, failure }
    }
}

impl Planned {
    /// Why the solver gave no answer.
    pub(crate) fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}

fn key(rack: &Rack, (index, place): (usize, Option<usize>)) -> Key {
    let slot = &rack.slots()[index];
    match place {
        Some(place) => Key::Promise(slot.chain[place].id.clone()),
        None => Key::Pack(slot.pack.as_ref().map(|it| it.serial.clone()).unwrap_or_default()),
    }
}

/// The job starts from where the present schedule will have brought the packs once the solver has
/// had its time. A plan that began in the past would be short by the time it came back.
pub fn plan_job(rack: &Rack, grid: &Grid, peak_so_far: Kw) -> Option<PlanJob> {
    let (site, tariff) = (grid.shared_site(), grid.prices().tariff()?.clone());
    let Work { places, mut jobs, standing } = Work::of(rack);
    let start = from_seconds(seconds(later(rack.now(), rack.settings().solver_budget)));
    for (job, charge) in jobs.iter_mut().zip(&standing.charges) {
        job.from = charge.soc_at(&site, rack.now(), job, start);
    }
    let keys = places.into_iter().map(|place| key(rack, place)).collect();
    (!jobs.is_empty()).then_some(PlanJob { site, tariff, start, keys, jobs, standing, peak_so_far })
}

/// Takes a plan over, if it keeps the promises as they are now.
pub fn take_plan(rack: &mut Rack, grid: &Grid, planned: &Planned) {
    let (Work { places, jobs, mut standing }, now) = (Work::of(rack), rack.now());
    for (&place, charge) in places.iter().zip(&mut standing.charges) {
        if let Some(new) = planned.charges.get(&key(rack, place)) {
            let before = charge.periods.iter().filter(|period| period.start < planned.start);
            let before = before.map(|it| Period { end: it.end.min(planned.start), ..*it });
            charge.periods = before.chain(ahead(&new.periods, planned.start)).collect();
        }
    }
    let schedule = mend(grid.site(), now, &jobs, &standing);
    if planned.charges.is_empty() || !schedule.keeps(&jobs) {
        return;
    }
    let mut promised = Vec::new();
    for (((slot, place), job), charge) in places.into_iter().zip(jobs).zip(schedule.charges) {
        match place {
            Some(place) => promised.push((ChainIndex { slot, place }, charge)),
            None => rack.set_profile(slot, Profile { periods: charge.periods, stop_at: job.to }),
        }
    }
    // A promise whose pack is ready may still have periods, which the plan has given away.
    let finished = rack.promises().filter(|&(at, promise)| {
        ahead(&promise.charge.periods, now).next().is_some()
            && job_at(rack, at).is_some_and(|job| job.from >= job.to)
    });
    let done = Charge { periods: Vec::new(), finish: Some(now), on_time: true };
    promised.extend(finished.map(|(at, _)| (at, done.clone())));
    adopt(rack, promised);
}
