//! Prices to start from, found on ever smaller samples of the groups. Each sample starts from the
//! prices of the next, so none has far to go.

use swapgrid_roads::parallel;

use super::paths::optimize;
use super::{Block, Group, Network, Pipe, SINK};

/// Each sample keeps one group in this many.
const THINNING: usize = 4;

/// With fewer groups for each hub, a sample's prices are mostly noise.
const FEWEST_FOR_EACH_HUB: usize = 2;

pub(crate) struct Sampler<F> {
    pub groups: usize,
    pub hubs: usize,
    /// Given `n`, lists the network of every `n`th group.
    pub list: F,
}

impl<E: Send, F: Fn(usize) -> Result<Network, E> + Sync> Sampler<F> {
    /// The whole network, and prices near its own.
    pub fn whole(&self) -> Result<(Network, Vec<i64>), E> {
        self.sample(1)
    }

    fn sample(&self, stride: usize) -> Result<(Network, Vec<i64>), E> {
        let groups = self.groups / stride;
        let prices = || {
            if groups / THINNING < FEWEST_FOR_EACH_HUB * self.hubs {
                return Ok(None);
            }
            let (smaller, prices) = self.sample(stride * THINNING)?;
            Ok(Some(optimize(&smaller, prices).1.prices))
        };
        // A search has work for one core only, so the others list choices in the meantime.
        let (prices, listed) = parallel::join(groups, prices, || (self.list)(stride));
        let mut network = listed?;
        narrow(&mut network.pipes, stride as i64);
        let prices = prices?.unwrap_or_else(|| first_guess(&network));
        Ok((network, prices))
    }
}

/// Each pipe's rounding is made up for in the next, so that the sample is as scarce as the whole.
fn narrow(pipes: &mut [Pipe], stride: i64) {
    let mut owed = stride / 2;
    for pipe in pipes.iter_mut().filter(|pipe| pipe.capacity != Pipe::UNLIMITED) {
        owed += pipe.capacity;
        (pipe.capacity, owed) = (owed / stride, owed % stride);
    }
}

/// Each hub's cheapest way to the sink, plus the one surcharge that brings the whole demand down to
/// the whole stock. Without it, scarce stock would send searches across the network for the last
/// free packs.
pub(super) fn first_guess(network: &Network) -> Vec<i64> {
    let mut ways_out = vec![None; network.hubs];
    for pipe in network.pipes.iter().rev() {
        let through = pipe.cost + ways_out[pipe.to as usize].unwrap_or(0);
        let cheapest = &mut ways_out[pipe.from as usize];
        *cheapest = Some(cheapest.map_or(through, |other| through.min(other)));
    }
    let mut prices: Vec<_> = ways_out.into_iter().map(|cost| cost.unwrap_or(0)).collect();

    let gain = |group: Group| {
        let best = group.best(&prices);
        (group.cost_at(SINK) - group.cost_at(best) - prices[best as usize], group.vehicles)
    };
    let mut gains: Vec<_> = network.blocks.iter().flat_map(Block::groups).map(gain).collect();
    gains.sort_unstable();
    let outlets = network.pipes.iter().filter(|pipe| pipe.to == SINK);
    let mut stock = outlets.fold(0, |stock, pipe| pipe.capacity.saturating_add(stock));
    let first_left_out = gains.iter().rev().find(|&&(_, vehicles)| {
        stock -= i64::from(vehicles);
        stock < 0
    });
    let surcharge = first_left_out.map_or(0, |&(gain, _)| gain);
    prices[1..].iter_mut().for_each(|price| *price += surcharge);
    prices
}
