//! Charges the unpromised packs toward the levels that are wanted, with the power that is left.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::Unpromised;
use swapgrid_model::time::later;
use swapgrid_model::{Kw, LevelId};

use super::unpromised::unpromised;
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
    for (index, aim) in aims(rack, wanted).into_iter().enumerate() {
        rack.set_aim(index, aim);
    }
    let mut packs = unpromised(rack);
    for slot in 0..rack.slots().len() {
        if rack.is_free(slot) && packs.binary_search_by_key(&slot, |pack| pack.slot).is_err() {
            rack.set_profile(slot, Profile::default());
        }
    }
    if grid.is_limited() {
        // A pack that is charging goes before one that is not, or the two would take turns.
        packs.sort_by_key(|Unpromised { slot, job, .. }| {
            let idle = rack.gauges()[*slot].power == Kw::ZERO;
            (job.due, idle, Reverse(job.from.0.to_bits()))
        });
    }
    let mut planner = grid.planner(rack);
    // Without a scheduler, fitting again is what passes freed power on to those that wait.
    if grid.is_priced() || !grid.is_limited() {
        packs.retain(|Unpromised { slot, job, charge }| {
            let has_aim = planner.chains().slots()[*slot].profile.stop_at == job.to;
            !(has_aim && planner.keep_unpromised(job, charge))
        });
    }
    for Unpromised { slot, job, .. } in packs {
        let periods = planner.fit_unpromised(slot, &job).periods;
        planner.chains_mut().set_profile(slot, Profile { periods, stop_at: job.to });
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
