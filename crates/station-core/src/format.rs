//! The stored form of other crates' types, which must not change when they do.

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use swapgrid_charging::{Charge, Period};
use swapgrid_model::{Kw, Money, Soc};

#[derive(Serialize, Deserialize)]
#[serde(remote = "Soc")]
pub struct SocAsNumber(f64);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Money")]
pub struct MoneyAsNumber(f64);

/// Start, end and kW.
pub type Rows = Vec<(Timestamp, Timestamp, f64)>;

pub fn rows(periods: &[Period]) -> Rows {
    // JSON has no infinity.
    periods.iter().map(|it| (it.start, it.end, it.limit.0.min(f64::MAX))).collect()
}

pub fn periods(rows: Rows) -> Vec<Period> {
    rows.into_iter().map(|(start, end, kw)| Period { start, end, limit: Kw(kw) }).collect()
}

pub mod percent {
    use super::*;

    pub fn serialize<S: Serializer>(soc: &Soc, to: S) -> Result<S::Ok, S::Error> {
        soc.pct().serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Soc, D::Error> {
        f64::deserialize(from).map(Soc::from_pct)
    }
}

pub mod optional_kw {
    use super::*;

    pub fn serialize<S: Serializer>(power: &Option<Kw>, to: S) -> Result<S::Ok, S::Error> {
        power.map(|power| power.0).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Kw>, D::Error> {
        Ok(Option::deserialize(from)?.map(Kw))
    }
}

pub mod charge {
    use super::*;

    pub fn serialize<S: Serializer>(charge: &Charge, to: S) -> Result<S::Ok, S::Error> {
        (rows(&charge.periods), charge.finish).serialize(to)
    }

    /// A promise is stored only with a charge that keeps it.
    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Charge, D::Error> {
        let (rows, finish) = Deserialize::deserialize(from)?;
        Ok(Charge { periods: periods(rows), finish, on_time: true })
    }
}
