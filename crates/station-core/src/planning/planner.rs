//! Changes the slots' chains only together with charging that keeps every promise in them.

use swapgrid_charging::{Charge, Headroom, Job, Schedule, earliest_deadline_first, replay};
use swapgrid_model::Kw;
use swapgrid_model::time::{later, whole_seconds};

use super::jobs::{adopt, headroom, hold_off, job, set_charge};
use crate::parts::Grid;
use crate::rack::{ChainIndex, Rack};
use crate::state::{Promise, Slot};

/// A driver is told again only when the delay has grown by this many seconds.
const DELAY_STEP: u32 = 60;

/// New chains for some slots, which come into force together or not at all.
pub type Edits = Vec<(usize, Vec<Promise>)>;

/// Whether a promise's safety margin may be spent. It is there for when something has gone wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Margin {
    Keep,
    Spend,
}

pub struct Planner<'a> {
    rack: &'a mut Rack,
    grid: &'a Grid,
    /// What the rack's promises leave free.
    headroom: Headroom<'a>,
}

impl<'a> Planner<'a> {
    pub fn new(rack: &'a mut Rack, grid: &'a Grid) -> Self {
        Self { headroom: headroom(rack, grid), rack, grid }
    }

    pub fn rack(&self) -> &Rack {
        self.rack
    }

    pub fn grid(&self) -> &Grid {
        self.grid
    }

    pub fn headroom(&self) -> &Headroom<'a> {
        &self.headroom
    }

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
            if chain.len() > Slot::MAX_CHAIN
                || !places.all(|place| self.fit(&mut headroom, *index, chain, place, margin))
            {
                return false;
            }
        }
        self.headroom = headroom;
        for (index, chain) in edits {
            self.rack.edit_chain(index, |standing| *standing = chain);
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
                let Some(job) =
                    job(self.rack, index, chain, place).filter(|_| place < Slot::MAX_CHAIN)
                else {
                    return false;
                };
                places.push(ChainIndex { slot: index, place });
                jobs.push(job);
            }
        }
        let schedule = earliest_deadline_first(self.grid.site(), self.rack.now(), &jobs);
        if !schedule.keeps(&jobs) {
            return false;
        }
        for (index, chain) in edits {
            self.rack.edit_chain(index, |standing| *standing = chain);
        }
        adopt(self.rack, places.into_iter().zip(schedule.charges));
        self.headroom = headroom(self.rack, self.grid);
        true
    }

    /// Takes out of a slot's chain the promises that it cannot keep.
    pub fn evict(&mut self, index: usize) -> Vec<Promise> {
        let (mut chain, mut headroom) = (self.chain(index), self.headroom.clone());
        chain.iter().for_each(|promise| headroom.give_back(&promise.charge));
        let (mut place, mut evicted) = (0, Vec::new());
        while place < chain.len() {
            if self.fit(&mut headroom, index, &mut chain, place, Margin::Spend) {
                place += 1;
                continue;
            }
            let promise = chain.remove(place);
            let deadline = promise.deadline.max(promise.due);
            evicted.push(Promise { deadline, charge: Charge::default(), ..promise });
        }
        self.headroom = headroom;
        if chain != self.rack.slots()[index].chain {
            self.rack.edit_chain(index, |standing| *standing = chain);
        }
        evicted
    }

    /// A promise that will be late gets the time at which its pack is ready for a deadline. Gives
    /// the promise if its driver should be told.
    pub fn postpone(&mut self, at: ChainIndex) -> Option<Promise> {
        self.rack.edit_chain(at.slot, |chain| {
            let promise = &mut chain[at.place];
            promise.deadline = promise.charge.finish.unwrap_or(promise.deadline).max(promise.due);
            let delay = whole_seconds(promise.due, promise.deadline);
            let is_news = delay > 0 && (promise.delay == 0 || delay >= promise.delay + DELAY_STEP);
            is_news.then(|| {
                promise.delay = delay;
                promise.clone()
            })
        })
    }

    /// Gives the promise at `place` a charge that keeps it, and takes that from `headroom`.
    fn fit(
        &self,
        headroom: &mut Headroom,
        index: usize,
        chain: &mut [Promise],
        place: usize,
        margin: Margin,
    ) -> bool {
        let Some(mut job) = job(self.rack, index, chain, place) else { return false };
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
        let now = self.rack.now();
        if job.from >= job.to {
            let finish = promise.charge.finish.filter(|&at| at <= now && place == 0);
            let finish = finish.or(Some(job.release));
            return Some(Charge { periods: Vec::new(), finish, on_time: true });
        }
        let standing = self.standing(headroom, promise, job);
        // Without prices, a pack that is here gains nothing by waiting.
        let waits = |charge: &Charge| {
            place == 0 && !self.grid.is_priced() && charge.limit_at(now) == Kw::ZERO
        };
        match standing {
            Some(standing) if standing.on_time && !waits(&standing) => return Some(standing),
            Some(ref short) if self.grid.is_priced() => {
                if let Some(extended) = self.extend(headroom, short, job) {
                    return Some(extended);
                }
            }
            _ => {}
        }
        let start = later(now, hold_off(self.rack, self.grid, index));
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
        let mut played = replay(self.grid.site(), self.rack.now(), &[*job], &schedule).ok()?;
        played.charges.pop().filter(|charge| headroom.has_room_for(charge))
    }

    /// A pack that has fallen behind goes on after its cheap periods, rather than losing them.
    fn extend(&self, headroom: &Headroom, short: &Charge, job: &Job) -> Option<Charge> {
        let end = short.periods.last().map(|last| last.end).filter(|&end| end < job.due)?;
        let from = short.soc_at(self.grid.site(), self.rack.now(), job, end);
        let rest = headroom.fit(&Job { from, release: end, ..*job });
        let periods = [&short.periods[..], &rest.periods[..]].concat();
        rest.on_time.then_some(Charge { periods, ..rest })
    }
}
