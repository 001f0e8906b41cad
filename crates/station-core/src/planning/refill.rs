//! Charges the unpromised packs toward the levels that are wanted, with the power that is left.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{Headroom, Job};
use swapgrid_model::time::later;
use swapgrid_model::{Kw, LevelId};

use super::jobs::{headroom, hold_off, soft_job, standing_charge};
use crate::hardware::Profile;
use crate::pack_rules::PackRules;
use crate::parts::Grid;
use crate::rack::{Aim, Rack};
use crate::state::Wanted;

/// A pack that nobody wants is brought to the next level within this time.
const AT_LEISURE: Duration = Duration::from_secs(12 * 3600);

/// For each level, how many packs are still wanted by when, the earliest first.
struct Wants(Vec<VecDeque<(Timestamp, u32)>>);

impl Wants {
    fn new(rules: &PackRules, wanted: &[Wanted], now: Timestamp) -> Self {
        let mut queues = vec![VecDeque::new(); rules.level_count()];
        let mut wanted: Vec<_> = wanted.iter().filter(|want| want.packs > 0).collect();
        wanted.sort_by_key(|want| want.by);
        for want in wanted {
            if let Some(level) = rules.level_above(want.level).or(rules.level_ids().next_back()) {
                queues[level.index()].push_back((want.by.max(now), want.packs));
            }
        }
        Self(queues)
    }

    fn take(&mut self, level: LevelId) -> Option<Aim> {
        let queue = &mut self.0[level.index()];
        let (by, packs) = queue.front_mut()?;
        let by = *by;
        *packs -= 1;
        if *packs == 0 {
            queue.pop_front();
        }
        Some(Aim { level, by })
    }

    /// The level of the most pressing want; of equals the lowest, which is met soonest.
    fn most_pressing(&self, rules: &PackRules) -> Option<LevelId> {
        let fronts = self.0.iter().zip(rules.level_ids());
        fronts.filter_map(|(it, level)| Some((it.front()?.0, level))).min().map(|(_, level)| level)
    }
}

pub fn refill(rack: &mut Rack, grid: &Grid, wanted: &[Wanted]) {
    let mut headroom = headroom(rack, grid);
    for (index, aim) in aims(rack, wanted).into_iter().enumerate() {
        rack.set_aim(index, aim);
    }
    let mut jobs = Vec::new();
    for index in 0..rack.slots().len() {
        match soft_job(rack, index) {
            Some(job) => jobs.push((index, job)),
            None if rack.is_free(index) => rack.set_profile(index, Profile::default()),
            None => {}
        }
    }
    if grid.is_limited() {
        // A pack that is charging goes before one that is not, or the two would take turns.
        jobs.sort_by_key(|(index, job)| {
            let idle = rack.gauges()[*index].power == Kw::ZERO;
            (job.due, idle, Reverse(job.from.0.to_bits()))
        });
    }
    // Without a scheduler, fitting again is what passes freed power on to those that wait.
    if grid.is_priced() || !grid.is_limited() {
        jobs.retain(|(index, job)| !keeps_profile(rack, &mut headroom, *index, job));
    }
    for (index, job) in jobs {
        let pressing = job.due <= job.release;
        let wait = if pressing { Duration::ZERO } else { hold_off(rack, grid, index) };
        let charge = headroom.fit(&Job { release: later(job.release, wait), ..job });
        headroom.take(&charge);
        rack.set_profile(index, Profile { periods: charge.periods, stop_at: job.to });
    }
}

/// The aim of each slot that has an unpromised pack. Packs that have a wanted level stay there, and
/// packs on their way go on, so that an aim seldom changes.
fn aims(rack: &Rack, wanted: &[Wanted]) -> Vec<Option<Aim>> {
    let (rules, gauges, now) = (rack.rules(), rack.gauges(), rack.now());
    let (mut wants, mut aims) = (Wants::new(rules, wanted, now), vec![None; gauges.len()]);
    let mut free: Vec<_> = (0..gauges.len()).filter(|&index| rack.is_free(index)).collect();

    let standing: [fn(&Rack, usize) -> Option<LevelId>; 2] = [
        |rack, index| rack.gauges()[index].ready,
        |rack, index| {
            rack.gauges()[index].charged?;
            rack.rules().level_of(rack.slots()[index].profile.stop_at)
        },
    ];
    for level_of in standing {
        free.retain(|&index| {
            aims[index] = level_of(rack, index).and_then(|level| wants.take(level));
            aims[index].is_none()
        });
    }

    let soc = |index: usize| gauges[index].soc.unwrap_or_default();
    free.sort_by(|&a, &b| soc(a).0.total_cmp(&soc(b).0));
    let mut below = vec![Vec::new(); rules.level_count()];
    for index in free {
        if let Some(level) = rules.level_above(soc(index)) {
            below[level.index()].push(index);
        }
    }
    while let Some(level) = wants.most_pressing(rules) {
        match below[..=level.index()].iter_mut().rev().find_map(Vec::pop) {
            Some(index) => aims[index] = wants.take(level),
            None => wants.0[level.index()].clear(),
        }
    }
    let leisure = later(now, AT_LEISURE);
    for (packs, level) in below.into_iter().zip(rules.level_ids()) {
        for index in packs {
            // Keeping its time stops a pack from being put off for ever.
            let kept = gauges[index].aim.filter(|aim| aim.level == level && aim.by > now);
            aims[index] = kept.or(Some(Aim { level, by: leisure }));
        }
    }
    aims
}

/// Whether the slot's profile does the job, in which case its power is taken from `headroom`.
fn keeps_profile(rack: &Rack, headroom: &mut Headroom, index: usize, job: &Job) -> bool {
    let (profile, charge) = (&rack.slots()[index].profile, standing_charge(rack, index));
    let end = rack.rules().play(profile, job.from, job.release, Timestamp::MAX);
    let holds = profile.stop_at == job.to
        && rack.rules().reaches(end, job.to)
        && headroom.has_room_for(&charge);
    if holds {
        headroom.take(&charge);
    }
    holds
}
