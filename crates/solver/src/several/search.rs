//! The two stages, vehicles and then cost: a relaxation for each, and integer programs on widening
//! shortlists until the best plan meets the bounds.

use std::time::Duration;

use super::budget::Budget;
use super::draft::Draft;
use super::network::Network;
use super::program::{Aim, Outcome, Program};
use super::relax::{CostBound, Goal, Relaxation};
use super::routes::Measure;
use super::shortlist::Shortlist;
use super::smooth::NEGLIGIBLE;
use crate::backend::MAX_VARIABLES;

/// With more groups than this a proof is a matter of luck, so the search ends [`NEAR_ENOUGH`].
const LARGE: usize = 20_000;
/// Shares of the cost.
const NEAR_ENOUGH: f64 = 1e-3;
const OPTIMAL: f64 = 1e-7;
/// The most variables in a program that only looks for a better plan.
const QUICK_VARIABLES: usize = MAX_VARIABLES / 3;

pub(super) struct Search<'a> {
    network: &'a Network<'a>,
    usual_cost: f64,
    budget: Budget<'a>,
    pub best: Draft,
    /// No plan has fewer.
    pub fewest_refusals: f64,
    cost_bounds: Vec<CostBound>,
    /// Whether any step was cut short.
    pub is_out_of_time: bool,
}

/// What an integer program proved of its shortlist.
enum Verdict {
    Best { refusals: f64, cost: f64 },
    NoPlan,
    Open,
}

impl<'a> Search<'a> {
    pub fn run(
        network: &'a Network<'a>,
        start: Draft,
        usual_cost: f64,
        budget: Budget<'a>,
    ) -> Self {
        let mut search = Self {
            network,
            usual_cost,
            budget,
            best: start,
            fewest_refusals: 0.0,
            cost_bounds: Vec::new(),
            is_out_of_time: false,
        };
        let serving = search.relax(Goal::FewestRefusals, 0.35);
        let rounding = 1e-7 + 1e-11 * network.vehicles();
        search.fewest_refusals = (serving.bound - rounding).ceil().max(0.0);
        let mut aim =
            (serving.refusals - 0.03).ceil().min(search.best.refusals).max(search.fewest_refusals);
        search.cheapen(aim, 0.8);
        // The first stage's plan ignores costs, so it is a last resort.
        if search.is_out_of_time && search.best.refusals > aim + 0.005 * network.vehicles() {
            search.round(&serving);
        }
        if search.best.refusals > search.fewest_refusals && !search.is_large() {
            search.serve_more(&serving);
        }
        // The cost is bounded best by prices for just as many vehicles as the plan serves.
        while search.best.refusals != aim
            && !search.is_cheap_enough()
            && !search.budget.left().is_zero()
        {
            aim = search.best.refusals;
            search.cheapen(aim, 1.0);
        }
        search
    }

    /// No plan that serves as many as the best one costs less.
    pub fn least_cost(&self) -> f64 {
        let bounds = self.cost_bounds.iter().map(|bound| bound.at(self.best.refusals));
        bounds.fold(f64::NEG_INFINITY, f64::max).min(self.best.cost)
    }

    pub fn is_optimal(&self) -> bool {
        self.best.refusals <= self.fewest_refusals && self.is_within(OPTIMAL)
    }

    fn is_cheap_enough(&self) -> bool {
        self.is_within(self.share_wanted())
    }

    fn is_large(&self) -> bool {
        self.network.groups.len() > LARGE
    }

    fn share_wanted(&self) -> f64 {
        if self.is_large() { NEAR_ENOUGH } else { OPTIMAL }
    }

    fn is_within(&self, share: f64) -> bool {
        self.best.cost - self.least_cost() <= self.tolerance(share)
    }

    /// The second term is for costs that cancel out to about zero.
    fn tolerance(&self, share: f64) -> f64 {
        share * self.best.cost.abs() + 1e-9 * self.usual_cost * self.network.vehicles().min(1e6)
    }

