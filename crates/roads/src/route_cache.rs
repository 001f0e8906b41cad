//! The roads, with a bounded cache of the searches that requests need again and again.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use swapgrid_model::{Hours, Km, NodeId};

use crate::{Direction, Roads, Search};

const CACHE_BYTES: usize = 96 << 20;
const SEARCH_BYTES_PER_NODE: usize = 32;

pub struct RouteCache {
    roads: Arc<Roads>,
    cache: RefCell<Cache>,
}

#[derive(Default)]
struct Cache {
    searches: HashMap<(NodeId, bool), Arc<Search>>,
    oldest_first: VecDeque<(NodeId, bool)>,
}

/// A node on a path, with the distance and the driving time from the path's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathNode {
    pub node: NodeId,
    pub distance: Km,
    pub time: Hours,
}

impl RouteCache {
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

    /// The shortest road, both ends included. It is empty if there is none.
    pub fn path(&self, from: NodeId, to: NodeId) -> Vec<PathNode> {
        let search = self.from(from);
        let at = |node| PathNode {
            node,
            distance: search.distance(node),
            time: search.time(node).unwrap_or_default(),
        };
        let mut path: Vec<_> = search.way_back(to).map(at).collect();
        path.reverse();
        path
    }
}
