//! Changes on their way into the ledger, and whatever must wait until they are there.
//!
//! The core changes its memory at once, but lets nobody hear of a change before the entry with it
//! is stored. One entry is in flight at a time, and changes made meanwhile share the next.

use std::collections::{BTreeMap, VecDeque};

use bytes::Bytes;
use swapgrid_proto::{Message, v1};

use super::FORMAT;

/// An entry is closed at this size, which leaves ample room under the broker's 1 MiB.
const ENTRY_BYTES: usize = 256 << 10;

pub struct Journal<T> {
    /// Oldest first.
    batches: VecDeque<Batch<T>>,
    /// What waits for the entry in flight.
    in_flight: Option<Vec<T>>,
    /// What had nothing to wait for, or has waited long enough.
    ready: Vec<T>,
}

/// Changes that are stored together or not at all.
pub struct Batch<T> {
    entry: v1::Entry,
    stations: BTreeMap<String, v1::StationRecord>,
    bytes: usize,
    waiting: Vec<T>,
}

impl<T> Journal<T> {
    pub fn new() -> Self {
        Self { batches: VecDeque::new(), in_flight: None, ready: Vec::new() }
    }

    /// Marks the start of changes that belong together: up to the next mark they share an entry.
    pub fn begin(&mut self) {
        if self.batches.back().is_some_and(Batch::is_full) {
            self.batches.push_back(Batch::new());
        }
    }

    /// The batch that takes changes now. Asking for it makes sure that an entry is written.
    pub fn batch(&mut self) -> &mut Batch<T> {
        if self.batches.is_empty() {
            self.batches.push_back(Batch::new());
        }
        let last = self.batches.len() - 1;
        &mut self.batches[last]
    }

    /// Holds `then` back until every change made so far is stored.
    pub fn after_commit(&mut self, then: T) {
        let last = self.batches.back_mut().map(|batch| &mut batch.waiting);
        last.or(self.in_flight.as_mut()).unwrap_or(&mut self.ready).push(then);
    }

    /// The next entry to append, unless one is in flight.
    pub fn next_entry(&mut self, epoch: u64) -> Option<Bytes> {
        if self.in_flight.is_some() {
            return None;
        }
        let Batch { entry, stations, waiting, .. } = self.batches.pop_front()?;
        self.in_flight = Some(waiting);
        let stations = stations.into_values().collect();
        Some(v1::Entry { format: FORMAT, epoch, stations, ..entry }.encode_to_vec().into())
    }

    pub fn committed(&mut self) {
        self.ready.extend(self.in_flight.take().into_iter().flatten());
    }

    pub fn take_ready(&mut self) -> Vec<T> {
        std::mem::take(&mut self.ready)
    }

    /// Whether a change made now would be in an entry that can be appended at once.
    pub fn is_writable(&self) -> bool {
        self.in_flight.is_none() && self.batches.len() <= 1
    }

    /// How many things wait for an entry.
    pub fn waiting(&self) -> usize {
        let queued = self.batches.iter().map(|batch| &batch.waiting);
        queued.chain(&self.in_flight).map(Vec::len).sum()
    }

    pub fn is_idle(&self) -> bool {
        self.batches.is_empty() && self.in_flight.is_none()
    }
}

impl<T> Batch<T> {
    fn new() -> Self {
        Self {
            entry: v1::Entry::default(),
            stations: BTreeMap::new(),
            bytes: 0,
            waiting: Vec::new(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= ENTRY_BYTES
    }

    pub fn reservation(&mut self, encoded: &[u8]) {
        self.bytes += encoded.len();
        self.entry.reservations.push(Bytes::copy_from_slice(encoded));
    }

    pub fn station(&mut self, record: &v1::StationRecord) {
        if self.stations.insert(record.id.clone(), record.clone()).is_none() {
            self.bytes += record.encoded_len();
        }
    }

    pub fn pack(&mut self, history: v1::PackHistory) {
        self.bytes += history.encoded_len();
        self.entry.packs.push(history);
    }
}
