//! Chooses the pack that keeps a promise, moving other promises aside if it must.

use std::collections::BTreeMap;

use swapgrid_charging::Job;
use swapgrid_model::Soc;
use swapgrid_model::time::{from_seconds, seconds};

use super::planner::{Edits, Margin, Planner};
use crate::rack::openings::{Opening, Target};
use crate::rack::{ChainIndex, Rack};
use crate::state::Promise;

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
}

impl Demand {
    /// When the opening's pack would be ready, if that is soon enough.
    #[inline]
    fn served_by(&self, opening: &Opening) -> Option<f64> {
        let (ready, charges) = opening.ready(&self.target, self.now);
        let latest = if charges { self.deadline + 1.0 } else { self.due };
        (ready <= latest && opening.expected <= self.most).then_some(ready)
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

/// Finds a pack for a promise that is in no chain once `edits` are made, and makes them.
pub fn pair(planner: &mut Planner, promise: &Promise, edits: Edits, terms: Terms) -> bool {
    let depth = if planner.rack().openings().count() <= 512 { 2 } else { 1 };
    insert(planner, promise, &edits, terms)
        || insert_afresh(planner, promise, &edits, terms)
        || (terms < Terms::Late && displace(planner, promise, &edits, terms, depth))
}

/// Moves a promise to another slot, where it becomes `new`.
pub fn relocate(planner: &mut Planner, at: ChainIndex, new: &Promise, terms: Terms) -> bool {
    let mut chain = planner.chain(at.slot);
    chain.remove(at.place);
    pair(planner, new, vec![(at.slot, chain)], terms)
}

fn demand(rack: &Rack, promise: &Promise, terms: Terms) -> Demand {
    let (rules, now) = (rack.rules(), seconds(rack.now()));
    let hands_in_by = seconds(promise.hands_in_by(rack.settings().swap_time));
    Demand {
        now,
        target: Target::new(rules, promise.level),
        most: if terms >= Terms::Fuller { Soc::FULL } else { rules.most_for(promise.level) },
        due: seconds(promise.due.max(promise.deadline)).max(now),
        deadline: seconds(promise.deadline),
        hands_in_by,
        as_if_empty: hands_in_by - rules.seconds_from_empty(rules.handed_in(promise)),
        soonest: terms == Terms::Late,
    }
}

/// The openings that could do if power were no object, in no order.
fn candidates<'s>(
    rack: &'s Rack,
    demand: &'s Demand,
    edits: &'s Edits,
) -> impl Iterator<Item = (f64, &'s Opening)> {
    let ranked = rack.openings().iter().filter_map(|it| Some((demand.rank(it)?, it)));
    ranked.filter(|(_, opening)| !is_edited(edits, opening.slot))
}

fn insert(planner: &mut Planner, promise: &Promise, edits: &Edits, terms: Terms) -> bool {
    let demand = demand(planner.rack(), promise, terms);
    let best =
        candidates(planner.rack(), &demand, edits).reduce(|a, b| if b.0 < a.0 { b } else { a });
    let Some((_, &best)) = best else { return false };
    if insert_at(planner, &best, promise, edits, terms) {
        return true;
    }
    let mut all: Vec<_> =
        candidates(planner.rack(), &demand, edits).map(|(r, it)| (r, *it)).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Where power is short, the packs that need none must get their turn.
    let (ready, others): (Vec<_>, Vec<_>) =
        all.into_iter().skip(1).map(|(_, it)| it).partition(|it| it.soc >= demand.target.least);
    let tries = if planner.grid().is_limited() { TRIES_WITH_LIMITS } else { TRIES };
    let mut rest = others.iter().take(tries).chain(ready.iter().take(tries));
    rest.any(|opening| insert_at(planner, opening, promise, edits, terms))
}

fn insert_at(
    planner: &mut Planner,
    at: &Opening,
    promise: &Promise,
    edits: &Edits,
    terms: Terms,
) -> bool {
    let lacks_power = || {
        let job = Job::hard(at.soc, promise.level, from_seconds(at.from - 1.0), promise.deadline);
        !planner.headroom().fit(&job).on_time
    };
    // Cheaper than an attempt, and as good where no other promise gives power back.
    let alone = edits.is_empty() && !at.next.exists();
    if planner.grid().is_limited()
        && alone
        && !planner.rack().rules().reaches(at.soc, promise.level)
        && lacks_power()
    {
        return false;
    }
    planner.attempt(with(planner, edits, at, promise), terms.margin())
}

/// The power may be there if other packs are charged at other times.
fn insert_afresh(planner: &mut Planner, promise: &Promise, edits: &Edits, terms: Terms) -> bool {
    if !planner.grid().is_limited() {
        return false;
    }
    let demand = demand(planner.rack(), promise, terms);
    let fullest =
        candidates(planner.rack(), &demand, edits).map(|(_, opening)| *opening).max_by(|a, b| {
            (b.next.exists().cmp(&a.next.exists()))
                .then(a.soc.0.total_cmp(&b.soc.0))
                .then(b.from.total_cmp(&a.from))
        });
    fullest.is_some_and(|opening| planner.attempt_afresh(with(planner, edits, &opening, promise)))
}

/// Takes the pack of another promise that can have a different one.
fn displace(
    planner: &mut Planner,
    promise: &Promise,
    edits: &Edits,
    terms: Terms,
    depth: usize,
) -> bool {
    let demand = demand(planner.rack(), promise, terms);
    // Of the promises at one level, the one that is due last has the most choice.
    let mut latest = BTreeMap::<u64, Opening>::new();
    for opening in planner.rack().openings().iter().filter(|opening| opening.next.exists()) {
        if demand.served_by(opening).is_some() && !is_edited(edits, opening.slot) {
            let best = latest.entry(opening.next.level.0.to_bits()).or_insert(*opening);
            if opening.next.deadline > best.next.deadline {
                *best = *opening;
            }
        }
    }
    latest.values().take(MOVES).any(|opening| {
        let mut chain = planner.chain(opening.slot);
        let moved = std::mem::replace(&mut chain[opening.place], promise.clone());
        let mut edits = edits.clone();
        edits.push((opening.slot, chain));
        let terms = terms.min(Terms::OnTime);
        insert(planner, &moved, &edits, terms)
            || (depth > 1 && displace(planner, &moved, &edits, terms, depth - 1))
    })
}

fn with(planner: &Planner, edits: &Edits, opening: &Opening, promise: &Promise) -> Edits {
    let (mut edits, mut chain) = (edits.clone(), planner.chain(opening.slot));
    chain.insert(opening.place, promise.clone());
    edits.push((opening.slot, chain));
    edits
}

fn is_edited(edits: &Edits, slot: usize) -> bool {
    edits.iter().any(|(index, _)| *index == slot)
}
