//! After something has changed under the promises: keeps as many as can be kept.

use swapgrid_charging::{Planner, Terms, place, relocate};
use swapgrid_model::time::{later, whole_seconds};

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
    let planner = &mut grid.planner(rack);
    let mut evicted: Vec<_> = suspects.iter().flat_map(|&index| planner.evict(index)).collect();
    evicted.sort_by_key(|promise| promise.due);
    // Every promise gets its turn on good terms before any takes a pack on worse ones.
    for terms in [Terms::OnTime, Terms::Fuller] {
        evicted.retain(|promise| !place(planner, promise, terms));
    }
    let setbacks = evicted.into_iter().filter_map(|promise| delay(planner, promise)).collect();
    suspects.into_iter().for_each(|index| spare_fuller_pack(planner, index));
    setbacks
}

/// After a change to the site: shares its power out again, and leaves to `repair` the promises for
/// which there is none.
pub fn share_power(rack: &mut Rack, grid: &Grid) {
    grid.planner(rack).share_power();
    for slot in Vec::from_iter(rack.promises().map(|(at, _)| at.slot)) {
        rack.mark_suspect(slot);
    }
}

fn delay(planner: &mut Planner<Rack>, mut promise: Promise) -> Option<Setback> {
    let limit = later(promise.due, planner.chains().settings().max_delay);
    promise.deadline = limit.min(promise.hold_until);
    let paired = place(planner, &promise, Terms::Late);
    match planner.chains().find_promise(&promise.id).filter(|_| paired) {
        Some(at) => postpone(planner.chains_mut(), at).map(Setback::Delayed),
        None => Some(Setback::Broken(promise)),
    }
}

/// A promise that will be late gets the time at which its pack is ready for a deadline. Gives the
/// promise if its driver should be told.
fn postpone(rack: &mut Rack, at: ChainIndex) -> Option<Promise> {
    rack.edit_chain(at.slot, |chain| {
        let promise = &mut chain[at.place];
        promise.deadline = promise.charge.finish.unwrap_or(promise.deadline).max(promise.due);
        let delay = whole_seconds(promise.due, promise.deadline);
        promise.is_news(delay).then(|| {
            promise.delay = delay;
            promise.clone()
        })
    })
}

/// When a vehicle does not come, the next promise is left with its pack, which may be fuller than
/// that driver was quoted. It keeps that pack only if there is none of its own level.
fn spare_fuller_pack(planner: &mut Planner<Rack>, slot: usize) {
    let rack = planner.chains();
    let Some(first) = rack.slots()[slot].chain.first().cloned() else { return };
    if rack.available(slot).is_some_and(|soc| rack.rules().is_above(soc, first.level)) {
        relocate(planner, (slot, 0), &first, Terms::Strict);
    }
}
