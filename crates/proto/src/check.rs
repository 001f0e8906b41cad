//! Checks of single fields. Each gives the model's type, or an error that names the field.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use swapgrid_model::{Position, Soc};

use crate::limits::TEXT_BYTES;
use crate::{Time, v1};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct Invalid {
    pub field: &'static str,
    pub problem: String,
}

impl Invalid {
    pub fn new(field: &'static str, problem: impl Into<String>) -> Self {
        Self { field, problem: problem.into() }
    }
}

impl From<Invalid> for v1::Failure {
    fn from(invalid: Invalid) -> Self {
        Self {
            code: v1::FailureCode::InvalidArgument.into(),
            field: invalid.field.into(),
            message: invalid.to_string(),
        }
    }
}

pub fn given<T>(field: &'static str, value: Option<T>) -> Result<T, Invalid> {
    value.ok_or_else(|| Invalid::new(field, "is required"))
}

pub fn number(field: &'static str, value: f64, range: RangeInclusive<f64>) -> Result<f64, Invalid> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (low, high) = range.into_inner();
    Err(Invalid::new(field, format!("must be a number from {low} to {high}, but is {value:?}")))
}

pub fn soc(field: &'static str, pct: f64) -> Result<Soc, Invalid> {
    number(field, pct, 0.0..=100.0).map(Soc::from_pct)
}

pub fn time(field: &'static str, time: Option<Time>) -> Result<Timestamp, Invalid> {
    given(field, time)?
        .timestamp()
        .ok_or_else(|| Invalid::new(field, "is not a time between the years 1 and 9999"))
}

pub fn position(field: &'static str, position: v1::Position) -> Result<Position, Invalid> {
    Position::checked(position.lat, position.lon)
        .ok_or_else(|| Invalid::new(field, "needs a lat from -90 to 90 and a lon from -180 to 180"))
}

/// A user's text, which may be empty.
pub fn text<'a>(field: &'static str, text: &'a str) -> Result<&'a str, Invalid> {
    if text.len() > TEXT_BYTES {
        let problem = format!("is {} bytes long; the most is {TEXT_BYTES}", text.len());
        return Err(Invalid::new(field, problem));
    }
    if text.chars().any(char::is_control) {
        return Err(Invalid::new(field, "must not hold control characters"));
    }
    Ok(text)
}

/// A user's text, which must not be empty.
pub fn id<'a>(field: &'static str, id: &'a str) -> Result<&'a str, Invalid> {
    text(field, given(field, Some(id).filter(|id| !id.is_empty()))?)
}
