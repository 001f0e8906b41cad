//! What the station tells the optimizer. Its seconds count from the moment at which it is made.

use std::time::Duration;

use swapgrid_model::{Kw, Money, Soc};
use swapgrid_proto::Invalid;

use crate::command::EventMark;
use crate::state::{CommandId, Event};

#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// The last event that has been recorded.
    pub latest: EventMark,
    /// These two order the reports of one database.
    pub run: u64,
    pub sequence: u64,
    pub node: String,
    /// The last command obeyed, and in the report that answers it, its outcome.
    pub command: CommandId,
    pub outcome: Option<Outcome>,
    pub inventory: Inventory,
    pub offers: Vec<Offer>,
    /// When no further swap can start.
    pub bays_full: Vec<Span>,
    pub swap_time: Duration,
    /// The mean price of a stored kWh in each of the coming hours.
    pub energy_prices: Vec<Money>,
    pub promise_digest: u64,
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// All other asks are promised.
    pub declines: Vec<Decline>,
    pub holdings: Option<Holdings>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Decline {
    pub promise: String,
    pub reason: DeclineReason,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DeclineReason {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Closed(#[from] Closed),
    #[error("the command has too many asks")]
    TooManyAsks,
    #[error("that promise has ended")]
    Ended,
    #[error("that promise is held at another level")]
    OtherLevel,
    #[error("the station holds as many promises as it can")]
    TooManyPromises,
    #[error("the bays are booked at that time")]
    NoBay,
    #[error("no pack can have that level by then without failing another promise")]
    NoPack,
    #[error("that reservation is to have a fuller pack, which is not ready by then")]
    RivalIsLate,
}

/// Why a station makes no new promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Closed {
    #[error("the station's disk is full")]
    DiskFull,
    #[error("the station is draining")]
    Draining,
    #[error("the station's hardware is not connected")]
    Disconnected,
    #[error("too many of the station's events are unacknowledged")]
    OutboxFull,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Holdings {
    /// Each promise, and the serial number of its pack unless that has yet to be handed in.
    pub promises: Vec<(String, Option<String>)>,
    pub packs: Vec<String>,
    pub swaps: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Inventory {
    pub packs: usize,
    pub promised: usize,
    /// Each level, and the unpromised packs that have it.
    pub ready: Vec<(Soc, u32)>,
    pub charging: u32,
    /// From the grid.
    pub power: Kw,
    pub site_limit: Option<Kw>,
    pub closed: Option<Closed>,
}

/// Packs that can each be promised once, in any one of the windows.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    pub packs: u32,
    pub windows: Vec<Window>,
}

/// The times at which a promise of this level can be due.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub level: Soc,
    pub from_seconds: u32,
    /// Set where a later promise needs the slot again.
    pub until_seconds: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub from_seconds: u32,
    pub until_seconds: u32,
}
