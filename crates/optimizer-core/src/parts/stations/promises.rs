//! The promises that one station should hold. Its rule: the digest is always that of these promises.

use std::collections::BTreeMap;

use swapgrid_proto::promise_digest;

use crate::ids::{PromiseId, ReservationId};

#[derive(Default)]
pub struct Promises {
    by_id: BTreeMap<PromiseId, Standing>,
    digest: u64,
    ending: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// Sent to the station, and not in the ledger.
    Asked,
    Confirmed(ReservationId),
    /// To be released.
    Ending,
}

impl Promises {
    /// Whether the station may hold it, even if it is being released.
    pub fn contains(&self, promise: &PromiseId) -> bool {
        self.by_id.contains_key(promise)
    }

    /// Whether the station may hold it, and should go on doing so.
    pub(super) fn is_wanted(&self, promise: &PromiseId) -> bool {
        self.by_id.get(promise).is_some_and(|standing| *standing != Standing::Ending)
    }

    /// Each promise that the ledger has, with its reservation.
    pub fn confirmed(&self) -> impl Iterator<Item = (&PromiseId, &ReservationId)> {
        self.by_id.iter().filter_map(|(promise, standing)| match standing {
            Standing::Confirmed(reservation) => Some((promise, reservation)),
            Standing::Asked | Standing::Ending => None,
        })
    }

    /// The same as a copy, to go through while they change.
    pub fn confirmed_list(&self) -> Vec<(PromiseId, ReservationId)> {
        self.confirmed().map(|(promise, id)| (promise.clone(), id.clone())).collect()
    }

    /// Whether a pack is about to come free.
    pub(super) fn has_ending(&self) -> bool {
        self.ending > 0
    }

    pub(super) fn digest(&self) -> u64 {
        self.digest
    }

    pub(super) fn set(&mut self, promise: &PromiseId, standing: Standing) {
        self.ending += usize::from(standing == Standing::Ending);
        match self.by_id.insert(promise.clone(), standing) {
            Some(before) => self.ending -= usize::from(before == Standing::Ending),
            None => self.digest ^= promise_digest(promise.as_str()),
        }
    }

    pub(super) fn forget(&mut self, promise: &PromiseId) {
        if let Some(standing) = self.by_id.remove(promise) {
            self.digest ^= promise_digest(promise.as_str());
            self.ending -= usize::from(standing == Standing::Ending);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_covers_each_promise_once_whatever_becomes_of_it() {
        let (mut promises, a, b) = (Promises::default(), "a".into(), "b".into());
        promises.set(&a, Standing::Asked);
        promises.set(&a, Standing::Confirmed("r".into()));
        promises.set(&b, Standing::Ending);
        promises.set(&b, Standing::Ending);
        assert_eq!(promises.digest(), promise_digest("a") ^ promise_digest("b"));
        assert_eq!(
            (promises.confirmed_list(), promises.has_ending()),
            (vec![(a, "r".into())], true)
        );
        promises.forget(&b);
        promises.forget(&b);
        assert_eq!((promises.digest(), promises.has_ending()), (promise_digest("a"), false));
    }
}
