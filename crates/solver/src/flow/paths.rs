//! Successive shortest paths in the graph of hubs. Prices keep every step's cost at zero or more,
//! so each search is Dijkstra's, and it stops at the nearest hub that can help.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Network;
use super::residual::{Residual, Step};
use super::{Hub, SINK};

const UNSEEN: i64 = i64::MAX;

pub(super) struct Paths {
    pub prices: Vec<i64>,
    distances: Vec<i64>,
    /// The hub that the search came from, and the step between the two.
    parents: Vec<(Hub, Step)>,
    seen: Vec<Hub>,
    frontier: BinaryHeap<Reverse<(i64, Hub)>>,
    path: Vec<(Hub, Hub, Step)>,
}

impl Paths {
    pub fn new(prices: Vec<i64>) -> Self {
        Self {
            distances: vec![UNSEEN; prices.len()],
            parents: vec![(SINK, Step::Fill(0)); prices.len()],
            prices,
            seen: Vec::new(),
            frontier: BinaryHeap::new(),
            path: Vec::new(),
        }
    }

    /// Makes every hub pass on just what it takes in. The sink gives and takes any amount, since
    /// it is in balance once all the others are; so no search has to go through it.
    pub fn balance(&mut self, flow: &mut Residual) {
        let hubs = 1..self.prices.len() as Hub;
        for hub in hubs.clone() {
            while flow.excess[hub as usize] > 0 && self.relieve::<true>(flow, hub) {}
        }
        for hub in hubs {
            while flow.excess[hub as usize] < 0 && self.relieve::<false>(flow, hub) {}
        }
    }

    /// The lowest prices at which a balanced flow is still optimal. Each is what it would save to
    /// let one more vehicle out of its hub for nothing.
    pub fn lowest_prices(mut self, flow: &Residual) -> Vec<i64> {
        self.search::<true>(flow, SINK, |_| false);
        let lowest = |hub: usize| self.prices[hub] - self.distances[hub];
        let floor = self.seen.iter().map(|&hub| lowest(hub as usize)).min().unwrap_or(0);
        let price = |hub| if self.distances[hub] == UNSEEN { floor } else { lowest(hub) };
        (0..self.prices.len()).map(price).collect()
    }

    /// Sends vehicles the cheapest way out of `start`, or else brings them the cheapest way in.
    fn relieve<const OUT: bool>(&mut self, flow: &mut Residual, start: Hub) -> bool {
        let sign = if OUT { 1 } else { -1 };
        let need =
            |hub: Hub| if hub == SINK { i64::MAX } else { -sign * flow.excess[hub as usize] };
        let Some(end) = self.search::<OUT>(flow, start, |hub| need(hub) > 0) else { return false };
        let length = self.distances[end as usize];
        for &hub in &self.seen {
            self.prices[hub as usize] += sign * (length - self.distances[hub as usize]).max(0);
        }

        self.path.clear();
        let (mut hub, mut amount) = (end, need(end).min(-need(start)));
        while hub != start {
            let (parent, step) = self.parents[hub as usize];
            let (from, to) = if OUT { (parent, hub) } else { (hub, parent) };
            amount = amount.min(flow.room(from, step));
            self.path.push((from, to, step));
            hub = parent;
        }
        if !OUT {
            self.path.reverse();
        }
        for &(from, to, step) in &self.path {
            flow.take(from, to, step, amount);
        }
        true
    }

    /// The nearest hub that `is_end` accepts, along the steps or else against them.
    fn search<const OUT: bool>(
        &mut self,
        flow: &Residual,
        start: Hub,
        is_end: impl Fn(Hub) -> bool,
    ) -> Option<Hub> {
        let Self { prices, distances, parents, seen, frontier, .. } = self;
        for hub in seen.drain(..) {
            distances[hub as usize] = UNSEEN;
        }
        frontier.clear();
        frontier.push(Reverse((0, start)));
        distances[start as usize] = 0;
        seen.push(start);
        let sign = if OUT { 1 } else { -1 };
        let (mut end, mut length) = (None, UNSEEN);
        while let Some(Reverse((distance, hub))) = frontier.pop()
            && distance < length
        {
            if distance > distances[hub as usize] {
                continue;
            }
            let base = distance - sign * prices[hub as usize];
            flow.steps::<OUT>(hub, |next, cost, step| {
                let further = base + cost + sign * prices[next as usize];
                let known = &mut distances[next as usize];
                if further < length.min(*known) {
                    if *known == UNSEEN {
                        seen.push(next);
                    }
                    *known = further;
                    parents[next as usize] = (hub, step);
                    if is_end(next) {
                        (end, length) = (Some(next), further);
                    } else {
                        frontier.push(Reverse((further, next)));
                    }
                }
            });
        }
        end
    }
}

/// The flow of least cost, searched for from `prices`.
pub(super) fn optimize(network: &Network, prices: Vec<i64>) -> (Residual<'_>, Paths) {
    let mut flow = Residual::new(network, &prices);
    let mut paths = Paths::new(prices);
    paths.balance(&mut flow);
    (flow, paths)
}
