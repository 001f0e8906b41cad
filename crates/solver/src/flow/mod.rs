//! The exact flow engine. It knows groups, hubs and integer costs, and nothing of roads or packs.

mod moves;
mod network;
mod paths;
mod placement;
mod residual;
mod sample;
mod scale;

pub(crate) use network::{Block, Group, Hub, Network, Pipe, SINK};
pub(crate) use placement::Placement;
pub(crate) use sample::Sampler;
pub(crate) use scale::Scale;

use paths::optimize;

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
    solve_from(network, sample::first_guess(network))
}

/// The search ends at an optimum from any `prices` that leave unlimited pipes nothing to earn.
/// Good ones only leave it less to do.
pub(crate) fn solve_from(network: &Network, prices: Vec<i64>) -> Flow {
    let (flow, paths) = optimize(network, prices);
    let prices = paths.lowest_prices(&flow);
    Flow { placement: flow.placement, carried: flow.carried, prices }
}
