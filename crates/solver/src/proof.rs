//! Checks a flow against its prices by weak duality, using none of the search's logic.

use swapgrid_model::Money;

use crate::flow::{Block, Flow, Network, SINK};
use crate::parallel;

/// Why no plan is better, and where more stock would pay.
#[derive(Clone, Debug, PartialEq)]
pub struct Proof {
    /// No plan that serves as many vehicles costs less, up to the rounding of costs to integers.
    pub lower_bound: Money,
    /// Whether the independent check found the plan within the stock and at the lower bound.
    pub verified: bool,
    /// In the order of the scenario's stations.
    pub stations: Vec<StationPrices>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StationPrices {
    /// For one more pack, at the level where it does most.
    pub price: Price,
    /// For one more pack of each level. Empty where the stock is a total alone, since a pack there
    /// has whichever level its vehicle needs.
    pub by_level: Vec<Price>,
}

/// What one more pack would do for the best plan. Greater is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Price {
    /// Whether one more vehicle would be served.
    pub serves: bool,
    /// How far the total cost would fall. Serving one more vehicle usually makes this negative.
    pub saves: Money,
}

/// In the network's integer costs, penalties included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Verdict {
    /// No flow costs less. This holds whatever the prices are.
    pub bound: i128,
    /// Whether the flow is feasible and costs just that.
    pub optimal: bool,
}

/// Charging each vehicle its hub's price, and paying back what full pipes would earn at those
/// prices, cannot raise a feasible flow's cost. So the least such cost is a bound on all flows.
pub(crate) fn check(network: &Network, flow: &Flow) -> Verdict {
    let price = |hub: u32| if hub == SINK { 0 } else { flow.prices[hub as usize] };
    let mut inflow = vec![0_i64; network.hubs];
    let (mut cost, mut bound, mut feasible) = (0_i128, 0_i128, true);

    let least_costs = |(): &mut (), (number, block): (usize, &Block)| {
        let (mut cost, mut bound, mut feasible) = (0_i128, 0_i128, true);
        for index in 0..block.len() {
            let group = block.group(index);
            let least = group.choices.iter().map(|choice| choice.cost + price(choice.hub)).min();
            bound += i128::from(least.unwrap_or(0)) * i128::from(group.vehicles);
            let mut placed = 0;
            for (hub, share) in
                flow.placement.shares(number * Block::GROUPS + index, group.vehicles)
            {
                let taken = group.choices.iter().find(|choice| choice.hub == hub);
                feasible &= taken.is_some();
                cost += i128::from(taken.map_or(0, |choice| choice.cost)) * i128::from(share);
                placed += u64::from(share);
            }
            feasible &= placed == u64::from(group.vehicles);
        }
        (cost, bound, feasible)
    };
    let (blocks, groups) = (network.blocks.iter().enumerate().collect(), network.group_count());
    for part in parallel::map(blocks, groups, || (), least_costs) {
        (cost, bound, feasible) = (cost + part.0, bound + part.1, feasible && part.2);
    }
    for index in 0..groups {
        for (hub, share) in flow.placement.shares(index, network.group(index).vehicles) {
            inflow[hub as usize] += i64::from(share);
        }
    }
    for (pipe, &carried) in network.pipes.iter().zip(&flow.carried) {
        feasible &= (0..=pipe.capacity).contains(&carried);
        inflow[pipe.from as usize] -= carried;
        inflow[pipe.to as usize] += carried;
        cost += i128::from(pipe.cost) * i128::from(carried);
        let earning = (price(pipe.from) - price(pipe.to) - pipe.cost).max(0);
        bound = bound.saturating_sub(i128::from(earning) * i128::from(pipe.capacity));
    }
    feasible &= inflow[1..].iter().all(|&left| left == 0);
    Verdict { bound, optimal: feasible && cost == bound }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::{self, Pipe, Placement};

    /// Two vehicles and two hubs of one place each. Both like hub 1, and the second likes it more.
    fn network() -> Network {
        let mut block = Block::with_capacity(2, 6);
        for elsewhere in [12, 15] {
            block.offer(1, 10);
            block.offer(2, elsewhere);
            block.close_group(1, 1000);
        }
        let pipes = [1, 2, 3].map(|from| Pipe { from, to: SINK, capacity: 1, cost: 0 });
        Network { hubs: 4, pipes: pipes.into(), blocks: vec![block] }
    }

    fn verdict(hubs: [u32; 2], carried: [i64; 3], prices: [i64; 4]) -> Verdict {
        let placement = Placement::new(hubs.into());
        check(&network(), &Flow { placement, carried: carried.into(), prices: prices.into() })
    }

    const PRICES: [i64; 4] = [0, 2, 0, 0];

    #[test]
    fn the_optimum_passes_with_its_prices() {
        let passed = Verdict { bound: 22, optimal: true };
        assert_eq!(verdict([2, 1], [1, 1, 0], PRICES), passed);
        assert_eq!(check(&network(), &flow::solve(&network())), passed);
    }

    #[test]
    fn a_dearer_plan_or_one_that_serves_fewer_fails() {
        assert!(!verdict([1, 2], [1, 1, 0], PRICES).optimal);
        assert!(!verdict([SINK, 1], [1, 0, 0], PRICES).optimal);
    }

    #[test]
    fn a_plan_over_the_stock_fails_though_it_meets_its_bound() {
        assert_eq!(verdict([1, 1], [2, 0, 0], [0; 4]), Verdict { bound: 20, optimal: false });
        assert_eq!(verdict([1, 1], [1, 1, 0], [0; 4]), Verdict { bound: 20, optimal: false });
    }

    #[test]
    fn a_plan_that_uses_a_choice_which_is_not_there_fails() {
        assert_eq!(
            verdict([3, 1], [1, 0, 1], [0, 2, 0, 12]),
            Verdict { bound: 10, optimal: false }
        );
    }

    #[test]
    fn wrong_prices_fail_and_no_prices_bound_above_the_optimum() {
        for (first, second) in (-9..20).flat_map(|a| (-9..20).map(move |b| (a, b))) {
            let verdict = verdict([2, 1], [1, 1, 0], [77, first, second, 0]);
            assert!(verdict.bound <= 22);
            assert_eq!(verdict.optimal, second >= 0 && (2..=5).contains(&(first - second)));
        }
    }
}
