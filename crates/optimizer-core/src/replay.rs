//! Reads the ledger into the parts that it stores.

use std::collections::BTreeMap;

use bytes::Bytes;

use crate::domain::network::Network;
use crate::domain::station::StationRecord;
use crate::ids::StationId;
use crate::parts::pack_histories::PackHistories;
use crate::parts::reservations::Reservations;
use crate::tuning::Tuning;
use crate::wire::{self, EntryError};

/// The state that the entries so far add up to. A standby keeps one up to date, and a new leader
/// starts from it.
pub struct Replay {
    pub(crate) network: Network,
    pub(crate) tuning: Tuning,
    pub(crate) epoch: u64,
    pub(crate) reservations: Reservations,
    pub(crate) packs: PackHistories,
    /// Those that the network expects, unless the ledger knows better, and those that have joined.
    pub(crate) stations: BTreeMap<StationId, StationRecord>,
    /// The size of the entries read.
    pub(crate) bytes: usize,
}

impl Replay {
    /// Of an empty ledger.
    pub fn new(network: &Network, tuning: &Tuning) -> Self {
        let expected = (network.stations().iter())
            .map(|(id, node)| (id.clone(), StationRecord::new(id.clone(), network.node(*node))));
        Self {
            network: network.clone(),
            tuning: tuning.clone(),
            epoch: 0,
            reservations: Reservations::new(network.clone(), tuning.keep_finished),
            packs: PackHistories::new(),
            stations: expected.collect(),
            bytes: 0,
        }
    }

    /// An entry that is refused changes nothing. One that is [`EntryError::Damaged`] counts but for
    /// its damaged records.
    pub fn apply(&mut self, bytes: &Bytes) -> Result<(), EntryError> {
        let entry = wire::read_entry(&self.network, bytes)?;
        for (reservation, packed) in entry.reservations {
            self.reservations.restore(&reservation, packed);
        }
        entry.packs.into_iter().for_each(|history| self.packs.restore(history));
        self.stations.extend(entry.stations.into_iter().map(|record| (record.id.clone(), record)));
        self.epoch = self.epoch.max(entry.epoch);
        self.bytes += bytes.len();
        entry.damage.map_or(Ok(()), |invalid| Err(EntryError::Damaged(invalid)))
    }
}
