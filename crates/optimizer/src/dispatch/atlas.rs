//! The roads, with a bounded cache of the searches that requests need again and again.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use swapgrid_model::{Battery, Direction, Hours, Km, NodeId, Position, Roads, Search, Soc};

const CACHE_BYTES: usize = 96 << 20;
const SEARCH_BYTES_PER_NODE: usize = 32;

pub struct Atlas {
    roads: Arc<Roads>,
    cache: RefCell<Cache>,
}

#[derive(Default)]
struct Cache {
    searches: HashMap<(NodeId, bool), Arc<Search>>,
    oldest_first: VecDeque<(NodeId, bool)>,
}

/// A node on a route, with the distance and the driving time from the route's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub node: NodeId,
    pub distance: Km,
    pub time: Hours,
    pub soc: Soc,
}

impl Atlas {
    pub fn new(roads: Arc<Roads>) -> Self {
        Self { roads, cache: RefCell::default() }
    }

    pub fn roads(&self) -> &Arc<Roads> {
        &self.roads
    }

    /// The shortest roads from `node` to everywhere.
    pub fn from(&self, node: NodeId) -> Arc<Search> {
        self.search(node, Direction::Outward)
    }

    /// The shortest roads from everywhere to `node`.
    pub fn to(&self, node: NodeId) -> Arc<Search> {
        self.search(node, Direction::Inward)
    }

    fn search(&self, node: NodeId, direction: Direction) -> Arc<Search> {
        let key = (node, direction == Direction::Outward);
        let mut cache = self.cache.borrow_mut();
        if let Some(search) = cache.searches.get(&key) {
            return Arc::clone(search);
        }
        let room = CACHE_BYTES / (self.roads.nodes().len() * SEARCH_BYTES_PER_NODE + 256);
        if cache.searches.len() > room
            && let Some(oldest) = cache.oldest_first.pop_front()
        {
            cache.searches.remove(&oldest);
        }
        let mut search = Search::new(&self.roads);
        search.run(&self.roads, node, direction, Km::INFINITE);
        cache.oldest_first.push_back(key);
        Arc::clone(cache.searches.entry(key).or_insert(Arc::new(search)))
    }

    /// The way from `start` through `stops`, at each of which the charge becomes the one given. A
    /// stop is listed before and after its swap. The route ends early where no road goes on.
    pub fn route(
        &self,
        battery: &Battery,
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
            let (search, first) = (self.from(from), route.len());
            route.extend(search.way_back(to).map(|node| Waypoint {
                node,
                distance: distance + search.distance(node),
                time: time + search.time(node).unwrap_or_default(),
                soc: battery.after(soc, search.distance(node)),
            }));
            if route.len() == first {
                break;
            }
            route[first..].reverse();
        }
        route
    }

    /// The nodes at which a vehicle at `position` could join the network, each with the straight
    /// line to it: the nearest if it is within `reach`, and both ends of each road that runs by.
    pub fn entries(&self, position: Position, reach: Km) -> Vec<(NodeId, Km)> {
        let gap = |node| Some(self.roads.node(node).position?.distance_to(position));
        let mut entries = Vec::from_iter(self.roads.nearest(position).filter(|n| n.1 <= reach));
        for link in self.roads.links() {
            // A road's course is not known, but it stays within the ellipse that its length allows.
            if let (Some(back), Some(on)) = (gap(link.from), gap(link.to))
                && back + on <= link.length
            {
                entries.extend([(link.from, back), (link.to, on)]);
            }
        }
        entries
    }
}
