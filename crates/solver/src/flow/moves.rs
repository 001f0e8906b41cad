//! The graph of hubs. The edge from one hub to another is a queue of the groups on the first, led
//! by the one that would pay least extra at the second.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;

use swapgrid_roads::parallel;

use super::{Group, Hub, Network, Placement};

/// The extra cost along an edge that no group can take. Adding prices to it cannot overflow.
pub(super) const CLOSED: i64 = i64::MAX / 2;

/// Ordered by its extra cost alone.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Mover {
    extra: i64,
    group: u32,
}

impl Ord for Mover {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        { self.extra }.cmp(&{ other.extra })
    }
}

impl PartialOrd for Mover {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Mover {
    fn eq(&self, other: &Self) -> bool {
        self.extra == other.extra
    }
}

impl Eq for Mover {}

const NOBODY: Mover = Mover { extra: CLOSED, group: u32::MAX };

/// What a search or an arrival needs of an edge.
#[derive(Clone, Copy)]
struct Head {
    cheapest: Mover,
    /// The start of a chain through the arrivals that are not yet in the heap.
    last_arrival: u32,
}

/// Ends a chain of arrivals.
const NONE: u32 = u32::MAX;

/// The groups that can take one edge. Most edges are never taken, so groups are put in the heap
/// only when the cheapest leaves.
struct Queue {
    /// A run of the hub's first movers.
    unsorted: Range<u32>,
    /// Groups that have left stay here until they come to the top.
    heap: BinaryHeap<Reverse<Mover>>,
}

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
    heads: Vec<Head>,
    queues: Vec<Queue>,
    first_movers: Vec<Vec<Mover>>,
    /// Each with the one before it on its edge.
    arrivals: Vec<(Mover, u32)>,
}

impl Moves {
    /// `members` lists the groups on each hub.
    pub fn new(network: &Network, members: &[Vec<u32>]) -> Self {
        let sorted = parallel::map(
            members.iter().zip(0..).collect(),
            members.iter().map(Vec::len).sum(),
            || Sorter::new(network.hubs),
            |sorter, (groups, hub)| sorter.sort(network, hub, groups),
        );
        let (first_movers, runs): (_, Vec<Vec<Run>>) = sorted.into_iter().unzip();
        let with_room = |edges: usize| edges + edges / 2;
        let edges = with_room(runs.iter().map(Vec::len).sum());
        let lists = || runs.iter().map(|runs| Vec::with_capacity(with_room(runs.len()))).collect();
        let mut moves = Self {
            outward: lists(),
            inward: lists(),
            heads: Vec::with_capacity(edges),
            queues: Vec::with_capacity(edges),
            first_movers,
            arrivals: Vec::new(),
        };
        for (runs, from) in runs.into_iter().zip(0..) {
            for (place, run) in runs.into_iter().enumerate() {
                moves.add_edge(from, place, run);
            }
        }
        moves
    }

    /// The group that is cheapest to move along an open edge.
    #[inline]
    pub fn cheapest(&self, edge: u32) -> usize {
        self.heads[edge as usize].cheapest.group as usize
    }

    /// What that group would pay extra, or [`CLOSED`].
    #[inline]
    pub fn extra(&self, edge: u32) -> i64 {
        self.heads[edge as usize].cheapest.extra
    }

    /// Records that a group now has vehicles on `hub`.
    pub fn arrive(&mut self, index: usize, group: Group, hub: Hub) {
        let here = group.cost_at(hub);
        for choice in group.choices.iter().filter(|choice| choice.hub != hub) {
            let edge = self.find(hub, choice.hub).unwrap_or_else(|place| {
                self.add_edge(hub, place, Run { to: choice.hub, movers: 0..0, cheapest: NOBODY })
            });
            let mover = Mover { extra: choice.cost - here, group: index as u32 };
            let head = &mut self.heads[edge];
            if mover.extra < head.cheapest.extra {
                head.cheapest = mover;
            }
            self.arrivals.push((mover, head.last_arrival));
            head.last_arrival = self.arrivals.len() as u32 - 1;
        }
    }

