//! Single shortest roads on a large network, by A* with landmarks (Goldberg and Harrelson). Two
//! nodes are at least as far apart as their distances from any landmark differ.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use swapgrid_model::{Km, NodeId};

use crate::{Direction, Link, Roads};

const COUNT: usize = 16;

pub(crate) struct Landmarks {
    /// From each node to each landmark, with every link two-way and every node open, which can only
    /// shorten roads. Zero where there is no road.
    distances: Vec<[f32; COUNT]>,
    /// Taken off each estimate, so that rounding cannot make one too high.
    margin: f32,
}

impl Landmarks {
    /// Spreads the landmarks around the rim of the network that `start` is in.
    pub fn new(roads: &Roads, start: NodeId) -> Self {
        let count = roads.nodes().len();
        let (mut distances, mut nearest) = (vec![[0.0; COUNT]; count], vec![f32::MAX; count]);
        let (mut walk, mut longest) = (Walk::new(roads), 0.0_f32);
        let any_link = |node| {
            let links = roads.links_at(node, Direction::Outward);
            links.iter().chain(roads.links_at(node, Direction::Inward))
        };
        walk.run(start, None, Km::INFINITE, any_link, |_| Km::ZERO);
        let mut landmark = walk.seen.last().copied().unwrap_or(start);
        for index in 0..COUNT {
            walk.run(landmark, None, Km::INFINITE, any_link, |_| Km::ZERO);
            let mut remotest = 0.0;
            let nodes = distances.iter_mut().zip(&mut nearest).zip(&walk.distances).zip(0..);
            for (((row, nearest), &km), node) in nodes.filter(|node| *node.0.1 < Km::INFINITE) {
                let distance = km.0 as f32;
                row[index] = distance;
                (*nearest, longest) = (nearest.min(distance), longest.max(distance));
                if *nearest > remotest {
                    (landmark, remotest) = (NodeId(node), *nearest);
                }
            }
        }
        Self { distances, margin: 4.0 * f32::EPSILON * longest + f32::MIN_POSITIVE }
    }

    /// The shortest road, or [`Km::INFINITE`] if there is none within `limit`.
    pub fn distance(
        &self,
        roads: &Roads,
        walk: &mut Walk,
        from: NodeId,
        to: NodeId,
        limit: Km,
    ) -> Km {
        let goal = self.distances[to.index()];
        let estimate = |node: NodeId| {
            let gaps = self.distances[node.index()].iter().zip(goal).map(|(a, b)| (a - b).abs());
            // The bits of such floats order as the floats do, and are quicker to compare.
            let widest = f32::from_bits(gaps.map(f32::to_bits).max().unwrap_or(0));
            Km(f64::from((widest - self.margin).max(0.0)))
        };
        let links = |node| {
            let may_leave = node == from || roads.is_through(node);
            if may_leave { roads.links_at(node, Direction::Outward) } else { &[] }.iter()
        };
        walk.run(from, Some(to), limit, links, estimate);
        walk.distances[to.index()]
    }
}

/// The working space of one search.
pub(crate) struct Walk {
    distances: Vec<Km>,
    /// The estimate for each node that was seen.
    remaining: Vec<Km>,
    seen: Vec<NodeId>,
    /// Keyed by the bits of a distance and its estimate together.
    frontier: BinaryHeap<Reverse<(u64, NodeId)>>,
}

impl Walk {
    pub fn new(roads: &Roads) -> Self {
        let count = roads.nodes().len();
        let (distances, remaining) = (vec![Km::INFINITE; count], vec![Km::ZERO; count]);
        Self { distances, remaining, seen: Vec::new(), frontier: BinaryHeap::new() }
    }

    fn run<'a, L: Iterator<Item = &'a Link>>(
        &mut self,
        start: NodeId,
        goal: Option<NodeId>,
        limit: Km,
        links: impl Fn(NodeId) -> L,
        estimate: impl Fn(NodeId) -> Km,
    ) {
        let Self { distances, remaining, seen, frontier } = self;
        seen.drain(..).for_each(|node| distances[node.index()] = Km::INFINITE);
        frontier.clear();
        (distances[start.index()], remaining[start.index()]) = (Km::ZERO, Km::ZERO);
        seen.push(start);
        frontier.push(Reverse((0, start)));
        while let Some(Reverse((key, node))) = frontier.pop()
            && Some(node) != goal
        {
            let distance = distances[node.index()];
            if key != (distance + remaining[node.index()]).0.to_bits() {
                continue;
            }
            links(node).for_each(|link| {
                let (further, next) = (distance + link.length, link.to.index());
                if further >= distances[next] {
                    return;
                }
                let is_new = distances[next] == Km::INFINITE;
                let rest = if is_new { estimate(link.to) } else { remaining[next] };
                if further + rest <= limit {
                    seen.extend(is_new.then_some(link.to));
                    (distances[next], remaining[next]) = (further, rest);
                    frontier.push(Reverse(((further + rest).0.to_bits(), link.to)));
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::{Node, Search};

    #[test]
    fn distances_are_dijkstras_on_one_way_closed_and_unconnected_roads() {
        for seed in 0..60 {
            let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let node = |n: u32| Node { through: rng.random_bool(0.85), ..Node::new(n.to_string()) };
            let nodes = (0..40).map(node).collect();
            let (unit, limit) =
                [(0.1, 50.0), (1e-9, f64::INFINITY), (1e300, f64::MAX)][seed as usize % 3];
            let mut links = Vec::new();
            for _ in 0..30 + seed {
                let [from, to, length] = [40, 40, 300].map(|bound| rng.random_range(0..bound));
                let link = Link::new(NodeId(from), NodeId(to), Km(unit * f64::from(length)));
                links.push(link);
                links.extend(rng.random_bool(0.6).then(|| link.reversed()));
            }
            let (roads, limit) = (Roads::new(nodes, links), Km(limit));
            let landmarks = Landmarks::new(&roads, NodeId(0));
            let (mut walk, mut search) = (Walk::new(&roads), Search::new(&roads));
            for from in (0..40).map(NodeId) {
                search.run(&roads, from, Direction::Outward, limit);
                for to in (0..40).map(NodeId) {
                    let found = landmarks.distance(&roads, &mut walk, from, to, limit);
                    assert_eq!(found, search.distance(to), "seed {seed}");
                }
            }
        }
    }
}
