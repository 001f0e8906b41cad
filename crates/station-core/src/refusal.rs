//! Why the agent did not do what the operator or the hardware asked. Nothing has changed.

use jiff::Timestamp;
use swapgrid_proto::Invalid;

use crate::hardware::SlotId;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("there is no pack {0:?} at this station")]
    NoSuchPack(String),
    #[error("there is no slot {0} at this station")]
    NoSuchSlot(SlotId),
    #[error("the reservation {0:?} has no open promise at this station")]
    NoSuchPromise(String),
    #[error("the pack {serial:?} is already in slot {slot}")]
    PackPresent { serial: String, slot: SlotId },
    #[error("slot {slot} holds the pack {serial:?}")]
    SlotTaken { slot: SlotId, serial: String },
    #[error("no slot is empty")]
    NoEmptySlot,
    #[error("slot {0} is in the middle of a swap")]
    Swapping(SlotId),
    #[error("the promised pack will be ready at {0:.0}, and no other can be spared")]
    NotReady(Timestamp),
    #[error("no pack is ready that is not promised, and fuller than the one handed in")]
    NoFreePack,
    #[error("the pack {0:?} is promised to another vehicle, not ready, or out of service")]
    NotToBeHad(String),
    #[error("the station takes no walk-ins at present")]
    NoWalkIns,
    #[error("this swap is already recorded, with the pack {0:?} handed in")]
    AlreadySwapped(String),
    #[error("the simulated station does not swap by itself; record the swap instead")]
    Simulated,
    #[error("the station's hardware is not connected")]
    Disconnected,
    #[error("too many swaps are under way")]
    Busy,
    #[error("the agent cannot use its database: {0}")]
    Storage(String),
    #[error("the agent has stopped")]
    Stopped,
}

impl Refusal {
    /// Whether the same request may succeed once the agent has recovered.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Disconnected | Self::Busy | Self::Storage(_) | Self::Stopped)
    }
}
