//! The model of Zhong and Pei (2020): units, packs, vehicles, and the costs and constraints of a
//! swap. Nothing here reads a file or a clock.
#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod bad_input;
mod curve;
mod pack;
mod place;
mod rules;
mod station;
pub mod time;
mod trips;
mod units;
mod vehicle;

pub use bad_input::BadInput;
pub use curve::{Curve, CurveError, CurveForm};
pub use pack::{LevelError, LevelId, PackType};
pub use place::{NodeId, Position};
pub use rules::{Cost, Costs, Itinerary, PlannedLeg, ReserveError, Rules};
pub use station::{Station, Stock};
pub use time::Now;
pub use trips::{Trip, Trips};
pub use units::{Hours, Km, Kw, Kwh, Money, Soc};
pub use vehicle::{ConsumptionError, VehicleModel};
