//! Changes the chains only together with charging that keeps every promise in them. No charge is
//! given to a pack before it has been replayed on the exact curve, in the power that is free.

#[cfg(test)]
mod tests;

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::Kw;
use swapgrid_model::time::later;

use crate::chains::{Booking, Chains, Edits, IdOf};
use crate::headroom::Headroom;
use crate::job::{Charge, Job, Schedule};
use crate::openings::LONGEST_CHAIN;
use crate::proposal::Proposal;
use crate::quick::{admit, earliest_deadline_first, mend, smallest_first};
use crate::replay::{Breach, check, follow};
use crate::site::Site;
use crate::workload::{Unpromised, Workload, edited};

/// Whether a promise's safety margin may be spent. It is there for when something has gone wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Margin {
    Keep,
    Spend,
}

pub struct Planner<'a, C> {
    site: &'a Site,
    chains: &'a mut C,
    /// What the promises leave free. Unpromised packs always give way.
    headroom: Headroom<'a>,
    priced: bool,
}

/// What the promises in `chains` leave of the site.
pub fn headroom<'a, C: Chains>(site: &'a Site, chains: &C) -> Headroom<'a> {
    let headroom = Headroom::new(site, chains.now());
    if !headroom.is_shared() {
        return headroom;
    }
    let bookings = (0..chains.slot_count()).flat_map(|slot| chains.chain(slot));
    Headroom::left_by(site, chains.now(), bookings.map(Booking::charge))
}

impl<'a, C: Chains> Planner<'a, C> {
    pub fn new(site: &'a Site, chains: &'a mut C) -> Self {
        Self { site, headroom: headroom(site, chains), chains, priced: false }
    }

    /// Whether searches by price run beside it, so that their periods are worth keeping.
    pub fn with_prices(self, priced: bool) -> Self {
        Self { priced, ..self }
    }

    pub fn chains(&self) -> &C {
        self.chains
    }

    /// For changes that give no promise another charge.
    pub fn chains_mut(&mut self) -> &mut C {
        self.chains
    }

