//! After something has changed under the promises: keeps as many as can be kept.

use swapgrid_charging::{Charge, Headroom, Job, Schedule, admit, earliest_deadline_first};
use swapgrid_model::time::{later, whole_seconds};

use super::pairing::Terms;
use super::planner::{Margin, Planner};
use crate::state::Promise;

/// A driver is told again only when the delay has grown by this many seconds.
const DELAY_STEP: u32 = 60;

/// What the optimizer must be told.
pub enum Setback {
    /// The promise is in no chain any more.
    Broken(Promise),
    Delayed(Promise),
}

impl Planner<'_> {
    /// Checks the suspect slots, and finds other packs for the promises that they cannot keep.
    pub fn repair(&mut self) -> Vec<Setback> {
        let suspects = std::mem::take(&mut self.rack.suspect);
        let mut homeless: Vec<_> = suspects.iter().flat_map(|&index| self.evict(index)).collect();
        homeless.sort_by_key(|promise| promise.due);
        // Every promise gets its turn on good terms before any takes a pack on worse ones.
        for terms in [Terms::OnTime, Terms::Fuller] {
            homeless.retain(|promise| !self.pair(promise, Vec::new(), terms));
        }
        let setbacks = homeless.into_iter().filter_map(|promise| self.delay(promise)).collect();
        suspects.into_iter().for_each(|index| self.spare_fuller_packs(index));
        setbacks
    }

    /// After a change to the site: shares its power out again, and leaves to `repair` the promises
    /// for which there is none.
    pub fn share_power(&mut self) {
        let (rack, site, now) = (&*self.rack, self.site, self.rack.now);
        let (mut places, mut jobs, mut standing) = (Vec::new(), Vec::new(), Schedule::default());
        for (index, place, promise) in rack.links() {
            if let Some(job) = rack.job(index, &rack.slots()[index].chain, place) {
                places.push((index, place));
                jobs.push(job);
                standing.charges.push(promise.charge.clone());
            }
        }
        let schedule = admit(site, now, &jobs, &standing).unwrap_or_else(|| {
            for (job, &(index, place)) in jobs.iter_mut().zip(&places) {
                job.due = job.due.max(rack.slots()[index].chain[place].due);
            }
            let ways = [earliest_deadline_first(site, now, &jobs), self.smallest_first(&jobs)];
            ways.into_iter().min_by_key(|way| way.late(&jobs).count()).unwrap_or_default()
        });
        let kept = |charge: Charge| if charge.on_time { charge } else { Charge::default() };
        self.rack.suspect.extend(self.rack.links().map(|(index, ..)| index).collect::<Vec<_>>());
        self.adopt(places.into_iter().zip(schedule.charges.into_iter().map(kept)));
    }

    /// When not all can be kept, two small jobs are worth more than one large.
    fn smallest_first(&self, jobs: &[Job]) -> Schedule {
        let mut order: Vec<_> = (0..jobs.len()).collect();
        let size = |index: usize| (jobs[index].to - jobs[index].from).0;
        order.sort_by(|&a, &b| size(a).total_cmp(&size(b)).then(jobs[a].due.cmp(&jobs[b].due)));
        let mut headroom = Headroom::new(self.site, self.rack.now);
        let mut charges = vec![Charge::default(); jobs.len()];
        for index in order {
            let charge = headroom.fit(&jobs[index]);
            if charge.on_time {
                headroom.take(&charge);
                charges[index] = charge;
            }
        }
        Schedule { charges }
    }

    /// Takes out of a slot's chain the promises that it cannot keep.
    fn evict(&mut self, index: usize) -> Vec<Promise> {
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
            self.rack.edit(index, |slot| slot.chain = chain);
        }
        evicted
    }

    fn delay(&mut self, mut promise: Promise) -> Option<Setback> {
        let limit = later(promise.due, self.rack.settings.max_delay);
        promise.deadline = limit.min(promise.hold_until);
        let paired = self.pair(&promise, Vec::new(), Terms::Late);
        let Some((index, place)) = self.rack.find_promise(&promise.id).filter(|_| paired) else {
            return Some(Setback::Broken(promise));
        };
        self.rack.edit(index, |slot| {
            let promise = &mut slot.chain[place];
            promise.deadline = promise.charge.finish.unwrap_or(promise.deadline).max(promise.due);
            let delay = whole_seconds(promise.due, promise.deadline);
            let is_news = delay > 0 && (promise.delay == 0 || delay >= promise.delay + DELAY_STEP);
            is_news.then(|| {
                promise.delay = delay;
                Setback::Delayed(promise.clone())
            })
        })
    }

    /// When a vehicle does not come, the next promise is left with its pack, which may be fuller
    /// than that driver was quoted. It keeps that pack only if there is none of its own level.
    fn spare_fuller_packs(&mut self, index: usize) {
        let Some(first) = self.rack.slots()[index].chain.first().cloned() else { return };
        let is_fuller = |soc| self.rack.settings.is_above(soc, first.level);
        if self.rack.available(index).is_some_and(is_fuller) {
            self.relocate((index, 0), &first, Terms::Strict);
        }
    }
}
