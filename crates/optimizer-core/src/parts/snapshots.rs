//! Keeps the ledger short. Its rule: an entry is dropped only once all that still counts has been
//! written again after it, which happens a piece at a time between other entries.
//!
//! A record is whole, so a reader needs no idea of a snapshot, and one that a crash cuts short has
//! done no harm. It is fenced like any entry.

use super::journal::{Deferred, Journal, Transaction};
use super::pack_histories::PackHistories;
use super::reservations::Reservations;
use super::stations::Stations;
use crate::ids::StationIndex;

/// About the size of a station's record.
const STATION_BYTES: usize = 256;

pub struct Snapshots {
    /// How far the ledger may outgrow one and a half times its live records.
    slack_bytes: usize,
    /// The size of the ledger, and of its part since the snapshot started.
    ledger_bytes: usize,
    recent_bytes: usize,
    stage: Stage,
    last_sequence: u64,
    first_sequence: u64,
}

/// The parts that the ledger stores.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub stations: &'a Stations,
    pub packs: &'a PackHistories,
    pub reservations: &'a Reservations,
}

/// What is to be written next.
#[derive(PartialEq)]
enum Stage {
    Idle,
    Stations {
        from: StationIndex,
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
    pub fn new(ledger_bytes: usize, slack_bytes: usize) -> Self {
        Self {
            slack_bytes,
            ledger_bytes,
            recent_bytes: 0,
            stage: Stage::Idle,
            last_sequence: 0,
            first_sequence: 0,
        }
    }

    /// An entry of this size is being appended.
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

    /// Fills the next entry with a piece, if a snapshot is due and no entries are queueing.
    pub fn write_piece(&mut self, journal: &mut Journal, stored: Stored) {
        while journal.has_room() && self.stage != Stage::Ending {
            if self.stage == Stage::Idle && !self.is_due(stored) {
                return;
            }
            self.stage = self.step(&mut journal.transaction(), stored);
        }
    }

    fn is_due(&self, Stored { stations, packs, reservations }: Stored) -> bool {
        let live = reservations.bytes() + packs.bytes() + STATION_BYTES * stations.all().len();
        self.ledger_bytes >= live + live / 2 + self.slack_bytes
    }

    fn step(&mut self, tx: &mut Transaction, stored: Stored) -> Stage {
        let Stored { stations, packs, reservations } = stored;
        tx.fence();
        match self.stage {
            Stage::Idle => {
                self.recent_bytes = 0;
                tx.after_commit(Deferred::SnapshotStarted);
                Stage::Stations { from: StationIndex(0) }
            }
            Stage::Stations { from } => match stations.rewrite(tx, from) {
                Some(StationIndex(done)) => Stage::Stations { from: StationIndex(done + 1) },
                None => Stage::Packs { after: String::new() },
            },
            Stage::Packs { ref after } => match packs.rewrite(tx, after) {
                Some(after) => Stage::Packs { after },
                None => Stage::Reservations { from: 0, end: reservations.next_number() },
            },
            Stage::Reservations { from, end } => match reservations.rewrite(tx, from..end) {
                Some(done) => Stage::Reservations { from: done + 1, end },
                None => {
                    tx.after_commit(Deferred::SnapshotEnded);
                    Stage::Ending
                }
            },
            Stage::Ending => Stage::Ending,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::reservation::Reservation;
    use crate::fixtures::{SC, assigned, commit, minute, network, stations, swap};

    #[test]
    fn a_snapshot_writes_every_record_again_in_pieces_and_keeps_the_ledger_from_its_first() {
        let (mut stations, mut packs) = (stations([]), PackHistories::new());
        let (mut reservations, mut journal) = (Reservations::new(network(), 1), Journal::default());
        stations[SC].retire(&mut journal.transaction());
        packs.record(&mut journal.transaction(), &swap("", "p", minute(0)));
        for id in 0..150 {
            let mut large =
                Reservation { traceparent: "x".repeat(4000), ..assigned(&id.to_string()) };
            reservations.save(&mut journal.transaction(), &mut large, None, minute(0));
        }
        let stored = Stored { stations: &stations, packs: &packs, reservations: &reservations };
        commit(&mut journal);

        let mut snapshots = Snapshots::new(reservations.bytes(), 0);
        snapshots.write_piece(&mut journal, stored);
        assert!(journal.is_idle());

        snapshots.count(reservations.bytes());
        let (mut written, mut first_needed) = ([0; 3], None);
        for sequence in 11..=13 {
            assert_eq!(first_needed, None);
            snapshots.write_piece(&mut journal, stored);
            let (entries, deferred) = commit(&mut journal);
            let [entry] = &entries[..] else { panic!("{} entries", entries.len()) };
            let counts = [entry.stations.len(), entry.packs.len(), entry.reservations.len()];
            written = [0, 1, 2].map(|kind| written[kind] + counts[kind]);
            snapshots.appended(sequence);
            match deferred[..] {
                [Deferred::SnapshotStarted] => snapshots.started(),
                [Deferred::SnapshotEnded] => first_needed = Some(snapshots.ended()),
                _ => {}
            }
        }
        assert_eq!((written, first_needed), ([1, 1, 150], Some(11)));
    }
}
