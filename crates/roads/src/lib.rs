//! The road network, and every search of it: snap a position, a table of distances, a path.
#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod graph;
mod landmarks;
mod pairs;
pub mod parallel;
mod route_cache;
mod search;
mod table;

pub use graph::{Direction, Link, Node, Roads};
pub use pairs::{Pair, measure_pairs};
pub use route_cache::{PathNode, RouteCache};
pub use search::Search;
pub use table::{Nearby, stations_in_range};
