//! A swap that has begun.

use std::ops::Deref;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use swapgrid_model::Soc;

use super::promise::Rates;
use crate::format;
use crate::hardware::{Pack, SlotId};

/// Swaps under way at once.
pub const MAX_VISITS: usize = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Visit {
    /// The token by which the hardware knows it.
    pub vehicle: String,
    /// Empty until the first half.
    pub request: String,
    /// Both are empty for a walk-in.
    pub promise: String,
    pub reservation: String,
    pub rates: Rates,
    /// Stands in for the bill if no pack is ever reported in.
    #[serde(with = "format::SocAsNumber")]
    pub incoming: Soc,
    /// The slot whose pack it is to have, or has had.
    pub slot: Option<SlotId>,
    pub expires: Timestamp,
    pub handed_in: Option<(SlotId, RecordedPack)>,
    pub handed_out: Option<RecordedPack>,
}

/// A pack whose charge is rounded as it is in records, so that a bill follows from the figures
/// beside it, and is the same if the agent restarts in the middle of the swap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RecordedPack(#[serde(with = "PackFields")] Pack);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Pack")]
struct PackFields {
    serial: String,
    #[serde(rename = "soc_pct", with = "format::percent")]
    soc: Soc,
    soh_pct: Option<f64>,
}

/// A charge as it reads in a record, which has it in percent.
pub(super) fn as_recorded(soc: Soc) -> Soc {
    Soc::from_pct(soc.pct())
}

impl From<Pack> for RecordedPack {
    fn from(pack: Pack) -> Self {
        Self(Pack { soc: as_recorded(pack.soc), ..pack })
    }
}

impl Deref for RecordedPack {
    type Target = Pack;

    fn deref(&self) -> &Pack {
        &self.0
    }
}
