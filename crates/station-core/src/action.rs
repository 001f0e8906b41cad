//! What the operator can do.

use swapgrid_model::{Kw, Soc};
use swapgrid_proto::{Invalid, check};

use crate::hardware::{Pack, SlotId};

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    AddPack { pack: CheckedPack, slot: Option<SlotId> },
    RemovePack { serial: String },
    SetQuarantine { serial: String, quarantined: bool },
    SetSlotService { slot: SlotId, in_service: bool },
    SetSiteLimit { kw: Option<Kw> },
    SetDraining(bool),
    StartSwap { vehicle: String },
    RecordSwap(ManualSwap),
}

/// A reading that the operator gives. Unlike the hardware, they can be asked to correct it.
#[derive(Clone, Debug, PartialEq)]
pub struct CheckedPack(Pack);

/// A swap that the hardware does not report.
#[derive(Clone, Debug, PartialEq)]
pub struct ManualSwap {
    /// `None` for a walk-in.
    pub(crate) reservation: Option<String>,
    /// The reservation, or else the vehicle's name, which may be empty.
    pub(crate) token: String,
    /// Makes a walk-in's retry safe.
    pub(crate) key: Option<String>,
    pub(crate) handed_in: CheckedPack,
    /// The serial number of the pack to hand out, and the level that a walk-in wants.
    pub(crate) handed_out: Option<String>,
    pub(crate) level: Option<Soc>,
}

/// What an action did to the promises, by their ids.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Consequences {
    pub broken: Vec<String>,
    pub delayed: Vec<String>,
}

impl CheckedPack {
    pub fn new(serial: &str, soc_pct: f64, soh_pct: Option<f64>) -> Result<Self, Invalid> {
        Ok(Self(Pack {
            serial: check::id("serial", serial)?.to_owned(),
            soc: check::soc("soc_pct", soc_pct)?,
            soh_pct: soh_pct.map(|soh| check::number("soh_pct", soh, 0.0..=100.0)).transpose()?,
        }))
    }

    pub(crate) fn pack(&self) -> &Pack {
        &self.0
    }
}
