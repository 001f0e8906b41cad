//! What a search has found, in a form that outlasts changes to the chains while it ran.

use std::collections::BTreeMap;

use jiff::Timestamp;

use crate::chains::{Booking, Chains, Edits, Supply};
use crate::cheapest::Source;
use crate::job::{Charge, Period, Schedule, ahead};
use crate::workload::{Workload, edited};

/// Names a job from one moment to the next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key<Id> {
    Promise(Id),
    /// The unpromised pack of this slot.
    Slot(usize),
}

impl<Id: Clone> Key<Id> {
    pub fn of<B: Booking<Id = Id>>(chain: &[B], (slot, place): (usize, Option<usize>)) -> Self {
        place.map_or(Self::Slot(slot), |place| Self::Promise(chain[place].id().clone()))
    }
}

/// The chain that begins with the promise `first` goes to another slot.
#[derive(Clone, Debug)]
pub(crate) struct Move<Id> {
    pub first: Id,
    pub from: usize,
    pub to: usize,
}

/// A pairing and a schedule for [`Planner::adopt`](crate::Planner::adopt).
#[derive(Clone, Debug)]
pub struct Proposal<Id> {
    pub(crate) start: Timestamp,
    /// Each slot that one of them leaves, another goes to.
    pub(crate) moves: Vec<Move<Id>>,
    pub(crate) charges: BTreeMap<Key<Id>, Charge>,
    pub(crate) source: Source,
}

impl<Id: Clone + Ord> Proposal<Id> {
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The moves as edits; `None` if one of them no longer applies.
    pub(crate) fn moves<C>(&self, chains: &C) -> Option<Edits<C::Booking>>
    where
        C: Chains<Booking: Booking<Id = Id>>,
    {
        let edit = |&Move { ref first, from, to }: &Move<Id>| {
            let chain = (from.max(to) < chains.slot_count()).then(|| chains.chain(from))?;
            let promise = chains.promise(chain.first().filter(|it| it.id() == first)?);
            let Supply::Pack(soc) = chains.supply(to) else { return None };
            (soc <= chains.tolerance().most(promise.level)).then(|| (to, chain.to_vec()))
        };
        self.moves.iter().map(edit).collect()
    }

    /// Periods for a workload that has had `edits`. Until the proposal starts each pack goes on as
    /// it does, and so does one that the search did not know of.
    pub(crate) fn schedule<C>(
        &self,
        chains: &C,
        edits: &Edits<C::Booking>,
        workload: &Workload,
    ) -> Schedule
    where
        C: Chains<Booking: Booking<Id = Id>>,
    {
        let after = edited(chains, edits);
        let charge = |(&(slot, place), standing): (&(usize, Option<usize>), &Charge)| {
            let Some(new) = self.charges.get(&Key::of(after[slot], (slot, place))) else {
                return standing.clone();
            };
            // The periods that are running stay with the pack, whichever promise it gets.
            let running = chains.chain(slot).first().filter(|_| place == Some(0));
            let running = running.map_or(standing, Booking::charge);
            let before = running.periods.iter().filter(|period| period.start < self.start);
            let before = before.map(|it| Period { end: it.end.min(self.start), ..*it });
            let periods = before.chain(ahead(&new.periods, self.start)).collect();
            Charge { periods, ..Charge::default() }
        };
        workload.places.iter().zip(&workload.standing.charges).map(charge).collect()
    }
}
