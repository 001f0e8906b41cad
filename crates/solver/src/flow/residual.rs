//! A flow in which every vehicle has its best choice at the present prices, but hubs may take in
//! more or less than they pass on; and the steps by which it can change.

use swapgrid_roads::parallel;

use super::moves::{CLOSED, Moves};
use super::{Block, Hub, Network, Pipe, Placement};

/// One way to pass vehicles from a hub to another.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// The cheapest group of this edge changes its choice.
    Move(u32),
    /// This pipe carries more.
    Fill(u32),
    /// This pipe carries less.
    Drain(u32),
}

pub(super) struct Residual<'a> {
    network: &'a Network,
    pipes: &'a [Pipe],
    pipes_at: Vec<Vec<u32>>,
    moves: Moves,
    pub placement: Placement,
    pub carried: Vec<i64>,
    /// What each hub takes in beyond what it passes on.
    pub excess: Vec<i64>,
}

impl<'a> Residual<'a> {
    /// Puts each group on its best hub at `prices`, and fills the pipes that pay at them.
    pub fn new(network: &'a Network, prices: &[i64]) -> Self {
        let pipes = &network.pipes;
        let choose = |(): &mut (), block: &Block| {
            block.groups().map(|group| group.best(prices)).collect::<Vec<_>>()
        };
        let blocks = network.blocks.iter().collect();
        let hubs = parallel::map(blocks, network.group_count(), || (), choose).concat();
        let mut counts = vec![0; network.hubs];
        hubs.iter().for_each(|&hub| counts[hub as usize] += 1);
        let mut members: Vec<_> = counts.into_iter().map(Vec::with_capacity).collect();
        let mut excess = vec![0; network.hubs];
        let sizes = network.blocks.iter().flat_map(Block::vehicles);
        for ((&hub, &vehicles), index) in hubs.iter().zip(sizes).zip(0..) {
            if vehicles > 0 {
                excess[hub as usize] += i64::from(vehicles);
                members[hub as usize].push(index);
            }
        }
        let mut pipes_at = vec![Vec::new(); network.hubs];
        let mut carried = Vec::with_capacity(pipes.len());
        for (pipe, index) in pipes.iter().zip(0..) {
            let (from, to) = (pipe.from as usize, pipe.to as usize);
            let flow = match prices[from] - prices[to] - pipe.cost {
                ..0 => 0,
                0 => excess[from].clamp(0, pipe.capacity),
                1.. => pipe.capacity,
            };
            excess[from] -= flow;
            excess[to] += flow;
            carried.push(flow);
            pipes_at[from].push(index);
            pipes_at[to].push(index);
        }
        let (moves, placement) = (Moves::new(network, &members), Placement::new(hubs));
        Self { network, pipes, pipes_at, moves, placement, carried, excess }
    }

    /// Visits each open step out of `hub`, or else into it, with its other end and its cost.
    #[inline]
    pub fn steps<const OUT: bool>(&self, hub: Hub, mut visit: impl FnMut(Hub, i64, Step)) {
        for &index in &self.pipes_at[hub as usize] {
            let (pipe, carried) = (&self.pipes[index as usize], self.carried[index as usize]);
            let other = if pipe.from == hub { pipe.to } else { pipe.from };
            if (pipe.from == hub) == OUT {
                if carried < pipe.capacity {
                    visit(other, pipe.cost, Step::Fill(index));
                }
            } else if carried > 0 {
                visit(other, -pipe.cost, Step::Drain(index));
            }
        }
        let neighbours = if OUT { &self.moves.outward } else { &self.moves.inward };
        for neighbour in &neighbours[hub as usize] {
            let extra = self.moves.extra(neighbour.edge);
            if extra != CLOSED {
                visit(neighbour.hub, extra, Step::Move(neighbour.edge));
            }
        }
    }

    /// How many vehicles can take `step` out of `from` at its present cost.
    pub fn room(&self, from: Hub, step: Step) -> i64 {
        match step {
            Step::Fill(pipe) => self.pipes[pipe as usize].capacity - self.carried[pipe as usize],
            Step::Drain(pipe) => self.carried[pipe as usize],
            Step::Move(edge) => {
                let group = self.moves.cheapest(edge);
                let mut shares = self.placement.shares(group, self.network.group(group).vehicles);
                shares.find(|share| share.0 == from).map_or(0, |share| i64::from(share.1))
            }
        }
    }

    /// Passes on `amount`, which there must be room for. A path is taken from its end backwards,
    /// so that no group arrives on top of a heap whose old top has yet to move.
    pub fn take(&mut self, from: Hub, to: Hub, step: Step, amount: i64) {
        self.excess[from as usize] -= amount;
        self.excess[to as usize] += amount;
        match step {
            Step::Fill(pipe) => self.carried[pipe as usize] += amount,
            Step::Drain(pipe) => self.carried[pipe as usize] -= amount,
            Step::Move(edge) => {
                let index = self.moves.cheapest(edge);
                let group = self.network.group(index);
                if !self.placement.is_on(index, to) {
                    self.moves.arrive(index, group, to);
                }
                self.placement.shift(index, group.vehicles, from, to, amount as u32);
                if !self.placement.is_on(index, from) {
                    self.moves.leave(index, group, from, &self.placement);
                }
            }
        }
    }
}
