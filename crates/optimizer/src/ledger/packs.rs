//! Where each pack has been, for the packs that moved most recently.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::sync::Arc;

use swapgrid_proto::Message;
use swapgrid_proto::v1::{PackHistory, PackMove};

const MAX_PACKS: usize = 200_000;
const MAX_MOVES: usize = 10;

#[derive(Default)]
pub struct Packs {
    /// The second of the last move, and the encoded history.
    by_serial: BTreeMap<Arc<str>, (i64, Box<[u8]>)>,
    by_last_move: BTreeSet<(i64, Arc<str>)>,
    bytes: usize,
}

impl Packs {
    pub fn get(&self, serial: &str) -> Option<PackHistory> {
        PackHistory::decode(&self.by_serial.get(serial)?.1[..]).ok()
    }

    /// Adds a move, and gives the history to be written.
    pub fn record(&mut self, serial: &str, step: PackMove) -> PackHistory {
        let mut history = self.get(serial).unwrap_or_default();
        history.serial = serial.into();
        history.swaps += u64::from(!step.arrived);
        history.moves.push(step);
        history.moves.drain(..history.moves.len().saturating_sub(MAX_MOVES));
        self.put(&history);
        history
    }

    pub fn put(&mut self, history: &PackHistory) {
        let serial: Arc<str> = history.serial.as_str().into();
        self.remove(&serial);
        if self.by_serial.len() >= MAX_PACKS
            && let Some((_, oldest)) = self.by_last_move.first().cloned()
        {
            self.remove(&oldest);
        }
        let moved = history.moves.last().and_then(|step| step.time).unwrap_or_default().seconds;
        let encoded = history.encode_to_vec().into_boxed_slice();
        self.bytes += encoded.len();
        self.by_last_move.insert((moved, Arc::clone(&serial)));
        self.by_serial.insert(serial, (moved, encoded));
    }

    fn remove(&mut self, serial: &str) {
        if let Some((serial, (moved, encoded))) = self.by_serial.remove_entry(serial) {
            self.bytes -= encoded.len();
            self.by_last_move.remove(&(moved, serial));
        }
    }

    /// The history that follows `serial` in order.
    pub fn after(&self, serial: &str) -> Option<PackHistory> {
        let mut rest = self.by_serial.range::<str, _>((Bound::Excluded(serial), Bound::Unbounded));
        PackHistory::decode(&rest.next()?.1.1[..]).ok()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}
