//! A vehicle's way through its stops, node by node, with its charge.

use swapgrid_model::{Hours, Km, NodeId, Rules, Soc};
use swapgrid_roads::RouteCache;

/// A node on a route, with the distance and the driving time from the route's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub node: NodeId,
    pub distance: Km,
    pub time: Hours,
    pub soc: Soc,
}

/// The way from `start` through `stops`, at each of which the charge becomes the one given. A stop
/// is listed before and after its swap. The route ends early where no road goes on.
pub fn route(
    roads: &RouteCache,
    rules: &Rules,
    start: (NodeId, Soc),
    stops: &[(NodeId, Soc)],
    end: NodeId,
) -> Vec<Waypoint> {
    let mut route: Vec<Waypoint> = Vec::new();
    let starts = std::iter::once(&start).chain(stops);
    let ends = stops.iter().map(|stop| stop.0).chain([end]);
    for (&(from, soc), to) in starts.zip(ends) {
        let (distance, time) =
            route.last().map_or_else(Default::default, |at| (at.distance, at.time));
        let path = roads.path(from, to);
        if path.is_empty() {
            break;
        }
        route.extend(path.iter().map(|at| Waypoint {
            node: at.node,
            distance: distance + at.distance,
            time: time + at.time,
            soc: rules.after(soc, at.distance),
        }));
    }
    route
}
