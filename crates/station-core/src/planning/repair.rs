//! After something has changed under the promises: keeps as many as can be kept.

use jiff::Timestamp;
use swapgrid_charging::{Charge, Headroom, Job, Schedule, Site, admit, earliest_deadline_first};
use swapgrid_model::time::later;

use super::jobs::{adopt, job_at};
use super::pairing::{Terms, pair, relocate};
use super::planner::Planner;
use crate::parts::Grid;
use crate::rack::{ChainIndex, Rack};
use crate::state::Promise;

/// What the optimizer must be told.
pub enum Setback {
    /// The promise is in no chain any more.
    Broken(Promise),
    Delayed(Promise),
}

/// Checks the suspect slots, and finds other packs for the promises that they cannot keep.
pub fn repair(rack: &mut Rack, grid: &Grid) -> Vec<Setback> {
    let suspects = rack.take_suspects();
    if suspects.is_empty() {
        return Vec::new();
    }
    let planner = &mut Planner::new(rack, grid);
    let mut evicted: Vec<_> = suspects.iter().flat_map(|&index| planner.evict(index)).collect();
    evicted.sort_by_key(|promise| promise.due);
    // Every promise gets its turn on good terms before any takes a pack on worse ones.
    for terms in [Terms::OnTime, Terms::Fuller] {
        evicted.retain(|promise| !pair(planner, promise, Vec::new(), terms));
    }
    let setbacks = evicted.into_iter().filter_map(|promise| delay(planner, promise)).collect();
    suspects.into_iter().for_each(|index| spare_fuller_pack(planner, index));
    setbacks
}

/// After a change to the site: shares its power out again, and leaves to `repair` the promises for
/// which there is none.
pub fn share_power(rack: &mut Rack, grid: &Grid) {
    let (site, now) = (grid.site(), rack.now());
    let (mut places, mut jobs, mut standing) = (Vec::new(), Vec::new(), Schedule::default());
    for (at, promise) in rack.promises() {
        if let Some(job) = job_at(rack, at) {
            places.push(at);
            jobs.push(job);
            standing.charges.push(promise.charge.clone());
        }
    }
    let schedule = admit(site, now, &jobs, &standing).unwrap_or_else(|| {
        for (job, &at) in jobs.iter_mut().zip(&places) {
            job.due = job.due.max(rack.promise(at).due);
        }
        let ways = [earliest_deadline_first(site, now, &jobs), smallest_first(site, now, &jobs)];
        ways.into_iter().min_by_key(|way| way.late(&jobs).count()).unwrap_or_default()
    });
    for slot in Vec::from_iter(rack.promises().map(|(at, _)| at.slot)) {
        rack.mark_suspect(slot);
    }
    let kept = |charge: Charge| if charge.on_time { charge } else { Charge::default() };
    adopt(rack, places.into_iter().zip(schedule.charges.into_iter().map(kept)));
}

/// When not all can be kept, two small jobs are worth more than one large.
fn smallest_first(site: &Site, now: Timestamp, jobs: &[Job]) -> Schedule {
    let mut order: Vec<_> = (0..jobs.len()).collect();
    let size = |index: usize| (jobs[index].to - jobs[index].from).0;
    order.sort_by(|&a, &b| size(a).total_cmp(&size(b)).then(jobs[a].due.cmp(&jobs[b].due)));
    let mut headroom = Headroom::new(site, now);
    let mut charges = vec![Charge::default(); jobs.len()];
    for index in order {
        let charge = headroom.fit(&jobs[index]);
        if charge.on_time {
            headroom.take(&charge);
            charges[index] = charge;
        }
    }
    Schedule { charges }
}

fn delay(planner: &mut Planner, mut promise: Promise) -> Option<Setback> {
    let limit = later(promise.due, planner.rack().settings().max_delay);
    promise.deadline = limit.min(promise.hold_until);
    let paired = pair(planner, &promise, Vec::new(), Terms::Late);
    match planner.rack().find_promise(&promise.id).filter(|_| paired) {
        Some(at) => planner.postpone(at).map(Setback::Delayed),
        None => Some(Setback::Broken(promise)),
    }
}

/// When a vehicle does not come, the next promise is left with its pack, which may be fuller than
/// that driver was quoted. It keeps that pack only if there is none of its own level.
fn spare_fuller_pack(planner: &mut Planner, slot: usize) {
    let rack = planner.rack();
    let Some(first) = rack.slots()[slot].chain.first().cloned() else { return };
    if rack.available(slot).is_some_and(|soc| rack.rules().is_above(soc, first.level)) {
        relocate(planner, ChainIndex { slot, place: 0 }, &first, Terms::Strict);
    }
}
