//! What a station tells the optimizer, with its times on the optimizer's clock. station.proto
//! explains each field.

use jiff::SignedDuration;
use swapgrid_model::{Kw, Soc};

use super::command::CommandNumber;
use super::network::NodeRef;
use super::station::EventMark;
use super::swap::Swap;
use crate::dispatch::{Offer, Terms};
use crate::ids::{PromiseId, ReservationId, StationId};

#[derive(Clone, Debug)]
pub struct Report {
    pub station: StationId,
    pub node: NodeRef,
    /// The database, and the last event that it has recorded.
    pub latest: EventMark,
    pub number: ReportNumber,
    /// The last command obeyed.
    pub obeyed: CommandNumber,
    /// In the report that answers that command.
    pub outcome: Option<CommandOutcome>,
    pub inventory: Option<Inventory>,
    pub offers: Vec<Offer>,
    pub terms: Terms,
    pub promise_digest: u64,
    /// The oldest that are not acknowledged, in order.
    pub events: Vec<Event>,
}

/// Orders the reports of one database.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ReportNumber {
    pub run: u64,
    pub sequence: u64,
}

#[derive(Clone, Debug, Default)]
pub struct CommandOutcome {
    /// The asks that were declined, each with the reason. All others are promised.
    pub declines: Vec<(PromiseId, String)>,
    pub holdings: Option<Holdings>,
}

#[derive(Clone, Debug, Default)]
pub struct Holdings {
    /// Each with the pack that will keep it, unless that has yet to be handed in.
    pub promises: Vec<(PromiseId, Option<String>)>,
    /// The serial numbers of all packs at the station.
    pub packs: Vec<String>,
    /// How many swaps this database has recorded.
    pub swaps: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Inventory {
    pub packs: u32,
    pub promised: u32,
    /// How many packs are charged to each of the station's own levels, and not promised.
    pub ready: Vec<(Soc, u32)>,
    pub charging: u32,
    pub power: Kw,
    pub site_limit: Option<Kw>,
    pub draining: bool,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub sequence: u64,
    pub promise: PromiseId,
    /// `None` for a walk-in, and where the promise is not one of the reservation that is named.
    pub reservation: Option<ReservationId>,
    pub kind: EventKind,
}

#[derive(Clone, Debug)]
pub enum EventKind {
    Swapped(Swap),
    /// A swap whose figures make no sense, and what is wrong with them. It ends its promise.
    BadSwap(String),
    NoShow,
    /// The station cannot keep the promise, for this reason.
    Broken(String),
    /// The promise stands, but its pack will be this much later than it was due.
    Delayed(SignedDuration),
    /// From a newer agent.
    Unknown,
}

impl EventKind {
    pub fn ends_promise(&self) -> bool {
        !matches!(self, Self::Delayed(_) | Self::Unknown)
    }
}