    fn relax(&mut self, goal: Goal, share_of_time: f64) -> Relaxation<'a> {
        let budget = self.budget.share(share_of_time);
        let mut relaxation = Relaxation::solve(self.network, goal, self.usual_cost, budget);
        self.is_out_of_time |= relaxation.was_hurried;
        self.cost_bounds.append(&mut relaxation.cost_bounds);
        relaxation
    }

    /// Looks for the cheapest plan with so many refusals, for a share of the time that is left.
    fn cheapen(&mut self, refusals: f64, share_of_time: f64) {
        // After this many programs that serve too few, whole vehicles probably cannot do it.
        let most_misses = if self.is_large() { 2 } else { 3 };
        let budget = self.budget.share(share_of_time);
        let relaxation =
            self.relax(Goal::LeastCost { most_refusals: refusals }, 0.9 * share_of_time);
        self.round(&relaxation);

        let widest = 1e3 * relaxation.dearest();
        let (mut margin, mut next_size, mut misses) = (NEGLIGIBLE * relaxation.blur, 0, 0);
        while self.best.refusals > refusals
            || (self.best.refusals == refusals && !self.is_cheap_enough())
        {
            let time = budget.left();
            if time.is_zero() {
                self.is_out_of_time = true;
                return;
            }
            // Only a plan that serves enough shows how wide a margin holds the best one.
            let gap = (self.best.refusals == refusals).then_some(self.best.cost - relaxation.bound);
            let is_widest = margin >= gap.unwrap_or(widest);
            let shortlist =
                Shortlist::new(self.network, &relaxation, margin.min(gap.unwrap_or(widest)));
            let size = shortlist.size();
            if is_widest && gap.is_some() && shortlist.is_complete && size <= MAX_VARIABLES {
                // Nothing comes after this step if no plan can serve more.
                let time = if refusals <= self.fewest_refusals { self.budget.left() } else { time };
                if let Verdict::Best { cost, .. } =
                    self.solve(&relaxation, &shortlist, Aim::Exact, time)
                {
                    self.cost_bounds.push(CostBound { refusals, cost, per_refusal: None });
                }
                return;
            }
            if size > MAX_VARIABLES && next_size > 0 {
                return;
            }
            if size >= next_size && next_size <= QUICK_VARIABLES || is_widest {
                let aim = Aim::Near(self.tolerance(self.share_wanted()) / 10.0);
                self.solve(&relaxation, &shortlist, aim, time / 4);
                next_size = 2 * size + 100;
                misses += usize::from(self.best.refusals > refusals);
            }
            let is_short = self.best.refusals > refusals;
            if !shortlist.is_complete || is_short && (is_widest || misses == most_misses) {
                return;
            }
            margin *= 4.0;
        }
    }

    /// Settles how many can be served, where whole vehicles fall short of fractions of them.
    fn serve_more(&mut self, serving: &Relaxation) {
        let margin = self.best.refusals - 1.0 - serving.bound + 1e-6;
        let shortlist = Shortlist::new(self.network, serving, margin);
        if shortlist.is_complete && shortlist.size() <= MAX_VARIABLES {
            let known = self.best.refusals;
            match self.solve(serving, &shortlist, Aim::Exact, self.budget.left() / 2) {
                Verdict::Best { refusals, .. } => self.fewest_refusals = refusals.min(known),
                Verdict::NoPlan => self.fewest_refusals = known,
                Verdict::Open => {}
            }
        }
    }

    fn solve(
        &mut self,
        relaxation: &Relaxation,
        shortlist: &Shortlist,
        aim: Aim,
        time: Duration,
    ) -> Verdict {
        let (program, before) =
            (Program { network: self.network, relaxation, shortlist }, self.budget.left());
        let most_variables = if aim == Aim::Exact { MAX_VARIABLES } else { QUICK_VARIABLES };
        let outcome = program.solve(aim, most_variables, time);
        self.is_out_of_time |= before.saturating_sub(self.budget.left()) >= time.min(before);
        match outcome {
            Outcome::Solved { counts, is_best } => {
                let draft = Draft::of(self.network, shortlist, &counts);
                let best = Verdict::Best { refusals: draft.refusals, cost: draft.cost };
                self.consider(draft, relaxation);
                if is_best { best } else { Verdict::Open }
            }
            Outcome::Infeasible => Verdict::NoPlan,
            Outcome::Failed => Verdict::Open,
        }
    }

    fn round(&mut self, relaxation: &Relaxation) {
        let shortlist = Shortlist::of_pool(self.network, relaxation, NEGLIGIBLE * relaxation.blur);
        let counts = Program { network: self.network, relaxation, shortlist: &shortlist }.round();
        self.consider(Draft::of(self.network, &shortlist, &counts), relaxation);
    }

    fn consider(&mut self, mut draft: Draft, relaxation: &Relaxation) {
        let weight = relaxation.unit / self.usual_cost;
        draft.fill(self.network, Measure { weight, ..relaxation.measure() });
        if draft.beats(&self.best) {
            self.best = draft;
        }
    }
}
