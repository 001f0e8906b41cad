//! What the optimizer tells the station. Its clock is not ours, so each time in a command counts
//! from the moment at which that was sent.

use jiff::SignedDuration;
use swapgrid_model::Soc;
use swapgrid_proto::Invalid;

use crate::state::{CommandId, Rates};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Command {
    pub id: CommandId,
    /// The ledger has the events up to this one.
    pub acknowledged: Option<EventMark>,
    /// Promises to end, before the asks are weighed.
    pub releases: Vec<String>,
    /// Weighed in order.
    pub asks: Vec<Ask>,
    /// If given, replaces the last.
    pub readiness: Option<Vec<ReadyPacks>>,
    pub list_holdings: bool,
}

/// A place in the events of one database.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EventMark {
    pub store: String,
    pub sequence: u64,
}

/// Asks for a promise, or widens one that is held.
#[derive(Clone, Debug, PartialEq)]
pub struct Ask {
    pub promise: String,
    pub traceparent: String,
    /// A malformed ask is declined by itself, and the rest of its command is obeyed.
    pub terms: Result<AskTerms, Invalid>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AskTerms {
    pub reservation: String,
    pub vehicle: String,
    /// Whether it is a level here is for the station to say.
    pub level: Soc,
    pub incoming: Soc,
    pub due_in: SignedDuration,
    pub hold_for: SignedDuration,
    /// `None` leaves the bill to the station's own.
    pub rates: Option<Rates>,
}

/// Packs to have ready, on top of those that are wanted sooner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReadyPacks {
    pub level: Soc,
    pub packs: u32,
    pub within: SignedDuration,
}
