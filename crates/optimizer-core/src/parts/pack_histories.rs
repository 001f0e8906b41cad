//! Where each pack has been. Its rule: only the latest moves of the packs that moved most recently
//! are kept.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::sync::Arc;

use super::journal::Transaction;
use crate::domain::swap::{PackHistory, PackMove, PackReading, Swap};
use crate::wire::PackedHistory;

const MAX_PACKS: usize = 200_000;
const MAX_MOVES: usize = 10;

pub struct PackHistories {
    max_packs: usize,
    /// With the second of the last move.
    by_serial: BTreeMap<Arc<str>, (i64, PackedHistory)>,
    by_last_move: BTreeSet<(i64, Arc<str>)>,
    bytes: usize,
}

impl PackHistories {
    pub fn new() -> Self {
        let (by_serial, by_last_move) = Default::default();
        Self { max_packs: MAX_PACKS, by_serial, by_last_move, bytes: 0 }
    }

    pub fn get(&self, serial: &str) -> Option<PackHistory> {
        self.by_serial.get(serial)?.1.unpack()
    }

    /// Adds a move for each pack that was measured.
    pub fn record(&mut self, tx: &mut Transaction, swap: &Swap) {
        for (reading, arrived) in [(&swap.handed_in, true), (&swap.handed_out, false)] {
            let Some(PackReading { serial, soc, health }) = reading.clone() else { continue };
            let known = self.get(&serial);
            let mut history = known.unwrap_or(PackHistory { serial, swaps: 0, moves: Vec::new() });
            history.swaps += u64::from(!arrived);
            let station = swap.station.clone();
            history.moves.push(PackMove { time: swap.time, station, arrived, soc, health });
            history.moves.drain(..history.moves.len().saturating_sub(MAX_MOVES));
            tx.entry().add_pack(history.clone());
            self.restore(history);
        }
    }

    /// Takes in a record that is read from the ledger.
    pub fn restore(&mut self, history: PackHistory) {
        let serial: Arc<str> = history.serial.as_str().into();
        self.remove(&serial);
        if self.by_serial.len() >= self.max_packs
            && let Some((_, oldest)) = self.by_last_move.first().cloned()
        {
            self.remove(&oldest);
        }
        let moved = history.moves.last().map_or(i64::MIN, |step| step.time.as_second());
        let packed = PackedHistory::new(history);
        self.bytes += packed.bytes();
        self.by_last_move.insert((moved, Arc::clone(&serial)));
        self.by_serial.insert(serial, (moved, packed));
    }

    fn remove(&mut self, serial: &str) {
        if let Some((serial, (moved, packed))) = self.by_serial.remove_entry(serial) {
            self.bytes -= packed.bytes();
            self.by_last_move.remove(&(moved, serial));
        }
    }

    /// Writes the history that follows the serial number `after` again, and gives its own.
    pub fn rewrite(&self, tx: &mut Transaction, after: &str) -> Option<String> {
        let mut rest = self.by_serial.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        let (serial, (_, packed)) = rest.next()?;
        tx.entry().add_pack(packed.unpack()?);
        Some(serial.to_string())
    }

    /// The size of all their records.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{commit, minute, swap};
    use crate::parts::journal::Journal;

    #[test]
    fn a_pack_counts_all_its_swaps_and_keeps_its_latest_moves() {
        let (mut packs, mut journal) = (PackHistories::new(), Journal::default());
        for at in 1..=12 {
            packs.record(&mut journal.transaction(), &swap("", "p", minute(at)));
        }
        let history = packs.get("p").unwrap();
        assert_eq!(
            (history.swaps, history.moves.len(), history.moves[0].time),
            (12, 10, minute(3))
        );
        assert_eq!(commit(&mut journal).0[0].packs.last(), Some(&history));
    }

    #[test]
    fn the_pack_that_has_not_moved_for_longest_makes_room() {
        let mut packs = PackHistories { max_packs: 2, ..PackHistories::new() };
        for (serial, at) in [("a", 1), ("b", 2), ("a", 3), ("c", 4)] {
            packs.record(&mut Journal::default().transaction(), &swap("", serial, minute(at)));
        }
        assert_eq!(["a", "b", "c"].map(|serial| packs.get(serial).is_some()), [true, false, true]);
    }
}
