//! The search for a cheaper pairing and schedule, which the core hands out, and what comes back.

use std::cell::Cell;
use std::time::Duration;

use swapgrid_charging::{Effort, Outlook, Proposal, Search, Source, Unpromised};
use swapgrid_model::Kw;
use swapgrid_model::time::{from_seconds, later, seconds};

use super::unpromised::unpromised;
use crate::hardware::Profile;
use crate::parts::Grid;
use crate::rack::Rack;

/// A search for cheaper charging. Run it anywhere, and give the core its result.
#[derive(Debug)]
pub struct PlanJob(Box<Search<String>>);

/// The default changes nothing, and stands for a job that failed.
#[derive(Clone, Debug, Default)]
pub struct Planned(Option<Proposal<String>>);

impl PlanJob {
    /// For a caller without a clock: the solver may ask for more time this often.
    pub fn run_for_steps(self, steps: u32) -> Planned {
        let steps = Cell::new(steps);
        self.run(&|| match steps.replace(steps.get().saturating_sub(1)) {
            0 => Duration::ZERO,
            _ => Duration::MAX,
        })
    }

    /// `time_left` tells how long the solver may still take.
    pub fn run(self, time_left: &dyn Fn() -> Duration) -> Planned {
        Planned(Some(self.0.run(time_left)))
    }
}

impl Planned {
    /// Why the solver gave no answer.
    pub(crate) fn failure(&self) -> Option<&str> {
        match self.0.as_ref()?.source() {
            Source::Fallback(reason) => Some(reason),
            _ => None,
        }
    }
}

/// Its schedule starts when the solver has had its time.
pub fn plan_job(rack: &Rack, grid: &Grid, peak_so_far: Kw) -> Option<PlanJob> {
    let tariff = grid.prices().tariff()?.clone();
    let start = from_seconds(seconds(later(rack.now(), rack.settings().solver_budget)));
    let outlook = Outlook { tariff, peak_so_far, start, effort: Effort::Steady };
    let search = Search::new(grid.site(), rack, unpromised(rack), outlook);
    (!search.is_idle()).then(|| PlanJob(Box::new(search)))
}

/// Takes a plan over, if it passes its replay against the packs and promises as they are now.
pub fn take_plan(rack: &mut Rack, grid: &Grid, planned: &Planned) {
    let Some(proposal) = &planned.0 else { return };
    let packs = unpromised(rack);
    match grid.planner(rack).adopt(proposal, packs) {
        Ok(packs) => {
            for Unpromised { slot, job, charge } in packs {
                rack.set_profile(slot, Profile { periods: charge.periods, stop_at: job.to });
            }
        }
        Err(breach) => tracing::debug!(%breach, "refused the scheduler's plan"),
    }
}
