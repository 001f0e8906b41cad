//! The road network, and every search of it: snap a position, a table of distances, a path.

mod graph;
mod route_cache;
mod search;

pub use graph::{Direction, Link, Node, Roads};
pub use route_cache::{PathNode, RouteCache};
pub use search::Search;
