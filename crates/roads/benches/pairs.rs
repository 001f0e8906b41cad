//! The direct roads of scattered trips on a large grid, beside one plain search for each.
#![cfg(test)]

use std::time::Instant;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_model::{Km, NodeId};
use swapgrid_roads::{Direction, Link, Node, Pair, Roads, Search, measure_pairs, parallel};

const WIDTH: u32 = 400;
const NODES: u32 = WIDTH * WIDTH;
const TRIPS: usize = 1000;

struct Trip(NodeId, NodeId, Km);

impl Pair for Trip {
    fn origin(&self) -> NodeId {
        self.0
    }

    fn destination(&self) -> NodeId {
        self.1
    }

    fn set_distance(&mut self, distance: Km) {
        self.2 = distance;
    }
}

fn grid(rng: &mut ChaCha8Rng) -> Roads {
    let east = (0..NODES).filter(|node| (node + 1) % WIDTH > 0).map(|node| (node, node + 1));
    let south = (0..NODES - WIDTH).map(|node| (node, node + WIDTH));
    let link = |(from, to)| Link::new(NodeId(from), NodeId(to), Km(rng.random_range(0.1..0.5)));
    let links = east.chain(south).map(link).flat_map(|link| [link, link.reversed()]).collect();
    Roads::new((0..NODES).map(|node| Node::new(node.to_string())).collect(), links)
}

fn main() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let roads = grid(rng);
    let mut node = || NodeId(rng.random_range(0..NODES));
    let mut trips: Vec<_> = (0..TRIPS).map(|_| Trip(node(), node(), Km::ZERO)).collect();

    let start = Instant::now();
    measure_pairs(&roads, &mut trips, Km::INFINITE);
    let ours = start.elapsed().as_secs_f64();

    let start = Instant::now();
    let search = |search: &mut Search, &Trip(from, to, found): &Trip| {
        search.run_until(&roads, from, Direction::Outward, Km::INFINITE, |node| node == to);
        assert_eq!(found, search.distance(to));
    };
    parallel::map(trips.iter().collect(), usize::MAX, || Search::new(&roads), search);
    let plain = start.elapsed().as_secs_f64();
    println!(
        "{TRIPS} trips, {NODES} nodes: {ours:.2} s, Dijkstra {plain:.2} s: {:.1}x",
        plain / ours
    );
}
