//! What each pair of a pack and a promise would cost with the site to itself. That is quick to work
//! out, and tells which assignments are worth a whole schedule.

use std::time::Duration;

use good_lp::{Expression, ProblemVariables, Solution, variable};
use swapgrid_model::Hours;

use super::pool::{Assignment, Pool};
use crate::backend;
use crate::headroom::Headroom;
use crate::job::Job;
use crate::optimise::cost_alone;
use crate::tariff::Tariff;

/// The scheduler looks no further ahead.
const HORIZON: Hours = Hours(168.0);

#[derive(Clone, Copy, Default)]
struct Estimate {
    cost: f64,
    /// Grows with the power that the pair needs.
    load: f64,
}

/// What counts beside a pair's cost. Both are shares of the dearest pair's cost.
#[derive(Clone, Copy)]
pub(super) struct Penalties {
    /// For the pair that needs the most power, and in proportion for the others.
    pub load: f64,
    /// For each promise that gets another pack than it has.
    pub change: f64,
}

pub(super) struct Costs<'a> {
    present: &'a [usize],
    /// Each rank with each promise that its pack can keep, in order of rank.
    pairs: Vec<(usize, usize, Estimate)>,
    largest: Estimate,
}

impl<'a> Costs<'a> {
    /// `present` must give every promise of the pool a pack.
    pub fn new(pool: &Pool, tariff: &Tariff, present: &'a [usize]) -> Self {
        let (alone, count) = (Headroom::for_packs(pool.site, pool.now, 1), present.len());
        let estimate = |job: Job| {
            let job = Job { due: job.due.min(HORIZON.after(pool.now)), ..job };
            if job.is_done_at(job.from) || job.due <= pool.now {
                return Estimate::default();
            }
            let load = (job.to - job.from).0 / Hours::between(pool.now, job.due).0.sqrt();
            Estimate { cost: cost_alone(&alone, tariff, &job).0, load }
        };
        let pairs: Vec<_> = (0..count)
            .flat_map(|rank| present.iter().map(move |&promise| (rank, promise)))
            .filter(|&(rank, promise)| present[rank] == promise || pool.can_keep(rank, promise))
            .map(|(rank, promise)| (rank, promise, estimate(pool.job(rank, promise))))
            .collect();
        let largest = |of: fn(&Estimate) -> f64| {
            pairs.iter().map(|(.., estimate)| of(estimate).abs()).fold(1e-12, f64::max)
        };
        let largest = Estimate { cost: largest(|it| it.cost), load: largest(|it| it.load) };
        Self { present, pairs, largest }
    }

    /// The assignment whose costs and penalties add up to the least.
    pub fn cheapest(&self, penalties: Penalties, time_left: Duration) -> Option<Assignment> {
        let count = self.present.len();
        let (mut variables, mut cost) = (ProblemVariables::new(), Expression::default());
        let (mut once, mut choices) = (vec![Expression::default(); 2 * count], Vec::new());
        for &(rank, promise, estimate) in &self.pairs {
            let change = if self.present[rank] == promise { 0.0 } else { penalties.change };
            let load = penalties.load * estimate.load / self.largest.load;
            let chosen = variables.add(variable().min(0.0).max(1.0));
            cost.add_mul(estimate.cost / self.largest.cost + load + change, chosen);
            once[rank] += chosen;
            once[count + promise] += chosen;
            choices.push((promise, chosen));
        }
        // The corners of an assignment program are whole.
        let rows = once.into_iter().map(|sum| sum.eq(1.0)).collect();
        let solution = backend::minimise(variables, cost, rows, time_left).ok()?;
        choices.retain(|&(_, chosen)| solution.value(chosen) > 0.9);
        (choices.len() == count).then(|| choices.iter().map(|&(promise, _)| promise).collect())
    }
}
