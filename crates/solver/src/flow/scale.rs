//! Money as integers, as fine as they can be with no sum of the search overflowing.

use swapgrid_model::Money;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    /// A power of two, so that costs which are equal stay equal and round figures stay round.
    per_money: f64,
    /// Every cost is a multiple of this, which leaves the units below it for breaking ties.
    step: i64,
    penalty: i64,
}

impl Scale {
    /// For a network of `hubs` in which no cost is further from zero than `largest`.
    pub fn new(largest: Money, hubs: usize, tie_ranks: usize) -> Self {
        let bits = |count: usize| count.next_power_of_two().ilog2() as i32;
        // A path passes each hub once and changes the cost by at most twice the largest at each.
        // The penalty is four times that, and prices stay within a few penalties.
        let path_bits = bits(hubs) + 3;
        let cost_bits = (59 - path_bits - bits(tie_ranks)).clamp(0, 50);
        let magnitude = largest.0.clamp(1e-200, f64::MAX).log2().ceil() as i32;
        Self {
            per_money: 2_f64.powi(cost_bits - magnitude),
            step: 1 << bits(tie_ranks),
            penalty: 1 << (cost_bits + bits(tie_ranks) + path_bits).min(59),
        }
    }

    #[inline]
    pub fn units(&self, money: Money) -> i64 {
        (money.0 * self.per_money + 0.5_f64.copysign(money.0)) as i64 * self.step
    }

    pub fn money(&self, units: i128) -> Money {
        Money(units as f64 / self.step as f64 / self.per_money)
    }

    /// The cost of leaving a vehicle unserved: more than any reshuffle of the others.
    #[inline]
    pub fn penalty(&self) -> i64 {
        self.penalty
    }
}
