//! Whole vehicles for a shortlist's columns: the integer program, through good_lp.

use std::collections::BTreeMap;
use std::time::Duration;

use good_lp::{
    Expression, ProblemVariables, ResolutionError, Solution, SolutionStatus, SolverModel, Variable,
    WithMipGap, WithTimeLimit, variable,
};

use super::network::Network;
use super::relax::{Goal, Relaxation};
use super::shortlist::{Class, Shortlist};
use crate::backend::backend;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Aim {
    /// The best plan within all limits.
    Exact,
    /// A plan within this much of the best, which may exceed limits if it has to.
    Near(f64),
}

#[derive(Debug)]
pub(super) enum Outcome {
    /// The vehicles on each column of each class, and whether nothing better is on the shortlist.
    Solved {
        counts: Vec<Vec<f64>>,
        is_best: bool,
    },
    Infeasible,
    /// Out of time, or lost in rounding.
    Failed,
}

pub(super) struct Program<'a> {
    pub network: &'a Network<'a>,
    pub relaxation: &'a Relaxation<'a>,
    pub shortlist: &'a Shortlist,
}

impl Program<'_> {
    /// Deals out every class with no search. The result may exceed limits.
    pub fn round(&self) -> Vec<Vec<f64>> {
        let mut surplus = vec![0.0; self.relaxation.prices.len()];
        self.shortlist.classes.iter().map(|class| self.deal(class, &mut surplus)).collect()
    }

    /// Rounds the relaxation's spread of a class. `surplus` is what rounding has added to each limit
    /// so far, which it tries to even out.
    fn deal(&self, class: &Class, surplus: &mut [f64]) -> Vec<f64> {
        let least = class.regrets.iter().copied().fold(f64::INFINITY, f64::min);
        let odds =
            class.regrets.iter().map(|regret| ((least - regret) / self.relaxation.blur).exp());
        let sum: f64 = odds.clone().sum();
        let due: Vec<_> = odds.map(|odds| class.vehicles * (odds / sum)).collect();
        let mut counts: Vec<_> = due.iter().map(|due| due.floor()).collect();
        let limits = |column: usize| self.network.limits_on(&class.columns()[column]);
        for column in 0..counts.len() {
            limits(column).for_each(|limit| surplus[limit] += counts[column] - due[column]);
        }
        for _ in 0..(class.vehicles - counts.iter().sum::<f64>()) as usize {
            let harm =
                |column: usize| limits(column).map(|limit| surplus[limit] + 0.5).sum::<f64>();
            let open = (0..counts.len()).filter(|&column| counts[column] < due[column]);
            let Some(best) = open.min_by(|&a, &b| harm(a).total_cmp(&harm(b))) else { break };
            counts[best] += 1.0;
            limits(best).for_each(|limit| surplus[limit] += 1.0);
        }
        counts
    }

    /// Classes that do not fit in `most_variables` are dealt out beforehand.
    pub fn solve(&self, aim: Aim, most_variables: usize, time: Duration) -> Outcome {
        let Self { network, relaxation, shortlist } = *self;
        let mut left = relaxation.capacities.clone();
        let mut surplus = vec![0.0; left.len()];
        let mut loads = vec![Expression::default(); left.len()];
        let mut variables = ProblemVariables::new();
        // The backend's tolerances are absolute, so values are brought to a usual size.
        let scale = 100.0 / relaxation.unit;
        let (mut objective, mut constraints) = (Expression::default(), Vec::new());
        let mut by_stock = BTreeMap::<Vec<usize>, Expression>::new();
        let (mut counts, mut chosen) = (Vec::new(), Vec::<Vec<Variable>>::new());

        let share = most_variables as f64 / shortlist.size().max(1) as f64;
        let mut credit = 0.5;
        for class in &shortlist.classes {
            credit += share * class.size() as f64;
            if class.size() == 0 || credit < class.size() as f64 {
                let dealt = self.deal(class, &mut surplus);
                for (column, count) in class.columns().iter().zip(&dealt) {
                    network.limits_on(column).for_each(|limit| left[limit] -= count);
                }
                counts.push(dealt);
                chosen.push(Vec::new());
                continue;
            }
            credit -= class.size() as f64;
            let x = variables.add_vector(variable().min(0).max(class.vehicles), class.size());
            for ((column, regret), &x) in class.columns().iter().zip(&class.regrets).zip(&x) {
                objective.add_mul(regret * scale, x);
                network.limits_on(column).for_each(|limit| loads[limit] += x);
                if column.packs.len() > 1 {
                    let mut limits: Vec<_> = network.limits_on(column).collect();
                    limits.sort_unstable();
                    *by_stock.entry(limits).or_default() += x;
                }
            }
            constraints.push(x.iter().sum::<Expression>().eq(class.vehicles));
            counts.push(Vec::new());
            chosen.push(x);
        }

        // Once it is settled how many vehicles take each set of several packs, the rest is a flow and
        // comes out whole. Branching on single trips would only pass a fraction from one to the next.
        for vehicles in by_stock.into_values() {
            constraints.push(vehicles.eq(variables.add(variable().integer().min(0))));
        }
        for (limit, load) in loads.into_iter().enumerate() {
            let is_refusals = limit == network.refusals();
            if is_refusals && relaxation.goal == Goal::FewestRefusals {
                continue;
            }
            let unused = variables.add(variable().min(0));
            objective.add_mul(relaxation.prices[limit] * scale, unused);
            let mut load = load + unused;
            if aim != Aim::Exact {
                let over = variables.add(variable().min(0));
                // A pack too many ends in a refusal too, but of a vehicle chosen blindly.
                let penalty = relaxation.dearest() * if is_refusals { 4.0 } else { 8.0 };
                objective.add_mul(penalty * scale, over);
                load -= over;
            }
            constraints.push(load.eq(left[limit]));
        }

        // The backend knows only a relative gap, which a large constant makes an absolute one.
        const GAP: f32 = 1e-3;
        let mut gap = 0.0;
        if let Aim::Near(within) = aim {
            objective
                .add_mul(within * scale / f64::from(GAP), variables.add(variable().min(1).max(1)));
            gap = GAP;
        }
        let program = variables.minimise(objective).using(backend).with_all(constraints);
        let Ok(program) = program.with_time_limit(time.as_secs_f64()).with_mip_gap(gap) else {
            return Outcome::Failed;
        };
        let solution = match program.solve() {
            Ok(solution) => solution,
            Err(ResolutionError::Infeasible) if share >= 1.0 => return Outcome::Infeasible,
            Err(_) => return Outcome::Failed,
        };
        let mut is_best = share >= 1.0 && !matches!(solution.status(), SolutionStatus::TimeLimit);
        for (counts, chosen) in counts.iter_mut().zip(chosen) {
            for value in chosen.into_iter().map(|x| solution.value(x)) {
                is_best &= (value - value.round()).abs() < 1e-3;
                counts.push(value.round());
            }
        }
        Outcome::Solved { counts, is_best }
    }
}
