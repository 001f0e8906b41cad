//! Column generation: prices for the limits, and with them a bound on every plan.
//!
//! At any prices that are not negative, no plan does better than each group's cheapest column, less
//! what all the capacity would fetch. So the bound holds however far the search has got.

use super::budget::Budget;
use super::network::{Column, Network};
use super::routes::{Breadth, Measure, Routes, keep};
use super::smooth::{NEGLIGIBLE, Point, Smooth, spread};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Goal {
    FewestRefusals,
    LeastCost { most_refusals: f64 },
}

/// No plan with at most so many refusals costs less.
#[derive(Clone, Copy, Debug)]
pub(super) struct CostBound {
    pub refusals: f64,
    pub cost: f64,
    /// The most that each further refusal saves, and the least that each one fewer costs.
    pub per_refusal: Option<f64>,
}

impl CostBound {
    pub fn at(&self, refusals: f64) -> f64 {
        match self.per_refusal {
            Some(price) => self.cost - price * (refusals - self.refusals),
            None if refusals <= self.refusals => self.cost,
            None => f64::NEG_INFINITY,
        }
    }
}

pub(super) struct Relaxation<'a> {
    network: &'a Network<'a>,
    pub goal: Goal,
    /// The usual size of a value.
    pub unit: f64,
    pub capacities: Vec<f64>,
    pub prices: Vec<f64>,
    pub blur: f64,
    pub pool: Vec<Vec<Column>>,
    /// The bound at these prices.
    pub bound: f64,
    /// The fewest refusals that fractions of vehicles have come to, if that is the goal.
    pub refusals: f64,
    /// One for each set of prices tried, if the goal is cost.
    pub cost_bounds: Vec<CostBound>,
    pub was_hurried: bool,
}

impl<'a> Relaxation<'a> {
    /// `usual_cost` is the size of an itinerary's cost.
    pub fn solve(network: &'a Network<'a>, goal: Goal, usual_cost: f64, budget: Budget) -> Self {
        let mut capacities: Vec<_> = network.limits.packs.iter().map(|&n| f64::from(n)).collect();
        let mut prices = vec![0.0; capacities.len()];
        let (unit, weight, most_refusals, refusal_price) = match goal {
            // Costs only break ties here, in favour of itineraries that make sense.
            Goal::FewestRefusals => (1.0, 1e-9 / usual_cost, 0.0, 1.0),
            Goal::LeastCost { most_refusals } => (usual_cost, 1.0, most_refusals, 2.0 * usual_cost),
        };
        capacities.push(most_refusals);
        prices.push(refusal_price);
        let mut relaxation = Self {
            network,
            goal,
            unit,
            capacities,
            prices,
            blur: unit * 0.1,
            pool: vec![Vec::new(); network.groups.len()],
            bound: f64::NEG_INFINITY,
            refusals: network.vehicles(),
            cost_bounds: Vec::new(),
            was_hurried: false,
        };
        relaxation.anneal(weight, budget);
        if goal == Goal::FewestRefusals {
            let measure = relaxation.measure();
            let least = |routes: &mut Routes, group| routes.find(group, |_| f64::NEG_INFINITY).0;
            let least = Routes::for_each_group(network, &measure, Breadth::Several, least);
            relaxation.bound = relaxation.bound_from(least.into_iter(), &measure);
        }
        relaxation
    }

    /// What the goal judges a column by, at these prices.
    pub fn measure(&self) -> Measure {
        self.measure_with(if self.goal == Goal::FewestRefusals { 0.0 } else { 1.0 })
    }

    /// The highest price, or one unit.
    pub fn dearest(&self) -> f64 {
        self.prices.iter().copied().fold(self.unit, f64::max)
    }

    fn measure_with(&self, weight: f64) -> Measure {
        let mut prices = self.network.pack_prices(&self.prices);
        for (price, pack) in prices.iter_mut().zip(0..self.network.hops.len() as u32) {
            if self.capacities[self.network.narrowest(pack) as usize] == 0.0 {
                *price = f64::INFINITY;
            }
        }
        Measure { weight, prices }
    }

