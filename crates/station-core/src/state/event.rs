//! What has happened at the station: events for the optimizer, swaps, and packs' moves.

use jiff::Timestamp;
use swapgrid_model::{Money, Soc};

use super::visit::{RecordedPack, as_recorded};
use crate::hardware::Pack;
use crate::refusal::Refusal;

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// Counts the events of one database from 1.
    pub sequence: u64,
    /// Both are empty for a walk-in.
    pub promise: String,
    pub reservation: String,
    pub kind: EventKind,
}

/// All but a delay end the promise.
#[derive(Clone, Debug, PartialEq)]
pub enum EventKind {
    Swapped(Swap),
    NoShow,
    Broken { reason: String },
    Delayed { seconds: u32 },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Swap {
    pub station: String,
    /// Empty for a walk-in.
    pub promise: String,
    pub time: Timestamp,
    pub handed_in: HandedIn,
    pub handed_out: RecordedPack,
    pub bill: Money,
}

#[derive(Clone, Debug, PartialEq)]
pub enum HandedIn {
    Reported(RecordedPack),
    /// No pack was reported in, so the bill goes by this charge.
    Assumed(Soc),
}

#[derive(Clone, Debug, PartialEq)]
pub struct SwapRecord {
    /// Counts the station's swaps from 1.
    pub number: u64,
    pub swap: Swap,
    /// Empty for a walk-in.
    pub reservation: String,
    pub vehicle: String,
    /// The hardware's or the operator's name for this swap.
    pub request: String,
}

/// A pack has come into a slot of the station, or has left one.
#[derive(Clone, Debug, PartialEq)]
pub struct PackMove {
    pub station: String,
    pub time: Timestamp,
    pub pack: Pack,
    pub arrived: bool,
}

impl HandedIn {
    pub(crate) fn new(reported: Option<RecordedPack>, expected: Soc) -> Self {
        reported.map_or(Self::Assumed(as_recorded(expected)), Self::Reported)
    }

    pub fn soc(&self) -> Soc {
        match self {
            Self::Reported(pack) => pack.soc,
            Self::Assumed(soc) => *soc,
        }
    }
}

impl SwapRecord {
    /// The answer to a request for this swap that comes again, and hands in the pack `serial`.
    pub fn answer_repeat(&self, serial: &str) -> Result<Swap, Refusal> {
        let first = match &self.swap.handed_in {
            HandedIn::Reported(pack) => pack.serial.as_str(),
            HandedIn::Assumed(_) => "",
        };
        match first == serial {
            true => Ok(self.swap.clone()),
            false => Err(Refusal::AlreadySwapped(first.to_owned())),
        }
    }
}
