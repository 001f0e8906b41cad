//! Changes the slots' chains only together with charging that keeps every promise in them.

use std::sync::Arc;
use std::time::Duration;

use swapgrid_charging::{Charge, Headroom, Job, Schedule, Site, earliest_deadline_first, replay};
use swapgrid_model::Kw;
use swapgrid_model::time::later;

use super::rack::{CHAIN, Rack};
use crate::state::Promise;

/// New chains for some slots, which come into force together or not at all.
pub type Edits = Vec<(usize, Vec<Promise>)>;

/// Whether a promise's safety margin may be spent. It is there for when something has gone wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Margin {
    Keep,
    Spend,
}

pub struct Planner<'a> {
    pub rack: &'a mut Rack,
    pub site: &'a Site,
    /// What the promises leave free. Unpromised packs always give way.
    pub headroom: Headroom<'a>,
}

impl Rack {
    pub fn plan<T>(&mut self, work: impl FnOnce(&mut Planner) -> T) -> T {
        let site = Arc::clone(&self.site);
        work(&mut Planner { headroom: self.headroom(&site), site: &site, rack: self })
    }

    /// How long a new job waits for the scheduler, so that a charger is not started just to be
    /// stopped again.
    pub fn hold_off(&self, index: usize) -> Duration {
        if !self.priced || self.gauges[index].power > Kw::ZERO {
            return Duration::ZERO;
        }
        let (pace, budget) = (self.settings.replan_pace, self.settings.solver_budget);
        pace.saturating_add(budget).saturating_add(budget).min(Duration::from_secs(10))
    }
}

impl Planner<'_> {
    pub fn chain(&self, index: usize) -> Vec<Promise> {
        self.rack.slots()[index].chain.clone()
    }

    /// Makes the edits if they fit into the power that the other slots leave.
    pub fn attempt(&mut self, mut edits: Edits, margin: Margin) -> bool {
        let mut headroom = self.headroom.clone();
        for (index, _) in &edits {
            let standing = &self.rack.slots()[*index].chain;
            standing.iter().for_each(|promise| headroom.give_back(&promise.charge));
        }
        for (index, chain) in &mut edits {
            let mut places = 0..chain.len();
            if chain.len() > CHAIN
                || !places.all(|place| self.fit(&mut headroom, *index, chain, place, margin))
            {
                return false;
            }
        }
        self.headroom = headroom;
        for (index, chain) in edits {
            self.rack.edit(index, |slot| slot.chain = chain);
        }
        true
    }

    /// Makes the edits if all promises can be kept when the whole station is planned anew.
    pub fn attempt_afresh(&mut self, edits: Edits) -> bool {
        let mut chains: Vec<&[Promise]> =
            self.rack.slots().iter().map(|it| &it.chain[..]).collect();
        edits.iter().for_each(|(index, chain)| chains[*index] = chain);
        let (mut places, mut jobs) = (Vec::new(), Vec::new());
        for (index, chain) in chains.into_iter().enumerate() {
            for place in 0..chain.len() {
                let Some(job) = self.rack.job(index, chain, place).filter(|_| place < CHAIN) else {
                    return false;
                };
                places.push((index, place));
                jobs.push(job);
            }
        }
        let schedule = earliest_deadline_first(self.site, self.rack.now, &jobs);
        if !schedule.keeps(&jobs) {
            return false;
        }
        for (index, chain) in edits {
            self.rack.edit(index, |slot| slot.chain = chain);
        }
        self.adopt(places.into_iter().zip(schedule.charges));
        true
    }

    /// Gives each promise, named by slot and place, its charge.
    pub fn adopt(&mut self, charges: impl Iterator<Item = ((usize, usize), Charge)>) {
        for ((index, place), charge) in charges {
            if self.rack.slots()[index].chain[place].charge.periods != charge.periods {
                self.rack.edit(index, |slot| set_charge(&mut slot.chain[place], charge));
            }
        }
        self.headroom = self.rack.headroom(self.site);
    }

    /// Gives the promise at `place` a charge that keeps it, and takes that from `headroom`.
    pub fn fit(
        &self,
        headroom: &mut Headroom,
        index: usize,
        chain: &mut [Promise],
        place: usize,
        margin: Margin,
    ) -> bool {
        let Some(mut job) = self.rack.job(index, chain, place) else { return false };
        let promise = &mut chain[place];
        if margin == Margin::Spend {
            job.due = job.due.max(promise.due);
        }
        let Some(charge) = self.charge_for(headroom, (index, place), promise, &job) else {
            return false;
        };
        headroom.take(&charge);
        set_charge(promise, charge);
        true
    }

    fn charge_for(
        &self,
        headroom: &Headroom,
        (index, place): (usize, usize),
        promise: &Promise,
        job: &Job,
    ) -> Option<Charge> {
        let now = self.rack.now;
        if job.from >= job.to {
            let finish = promise.charge.finish.filter(|&at| at <= now && place == 0);
            let finish = finish.or(Some(job.release));
            return Some(Charge { periods: Vec::new(), finish, on_time: true });
        }
        let standing = self.standing(headroom, promise, job);
        // Without prices, a pack that is here gains nothing by waiting.
        let waits =
            |charge: &Charge| place == 0 && !self.rack.priced && charge.limit_at(now) == Kw::ZERO;
        match standing {
            Some(standing) if standing.on_time && !waits(&standing) => return Some(standing),
            Some(ref short) if self.rack.priced => {
                if let Some(extended) = self.extend(headroom, short, job) {
                    return Some(extended);
                }
            }
            _ => {}
        }
        let start = later(now, self.rack.hold_off(index));
        let held_off = (start > job.release && job.due <= promise.due && start < job.due)
            .then(|| headroom.fit(&Job { release: start, ..*job }));
        (held_off.filter(|charge| charge.on_time))
            .or_else(|| Some(headroom.fit(job)).filter(|charge| charge.on_time))
            .or(standing.filter(|charge| charge.on_time))
    }

    /// What the promise's present periods do for the job, if there is still room for them.
    fn standing(&self, headroom: &Headroom, promise: &Promise, job: &Job) -> Option<Charge> {
        promise.charge.periods.first()?;
        let schedule = Schedule { charges: vec![promise.charge.clone()] };
        let mut played = replay(self.site, self.rack.now, &[*job], &schedule).ok()?;
        played.charges.pop().filter(|charge| headroom.has_room_for(charge))
    }

    /// A pack that has fallen behind goes on after its cheap periods, rather than losing them.
    fn extend(&self, headroom: &Headroom, short: &Charge, job: &Job) -> Option<Charge> {
        let end = short.periods.last().map(|last| last.end).filter(|&end| end < job.due)?;
        let from = short.soc_at(self.site, self.rack.now, job, end);
        let rest = headroom.fit(&Job { from, release: end, ..*job });
        let periods = [&short.periods[..], &rest.periods[..]].concat();
        rest.on_time.then_some(Charge { periods, ..rest })
    }
}

fn set_charge(promise: &mut Promise, charge: Charge) {
    if let Some(finish) = charge.finish.filter(|_| !charge.periods.is_empty()) {
        promise.deadline = promise.deadline.max(finish);
    }
    promise.charge = charge;
}