    /// Takes turns at finding columns and prices, and sharpens the blur whenever both have settled.
    fn anneal(&mut self, weight: f64, budget: Budget) {
        const MAX_ROUNDS: usize = 300;
        const COOLING: f64 = 4.0;
        let first_half = budget.share(0.5);
        self.generate(weight);
        // How far a price may move before the columns are looked at again.
        let mut leash = 20.0 * self.blur;
        let (mut settled, mut guess) = (None::<Vec<f64>>, None);
        for _ in 0..MAX_ROUNDS {
            if budget.left().is_zero() {
                self.was_hurried = true;
                return;
            }
            let (point, is_top, moved) = self.climb(weight, leash, guess.take());
            let missed = self.generate(weight);
            let is_leashed = moved >= 0.99 * leash;
            let is_settled =
                is_top && !is_leashed && missed <= 0.1 * self.blur * (point.astray + 1.0);
            if self.is_done(is_settled, point.loss + missed) {
                return;
            }
            // Short of time, rough prices in a sharp blur make a better plan than the reverse.
            let is_hurried = !is_settled && !is_leashed && first_half.left().is_zero();
            self.was_hurried |= is_hurried;
            if is_settled || is_hurried {
                self.blur /= COOLING;
                leash = (2.0 * moved).max(20.0 * self.blur).min(leash);
                // Prices follow the blur almost in a straight line.
                let next = |(now, earlier): (&f64, f64)| now + (now - earlier) / COOLING;
                let earlier = settled.replace(self.prices.clone());
                guess = earlier.map(|earlier| self.prices.iter().zip(earlier).map(next).collect());
            } else if is_leashed {
                leash *= 4.0;
                // Prices that have far to go get there sooner in a wider blur.
                if settled.is_none() && self.blur < 30.0 * self.unit {
                    self.blur *= 2.5;
                }
            }
        }
    }

    /// Moves each price by at most `leash`. Also returns whether that is the top, and the largest move.
    fn climb(&mut self, weight: f64, leash: f64, guess: Option<Vec<f64>>) -> (Point, bool, f64) {
        // Prices would rise without end if the refusals allowed were just too few.
        let highest = 1e5 * self.unit;
        let range = |&price: &f64| ((price - leash).max(0.0), (price + leash).min(highest));
        let mut ranges: Vec<_> = self.prices.iter().map(range).collect();
        let (network, before) = (self.network, self.prices.clone());
        if self.goal == Goal::FewestRefusals {
            ranges[network.refusals()] = (1.0, 1.0);
        }
        let (pool, capacities, blur) = (&self.pool, &self.capacities, self.blur);
        let smooth = Smooth { network, pool, capacities, weight, blur };
        let (point, is_top) = smooth.climb(&mut self.prices, guess, &ranges);

        // A pack too many is made good by at most one refusal; at the top, by as much as its price.
        let (stock, refusals) = point.excess.split_at(network.refusals());
        let worth =
            |(&over, price): (&f64, &f64)| if is_top { over * price } else { over.max(0.0) };
        let more: f64 = stock.iter().zip(&self.prices).map(worth).sum();
        self.refusals = self.refusals.min(refusals[0] + more);
        let moves = before.iter().zip(&self.prices).map(|(before, after)| (after - before).abs());
        (point, is_top, moves.fold(0.0, f64::max))
    }

    /// `loss` is how far the plan in fractions is from taking only its best columns.
    fn is_done(&self, is_settled: bool, loss: f64) -> bool {
        let vehicles = self.network.vehicles();
        let is_tight = match self.goal {
            Goal::FewestRefusals => {
                let whole = (self.bound - 1e-4).ceil().max(0.0);
                self.refusals <= whole.max(self.bound + 2e-6 * vehicles) + 0.02
            }
            Goal::LeastCost { .. } => is_settled && loss <= 2e-8 * self.unit * vehicles,
        };
        is_tight || self.blur < 1e-9 * self.unit
    }

    /// Renews the pool and the bound. Returns the value that the old pool missed.
    fn generate(&mut self, weight: f64) -> f64 {
        let (network, measure) = (self.network, self.measure_with(weight));
        let found = Routes::for_each_group(network, &measure, Breadth::Several, |routes, group| {
            let (least, mut columns) = routes.find(group, |least| least + NEGLIGIBLE * self.blur);
            let (old, mut shares) = (&self.pool[group], Vec::new());
            let (old_least, _) = spread(old, &measure, self.blur, &mut shares);
            // Columns in use stay, or prices could go round in circles.
            for (column, _) in old.iter().zip(shares).filter(|(_, share)| *share > 0.01) {
                if !network.is_refusal(column) {
                    keep(network, column, &mut columns);
                }
            }
            columns.push(network.refusal());
            let best =
                columns.iter().fold(old_least, |best, column| measure.value(column).min(best));
            (least, columns, (old_least - best) * network.groups[group].vehicles)
        });
        self.bound = self.bound_from(found.iter().map(|found| found.0), &measure);
        if let Goal::LeastCost { most_refusals: refusals } = self.goal {
            let per_refusal = Some(measure.refusal());
            self.cost_bounds.push(CostBound { refusals, cost: self.bound, per_refusal });
        }
        let missed = found.iter().map(|found| found.2).sum();
        self.pool = found.into_iter().map(|found| found.1).collect();
        missed
    }

    fn bound_from(&self, least: impl Iterator<Item = f64>, measure: &Measure) -> f64 {
        let groups = self.network.groups.iter().zip(least);
        let paid: f64 =
            groups.map(|(group, least)| group.vehicles * least.min(measure.refusal())).sum();
        paid - self.prices.iter().zip(&self.capacities).map(|(price, n)| price * n).sum::<f64>()
    }
}
