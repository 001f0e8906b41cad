//! Finds a pack for one promise, and moves other promises aside if it must. No solver is asked.

use std::collections::BTreeMap;

use swapgrid_model::Soc;
use swapgrid_model::time::{from_seconds, seconds};

use crate::chains::{Chains, Edits};
use crate::job::Job;
use crate::openings::{Opening, Target};
use crate::planner::{Margin, Planner};

/// Openings tried for one promise. Where power is no object the first nearly always fits.
const TRIES: usize = 4;
const TRIES_WITH_LIMITS: usize = 128;
/// Promises that may be asked to move, at each step.
const MOVES: usize = 3;

/// How much a promise gives up to find a pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Terms {
    /// Nothing: a pack of its level by its deadline, and no other promise loses its margin.
    Strict,
    /// Safety margins may be spent.
    OnTime,
    /// And the pack may be fuller than its level.
    Fuller,
    /// And it takes the pack that is ready soonest, since it will be late.
    Late,
}

impl Terms {
    fn margin(self) -> Margin {
        if self == Self::Strict { Margin::Keep } else { Margin::Spend }
    }
}

/// Puts a promise that is in no chain into one, with the power for it. Tells whether it could.
pub fn place<C: Chains>(planner: &mut Planner<C>, booking: &C::Booking, terms: Terms) -> bool {
    Placement::new(planner, booking, Vec::new(), terms).make(planner)
}

/// Takes the promise at `place` out of its slot, if `booking` can stand for it in another.
pub fn relocate<C: Chains>(
    planner: &mut Planner<C>,
    (slot, place): (usize, usize),
    booking: &C::Booking,
    terms: Terms,
) -> bool {
    let mut chain = planner.chains().chain(slot).to_vec();
    chain.remove(place);
    Placement::new(planner, booking, vec![(slot, chain)], terms).make(planner)
}

/// A promise, in the form in which openings are compared with it.
struct Demand {
    now: f64,
    target: Target,
    most: Soc,
    due: f64,
    deadline: f64,
    hands_in_by: f64,
    /// When an empty pack would have started charging, to be like the one that it hands in.
    as_if_empty: f64,
    soonest: bool,
    takes_unsure: bool,
}

impl Demand {
    /// When the opening's pack would be ready, if that is soon enough.
    #[inline]
    fn served_by(&self, opening: &Opening) -> Option<f64> {
        let (ready, charges) = opening.ready(&self.target, self.now);
        let latest = if charges { self.deadline + 1.0 } else { self.due };
        (ready <= latest && (opening.is_sure || self.takes_unsure) && opening.expected <= self.most)
            .then_some(ready)
    }

    /// The lower, the better. A pack that has yet to be handed in comes first, the latest of them
    /// first, which leaves the packs that are here for vehicles that are close. Of those the
    /// fullest comes first, since an emptier one can still be had at more levels.
    #[inline]
    fn rank(&self, opening: &Opening) -> Option<f64> {
        const HERE: f64 = 1e9;
        let next = &opening.next;
        if self.as_if_empty > next.empty_by + 1.0 || self.hands_in_by > next.deadline {
            return None;
        }
        let ready = self.served_by(opening)?;
        let rank = match opening.place {
            _ if self.soonest => ready - self.now + opening.soc.0,
            0 if opening.soc >= self.target.least => HERE - self.target.seconds + opening.soc.0,
            0 => HERE - opening.head_start + 2.0,
            _ => self.now - ready,
        };
        // A gap before a later booking suits fewer asks than an open end does.
        Some(if next.exists() { rank } else { rank + 0.25 })
    }
}

/// A promise that needs a pack, and the edits that are made if it finds one.
struct Placement<'b, C: Chains> {
    booking: &'b C::Booking,
    edits: Edits<C::Booking>,
    terms: Terms,
    demand: Demand,
}

impl<'b, C: Chains> Placement<'b, C> {
    fn new(
        planner: &Planner<C>,
        booking: &'b C::Booking,
        edits: Edits<C::Booking>,
        terms: Terms,
    ) -> Self {
        let (chains, site) = (planner.chains(), planner.headroom().site);
        let (promise, tolerance) = (chains.promise(booking), chains.tolerance());
        let now = seconds(chains.now());
        let (hands_in_by, head_start) = promise.hand_in.map_or((f64::INFINITY, 0.0), |it| {
            (seconds(it.by), site.seconds_from_empty(it.planned))
        });
        let demand = Demand {
            now,
            target: Target::new(site, tolerance, promise.level),
            most: if terms >= Terms::Fuller { Soc::FULL } else { tolerance.most(promise.level) },
            due: seconds(promise.latest()).max(now),
            deadline: seconds(promise.deadline),
            hands_in_by,
            as_if_empty: hands_in_by - head_start,
            soonest: terms == Terms::Late,
            takes_unsure: terms != Terms::Strict,
        };
        Self { booking, edits, terms, demand }
    }

