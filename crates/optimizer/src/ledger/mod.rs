//! What the ledger says, in memory, and the entries on their way into it.

mod book;
mod journal;
mod packs;

use std::collections::BTreeMap;

pub use book::Book;
use bytes::Bytes;
pub use journal::Journal;
pub use packs::Packs;
use swapgrid_proto::{Message, v1};

use crate::Tuning;

/// The version of the ledger's entries and of its snapshots, which are entries too.
pub const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum EntryError {
    #[error("it is not a ledger entry")]
    Undecodable,
    #[error("the ledger has format {0}, but this swapgrid reads format {FORMAT}; upgrade it")]
    Newer(u32),
}

/// The state that the entries so far add up to. A standby keeps one up to date, and a new leader
/// starts from it.
pub struct Replay {
    pub(crate) epoch: u64,
    pub(crate) book: Book,
    pub(crate) packs: Packs,
    pub(crate) stations: BTreeMap<String, v1::StationRecord>,
    /// The size of the entries read.
    pub(crate) bytes: usize,
}

impl Replay {
    pub fn new(tuning: &Tuning) -> Self {
        Self {
            epoch: 0,
            book: Book::new(tuning.keep_finished),
            packs: Packs::default(),
            stations: BTreeMap::new(),
            bytes: 0,
        }
    }

    /// An entry that is refused changes nothing.
    pub fn apply(&mut self, bytes: &Bytes) -> Result<(), EntryError> {
        let entry = v1::Entry::decode(bytes.clone()).map_err(|_| EntryError::Undecodable)?;
        if entry.format == 0 || entry.epoch == 0 {
            return Err(EntryError::Undecodable);
        }
        if entry.format > FORMAT {
            return Err(EntryError::Newer(entry.format));
        }
        let records = entry.reservations.iter().map(|b| v1::ReservationRecord::decode(&b[..]));
        let records: Vec<_> =
            records.collect::<Result<_, _>>().map_err(|_| EntryError::Undecodable)?;
        for (record, encoded) in records.iter().zip(&entry.reservations) {
            // A copy, since a slice would keep the whole entry in memory.
            self.book.put(record, encoded[..].into());
        }
        entry.packs.iter().for_each(|pack| self.packs.put(pack));
        self.stations.extend(entry.stations.into_iter().map(|record| (record.id.clone(), record)));
        self.epoch = self.epoch.max(entry.epoch);
        self.bytes += bytes.len();
        Ok(())
    }
}
