//! When the unpromised packs get new aims, and when the search for cheaper charging runs.

use std::time::Duration;

use swapgrid_model::time::later;
use swapgrid_model::{Kw, Now};

use super::Core;
use super::replan::Planned;
use crate::hardware::Profile;
use crate::state::Wanted;

/// Prices and wants that were beyond the horizon come into it, so plans age without any event.
const PLAN_LASTS: Duration = Duration::from_secs(3600);
/// The scheduler of the largest stations runs for one part in this many of the time.
const MOST_RESTS: usize = 30;

#[derive(Debug, Default)]
pub struct Scheduler {
    refill: Paced,
    replan: Paced,
    running: bool,
    /// How long after its start the last search keeps the next one waiting.
    rest: Duration,
    /// Why the last search gave no answer.
    pub failure: Option<String>,
}

/// Work that is done at once if it has not been done lately, and otherwise put off and joined.
#[derive(Debug, Default)]
struct Paced {
    wanted: bool,
    last: Option<Now>,
}

impl Paced {
    fn due(&self, pace: Duration) -> Option<Duration> {
        self.wanted
            .then(|| self.last.map_or(Duration::ZERO, |last| last.uptime.saturating_add(pace)))
    }

    fn start(&mut self, now: Now) {
        *self = Self { wanted: false, last: Some(now) };
    }
}

impl Scheduler {
    pub fn unsettle(&mut self) {
        (self.refill.wanted, self.replan.wanted) = (true, true);
    }
}

impl Core {
    /// The uptime at which work that has been put off is due.
    pub(super) fn scheduler_due(&self) -> Option<Duration> {
        let Scheduler { refill, replan, running, .. } = &self.scheduler;
        let replan = replan.due(self.replan_pace()).filter(|_| self.rack.priced && !running);
        refill.due(self.refill_pace()).into_iter().chain(replan).min()
    }

    fn replan_pace(&self) -> Duration {
        self.settings.replan_pace.max(self.scheduler.rest)
    }

    /// Under a limit, unpromised packs must give way in the same turn as a promise takes power.
    fn refill_pace(&self) -> Duration {
        let is_cheap = self.rack.slots().len() <= 256;
        let pace = self.settings.replan_pace.min(Duration::from_secs(1));
        if self.rack.limited || is_cheap { Duration::ZERO } else { pace }
    }

    pub(super) fn take_plan(&mut self, planned: &Planned) {
        self.scheduler.running = false;
        // A large, busy station always has something new to plan, and would fill a core with it.
        let began = self.scheduler.replan.last.map_or(self.now.uptime, |last| last.uptime);
        let took = self.now.uptime.saturating_sub(began).min(self.settings.solver_budget);
        let rests = (self.rack.packs() / 16).min(MOST_RESTS) as u32;
        self.scheduler.rest = took.saturating_mul(rests);
        if let Some(reason) = planned.failure.as_ref().filter(|_| self.scheduler.failure.is_none())
        {
            tracing::warn!(reason, "the scheduler fell back on a quick plan");
        }
        self.scheduler.failure.clone_from(&planned.failure);
        // What a plan changes is no reason for another, but what the turn has changed so far is.
        self.notice_changes();
        self.rack.plan(|planner| planner.take_plan(planned));
        self.noticed = true;
    }

    fn notice_changes(&mut self) {
        if !self.noticed && !self.rack.changed.is_empty() {
            self.scheduler.unsettle();
        }
    }

    /// Brings the profiles into line with the chains and the wants.
    pub(super) fn schedule_charging(&mut self, hurry: bool) {
        self.notice_changes();
        self.noticed = false;
        for index in self.rack.changed.clone() {
            let slot = &self.rack.slots()[index];
            match slot.chain.first() {
                _ if self.rack.available(index).is_none() => {
                    self.rack.set_profile(index, Profile::default());
                }
                Some(first) => {
                    let (periods, stop_at) = (first.charge.periods.clone(), first.level);
                    self.rack.set_profile(index, Profile { periods, stop_at });
                }
                None => {}
            }
        }

        let (now, refill_pace) = (self.now, self.refill_pace());
        let is_due = |work: &Paced, pace| work.due(pace).is_some_and(|due| due <= now.uptime);
        let Scheduler { refill, replan, .. } = &mut self.scheduler;
        if self.rack.priced && replan.last.is_some_and(|it| later(it.wall, PLAN_LASTS) <= now.wall)
        {
            (refill.wanted, replan.wanted) = (true, true);
        }
        if is_due(refill, refill_pace) || (hurry && refill.wanted) {
            refill.start(now);
            let configured = self.settings.ready.iter();
            let configured =
                configured.map(|&(level, packs)| Wanted { level, packs, by: now.wall });
            let configured: Vec<_> = configured.collect();
            let wanted = if self.readiness.is_empty() { &configured } else { &self.readiness };
            self.rack.plan(|planner| planner.refill(wanted));
        }
        if let Some(tariff) = self.tariff.as_ref().filter(|_| !self.scheduler.running)
            && is_due(&self.scheduler.replan, self.replan_pace())
        {
            self.scheduler.replan.start(now);
            self.effects.plan = self.rack.plan_job(tariff, Kw(self.header.peak.1));
            self.scheduler.running = self.effects.plan.is_some();
        }
    }
}
