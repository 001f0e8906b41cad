//! Checks the promises that a change may have endangered, and tells the optimizer of each that
//! will be late or cannot be kept.

use super::rivals;
use crate::parts::{Grid, Outbox, Scheduler};
use crate::planning::repair::{self, Setback};
use crate::rack::Rack;
use crate::state::EventKind;

pub fn check_promises(
    rack: &mut Rack,
    grid: &mut Grid,
    scheduler: &mut Scheduler,
    outbox: &mut Outbox,
) {
    if grid.take_changed() {
        repair::share_power(rack, grid);
        scheduler.mark_dirty();
    }
    if !rack.has_suspects() {
        return;
    }
    let mut setbacks = repair::repair(rack, grid);
    setbacks.extend(rivals::pass_on_delays(rack).into_iter().map(Setback::Delayed));
    for setback in setbacks {
        let (Setback::Broken(promise) | Setback::Delayed(promise)) = &setback;
        let _span = (rack.settings().span)("repair", &promise.traceparent).entered();
        let kind = match setback {
            Setback::Broken(_) => {
                tracing::warn!(promise.id, "a promise cannot be kept");
                let reason = "the station no longer has a pack that can be ready in time".into();
                EventKind::Broken { reason }
            }
            Setback::Delayed(_) => {
                tracing::warn!(promise.id, seconds = promise.delay, "a promised pack will be late");
                EventKind::Delayed { seconds: promise.delay }
            }
        };
        outbox.push(&promise.id, &promise.reservation, kind);
    }
}
