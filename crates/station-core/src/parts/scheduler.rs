//! When the unpromised packs get new aims, and when the search for cheaper charging runs. Changes
//! that come close together are joined, and only one search runs at a time.

use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::Now;
use swapgrid_model::time::{later, shifted};

use super::grid::Grid;
use crate::settings::Settings;
use crate::state::{Change, Wanted};

/// Prices and wants that were beyond the horizon come into it, so plans age without any event.
const PLAN_LASTS: Duration = Duration::from_secs(3600);
/// The scheduler of the largest stations runs for one part in this many of the time.
const MOST_RESTS: usize = 30;
/// Up to this many slots, a refill is cheap enough to follow every change.
const FEW_SLOTS: usize = 256;

#[derive(Debug)]
pub struct Scheduler {
    settings: Arc<Settings>,
    /// What the optimizer wants ready, and whether that has yet to be stored.
    wanted: Vec<Wanted>,
    unstored: bool,
    refill: Paced,
    search: Paced,
    searching: bool,
    /// How long after its start the last search keeps the next one waiting.
    rest: Duration,
    /// Why the last search gave no answer.
    failure: Option<String>,
}

/// Work that is done at once if it has not been done lately, and otherwise put off and joined.
#[derive(Debug, Default)]
struct Paced {
    dirty: bool,
    last: Option<Now>,
}

impl Paced {
    fn due(&self, pace: Duration) -> Option<Duration> {
        self.dirty.then(|| self.last.map_or(Duration::ZERO, |it| it.uptime.saturating_add(pace)))
    }

    fn start_if_due(&mut self, now: Now, pace: Duration) -> bool {
        let is_due = self.due(pace).is_some_and(|due| due <= now.uptime);
        if is_due {
            *self = Self { dirty: false, last: Some(now) };
        }
        is_due
    }
}

impl Scheduler {
    pub fn new(settings: Arc<Settings>, wanted: Vec<Wanted>) -> Self {
        Self {
            settings,
            wanted,
            unstored: false,
            refill: Paced::default(),
            search: Paced::default(),
            searching: false,
            rest: Duration::ZERO,
            failure: None,
        }
    }

    pub fn mark_dirty(&mut self) {
        (self.refill.dirty, self.search.dirty) = (true, true);
    }

    pub fn set_wanted(&mut self, wanted: Vec<Wanted>) {
        (self.wanted, self.unstored) = (wanted, true);
        self.mark_dirty();
    }

    /// The packs to have ready: those of the settings, while the optimizer asks for no others.
    pub fn wanted(&self, now: Timestamp) -> Vec<Wanted> {
        let configured = |&(level, packs)| Wanted { level, packs, by: now };
        match self.wanted.is_empty() {
            true => self.settings.ready.iter().map(configured).collect(),
            false => self.wanted.clone(),
        }
    }

    pub fn shift(&mut self, by: SignedDuration) {
        self.wanted.iter_mut().for_each(|wanted| wanted.by = shifted(wanted.by, by));
    }

    /// The uptime at which work that has been put off is due.
    pub fn next_due(&self, grid: &Grid, slots: usize) -> Option<Duration> {
        let search = self.search.due(self.search_pace()).filter(|_| self.may_search(grid));
        self.refill.due(self.refill_pace(grid, slots)).into_iter().chain(search).min()
    }

    pub fn expire_plan(&mut self, now: Timestamp) {
        if self.search.last.is_some_and(|last| later(last.wall, PLAN_LASTS) <= now) {
            self.mark_dirty();
        }
    }

    /// Whether to refill now. In a `hurry` that does not wait for the pace.
    pub fn start_refill(&mut self, now: Now, grid: &Grid, slots: usize, hurry: bool) -> bool {
        let pace = if hurry { Duration::ZERO } else { self.refill_pace(grid, slots) };
        self.refill.start_if_due(now, pace)
    }

