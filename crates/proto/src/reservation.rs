//! Trips and progress reports in checked form, and what a reservation's status implies.

use jiff::Timestamp;
use swapgrid_model::{Cost, Hours, Position, Soc};

use crate::{Invalid, check, v1};

/// A place as a driver names it. Whether it is on the roads is for the optimizer to say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place<'a> {
    Node(&'a str),
    Near(Position),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CheckedTrip<'a> {
    pub origin: Place<'a>,
    pub destination: Place<'a>,
    pub soc: Soc,
    pub depart: Option<Timestamp>,
    pub per_km: Option<Soc>,
    pub destination_soc: Option<Soc>,
    pub max_wait: Option<Hours>,
}

fn place<'a>(
    (node_field, node): (&'static str, &'a str),
    (position_field, position): (&'static str, Option<v1::Position>),
) -> Result<Place<'a>, Invalid> {
    match position {
        None => check::id(node_field, node).map(Place::Node),
        Some(at) if node.is_empty() => check::position(position_field, at).map(Place::Near),
        Some(_) => Err(Invalid::new(position_field, format!("give it or {node_field}, not both"))),
    }
}

impl v1::Trip {
    /// Every check that needs neither the roads nor the time.
    pub fn checked(&self) -> Result<CheckedTrip<'_>, Invalid> {
        let number = |field, value: Option<f64>, range| {
            value.map(|value| check::number(field, value, range)).transpose()
        };
        check::text("vehicle", &self.vehicle)?;
        Ok(CheckedTrip {
            origin: place(("origin", &self.origin), ("origin_position", self.origin_position))?,
            destination: place(
                ("destination", &self.destination),
                ("destination_position", self.destination_position),
            )?,
            soc: check::soc("soc_pct", check::given("soc_pct", self.soc_pct)?)?,
            depart: self.depart.map(|time| check::time("depart", Some(time))).transpose()?,
            per_km: number("consumption_pct_per_km", self.consumption_pct_per_km, 0.01..=10.0)?
                .map(Soc::from_pct),
            destination_soc: number("destination_soc_pct", self.destination_soc_pct, 0.0..=100.0)?
                .map(Soc::from_pct),
            max_wait: number("max_wait_minutes", self.max_wait_minutes, 0.0..=720.0)?
                .map(|minutes| Hours(minutes / 60.0)),
        })
    }
}

impl v1::ReportProgressRequest {
    pub fn checked(&self) -> Result<(Place<'_>, Soc), Invalid> {
        check::id("id", &self.id)?;
        let place = place(("node", &self.node), ("position", self.position))?;
        Ok((place, check::soc("soc_pct", check::given("soc_pct", self.soc_pct)?)?))
    }
}

impl v1::Status {
    /// Whether the reservation still holds, or looks for, a promise.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Assigned | Self::Interrupted)
    }

    /// As in JSON: `no_stock`.
    pub fn name(self) -> String {
        self.as_str_name().trim_start_matches("STATUS_").to_lowercase()
    }
}

impl From<Cost> for v1::Cost {
    fn from(cost: Cost) -> Self {
        Self {
            total: cost.total().0,
            detour: cost.detour.0,
            recharge: cost.recharge.0,
            residual: cost.residual.0,
        }
    }
}
