//! What the optimizer tells a station. station.proto explains each field.

use jiff::Timestamp;
use swapgrid_model::{Costs, LevelId, Soc};

use super::leg::Promise;
use super::station::EventMark;
use crate::ids::{PromiseId, ReservationId};

/// A station obeys a command only if its number is above that of every command before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CommandNumber {
    pub epoch: u64,
    pub sequence: u64,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub number: CommandNumber,
    pub work: Work,
}

#[derive(Clone, Debug, Default)]
pub struct Work {
    pub asks: Vec<Ask>,
    pub releases: Vec<PromiseId>,
    pub acknowledged: Option<EventMark>,
    pub list_holdings: bool,
    pub readiness: Option<Vec<ReadyPacks>>,
}

#[derive(Clone, Debug)]
pub struct Ask {
    pub promise: Promise,
    /// Otherwise it widens a promise that the station holds, and takes no further pack.
    pub is_new: bool,
    /// The try of the attempt that waits for the answer.
    pub ticket: u64,
    pub reservation: ReservationId,
    pub vehicle: String,
    pub level: LevelId,
    pub due: Timestamp,
    pub incoming_soc: Soc,
    pub rates: Costs,
    pub traceparent: String,
}

/// Packs to have ready for requests yet to come, on top of those wanted earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadyPacks {
    pub level: LevelId,
    pub packs: u32,
    pub by: Timestamp,
}

impl Work {
    pub fn is_empty(&self) -> bool {
        self.asks.is_empty()
            && self.releases.is_empty()
            && self.acknowledged.is_none()
            && !self.list_holdings
            && self.readiness.is_none()
    }
}

impl Ask {
    /// The level and due time of the pack that it takes, if it takes one.
    pub fn takes(&self) -> Option<(LevelId, Timestamp)> {
        self.is_new.then_some((self.level, self.due))
    }
}
