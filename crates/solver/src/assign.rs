//! The flow engine for callers that list their own choices.

use swapgrid_model::Money;

use crate::flow::{self, Block, Hub, Network, Pipe, SINK, Scale};

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    /// For each vehicle, the index of the choice that it gets.
    pub chosen: Vec<Option<usize>>,
    /// What one more place in each bucket would save. Where it would serve one more vehicle, the
    /// price is far above every cost. To put a value of your own on that, give each vehicle a
    /// choice at that value in a bucket with room for all.
    pub prices: Vec<Money>,
}

/// Gives as many vehicles as possible one of their `choices`, each a bucket and a cost, and does so
/// at least cost. In a tie the earlier vehicles are served. A choice whose bucket is not in
/// `capacities`, or whose cost is not finite, is never taken.
pub fn assign(capacities: &[u32], choices: &[Vec<(usize, Money)>]) -> Assignment {
    let is_real =
        |&(bucket, cost): &(usize, Money)| bucket < capacities.len() && cost.0.is_finite();
    let costs = choices.iter().flatten().filter(|choice| is_real(choice));
    let largest = costs.fold(0.0, |largest, choice| choice.1.0.abs().max(largest));
    let hubs = capacities.len() + 1;
    let scale = Scale::new(Money(largest), hubs, choices.len());

    let mut cheapest = Vec::new();
    let mut blocks = Vec::new();
    for (vehicles, first) in choices.chunks(Block::GROUPS).zip((0..).step_by(Block::GROUPS)) {
        let size = vehicles.iter().map(|choices| choices.len() + 1).sum();
        let mut block = Block::with_capacity(vehicles.len(), size);
        for (choices, rank) in vehicles.iter().zip(first..) {
            let real = choices.iter().filter(|choice| is_real(choice));
            cheapest.extend(real.map(|&(bucket, cost)| (bucket as Hub + 1, scale.units(cost))));
            cheapest.sort_unstable();
            cheapest.dedup_by_key(|choice| choice.0);
            cheapest.drain(..).for_each(|(hub, cost)| block.offer(hub, cost));
            block.close_group(1, scale.penalty() - rank);
        }
        blocks.push(block);
    }
    let pipe = |(&places, from)| Pipe { from, to: SINK, capacity: i64::from(places), cost: 0 };
    let pipes = capacities.iter().zip(1..).map(pipe).collect();
    let flow = flow::solve(&Network { hubs, pipes, blocks });

    let chosen = choices.iter().enumerate().map(|(vehicle, choices)| {
        (choices.iter().enumerate())
            .filter(|(_, choice)| is_real(choice))
            .filter(|(_, choice)| flow.placement.is_on(vehicle, choice.0 as Hub + 1))
            .min_by(|(_, a), (_, b)| a.1.0.total_cmp(&b.1.0))
            .map(|(index, _)| index)
    });
    let prices = flow.prices[1..].iter().map(|&price| scale.money(price.max(0).into()));
    Assignment { chosen: chosen.collect(), prices: prices.collect() }
}
