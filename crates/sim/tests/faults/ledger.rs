//! The broker's part: a ledger that takes an entry only at the place that its writer expects, and
//! the lease.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use jiff::Timestamp;

use crate::optimizer::ToOptimizer;
use crate::verdict::{Checked, Seen};
use crate::world::{Event, World};

const LEASE_TTL: Duration = Duration::from_secs(4);

/// One spell of one optimizer as the leader.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Term {
    pub optimizer: usize,
    pub number: u64,
}

#[derive(Clone, Debug)]
pub enum ToLedger {
    Append { writer: Term, sequence: u64, entry: Bytes },
    Trim { before: u64 },
}

#[derive(Default)]
pub struct Ledger {
    entries: BTreeMap<u64, (Term, Bytes)>,
    holder: Term,
    expires: Timestamp,
}

impl Ledger {
    pub fn last_sequence(&self) -> u64 {
        self.entries.last_key_value().map_or(0, |(&sequence, _)| sequence)
    }

    pub fn is_trimmed(&self) -> bool {
        self.entries.first_key_value().is_some_and(|(&first, _)| first > 1)
    }

    pub fn entries(&self) -> impl Iterator<Item = &Bytes> {
        self.entries.values().map(|(_, entry)| entry)
    }

    pub fn acquire(&mut self, optimizer: usize, now: Timestamp) -> Option<Term> {
        (now >= self.expires).then(|| {
            self.holder = Term { optimizer, number: self.holder.number + 1 };
            self.expires = now + LEASE_TTL;
            self.holder
        })
    }

    /// Gives whether `term` still has the lease.
    pub fn renew(&mut self, term: Term, now: Timestamp) -> bool {
        if self.holder == term {
            self.expires = now + LEASE_TTL;
        }
        self.holder == term
    }
}

impl World {
    pub fn at_ledger(&mut self, event: ToLedger) -> Checked {
        match event {
            ToLedger::Append { writer, sequence, entry } => self.append(writer, sequence, entry),
            ToLedger::Trim { before } => {
                trace!(self, "ledger is trimmed before {before}");
                self.tally.count(Seen::LedgerTrimmed);
                let first = before.min(self.ledger.last_sequence());
                self.ledger.entries = self.ledger.entries.split_off(&first);
                self.record.check_snapshot(self.ledger.entries())
            }
        }
    }

    /// A repeat of an append that got through succeeds again.
    fn append(&mut self, writer: Term, sequence: u64, entry: Bytes) -> Checked {
        if sequence == self.ledger.last_sequence() + 1 {
            trace!(self, "ledger takes entry {sequence} from {writer:?}");
            self.note_entry(writer, &entry)?;
            self.ledger.entries.insert(sequence, (writer, entry));
        }
        let stored = self.ledger.entries.get(&sequence).is_some_and(|(by, _)| *by == writer);
        if self.dice.chance(self.weather.append_loss) {
            self.tally.count(Seen::AppendUnacknowledged);
        } else {
            let answer = ToOptimizer::Appended { writer, sequence, stored };
            let wait = self.latency();
            self.after(wait, Event::Optimizer(writer.optimizer, answer));
        }
        Ok(())
    }
}
