//! The model of Zhong and Pei (2020): units, the charging curve, roads, and the costs and
//! constraints of a swap. Nothing here reads a file or a clock.

mod battery;
mod curve;
mod roads;
mod rules;
mod scenario;
mod search;
mod units;

pub use battery::{Battery, BatteryError};
pub use curve::{Curve, CurveError, CurveForm};
pub use roads::{Direction, Link, Node, NodeId, Position, Roads};
pub use rules::{Cost, Costs, Itinerary, Leg, Rules};
pub use scenario::{Scenario, Station, Stock, System, Trip, Trips};
pub use search::Search;
pub use units::{Hours, Km, Kw, Kwh, Money, Soc};
