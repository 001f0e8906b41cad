//! Keeps the ledger short. A snapshot writes everything that still counts into the ledger again, a
//! piece at a time between other entries; then all that came before it is dropped.
//!
//! A record is whole, so a reader needs no idea of a snapshot, and one that a crash cuts short has
//! done no harm. It is fenced like any entry.

use super::{Core, Deferred};

pub struct Snapshots {
    /// The size of the ledger, and of its part since the snapshot started.
    ledger_bytes: usize,
    recent_bytes: usize,
    stage: Stage,
    last_sequence: u64,
    first_sequence: u64,
}

/// What is to be written next.
enum Stage {
    Idle,
    Stations {
        next: usize,
    },
    Packs {
        after: String,
    },
    Reservations {
        from: u64,
        end: u64,
    },
    /// Nothing: the last piece is on its way.
    Ending,
}

impl Snapshots {
    pub fn new(ledger_bytes: usize) -> Self {
        Self {
            ledger_bytes,
            recent_bytes: 0,
            stage: Stage::Idle,
            last_sequence: 0,
            first_sequence: 0,
        }
    }

    pub fn count(&mut self, entry_bytes: usize) {
        self.ledger_bytes += entry_bytes;
        self.recent_bytes += entry_bytes;
    }

    pub fn appended(&mut self, sequence: u64) {
        self.last_sequence = sequence;
    }

    /// The entry with the first piece has just been stored.
    pub fn started(&mut self) {
        self.first_sequence = self.last_sequence;
    }

    /// The entry with the last piece has just been stored. Gives the first entry still needed.
    pub fn ended(&mut self) -> u64 {
        (self.stage, self.ledger_bytes) = (Stage::Idle, self.recent_bytes);
        self.first_sequence
    }
}

impl Core {
    /// Adds a piece to the next entry, unless entries are queueing.
    pub(super) fn write_snapshot(&mut self) {
        if !self.journal.is_writable() {
            return;
        }
        if matches!(self.snapshots.stage, Stage::Idle) {
            let live = self.book.bytes() + self.packs.bytes() + 256 * self.links.len();
            if self.snapshots.ledger_bytes < live + live / 2 + (self.tuning.snapshot_after_kb << 10)
            {
                return;
            }
            (self.snapshots.stage, self.snapshots.recent_bytes) = (Stage::Stations { next: 0 }, 0);
            self.journal.batch();
            self.journal.after_commit(Deferred::SnapshotStarted);
        }
        while !matches!(self.snapshots.stage, Stage::Ending) && !self.journal.batch().is_full() {
            self.snapshots.stage = self.write_record();
        }
    }

    fn write_record(&mut self) -> Stage {
        match self.snapshots.stage {
            Stage::Stations { next } => match self.links.get(next) {
                Some(link) => {
                    // One that never reported is the scenario's, and goes when the scenario drops it.
                    if !link.record.stores.is_empty() || link.record.retired {
                        self.journal.batch().station(&link.record);
                    }
                    Stage::Stations { next: next + 1 }
                }
                None => Stage::Packs { after: String::new() },
            },
            Stage::Packs { ref after } => match self.packs.after(after) {
                Some(history) => {
                    let after = history.serial.clone();
                    self.journal.batch().pack(history);
                    Stage::Packs { after }
                }
                None => Stage::Reservations { from: 0, end: self.book.next_number() },
            },
            Stage::Reservations { from, end } => match self.book.scan(from..end).next() {
                Some((number, _, encoded)) => {
                    self.journal.batch().reservation(encoded);
                    Stage::Reservations { from: number + 1, end }
                }
                None => {
                    self.journal.after_commit(Deferred::SnapshotEnded);
                    Stage::Ending
                }
            },
            Stage::Idle | Stage::Ending => Stage::Ending,
        }
    }
}