    /// If a search is due, asks for its `job`. No other is due until that one is finished.
    pub fn start_search<J>(
        &mut self,
        now: Now,
        grid: &Grid,
        job: impl FnOnce() -> Option<J>,
    ) -> Option<J> {
        if !self.may_search(grid) || !self.search.start_if_due(now, self.search_pace()) {
            return None;
        }
        job().inspect(|_| self.searching = true)
    }

    pub fn finish_search(&mut self, uptime: Duration, packs: usize, failure: Option<&str>) {
        self.searching = false;
        // A large, busy station always has something new to plan, and would fill a core with it.
        let began = self.search.last.map_or(uptime, |last| last.uptime);
        let took = uptime.saturating_sub(began).min(self.settings.solver_budget);
        self.rest = took.saturating_mul((packs / 16).min(MOST_RESTS) as u32);
        if let Some(reason) = failure.filter(|_| self.failure.is_none()) {
            tracing::warn!(reason, "the scheduler fell back on a quick plan");
        }
        self.failure = failure.map(str::to_owned);
    }

    /// For the operator, if the last search gave no answer.
    pub fn warning(&self) -> Option<String> {
        let reason = self.failure.as_ref()?;
        Some(format!("the scheduler fell back on a quick plan: {reason}"))
    }

    pub fn take_change(&mut self) -> Option<Change> {
        std::mem::take(&mut self.unstored).then(|| Change::Readiness(self.wanted.clone()))
    }

    fn may_search(&self, grid: &Grid) -> bool {
        grid.is_priced() && !self.searching
    }

    fn search_pace(&self) -> Duration {
        self.settings.replan_pace.max(self.rest)
    }

    /// Under a limit, unpromised packs must give way in the same turn as a promise takes power.
    fn refill_pace(&self, grid: &Grid, slots: usize) -> Duration {
        let pace = self.settings.replan_pace.min(Duration::from_secs(1));
        if grid.is_limited() || slots <= FEW_SLOTS { Duration::ZERO } else { pace }
    }
}

#[cfg(test)]
mod tests {
    use swapgrid_charging::Tariff;
    use swapgrid_model::{Kw, Money};

    use super::*;
    use crate::fixtures::{at, settings};
    use crate::samples::{now, rack_and_grid};

    fn scheduler() -> (Scheduler, Grid) {
        let mut settings = settings(&[]);
        settings.tariff = Some(Tariff::flat(Money(0.3)).unwrap());
        let mut scheduler = Scheduler::new(Arc::new(settings.clone()), Vec::new());
        scheduler.mark_dirty();
        (scheduler, rack_and_grid(settings).1)
    }

    #[test]
    fn one_search_runs_at_a_time_and_a_large_station_rests_after_a_slow_one() {
        let (mut scheduler, grid) = scheduler();
        let starts =
            |it: &mut Scheduler, minutes| it.start_search(now(minutes), &grid, || Some(()));
        assert!(starts(&mut scheduler, 0.0).is_some());
        scheduler.mark_dirty();
        assert!(starts(&mut scheduler, 0.25).is_none());
        // It counts as having taken its budget of 2 s, and rests 30 times that.
        scheduler.finish_search(now(0.25).uptime, 5000, None);
        assert!(starts(&mut scheduler, 0.75).is_none());
        assert!(starts(&mut scheduler, 1.0).is_some());
    }

    #[test]
    fn a_large_station_puts_a_refill_off_unless_it_is_hurried_or_limited() {
        let (mut scheduler, mut grid) = scheduler();
        assert!(scheduler.start_refill(now(0.0), &grid, 5000, false));
        assert!(!scheduler.start_refill(now(0.0), &grid, 5000, true), "nothing has changed");
        scheduler.mark_dirty();
        assert!(!scheduler.start_refill(now(0.0), &grid, 5000, false));
        assert!(scheduler.start_refill(now(0.0), &grid, 5000, true));
        scheduler.mark_dirty();
        grid.set_cap(Some(Kw(100.0)), at(0.0)).unwrap();
        assert!(scheduler.start_refill(now(0.0), &grid, 5000, false));
    }
}
