//! Changes on their way into the ledger. Its rule: nobody hears of a change before it is stored.
//!
//! The core changes its memory at once. One entry is in flight at a time, and the transactions made
//! meanwhile share the next.

use std::collections::VecDeque;

use bytes::Bytes;

use crate::domain::call::Failure;
use crate::domain::reply::Reply;
use crate::domain::reservation::{Reservation, Status};
use crate::domain::station::EventMark;
use crate::ids::{CallId, PromiseId, StationIndex};
use crate::wire::EntryWriter;

/// No transaction is added to an entry of this size, which leaves ample room under the broker's
/// 1 MiB.
const ENTRY_BYTES: usize = 256 << 10;

/// What may happen only once the changes before it are in the ledger.
#[derive(Debug)]
pub enum Deferred {
    Reply(CallId, Result<Reply, Failure>),
    Publish { reservation: Box<Reservation>, before: Status },
    Lead { epoch: u64 },
    Release(StationIndex, PromiseId),
    Acknowledge(StationIndex, EventMark),
    SnapshotStarted,
    SnapshotEnded,
}

#[derive(Default)]
pub struct Journal {
    /// Oldest first.
    queued: VecDeque<Batch>,
    /// What waits for the entry in flight.
    in_flight: Option<Vec<Deferred>>,
    /// What had nothing to wait for, or has waited long enough.
    ready: Vec<Deferred>,
}

#[derive(Default)]
struct Batch {
    entry: EntryWriter,
    waiting: Vec<Deferred>,
}

/// Changes that are stored together or not at all. It ends when it is dropped, and no other can
/// start before. One that writes nothing costs no entry.
pub struct Transaction<'a> {
    journal: &'a mut Journal,
    has_written: bool,
}

impl Journal {
    pub fn transaction(&mut self) -> Transaction<'_> {
        Transaction { journal: self, has_written: false }
    }

    /// The next entry to append, unless one is in flight.
    pub fn next_entry(&mut self, epoch: u64) -> Option<Bytes> {
        if self.in_flight.is_some() {
            return None;
        }
        let Batch { entry, waiting } = self.queued.pop_front()?;
        self.in_flight = Some(waiting);
        Some(entry.finish(epoch))
    }

    /// The entry in flight is stored.
    pub fn committed(&mut self) {
        self.ready.extend(self.in_flight.take().into_iter().flatten());
    }

    pub fn take_ready(&mut self) -> Vec<Deferred> {
        std::mem::take(&mut self.ready)
    }

    /// Whether a transaction made now would be in an entry that can be appended at once.
    pub fn has_room(&self) -> bool {
        self.in_flight.is_none()
            && self.queued.len() <= 1
            && !self.queued.iter().any(Batch::is_full)
    }

    /// How many things wait for an entry.
    pub fn waiting(&self) -> usize {
        let queued = self.queued.iter().map(|batch| &batch.waiting);
        queued.chain(&self.in_flight).map(Vec::len).sum()
    }

    pub fn is_idle(&self) -> bool {
        self.queued.is_empty() && self.in_flight.is_none()
    }
}

impl Batch {
    fn is_full(&self) -> bool {
        self.entry.bytes() >= ENTRY_BYTES
    }
}

impl Transaction<'_> {
    /// Only the parts write records, each its own.
    pub(super) fn entry(&mut self) -> &mut EntryWriter {
        let queued = &mut self.journal.queued;
        if !std::mem::replace(&mut self.has_written, true)
            && queued.back().is_none_or(Batch::is_full)
        {
            queued.push_back(Batch::default());
        }
        let last = queued.len() - 1;
        &mut queued[last].entry
    }

    /// Has an entry appended even if nothing changes. Only that shows that there is no newer leader.
    pub fn fence(&mut self) {
        self.entry();
    }

    /// Holds `then` back until every change made so far is stored.
    pub fn after_commit(&mut self, then: Deferred) {
        let Journal { queued, in_flight, ready } = &mut *self.journal;
        let last = queued.back_mut().map(|batch| &mut batch.waiting);
        last.or(in_flight.as_mut()).unwrap_or(ready).push(then);
    }

    pub fn reply(&mut self, call: CallId, reply: Result<Reply, Failure>) {
        self.after_commit(Deferred::Reply(call, reply));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assigned, commit, minute};
    use crate::parts::reservations::Reservations;

    fn lead(journal: &mut Journal, epoch: u64) {
        journal.transaction().after_commit(Deferred::Lead { epoch });
    }

    #[test]
    fn what_follows_a_change_waits_for_the_entry_with_that_change_and_no_later_one() {
        let mut journal = Journal::default();
        journal.transaction().fence();
        assert!(journal.next_entry(1).is_some());
        lead(&mut journal, 1);
        journal.transaction().fence();
        lead(&mut journal, 2);
        assert!(journal.next_entry(1).is_none() && journal.take_ready().is_empty());
        journal.committed();
        assert!(matches!(journal.take_ready()[..], [Deferred::Lead { epoch: 1 }]));
        assert!(matches!(commit(&mut journal).1[..], [Deferred::Lead { epoch: 2 }]));
    }

    #[test]
    fn a_transaction_that_writes_nothing_costs_no_entry() {
        let mut journal = Journal::default();
        lead(&mut journal, 1);
        assert!(journal.is_idle());
        assert_eq!(journal.take_ready().len(), 1);
    }

    #[test]
    fn a_full_entry_is_closed_between_transactions_and_never_within_one() {
        let mut journal = Journal::default();
        let mut reservations = Reservations::new(crate::fixtures::network(), 1);
        for _ in 0..30 {
            let tx = &mut journal.transaction();
            for _ in 0..7 {
                let mut large = Reservation { traceparent: "x".repeat(4000), ..assigned("r") };
                reservations.save(tx, &mut large, Some(String::new()), minute(0));
            }
        }
        let entries = commit(&mut journal).0;
        assert_eq!(
            Vec::from_iter(entries.iter().map(|it| it.reservations.len())),
            [63, 63, 63, 21]
        );
    }
}