    pub(crate) fn headroom(&self) -> &Headroom<'a> {
        &self.headroom
    }

    /// Makes the edits if they fit into the power that the other slots leave.
    pub fn attempt(&mut self, mut edits: Edits<C::Booking>, margin: Margin) -> bool {
        let mut headroom = self.headroom_without(edits.iter().map(|(slot, _)| *slot));
        for (slot, chain) in &mut edits {
            let mut places = 0..chain.len();
            if chain.len() > LONGEST_CHAIN
                || !places.all(|place| self.fit(&mut headroom, *slot, chain, place, margin))
            {
                return false;
            }
        }
        self.headroom = headroom;
        edits.into_iter().for_each(|(slot, chain)| self.chains.set_chain(slot, chain));
        true
    }

    /// Makes the edits if all promises can be kept when the whole station is scheduled anew. That
    /// can help only where packs compete for power or chargers.
    pub fn attempt_afresh(&mut self, edits: Edits<C::Booking>) -> bool {
        if !self.headroom.is_shared() || edits.iter().any(|(_, it)| it.len() > LONGEST_CHAIN) {
            return false;
        }
        let Workload { places, jobs, .. } = Workload::promised(self.chains, &edits, |_, _| true);
        if jobs.len() < edited(self.chains, &edits).iter().map(|chain| chain.len()).sum() {
            return false;
        }
        let schedule = earliest_deadline_first(self.site, self.chains.now(), &jobs);
        if !schedule.keeps(&jobs) || self.replay(&jobs, &schedule).is_err() {
            return false;
        }
        self.commit(edits, places, schedule);
        true
    }

    /// Takes out of a slot's chain the promises that it cannot keep. They come without a charge,
    /// and with their margins spent.
    pub fn evict(&mut self, slot: usize) -> Vec<C::Booking> {
        let mut chain = self.chains.chain(slot).to_vec();
        let mut headroom = self.headroom_without([slot]);
        let (mut place, mut evicted) = (0, Vec::new());
        while place < chain.len() {
            if self.fit(&mut headroom, slot, &mut chain, place, Margin::Spend) {
                place += 1;
                continue;
            }
            let mut booking = chain.remove(place);
            booking.extend_deadline(self.chains.promise(&booking).due);
            booking.set_charge(Charge::default());
            evicted.push(booking);
        }
        self.headroom = headroom;
        if chain != self.chains.chain(slot) {
            self.chains.set_chain(slot, chain);
        }
        evicted
    }

    /// Shares the power out again after a change to the site. A promise for which there is none is
    /// left without a charge, so [`evict`](Self::evict) from every slot afterwards.
    pub fn share_power(&mut self) {
        let (site, now) = (self.site, self.chains.now());
        let Workload { places, mut jobs, standing } =
            Workload::promised(self.chains, &[], |_, _| true);
        let mut schedule = admit(site, now, &jobs, &standing).unwrap_or_else(|| {
            for (job, &(slot, place)) in jobs.iter_mut().zip(&places) {
                let booking = place.map(|place| &self.chains.chain(slot)[place]);
                job.due = booking.map_or(job.due, |it| self.chains.promise(it).latest());
            }
            let ways = [earliest_deadline_first, smallest_first].map(|way| way(site, now, &jobs));
            ways.into_iter().min_by_key(|way| way.late(&jobs).count()).unwrap_or_default()
        });
        let mut headroom = Headroom::new(site, now);
        for (job, charge) in jobs.iter().zip(&mut schedule.charges) {
            match check(&headroom, job, charge) {
                Ok(()) => headroom.take(charge),
                Err(_) => *charge = Charge::default(),
            }
        }
        self.commit(Vec::new(), places, schedule);
    }

    /// Puts a search's pairing and schedule in force, if they keep the promises as those are now,
    /// and gives the unpromised packs' new charges. Otherwise nothing changes.
    pub fn adopt(
        &mut self,
        proposal: &Proposal<IdOf<C>>,
        unpromised: Vec<Unpromised>,
    ) -> Result<Vec<Unpromised>, Breach> {
        let (site, now) = (self.site, self.chains.now());
        let edits = proposal.moves(self.chains).ok_or(Breach::Outdated)?;
        let mut workload = Workload::promised(self.chains, &edits, |job, _| job.is_open());
        workload.extend(unpromised);
        let proposed = proposal.schedule(self.chains, &edits, &workload);
        let Workload { places, jobs, .. } = workload;
        let schedule = mend(site, now, &jobs, &proposed);
        self.replay(&jobs, &schedule)?;

        let all = places.iter().zip(jobs).zip(&schedule.charges);
        let unpromised = all.filter(|(((_, place), _), _)| place.is_none());
        let unpromised = unpromised
            .map(|((&(slot, _), job), charge)| Unpromised { slot, job, charge: charge.clone() })
            .collect();
        self.commit(edits, places, schedule);
        Ok(unpromised)
    }

    /// Lets an unpromised pack go on with `charge`, if that still brings it to its level and fits
    /// into what is left. From here on this planner counts that power as taken.
    pub fn keep_unpromised(&mut self, job: &Job, charge: &Charge) -> bool {
        let end = charge.soc_at(self.site, self.chains.now(), job, Timestamp::MAX);
        let holds = end >= self.chains.tolerance().least(job.to)
            && check(&self.headroom, job, charge).is_ok();
        if holds {
            self.headroom.take(charge);
        }
        holds
    }

    /// The quickest charge for an unpromised pack in what is left, which counts as taken likewise.
    pub fn fit_unpromised(&mut self, slot: usize, job: &Job) -> Charge {
        let pressing = job.due <= job.release;
        let wait = if pressing { Duration::ZERO } else { self.hold_off(slot) };
        let charge = self.headroom.fit(&Job { release: later(job.release, wait), ..*job });
        if check(&self.headroom, job, &charge).is_err() {
            return Charge::default();
        }
        self.headroom.take(&charge);
        charge
    }

    fn hold_off(&self, slot: usize) -> Duration {
        if self.priced { self.chains.hold_off(slot) } else { Duration::ZERO }
    }

    fn headroom_without(&self, slots: impl IntoIterator<Item = usize>) -> Headroom<'a> {
        let mut headroom = self.headroom.clone();
        let bookings = slots.into_iter().flat_map(|slot| self.chains.chain(slot));
        bookings.for_each(|booking| headroom.give_back(booking.charge()));
        headroom
    }

    /// Checks a schedule for the whole station.
    fn replay(&self, jobs: &[Job], schedule: &Schedule) -> Result<(), Breach> {
        let mut headroom = Headroom::new(self.site, self.chains.now());
        jobs.iter().zip(&schedule.charges).try_for_each(|(job, charge)| {
            check(&headroom, job, charge).map(|()| headroom.take(charge))
        })
    }

    /// A promise whose pack is ready may still have periods, which a new schedule has given away.
    fn clear_finished(&mut self) {
        let now = self.chains.now();
        for slot in 0..self.chains.slot_count() {
            for place in 0..self.chains.chain(slot).len() {
                let chain = self.chains.chain(slot);
                if chain[place].charge().periods.last().is_some_and(|last| last.end > now)
                    && self.chains.job(slot, chain, place).is_some_and(|job| !job.is_open())
                {
                    self.give(slot, place, Charge::done(now));
                }
            }
        }
    }

    /// Makes the edits, and gives each promise among `places` its charge.
    fn commit(
        &mut self,
        edits: Edits<C::Booking>,
        places: Vec<(usize, Option<usize>)>,
        schedule: Schedule,
    ) {
        edits.into_iter().for_each(|(slot, chain)| self.chains.set_chain(slot, chain));
        for ((slot, place), charge) in places.into_iter().zip(schedule.charges) {
            let chain = self.chains.chain(slot);
            if let Some(place) = place.filter(|&it| chain[it].charge().periods != charge.periods) {
                self.give(slot, place, charge);
            }
        }
        self.clear_finished();
        self.headroom = headroom(self.site, self.chains);
    }

    fn give(&mut self, slot: usize, place: usize, charge: Charge) {
        let mut chain = self.chains.chain(slot).to_vec();
        set_charge(&mut chain[place], charge);
        self.chains.set_chain(slot, chain);
    }

    /// Gives the promise at `place` a charge that keeps it, and takes that from `headroom`.
    fn fit(
        &self,
        headroom: &mut Headroom,
        slot: usize,
        chain: &mut [C::Booking],
        place: usize,
        margin: Margin,
    ) -> bool {
        let Some(mut job) = self.chains.job(slot, chain, place) else { return false };
        let booking = &mut chain[place];
        if margin == Margin::Spend {
            job.due = self.chains.promise(booking).latest();
        }
        let charge = self.charge_for(headroom, (slot, place), booking, &job);
        let Some(charge) = charge.filter(|charge| check(headroom, &job, charge).is_ok()) else {
            return false;
        };
        headroom.take(&charge);
        set_charge(booking, charge);
        true
    }

    fn charge_for(
        &self,
        headroom: &Headroom,
        (slot, place): (usize, usize),
        booking: &C::Booking,
        job: &Job,
    ) -> Option<Charge> {
        let (now, priced, held) = (self.chains.now(), self.priced, booking.charge());
        if !job.is_open() {
            let finish = held.finish.filter(|&at| at <= now && place == 0);
            return Some(Charge::done(finish.unwrap_or(job.release)));
        }
        let standing = (!held.periods.is_empty())
            .then(|| follow(self.site, &job.at(now), &held.periods))
            .filter(|charge| headroom.has_room_for(charge));
        // Without prices, a pack that is here gains nothing by waiting.
        let waits = |charge: &Charge| place == 0 && !priced && charge.limit_at(now) == Kw::ZERO;
        match standing {
            Some(standing) if standing.on_time && !waits(&standing) => return Some(standing),
            Some(ref short) if priced => {
                if let Some(extended) = self.extend(headroom, short, job) {
                    return Some(extended);
                }
            }
            _ => {}
        }
        let (start, due) = (later(now, self.hold_off(slot)), self.chains.promise(booking).due);
        let held_off = (start > job.release && job.due <= due && start < job.due)
            .then(|| headroom.fit(&Job { release: start, ..*job }));
        (held_off.filter(|charge| charge.on_time))
            .or_else(|| Some(headroom.fit(job)).filter(|charge| charge.on_time))
            .or(standing.filter(|charge| charge.on_time))
    }

    /// A pack that has fallen behind goes on after its cheap periods, rather than losing them.
    fn extend(&self, headroom: &Headroom, short: &Charge, job: &Job) -> Option<Charge> {
        let end = short.periods.last().map(|last| last.end).filter(|&end| end < job.due)?;
        let from = short.soc_at(self.site, self.chains.now(), job, end);
        let rest = headroom.fit(&Job { from, release: end, ..*job });
        let periods = [&short.periods[..], &rest.periods[..]].concat();
        rest.on_time.then_some(Charge { periods, ..rest })
    }
}

fn set_charge(booking: &mut impl Booking, charge: Charge) {
    if let Some(finish) = charge.finish.filter(|_| !charge.periods.is_empty()) {
        booking.extend_deadline(finish);
    }
    booking.set_charge(charge);
}
