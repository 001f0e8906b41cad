//! The rack's promises and aims as the scheduler's jobs, and the scheduler's charges as the rack's.

use std::time::Duration;

use swapgrid_charging::{Charge, Headroom, Job, Schedule};
use swapgrid_model::Kw;

use crate::hardware::ahead;
use crate::parts::Grid;
use crate::rack::{ChainIndex, Rack};
use crate::state::Promise;

/// All the charging that is to be done, lined up.
#[derive(Debug, Default)]
pub struct Work {
    /// The slot, and for a promise its place in the chain.
    pub places: Vec<(usize, Option<usize>)>,
    pub jobs: Vec<Job>,
    pub standing: Schedule,
}

impl Work {
    pub fn of(rack: &Rack) -> Self {
        let mut work = Self::default();
        for (index, slot) in rack.slots().iter().enumerate() {
            let hard = slot.chain.iter().enumerate().filter_map(|(place, promise)| {
                let job = job(rack, index, &slot.chain, place).filter(|job| job.from < job.to)?;
                Some((Some(place), job, promise.charge.clone()))
            });
            let soft = soft_job(rack, index).map(|job| (None, job, standing_charge(rack, index)));
            for (place, job, charge) in hard.chain(soft) {
                work.places.push((index, place));
                work.jobs.push(job);
                work.standing.charges.push(charge);
            }
        }
        work
    }
}

/// What it takes to keep the promise at `place`, if `chain` were the slot's. `None` if the slot
/// would have no pack for it in time.
pub fn job(rack: &Rack, index: usize, chain: &[Promise], place: usize) -> Option<Job> {
    let (promise, rules) = (chain.get(place)?, rack.rules());
    let (from, release) = match place.checked_sub(1).map(|before| &chain[before]) {
        None if rack.slots()[index].swapping => {
            (!promise.is_waiting()).then_some((promise.level, rack.now()))?
        }
        None => (rack.available(index)?, rack.now()),
        Some(before) => {
            let handed_in = before.hands_in_by(rack.settings().swap_time);
            if handed_in > promise.due.max(promise.deadline) {
                return None;
            }
            (rules.handed_in(before), handed_in.max(rack.now()))
        }
    };
    let from = if rules.reaches(from, promise.level) { promise.level } else { from };
    Some(Job::hard(from, promise.level, release, promise.deadline))
}

/// The job of a promise where it stands.
pub fn job_at(rack: &Rack, at: ChainIndex) -> Option<Job> {
    job(rack, at.slot, &rack.slots()[at.slot].chain, at.place)
}

/// What an unpromised pack still needs.
pub fn soft_job(rack: &Rack, index: usize) -> Option<Job> {
    let gauge = &rack.gauges()[index];
    let aim = gauge.aim.filter(|_| rack.is_free(index))?;
    let (soc, level) = (rack.soc(index)?, rack.rules().level(aim.level));
    // Within the tolerance a pack is not started, but one that is charging goes on.
    let charging = gauge.power > Kw::ZERO && soc < level - Job::TOLERANCE;
    (charging || !rack.rules().reaches(soc, level))
        .then(|| Job::soft(soc, level, rack.now(), aim.by))
}

/// A slot's profile, as the charge that it is from now on.
pub fn standing_charge(rack: &Rack, index: usize) -> Charge {
    let periods = ahead(&rack.slots()[index].profile.periods, rack.now()).collect();
    Charge { periods, ..Charge::default() }
}

/// What the promises leave of the site. Unpromised packs always give way.
pub fn headroom<'a>(rack: &Rack, grid: &'a Grid) -> Headroom<'a> {
    if !grid.is_limited() {
        return Headroom::new(grid.site(), rack.now());
    }
    Headroom::left_by(grid.site(), rack.now(), rack.promises().map(|(_, promise)| &promise.charge))
}

/// How long a new job waits for the scheduler, so that a charger is not started just to be stopped
/// again.
pub fn hold_off(rack: &Rack, grid: &Grid, index: usize) -> Duration {
    if !grid.is_priced() || rack.gauges()[index].power > Kw::ZERO {
        return Duration::ZERO;
    }
    let (pace, budget) = (rack.settings().replan_pace, rack.settings().solver_budget);
    pace.saturating_add(budget).saturating_add(budget).min(Duration::from_secs(10))
}

/// Gives each promise its charge.
pub fn adopt(rack: &mut Rack, charges: impl IntoIterator<Item = (ChainIndex, Charge)>) {
    for (at, charge) in charges {
        if rack.promise(at).charge.periods != charge.periods {
            rack.edit_chain(at.slot, |chain| set_charge(&mut chain[at.place], charge));
        }
    }
}

pub fn set_charge(promise: &mut Promise, charge: Charge) {
    if let Some(finish) = charge.finish.filter(|_| !charge.periods.is_empty()) {
        promise.deadline = promise.deadline.max(finish);
    }
    promise.charge = charge;
}
