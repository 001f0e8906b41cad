//! The scheduler's work, which the core hands out, and the check of what comes back.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{
    Charge, Job, Period, Request, Schedule, Site, Source, Tariff, cheapest, mend,
};
use swapgrid_model::Kw;
use swapgrid_model::time::{from_seconds, later, seconds};

use super::planner::Planner;
use super::rack::{Rack, ahead};
use crate::hardware::Profile;

/// Names a job from one turn to the next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Promise(String),
    Pack(String),
}

/// All the charging that is to be done, lined up.
#[derive(Debug, Default)]
pub struct Work {
    /// The slot, and for a promise its place in the chain.
    pub places: Vec<(usize, Option<usize>)>,
    pub jobs: Vec<Job>,
    pub standing: Schedule,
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
    /// Why the solver gave no answer.
    pub(crate) failure: Option<String>,
}

impl PlanJob {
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

impl Rack {
    pub fn work(&self) -> Work {
        let mut work = Work::default();
        for (index, slot) in self.slots().iter().enumerate() {
            let hard = slot.chain.iter().enumerate().filter_map(|(place, promise)| {
                let job = self.job(index, &slot.chain, place).filter(|job| job.from < job.to)?;
                Some((Some(place), job, promise.charge.clone()))
            });
            let soft = self.soft_job(index).map(|job| (None, job, self.standing_charge(index)));
            for (place, job, charge) in hard.chain(soft) {
                work.places.push((index, place));
                work.jobs.push(job);
                work.standing.charges.push(charge);
            }
        }
        work
    }

    fn key(&self, (index, place): (usize, Option<usize>)) -> Key {
        let slot = &self.slots()[index];
        match place {
            Some(place) => Key::Promise(slot.chain[place].id.clone()),
            None => Key::Pack(slot.pack.as_ref().map(|it| it.serial.clone()).unwrap_or_default()),
        }
    }

    /// The job starts from where the present schedule will have brought the packs once the solver
    /// has had its time. A plan that began in the past would be short by the time it came back.
    pub fn plan_job(&self, tariff: &Tariff, peak_so_far: Kw) -> Option<PlanJob> {
        let Work { places, mut jobs, standing } = self.work();
        let start = from_seconds(seconds(later(self.now, self.settings.solver_budget)));
        for (job, charge) in jobs.iter_mut().zip(&standing.charges) {
            job.from = charge.soc_at(&self.site, self.now, job, start);
        }
        let keys = places.into_iter().map(|place| self.key(place)).collect();
        let (site, tariff) = (Arc::clone(&self.site), tariff.clone());
        (!jobs.is_empty()).then_some(PlanJob {
            site,
            tariff,
            start,
            keys,
            jobs,
            standing,
            peak_so_far,
        })
    }
}

impl Planner<'_> {
    /// Takes a plan over, if it keeps the promises as they are now.
    pub fn take_plan(&mut self, planned: &Planned) {
        let Work { places, jobs, mut standing } = self.rack.work();
        for (&place, charge) in places.iter().zip(&mut standing.charges) {
            if let Some(new) = planned.charges.get(&self.rack.key(place)) {
                let before = charge.periods.iter().filter(|period| period.start < planned.start);
                let before = before.map(|it| Period { end: it.end.min(planned.start), ..*it });
                charge.periods = before.chain(ahead(&new.periods, planned.start)).collect();
            }
        }
        let schedule = mend(self.site, self.rack.now, &jobs, &standing);
        if planned.charges.is_empty() || !schedule.keeps(&jobs) {
            return;
        }
        let mut promised = Vec::new();
        for (((index, place), job), charge) in places.into_iter().zip(jobs).zip(schedule.charges) {
            match place {
                Some(place) => promised.push(((index, place), charge)),
                None => {
                    self.rack
                        .set_profile(index, Profile { periods: charge.periods, stop_at: job.to });
                }
            }
        }
        // A promise whose pack is ready may still have periods, which the plan has given away.
        let finished = self.rack.links().filter(|&(index, place, promise)| {
            let job = self.rack.job(index, &self.rack.slots()[index].chain, place);
            ahead(&promise.charge.periods, self.rack.now).next().is_some()
                && job.is_some_and(|job| job.from >= job.to)
        });
        let done = Charge { periods: Vec::new(), finish: Some(self.rack.now), on_time: true };
        promised.extend(finished.map(|(index, place, _)| ((index, place), done.clone())));
        self.adopt(promised.into_iter());
    }
}
