//! Charges the unpromised packs toward the levels that are wanted, with the power that is left.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{Charge, Job};
use swapgrid_model::time::later;
use swapgrid_model::{Kw, Soc};

use super::planner::Planner;
use super::rack::{Rack, ahead};
use crate::hardware::Profile;
use crate::state::Wanted;

/// A pack that nobody wants is brought to the next level within this time.
const AT_LEISURE: Duration = Duration::from_secs(12 * 3600);

/// For each level, how many packs are still wanted by when, the earliest first.
struct Wants(Vec<VecDeque<(Timestamp, u32)>>);

impl Wants {
    fn take(&mut self, level: usize) -> Option<Timestamp> {
        let queue = self.0.get_mut(level)?;
        let (by, packs) = queue.front_mut()?;
        let by = *by;
        *packs -= 1;
        if *packs == 0 {
            queue.pop_front();
        }
        Some(by)
    }

    /// The level of the most pressing want; of equals the lowest, which is met soonest.
    fn most_pressing(&self) -> Option<usize> {
        let fronts =
            self.0.iter().enumerate().filter_map(|(level, it)| Some((it.front()?.0, level)));
        fronts.min().map(|(_, level)| level)
    }
}

impl Rack {
    /// Gives each unpromised pack its aim. Packs that have a wanted level stay there, and packs on
    /// their way go on, so that an aim seldom changes.
    fn take_aim(&mut self, wanted: &[Wanted]) {
        let levels = self.settings.rules.pack.levels.clone();
        let mut wants = Wants(vec![VecDeque::new(); levels.len()]);
        let mut wanted: Vec<_> = wanted.iter().filter(|want| want.packs > 0).collect();
        wanted.sort_by_key(|want| want.by);
        for want in wanted {
            let level = self.settings.level_above(want.level).min(levels.len() - 1);
            wants.0[level].push_back((want.by.max(self.now), want.packs));
        }
        let before: Vec<_> = self.gauges.iter_mut().map(|gauge| gauge.aim.take()).collect();
        let mut free: Vec<_> = (0..before.len()).filter(|&index| self.is_free(index)).collect();

        let standing: [fn(&Self, usize) -> Option<usize>; 2] = [
            |rack, index| rack.gauges[index].ready,
            |rack, index| {
                rack.gauges[index].charged?;
                rack.settings.level_of(rack.slots()[index].profile.stop_at)
            },
        ];
        for level_of in standing {
            free.retain(|&index| {
                let aim = level_of(self, index).and_then(|it| Some((levels[it], wants.take(it)?)));
                self.gauges[index].aim = aim;
                aim.is_none()
            });
        }

        let soc = |rack: &Self, index: usize| rack.gauges[index].soc.unwrap_or_default();
        free.sort_by(|&a, &b| soc(self, a).0.total_cmp(&soc(self, b).0));
        let mut below = vec![Vec::new(); levels.len() + 1];
        free.into_iter().for_each(|it| below[self.settings.level_above(soc(self, it))].push(it));
        while let Some(level) = wants.most_pressing() {
            match below[..=level].iter_mut().rev().find_map(Vec::pop) {
                Some(index) => {
                    self.gauges[index].aim = wants.take(level).map(|by| (levels[level], by))
                }
                None => wants.0[level].clear(),
            }
        }
        let leisure = later(self.now, AT_LEISURE);
        for (packs, &level) in below.into_iter().zip(&levels) {
            for index in packs {
                // Keeping its time stops a pack from being put off for ever.
                let kept = before[index].filter(|&(aim, by)| aim == level && by > self.now);
                self.gauges[index].aim = kept.or(Some((level, leisure)));
            }
        }
    }

    /// What an unpromised pack still needs.
    pub fn soft_job(&self, index: usize) -> Option<Job> {
        let (level, by) = self.gauges[index].aim.filter(|_| self.is_free(index))?;
        let soc = self.soc(index)?;
        // Within the tolerance a pack is not started, but one that is charging goes on.
        let charging = self.gauges[index].power > Kw::ZERO && soc < level - Job::TOLERANCE;
        (charging || !self.settings.reaches(soc, level))
            .then(|| Job::soft(soc, level, self.now, by))
    }

    /// A slot's profile, as the charge that it is from now on.
    pub fn standing_charge(&self, index: usize) -> Charge {
        let periods = ahead(&self.slots()[index].profile.periods, self.now).collect();
        Charge { periods, ..Charge::default() }
    }
}

impl Planner<'_> {
    /// This spends the planner's headroom.
    pub fn refill(&mut self, wanted: &[Wanted]) {
        self.rack.take_aim(wanted);
        let mut jobs = Vec::new();
        for index in 0..self.rack.slots().len() {
            match self.rack.soft_job(index) {
                Some(job) => jobs.push((index, job)),
                None if self.rack.is_free(index) => {
                    self.rack.set_profile(index, Profile::default())
                }
                None => {}
            }
        }
        if self.rack.limited {
            // A pack that is charging goes before one that is not, or the two would take turns.
            jobs.sort_by_key(|(index, job)| {
                let idle = self.rack.gauges[*index].power == Kw::ZERO;
                (job.due, idle, Reverse(job.from.0.to_bits()))
            });
        }
        // Without a scheduler, fitting again is what passes freed power on to those that wait.
        if self.rack.priced || !self.rack.limited {
            jobs.retain(|(index, job)| !self.keeps_profile(*index, job));
        }
        for (index, job) in jobs {
            let pressing = job.due <= job.release;
            let wait = if pressing { Duration::ZERO } else { self.rack.hold_off(index) };
            let charge = self.headroom.fit(&Job { release: later(job.release, wait), ..job });
            self.headroom.take(&charge);
            self.rack.set_profile(index, Profile { periods: charge.periods, stop_at: job.to });
        }
    }

    fn keeps_profile(&mut self, index: usize, job: &Job) -> bool {
        let (profile, charge) =
            (&self.rack.slots()[index].profile, self.rack.standing_charge(index));
        let end: Soc = profile.play(self.site, job.from, job.release, Timestamp::MAX);
        let holds = profile.stop_at == job.to
            && self.rack.settings.reaches(end, job.to)
            && self.headroom.has_room_for(&charge);
        if holds {
            self.headroom.take(&charge);
        }
        holds
    }
}
