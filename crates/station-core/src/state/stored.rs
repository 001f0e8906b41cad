//! The whole of what is stored, and one change to it.

use std::collections::VecDeque;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use swapgrid_model::Soc;

use super::event::{Event, PackMove, SwapRecord};
use super::header::Header;
use super::promise::Promise;
use super::slot::{Held, Slot};
use crate::format;
use crate::hardware::{SlotId, slot_index};

/// The swaps that the core remembers, to know a repeated one.
pub const RECENT_SWAPS: usize = 256;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stored {
    pub header: Header,
    /// Slot 1 comes first.
    pub slots: Vec<Slot>,
    pub readiness: Vec<Wanted>,
    /// The events that are not acknowledged, in order.
    pub outbox: VecDeque<Event>,
    /// The latest swaps, oldest first.
    pub swaps: VecDeque<SwapRecord>,
}

/// Packs to have ready for requests yet to come.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wanted {
    #[serde(with = "format::SocAsNumber")]
    pub level: Soc,
    pub packs: u32,
    pub by: Timestamp,
}

/// The changes of one turn are stored together or not at all.
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Header(Header),
    Slot(SlotId, Slot),
    Readiness(Vec<Wanted>),
    Event(Event),
    /// Drops the events up to this one.
    Acknowledged(u64),
    Swap(SwapRecord),
    /// For a pack's history, which the core never reads.
    Move(PackMove),
}

impl Stored {
    /// A new database. `store` must differ from that of every other. The starting packs arrive
    /// with its first run.
    pub fn new(store: impl Into<String>) -> Self {
        Self { header: Header { store: store.into(), ..Header::default() }, ..Self::default() }
    }

    pub fn apply(&mut self, change: Change) {
        match change {
            Change::Header(header) => self.header = header,
            Change::Slot(id, slot) => {
                let index = slot_index(id);
                if self.slots.len() <= index {
                    self.slots.resize_with(index + 1, Slot::default);
                }
                self.slots[index] = slot;
            }
            Change::Readiness(readiness) => self.readiness = readiness,
            Change::Event(event) => self.outbox.push_back(event),
            Change::Acknowledged(last) => {
                self.outbox.drain(..self.outbox.partition_point(|event| event.sequence <= last));
            }
            Change::Swap(swap) => remember(&mut self.swaps, swap),
            Change::Move(_) => {}
        }
    }

    pub fn promises(&self) -> impl Iterator<Item = &Promise> {
        self.slots.iter().flat_map(|slot| &slot.chain)
    }

    pub fn packs(&self) -> impl Iterator<Item = &Held> {
        self.slots.iter().flat_map(|slot| &slot.pack)
    }
}

pub fn remember(swaps: &mut VecDeque<SwapRecord>, swap: SwapRecord) {
    if swaps.len() >= RECENT_SWAPS {
        swaps.pop_front();
    }
    swaps.push_back(swap);
}
