//! The graph of hubs. The edge from one hub to another is a heap of the groups on the first, with
//! the one that would pay least extra at the second on top.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Group, Hub, Network, Placement};
use crate::parallel;

/// The extra cost along an edge that no group can take. Adding prices to it cannot overflow.
pub(super) const CLOSED: i64 = i64::MAX / 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
struct Mover {
    extra: i64,
    group: u32,
}

/// Groups that have left stay in a heap until they come to its top.
type Heap = BinaryHeap<Reverse<Mover>>;

/// An edge as one of its ends sees it.
#[derive(Clone, Copy)]
pub(super) struct Neighbour {
    pub hub: Hub,
    pub edge: u32,
}

pub(super) struct Moves {
    /// In order of hub.
    pub outward: Vec<Vec<Neighbour>>,
    pub inward: Vec<Vec<Neighbour>>,
    /// The extra cost at the top of each edge's heap, kept together for the searches.
    pub extra: Vec<i64>,
    heaps: Vec<Heap>,
}

impl Moves {
    /// `members` lists the groups on each hub.
    pub fn new(network: &Network, members: &[Vec<u32>]) -> Self {
        let heaps = parallel::map(
            members.iter().zip(0..).collect(),
            members.iter().map(Vec::len).sum(),
            || Sorter::new(network.hubs),
            |sorter, (groups, hub)| sorter.heaps(network, hub, groups),
        );
        let edges = heaps.iter().map(Vec::len).sum();
        let mut moves = Self {
            outward: heaps.iter().map(|heaps| Vec::with_capacity(heaps.len())).collect(),
            inward: vec![Vec::new(); network.hubs],
            extra: Vec::with_capacity(edges),
            heaps: Vec::with_capacity(edges),
        };
        for (heaps, from) in heaps.into_iter().zip(0..) {
            for (place, (to, heap)) in heaps.into_iter().enumerate() {
                moves.add_edge(from, to, place, heap);
            }
        }
        moves
    }

    /// The group that is cheapest to move along an open edge.
    pub fn cheapest(&self, edge: u32) -> usize {
        self.heaps[edge as usize].peek().map_or(0, |top| top.0.group as usize)
    }

    /// Records that a group now has vehicles on `hub`.
    pub fn arrive(&mut self, index: usize, group: Group, hub: Hub) {
        let here = group.cost_at(hub);
        for choice in group.choices.iter().filter(|choice| choice.hub != hub) {
            let edge = self
                .find(hub, choice.hub)
                .unwrap_or_else(|place| self.add_edge(hub, choice.hub, place, Heap::new()));
            let extra = choice.cost - here;
            self.heaps[edge].push(Reverse(Mover { extra, group: index as u32 }));
            self.extra[edge] = self.extra[edge].min(extra);
        }
    }

    /// Records that a group has no vehicle left on `hub`.
    pub fn leave(&mut self, group: Group, hub: Hub, placement: &Placement) {
        let here = group.cost_at(hub);
        for choice in group.choices {
            if let Ok(edge) = self.find(hub, choice.hub)
                && self.extra[edge] == choice.cost - here
            {
                let heap = &mut self.heaps[edge];
                while heap.peek().is_some_and(|top| !placement.is_on(top.0.group as usize, hub)) {
                    heap.pop();
                }
                self.extra[edge] = least(heap);
            }
        }
    }

    /// The edge, or else its place among those out of `from`.
    #[inline]
    fn find(&self, from: Hub, to: Hub) -> Result<usize, usize> {
        let neighbours = &self.outward[from as usize];
        let place = neighbours.binary_search_by_key(&to, |neighbour| neighbour.hub)?;
        Ok(neighbours[place].edge as usize)
    }

    fn add_edge(&mut self, from: Hub, to: Hub, place: usize, heap: Heap) -> usize {
        let edge = self.heaps.len() as u32;
        self.outward[from as usize].insert(place, Neighbour { hub: to, edge });
        self.inward[to as usize].push(Neighbour { hub: from, edge });
        self.extra.push(least(&heap));
        self.heaps.push(heap);
        edge as usize
    }
}

fn least(heap: &Heap) -> i64 {
    heap.peek().map_or(CLOSED, |top| top.0.extra)
}

/// Sorts the choices of one hub's groups by the hub that they lead to.
struct Sorter {
    movers: Vec<Vec<Reverse<Mover>>>,
    targets: Vec<Hub>,
}

impl Sorter {
    fn new(hubs: usize) -> Self {
        Self { movers: vec![Vec::new(); hubs], targets: Vec::new() }
    }

    fn heaps(&mut self, network: &Network, hub: Hub, groups: &[u32]) -> Vec<(Hub, Heap)> {
        for &index in groups {
            let group = network.group(index as usize);
            let here = group.cost_at(hub);
            for choice in group.choices.iter().filter(|choice| choice.hub != hub) {
                let movers = &mut self.movers[choice.hub as usize];
                if movers.is_empty() {
                    self.targets.push(choice.hub);
                }
                movers.push(Reverse(Mover { extra: choice.cost - here, group: index }));
            }
        }
        self.targets.sort_unstable();
        let heap = |to: Hub| (to, self.movers[to as usize].drain(..).collect());
        self.targets.drain(..).map(heap).collect()
    }
}
