//! What a file may leave unsaid, such as a unit, and the user must then state.

use encoding_rs::Encoding;
use jiff::tz::TimeZone;
use serde::Deserialize;
use swapgrid_model::Km;

use crate::units::Unit;

/// The `[files]` table of `scenario.toml`. Each applies only where a file does not say.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conventions {
    pub length_unit: Option<Unit>,
    pub time_unit: Option<Unit>,
    pub soc_unit: Option<Unit>,
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub timezone: Option<TimeZone>,
    pub encoding: Option<&'static Encoding>,
    /// The sheet to read of a workbook that has one of this name.
    pub sheet: Option<String>,
    /// How far from a node a station that has only a position may lie.
    pub snap: Option<Km>,
    /// The stock of a station that is given none.
    pub default_stock: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}
