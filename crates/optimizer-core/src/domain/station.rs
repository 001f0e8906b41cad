//! What the ledger says of a station: where it stands, and how far its events have been counted.

use swapgrid_model::Money;

use super::network::NodeRef;
use crate::ids::StationId;

#[derive(Clone, Debug, PartialEq)]
pub struct StationRecord {
    pub id: StationId,
    pub node: NodeRef,
    /// Its latest databases; the current one comes last.
    pub stores: Vec<StoreRecord>,
    /// Since it joined, walk-ins included.
    pub swaps: u64,
    pub billed: Money,
    pub retired: bool,
}

/// How far the events of one station database have been counted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StoreRecord {
    pub store: String,
    pub sequence: u64,
    pub swaps: u64,
    /// Events are missing, as after a restore, and `swaps` has yet to be taken from the station.
    pub has_gap: bool,
}

/// A place in the events of one station database.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EventMark {
    pub store: String,
    pub sequence: u64,
}

impl StationRecord {
    pub fn new(id: StationId, node: NodeRef) -> Self {
        Self { id, node, stores: Vec::new(), swaps: 0, billed: Money::ZERO, retired: false }
    }

    pub fn store(&self, store: &str) -> Option<&StoreRecord> {
        self.stores.iter().find(|known| known.store == store)
    }

    pub fn store_mut(&mut self, store: &str) -> Option<&mut StoreRecord> {
        self.stores.iter_mut().find(|known| known.store == store)
    }

    pub fn current_store(&self) -> Option<&StoreRecord> {
        self.stores.last()
    }
}
