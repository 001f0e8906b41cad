//! Shortest roads by Dijkstra's method, only as far as they are needed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use swapgrid_model::{Hours, Km, NodeId};

use crate::{Direction, Roads};

/// The shortest roads around one node. Running it again costs only as much as the area searched.
#[derive(Clone, Debug)]
pub struct Search {
    distances: Vec<Km>,
    /// The driving time to each node that was reached, and the node before it.
    steps: Vec<(Hours, NodeId)>,
    reached: Vec<NodeId>,
    /// Keyed by the distance's bits, which order as the distances do since none is negative.
    frontier: BinaryHeap<Reverse<(u64, NodeId)>>,
}

impl Search {
    pub fn new(roads: &Roads) -> Self {
        let count = roads.nodes().len();
        Self {
            distances: vec![Km::INFINITE; count],
            steps: vec![(Hours::ZERO, NodeId(0)); count],
            reached: Vec::new(),
            frontier: BinaryHeap::new(),
        }
    }

    /// Finds every node within `limit` of `source`, on the roads that this search was made for.
    pub fn run(&mut self, roads: &Roads, source: NodeId, direction: Direction, limit: Km) {
        self.run_until(roads, source, direction, limit, |_| false);
    }

    /// As [`Self::run`], but stops at the first node that `is_last` accepts.
    pub fn run_until(
        &mut self,
        roads: &Roads,
        source: NodeId,
        direction: Direction,
        limit: Km,
        mut is_last: impl FnMut(NodeId) -> bool,
    ) {
        for node in self.reached.drain(..) {
            self.distances[node.index()] = Km::INFINITE;
        }
        self.distances[source.index()] = Km::ZERO;
        self.steps[source.index()] = (Hours::ZERO, source);
        self.frontier.push(Reverse((0, source)));
        while let Some(Reverse((bits, node))) = self.frontier.pop() {
            let distance = self.distances[node.index()];
            if bits != distance.0.to_bits() {
                continue;
            }
            self.reached.push(node);
            if is_last(node) {
                return self.forget_frontier();
            }
            if node != source && !roads.is_through(node) {
                continue;
            }
            let time = self.steps[node.index()].0;
            for link in roads.links_at(node, direction) {
                let further = distance + link.length;
                if further <= limit && further < self.distances[link.to.index()] {
                    self.distances[link.to.index()] = further;
                    self.steps[link.to.index()] = (time + link.time, node);
                    self.frontier.push(Reverse((further.0.to_bits(), link.to)));
                }
            }
        }
    }

    /// The distances of nodes that were seen but not reached may be too long, so none is kept.
    fn forget_frontier(&mut self) {
        for Reverse((bits, node)) in self.frontier.drain() {
            if bits == self.distances[node.index()].0.to_bits() {
                self.distances[node.index()] = Km::INFINITE;
            }
        }
    }

    /// The nodes within the limit, nearest first.
    #[inline]
    pub fn reached(&self) -> &[NodeId] {
        &self.reached
    }

    /// [`Km::INFINITE`] for a node that was not reached.
    #[inline]
    pub fn distance(&self, node: NodeId) -> Km {
        self.distances[node.index()]
    }

    /// The driving time along the shortest road.
    #[inline]
    pub fn time(&self, node: NodeId) -> Option<Hours> {
        (self.distance(node) < Km::INFINITE).then(|| self.steps[node.index()].0)
    }

    /// The nodes of the shortest road from `node` back to the source, both included.
    pub fn way_back(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        let first = (self.distance(node) < Km::INFINITE).then_some(node);
        std::iter::successors(first, |&at| Some(self.steps[at.index()].1).filter(|&b| b != at))
    }
}
