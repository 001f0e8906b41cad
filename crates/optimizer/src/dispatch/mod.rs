//! Chooses stations and levels for a window of requests, from what the stations offer. It holds
//! nothing and promises nothing: the core does that with its decisions.

mod advice;
mod itinerary;
mod request;
mod route;
mod stops;
mod supply;
mod window;

use std::time::Duration;

pub use request::{Held, NotBefore, Request};
pub use route::{Waypoint, route};
pub use stops::{Plan, Source, Stop, later};
pub use supply::{Offer, Supply, Window, level_index};
use swapgrid_model::Money;
use swapgrid_roads::RouteCache;
pub use window::{Choice, Decision, Outcome, take};

/// One look at the network.
pub struct Dispatcher<'a> {
    pub atlas: &'a RouteCache,
    pub stations: &'a [Supply],
    pub uptime: Duration,
    pub wait_per_minute: Money,
}
