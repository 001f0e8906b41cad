//! The station as its operator sees it.

use jiff::Timestamp;
use swapgrid_charging::{Period, Price};
use swapgrid_model::{Kw, Kwh, Money, Soc};

use crate::hardware::{Pack, SlotId};
use crate::report::Inventory;

#[derive(Clone, Debug, PartialEq)]
pub struct StatusView {
    pub station: String,
    pub node: String,
    pub time: Timestamp,
    pub inventory: Inventory,
    pub slots: usize,
    /// Since the database was made.
    pub swaps: u64,
    pub billed: Money,
    pub currency: String,
    pub unacknowledged: usize,
    pub hardware_connected: bool,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SlotView {
    pub slot: SlotId,
    pub condition: SlotCondition,
    pub pack: Option<Pack>,
    /// The charge at which the pack will stop.
    pub target: Option<Soc>,
    pub power: Kw,
    pub promise: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlotCondition {
    Empty,
    Ready,
    Charging,
    /// Its pack is between levels, or waits for power or for a lower price.
    Waiting,
    Swapping,
    Quarantined,
    Worn,
    OutOfService,
    Faulted,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PromiseView {
    pub promise: String,
    pub reservation: String,
    pub vehicle: String,
    pub level: Soc,
    pub incoming: Soc,
    pub due: Timestamp,
    pub hold_until: Timestamp,
    pub slot: SlotId,
    /// `None` while the pack that will keep it has yet to be handed in.
    pub pack: Option<String>,
    /// When the pack has its level, and how long after `due` that is.
    pub ready: Timestamp,
    pub delay_seconds: u32,
}

/// Apart from the periods, its power and its energy are at the grid.
#[derive(Clone, Debug, PartialEq)]
pub struct ScheduleView {
    pub time: Timestamp,
    /// In order of their start.
    pub periods: Vec<PeriodView>,
    pub prices: Vec<Price>,
    pub site_limits: Vec<PowerSpan>,
    pub energy: Kwh,
    pub energy_cost: Option<Money>,
    pub peak: Kw,
    /// The mean, in short spans to the schedule's end.
    pub draw: Vec<PowerSpan>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PeriodView {
    pub slot: SlotId,
    pub pack: Option<String>,
    pub promise: Option<String>,
    pub period: Period,
    pub target: Soc,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerSpan {
    pub start: Timestamp,
    pub end: Timestamp,
    pub power: Kw,
}
