//! Checks a flow against its prices by weak duality, using none of the search's logic.

use std::ops::Range;

use swapgrid_model::Money;
use swapgrid_roads::parallel;

use crate::flow::{Flow, Group, Network, SINK};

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

/// What some groups pay, the least that they could pay with prices added, and where they go.
#[derive(Default)]
struct Tally {
    cost: i128,
    bound: i128,
    is_flawed: bool,
    inflow: Vec<i64>,
}

/// Charging each vehicle its hub's price, and paying back what full pipes would earn at those
/// prices, cannot raise a feasible flow's cost. So the least such cost is a bound on all flows.
pub(crate) fn check(network: &Network, flow: &Flow) -> Verdict {
    let mut prices = flow.prices.clone();
    prices[SINK as usize] = 0;
    let count = network.group_count();
    let (mut all, other) = parallel::join(
        count,
        || tally(network, flow, &prices, 0..count / 2),
        || tally(network, flow, &prices, count / 2..count),
    );
    for (pipe, &carried) in network.pipes.iter().zip(&flow.carried) {
        let (from, to) = (pipe.from as usize, pipe.to as usize);
        all.is_flawed |= !(0..=pipe.capacity).contains(&carried);
        all.inflow[from] -= carried;
        all.inflow[to] += carried;
        all.cost += i128::from(pipe.cost) * i128::from(carried);
        let earning = (prices[from] - prices[to] - pipe.cost).max(0);
        all.bound = all.bound.saturating_sub(i128::from(earning) * i128::from(pipe.capacity));
    }
    let is_balanced = (1..network.hubs).all(|hub| all.inflow[hub] + other.inflow[hub] == 0);
    let is_feasible = is_balanced && !all.is_flawed && !other.is_flawed;
    let bound = all.bound.saturating_add(other.bound);
    Verdict { bound, optimal: is_feasible && all.cost + other.cost == bound }
}

fn tally(network: &Network, flow: &Flow, prices: &[i64], groups: Range<usize>) -> Tally {
    let mut tally = Tally { inflow: vec![0; network.hubs], ..Tally::default() };
    for index in groups {
        let Group { vehicles, choices } = network.group(index);
        let least = choices.iter().map(|choice| choice.cost + prices[choice.hub as usize]).min();
        tally.bound += i128::from(least.unwrap_or(0)) * i128::from(vehicles);
        let mut unplaced = i64::from(vehicles);
        flow.placement.shares(index, vehicles).for_each(|(hub, share)| {
            match choices.iter().find(|choice| choice.hub == hub) {
                Some(choice) => tally.cost += i128::from(choice.cost) * i128::from(share),
                None => tally.is_flawed = true,
            }
            tally.inflow[hub as usize] += i64::from(share);
            unplaced -= i64::from(share);
        });
        tally.is_flawed |= unplaced != 0;
    }
    tally
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::{self, Block, Pipe, Placement};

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
