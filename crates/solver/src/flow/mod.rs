//! The exact flow engine. It knows groups, hubs and integer costs, and nothing of roads or packs.

mod moves;
mod network;
mod paths;
mod placement;
mod residual;
mod scale;

pub(crate) use network::{Block, Group, Hub, Network, Pipe, SINK};
pub(crate) use placement::Placement;
pub(crate) use scale::Scale;

use paths::Paths;
use residual::Residual;

/// A flow of least cost, with the prices that prove it.
#[derive(Clone, Debug)]
pub(crate) struct Flow {
    pub placement: Placement,
    /// The vehicles in each pipe.
    pub carried: Vec<i64>,
    /// What it would save to let one more vehicle out of each hub for nothing.
    pub prices: Vec<i64>,
}

pub(crate) fn solve(network: &Network) -> Flow {
    let mut paths = Paths::new(vec![0; network.hubs]);
    let mut flow = Residual::new(network, &network.pipes, &paths.prices);
    paths.balance(&mut flow);
    let prices = paths.lowest_prices(&flow);
    Flow { placement: flow.placement, carried: flow.carried, prices }
}