    /// Records that a group has no vehicle left on `hub`.
    pub fn leave(&mut self, index: usize, group: Group, hub: Hub, placement: &Placement) {
        // The sink has an edge to nearly every hub, and other hubs have too few to be worth a search.
        if self.outward[hub as usize].len() > 8 * group.choices.len() {
            for choice in group.choices {
                if let Ok(edge) = self.find(hub, choice.hub)
                    && self.cheapest(edge as u32) == index
                {
                    self.advance(hub, edge, placement);
                }
            }
        } else {
            for place in 0..self.outward[hub as usize].len() {
                let edge = self.outward[hub as usize][place].edge;
                if self.cheapest(edge) == index {
                    self.advance(hub, edge as usize, placement);
                }
            }
        }
    }

    /// Finds the cheapest group that is still on `hub`.
    fn advance(&mut self, hub: Hub, edge: usize, placement: &Placement) {
        let (head, Queue { unsorted, heap }) = (&mut self.heads[edge], &mut self.queues[edge]);
        let Range { start, end } = std::mem::take(unsorted);
        let movers = &self.first_movers[hub as usize][start as usize..end as usize];
        if !movers.is_empty() {
            let mut all = Vec::with_capacity(movers.len() + 16);
            all.extend(movers.iter().copied().map(Reverse));
            *heap = all.into();
        }
        while let Some(&(mover, before)) = self.arrivals.get(head.last_arrival as usize) {
            heap.push(Reverse(mover));
            head.last_arrival = before;
        }
        while heap.peek().is_some_and(|top| !placement.is_on(top.0.group as usize, hub)) {
            heap.pop();
        }
        head.cheapest = heap.peek().map_or(NOBODY, |top| top.0);
    }

    /// The edge, or else its place among those out of `from`.
    #[inline]
    fn find(&self, from: Hub, to: Hub) -> Result<usize, usize> {
        let neighbours = &self.outward[from as usize];
        let place = neighbours.binary_search_by_key(&to, |neighbour| neighbour.hub)?;
        Ok(neighbours[place].edge as usize)
    }

    #[inline]
    fn add_edge(&mut self, from: Hub, place: usize, run: Run) -> usize {
        let edge = self.queues.len() as u32;
        self.outward[from as usize].insert(place, Neighbour { hub: run.to, edge });
        self.inward[run.to as usize].push(Neighbour { hub: from, edge });
        self.heads.push(Head { cheapest: run.cheapest, last_arrival: NONE });
        self.queues.push(Queue { unsorted: run.movers, heap: BinaryHeap::new() });
        edge as usize
    }
}

/// Those of a hub's first movers that can go to one other hub.
struct Run {
    to: Hub,
    movers: Range<u32>,
    cheapest: Mover,
}

/// A counting sort of the choices of one hub's groups, by the hub that they lead to.
struct Sorter {
    /// For each hub, first a count and then the next place in its run. Zero between sorts.
    places: Vec<u32>,
    targets: Vec<Hub>,
    found: Vec<(Hub, Mover)>,
}

impl Sorter {
    fn new(hubs: usize) -> Self {
        Self { places: vec![0; hubs], targets: Vec::new(), found: Vec::new() }
    }

    fn sort(&mut self, network: &Network, hub: Hub, members: &[u32]) -> (Vec<Mover>, Vec<Run>) {
        let Self { places, targets, found } = self;
        // Looking up all groups first, in loops that never wait, lets their cache misses overlap.
        let groups: Vec<_> = members.iter().map(|&index| network.group(index as usize)).collect();
        let costs: Vec<_> = groups.iter().map(|group| group.cost_at(hub)).collect();
        for ((group, here), &index) in groups.iter().zip(costs).zip(members) {
            for choice in group.choices.iter().filter(|choice| choice.hub != hub) {
                let count = &mut places[choice.hub as usize];
                if *count == 0 {
                    targets.push(choice.hub);
                }
                *count += 1;
                found.push((choice.hub, Mover { extra: choice.cost - here, group: index }));
            }
        }
        targets.sort_unstable();
        let mut start = 0;
        for &to in targets.iter() {
            start += std::mem::replace(&mut places[to as usize], start);
        }
        let mut movers = vec![NOBODY; found.len()];
        for (to, mover) in found.drain(..) {
            movers[places[to as usize] as usize] = mover;
            places[to as usize] += 1;
        }
        let mut end = 0;
        let runs = targets.drain(..).map(|to| {
            let start = std::mem::replace(&mut end, std::mem::take(&mut places[to as usize]));
            let run = movers[start as usize..end as usize].iter().copied();
            let cheapest = run.min_by_key(|mover| mover.extra).unwrap_or(NOBODY);
            Run { to, movers: start..end, cheapest }
        });
        let runs = runs.collect();
        (movers, runs)
    }
}
