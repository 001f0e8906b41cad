//! The deadlines of the rack: holds that run out, swaps that overrun, and profiles that end.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::time::later;

use crate::parts::Outbox;
use crate::rack::Rack;
use crate::state::EventKind;

/// How far a promise's charging may fall behind, for want of its pack, before it is planned again.
const OVERRUN: Duration = Duration::from_secs(5);

pub fn next_deadline(rack: &Rack) -> Option<Timestamp> {
    let no_show = rack.gauges().iter().filter_map(|gauge| gauge.expiry).min();
    let charged = rack.gauges().iter().filter_map(|gauge| gauge.charged).min();
    // A vehicle that comes at the very end of its hold is in time.
    let no_show = no_show.map(|hold_until| later(hold_until, Duration::from_millis(1)));
    no_show.into_iter().chain(charged).min()
}

pub fn end_no_shows(rack: &mut Rack, outbox: &mut Outbox) {
    let now = rack.now();
    let expired: Vec<_> = (rack.gauges().iter().zip(rack.slots()))
        .filter(|(gauge, _)| gauge.expiry.is_some_and(|expiry| expiry < now))
        .flat_map(|(_, slot)| &slot.chain)
        .filter(|promise| promise.hold_until < now && promise.is_waiting())
        .map(|promise| promise.id.clone())
        .collect();
    for promise in expired.iter().filter_map(|id| rack.end_promise(id)) {
        outbox.push(&promise.id, &promise.reservation, EventKind::NoShow);
    }
}

/// Has the promises checked whose charging should have begun, while the swap that brings their pack
/// is not over.
pub fn check_overruns(rack: &mut Rack) {
    let is_overrun = |&index: &usize| {
        let next = rack.slots()[index].chain.get(1).and_then(|it| it.charge.periods.first());
        next.is_some_and(|period| later(period.start, OVERRUN) < rack.now())
    };
    for index in Vec::from_iter(rack.swapping().filter(is_overrun)) {
        rack.mark_suspect(index);
    }
}