    fn make(&self, planner: &mut Planner<C>) -> bool {
        let depth = if planner.chains().openings().count() <= 512 { 2 } else { 1 };
        self.insert(planner)
            || self.insert_afresh(planner)
            || (self.terms < Terms::Late && self.displace(planner, depth))
    }

    /// The openings that could do if power were no object, with their ranks, in no order.
    fn candidates<'s>(&'s self, chains: &'s C) -> impl Iterator<Item = (f64, &'s Opening)> {
        let ranked = chains.openings().iter().filter_map(|it| Some((self.demand.rank(it)?, it)));
        ranked.filter(|(_, opening)| !self.is_edited(opening.slot))
    }

    fn insert(&self, planner: &mut Planner<C>) -> bool {
        let best = self.candidates(planner.chains()).reduce(|a, b| if b.0 < a.0 { b } else { a });
        let Some((_, &best)) = best else { return false };
        if self.insert_at(planner, &best) {
            return true;
        }
        let mut all: Vec<_> = self.candidates(planner.chains()).map(|(r, it)| (r, *it)).collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Where power is short, the packs that need none must get their turn.
        let rest = all.into_iter().skip(1).map(|(_, opening)| opening);
        let (ready, others): (Vec<_>, Vec<_>) =
            rest.partition(|opening| opening.soc >= self.demand.target.least);
        let tries = if planner.headroom().is_shared() { TRIES_WITH_LIMITS } else { TRIES };
        let mut rest = others.iter().take(tries).chain(ready.iter().take(tries));
        rest.any(|opening| self.insert_at(planner, opening))
    }

    fn insert_at(&self, planner: &mut Planner<C>, at: &Opening) -> bool {
        let lacks_power = || {
            let promise = planner.chains().promise(self.booking);
            let release = from_seconds(at.from - 1.0);
            let job = Job::hard(at.soc, promise.level, release, promise.deadline);
            !planner.headroom().fit(&job).on_time
        };
        // Cheaper than an attempt, and as good where no other promise gives power back.
        let alone = self.edits.is_empty() && !at.next.exists();
        let charges = at.soc < self.demand.target.least;
        if planner.headroom().is_shared() && alone && charges && lacks_power() {
            return false;
        }
        planner.attempt(self.edits_with(planner.chains(), at), self.terms.margin())
    }

    /// The power may be there if other packs are charged at other times.
    fn insert_afresh(&self, planner: &mut Planner<C>) -> bool {
        if !planner.headroom().is_shared() {
            return false;
        }
        let fullest = self.candidates(planner.chains()).map(|(_, it)| *it).max_by(|a, b| {
            (b.next.exists().cmp(&a.next.exists()))
                .then(a.soc.0.total_cmp(&b.soc.0))
                .then(b.from.total_cmp(&a.from))
        });
        fullest.is_some_and(|at| planner.attempt_afresh(self.edits_with(planner.chains(), &at)))
    }

    /// Takes the pack of another promise that can have a different one.
    fn displace(&self, planner: &mut Planner<C>, depth: usize) -> bool {
        // Of the promises at one level, the one that is due last has the most choice.
        let mut latest = BTreeMap::<u64, Opening>::new();
        for opening in planner.chains().openings().iter().filter(|it| it.next.exists()) {
            if self.demand.served_by(opening).is_some() && !self.is_edited(opening.slot) {
                let best = latest.entry(opening.next.level.0.to_bits()).or_insert(*opening);
                if opening.next.deadline > best.next.deadline {
                    *best = *opening;
                }
            }
        }
        latest.values().take(MOVES).any(|opening| {
            let mut chain = planner.chains().chain(opening.slot).to_vec();
            let moved = std::mem::replace(&mut chain[opening.place], self.booking.clone());
            let mut edits = self.edits.clone();
            edits.push((opening.slot, chain));
            let moved = Placement::new(planner, &moved, edits, self.terms.min(Terms::OnTime));
            moved.insert(planner) || (depth > 1 && moved.displace(planner, depth - 1))
        })
    }

    fn edits_with(&self, chains: &C, opening: &Opening) -> Edits<C::Booking> {
        let (mut edits, mut chain) = (self.edits.clone(), chains.chain(opening.slot).to_vec());
        chain.insert(opening.place, self.booking.clone());
        edits.push((opening.slot, chain));
        edits
    }

    fn is_edited(&self, slot: usize) -> bool {
        self.edits.iter().any(|(edited, _)| *edited == slot)
    }
}
