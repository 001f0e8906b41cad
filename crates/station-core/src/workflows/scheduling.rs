//! Brings the slots' profiles into line with the promises, the wants and the scheduler's plans.

use swapgrid_model::time::shifted;
use swapgrid_model::{Kw, Now};

use crate::command::ReadyPacks;
use crate::hardware::Profile;
use crate::parts::{Grid, Scheduler};
use crate::planning::refill::refill;
use crate::planning::replan::{self, PlanJob, Planned};
use crate::rack::Rack;
use crate::state::Wanted;

pub struct Scheduling<'a> {
    pub rack: &'a mut Rack,
    pub grid: &'a Grid,
    pub scheduler: &'a mut Scheduler,
    pub now: Now,
}

impl Scheduling<'_> {
    pub fn set_readiness(&mut self, readiness: &[ReadyPacks]) {
        let wanted = |&ReadyPacks { level, packs, within }| Wanted {
            level,
            packs,
            by: shifted(self.now.wall, within),
        };
        self.scheduler.set_wanted(readiness.iter().map(wanted).collect());
    }

    /// What has changed in the rack so far is a reason to plan again.
    pub fn notice_changes(&mut self) {
        if !self.rack.dirty().is_empty() {
            self.scheduler.mark_dirty();
        }
    }

    pub fn take_plan(&mut self, planned: &Planned) {
        self.scheduler.finish_search(self.now.uptime, self.rack.pack_count(), planned.failure());
        replan::take_plan(self.rack, self.grid, planned);
    }

    /// Gives the search for cheaper charging, if one is due. In a `hurry` no refill is put off.
    pub fn set_profiles(&mut self, peak_so_far: Kw, hurry: bool) -> Option<PlanJob> {
        let Self { rack, grid, scheduler, now } = self;
        for index in rack.dirty().clone() {
            let profile = match rack.slots()[index].chain.first() {
                _ if rack.available(index).is_none() => Profile::default(),
                Some(it) => Profile { periods: it.charge.periods.clone(), stop_at: it.level },
                None => continue,
            };
            rack.set_profile(index, profile);
        }
        scheduler.expire_plan(now.wall);
        if scheduler.start_refill(*now, grid, rack.slots().len(), hurry) {
            refill(rack, grid, &scheduler.wanted(now.wall));
        }
        scheduler.start_search(*now, grid, || replan::plan_job(rack, grid, peak_so_far))
    }
}
