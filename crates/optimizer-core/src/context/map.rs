//! The questions that reservations put to the roads: where a place is, and the way between nodes.

use std::sync::Arc;

use swapgrid_model::{Hours, Km, NodeId, Position, Rules, Soc};
use swapgrid_proto::Invalid;
use swapgrid_roads::{Link, Node, RouteCache};

use crate::domain::network::Network;
use crate::domain::reply::Waypoint;
use crate::domain::trip::Place;

/// A position this near to a node is at it.
const AT_NODE: Km = Km(1.0);
/// A large network is not searched whole for every slip in a node's name.
const NODES_COMPARED: usize = 5000;

pub struct Map {
    routes: RouteCache,
    /// How far from its nearest node a position may be.
    snap: Km,
}

/// Where a vehicle joins or leaves the roads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub node: NodeId,
    /// The straight line between the node and the place itself, which counts as driven.
    pub gap: Km,
}

/// The fields of a call that give one place, to be named in an error.
#[derive(Clone, Copy)]
pub struct PlaceFields {
    node: &'static str,
    position: &'static str,
}

impl PlaceFields {
    pub const ORIGIN: Self = Self { node: "origin", position: "origin_position" };
    pub const DESTINATION: Self = Self { node: "destination", position: "destination_position" };
    pub const PROGRESS: Self = Self { node: "node", position: "position" };
}

impl Entry {
    pub fn gap_time(self) -> Hours {
        Hours(self.gap.0 / Link::DEFAULT_KM_PER_HOUR)
    }
}

impl Map {
    pub fn new(network: &Network, snap: Km) -> Self {
        Self { routes: RouteCache::new(Arc::clone(network.roads())), snap }
    }

    pub(super) fn routes(&self) -> &RouteCache {
        &self.routes
    }

    /// What people call the node, if the scenario says.
    pub fn display_name(&self, node: NodeId) -> Option<&str> {
        self.routes.roads().node(node).name.as_deref()
    }

    /// The node that stands for a place. Between two nodes, a vehicle is taken to make for the one
    /// that is best on the way `towards` its next stop.
    pub fn locate(
        &self,
        fields: PlaceFields,
        place: &Place,
        towards: Option<NodeId>,
    ) -> Result<Entry, Invalid> {
        match place {
            Place::Node(node) => (node.id.map(|node| Entry { node, gap: Km::ZERO }))
                .ok_or_else(|| Invalid::new(fields.node, self.unknown_node(&node.name))),
            Place::Near(position) => (self.entry(*position, towards))
                .ok_or_else(|| Invalid::new(fields.position, self.off_road(*position, fields))),
        }
    }

    fn entry(&self, position: Position, towards: Option<NodeId>) -> Option<Entry> {
        let entries = self.routes.roads().entries(position, self.snap);
        if let Some(&(node, _)) = entries.iter().find(|&&(_, gap)| gap < AT_NODE) {
            return Some(Entry { node, gap: Km::ZERO });
        }
        let onward = towards.map(|node| self.routes.to(node));
        let way = |&(node, gap): &(NodeId, Km)| {
            (gap + onward.as_ref().map_or(Km::ZERO, |search| search.distance(node).min(Km(1e9)))).0
        };
        let (node, gap) = entries.into_iter().min_by(|a, b| way(a).total_cmp(&way(b)))?;
        Some(Entry { node, gap })
    }

    fn off_road(&self, position: Position, fields: PlaceFields) -> String {
        let roads = self.routes.roads();
        match roads.snap(position) {
            None => format!("this network's nodes have no coordinates; give {}", fields.node),
            Some((node, gap)) => {
                let id = &roads.node(node).id;
                format!("is far from any road: the nearest node, {id}, is {:.0} km away", gap.0)
            }
        }
    }

    fn unknown_node(&self, id: &str) -> String {
        let wanted = id.to_lowercase();
        let likeness = |name: &str| strsim::jaro_winkler(&wanted, &name.to_lowercase());
        let nodes = self.routes.roads().nodes().iter().take(NODES_COMPARED);
        let named = |node: &&Node| {
            let name = node.name.as_ref();
            name.is_some_and(|name| name.to_lowercase().split(' ').any(|word| word == wanted))
        };
        let similar = || {
            let scored = nodes.clone().map(|node| (likeness(&node.id), node));
            let alike = scored.filter(|(score, _)| *score > 0.88);
            alike.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, node)| node)
        };
        match nodes.clone().find(named).or_else(similar) {
            Some(node) => format!("there is no node {id:?}; did you mean {:?}?", node.id),
            None => format!("there is no node {id:?}"),
        }
    }

    /// The shortest road, or [`Km::INFINITE`].
    pub fn distance(&self, from: NodeId, to: NodeId) -> Km {
        self.routes.from(from).distance(to)
    }

    /// The shortest road and its driving time, by the search that dispatch makes for a destination.
    pub fn to_destination(&self, from: NodeId, destination: NodeId) -> Option<(Km, Hours)> {
        let search = self.routes.to(destination);
        Some((search.distance(from), search.time(from)?))
    }

    /// The way from `start` through `stops`, at each of which the charge becomes the one given. A
    /// stop is listed before and after its swap. The route ends early where no road goes on.
    pub fn route(
        &self,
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
            let path = self.routes.path(from, to);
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
}
