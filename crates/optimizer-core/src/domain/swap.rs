//! Swaps that took place, and the history that they give each pack.

use jiff::Timestamp;
use swapgrid_model::{Money, Soc};

use super::units::Percent;
use crate::ids::{PromiseId, StationId};

#[derive(Clone, Debug, PartialEq)]
pub struct Swap {
    pub station: StationId,
    pub promise: PromiseId,
    /// On the station's clock.
    pub time: Timestamp,
    pub handed_in: Option<PackReading>,
    pub handed_out: Option<PackReading>,
    pub bill: Money,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PackReading {
    pub serial: String,
    pub soc: Percent,
    pub health: Option<Percent>,
}

impl Swap {
    /// A pack that was not measured counts as empty.
    pub fn soc_in(&self) -> Soc {
        self.handed_in.as_ref().map_or(Soc::ZERO, |pack| pack.soc.soc())
    }

    pub fn soc_out(&self) -> Soc {
        self.handed_out.as_ref().map_or(Soc::ZERO, |pack| pack.soc.soc())
    }
}

/// Where a pack has been.
#[derive(Clone, Debug, PartialEq)]
pub struct PackHistory {
    pub serial: String,
    /// How often it has been handed out.
    pub swaps: u64,
    /// The latest, oldest first.
    pub moves: Vec<PackMove>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PackMove {
    pub time: Timestamp,
    pub station: StationId,
    /// It came into the station; otherwise it left.
    pub arrived: bool,
    pub soc: Percent,
    pub health: Option<Percent>,
}
