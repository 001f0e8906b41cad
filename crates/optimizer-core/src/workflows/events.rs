//! What a station's event does to a reservation.

use jiff::SignedDuration;
use swapgrid_model::Hours;
use swapgrid_model::time::shifted;

use super::booking::Booking;
use super::recovery::{self, Affected};
use crate::domain::report::{Event, EventKind};
use crate::domain::reservation::State;
use crate::domain::swap::Swap;
use crate::domain::units::Minutes;
use crate::ids::{ReservationId, StationIndex};
use crate::parts::attempts::Cause;
use crate::parts::journal::Transaction;
use crate::planning::itinerary;
use crate::planning::request::advance_fix;

/// Swaps kept with one reservation, far more than any itinerary has.
const MAX_SWAPS: usize = 16;
/// A pack that is this late is not worth sending the driver elsewhere.
const SMALL_DELAY: Hours = Hours(3.0 / 60.0);
/// A no-show that comes earlier than this before the end of the hold is the fault of the station's
/// clock, which may have been set while its agent was down.
const CLOCKS_DIFFER: SignedDuration = SignedDuration::from_mins(1);

pub fn apply(booking: &mut Booking, tx: &mut Transaction, station: StationIndex, event: Event) {
    let Event { promise, reservation, kind, .. } = event;
    let was_held = booking.stations[station].promises().contains(&promise);
    if kind.ends_promise() {
        booking.stations[station].forget(&promise);
    }
    let Some(id) = reservation else { return };
    if was_held && booking.attempts.is_asking_for(&id, &promise) {
        booking.abandon(tx, &id);
    }
    // A station is heard only on the promises that it was asked for.
    let mut affected = || was_held.then(|| recovery::affected(booking, tx, &id, &promise))?;
    match kind {
        EventKind::Swapped(swap) => swapped(booking, tx, station, &id, swap),
        EventKind::NoShow if let Some(it) = affected() => no_show(booking, tx, it),
        EventKind::Broken(reason) if let Some(it) = affected() => {
            recovery::interrupt(booking, tx, it, &reason);
        }
        EventKind::Delayed(late_by) if let Some(it) = affected() => {
            delayed(booking, tx, it, late_by)
        }
        _ => {}
    }
}

fn swapped(
    booking: &mut Booking,
    tx: &mut Transaction,
    station: StationIndex,
    id: &ReservationId,
    swap: Swap,
) {
    let known = booking.reservations.get(id).filter(|it| it.swaps.len() < MAX_SWAPS);
    let Some(mut reservation) = known else { return };
    booking.abandon(tx, id);
    let (cx, node) = (booking.cx, booking.stations[station].record().node.clone());
    let news = Some(format!("Swapped at {}.", swap.station));
    let was_planned = reservation.add_swap(&cx.network, swap, node, cx.now.wall);
    if reservation.state == State::Completed {
        itinerary::settle(cx, &mut reservation);
        booking.save(tx, &mut reservation, news);
    } else {
        booking.save(tx, &mut reservation, news);
        let cause = if was_planned { Cause::Progress } else { Cause::Strayed };
        recovery::review(booking, tx, reservation, cause, None);
    }
}

fn no_show(booking: &mut Booking, tx: &mut Transaction, affected: Affected) {
    if shifted(booking.cx.now.wall, CLOCKS_DIFFER) < affected.hold_until {
        return recovery::interrupt(
            booking,
            tx,
            affected,
            "the station has ended the promise early",
        );
    }
    let Affected { mut reservation, leg, .. } = affected;
    let news = format!("The vehicle did not come to {} in time.", reservation.legs[leg].station);
    reservation.end_as_no_show();
    booking.save(tx, &mut reservation, Some(news));
}

fn delayed(
    booking: &mut Booking,
    tx: &mut Transaction,
    affected: Affected,
    late_by: SignedDuration,
) {
    let Affected { mut reservation, leg, hold_until } = affected;
    let leg = &mut reservation.legs[leg];
    let ready = shifted(hold_until, late_by - booking.cx.tuning.grace());
    let wait = Hours::between(leg.arrival, ready).max(Hours::ZERO);
    let extra = wait - leg.wait.hours();
    leg.wait = Minutes(wait.0 * 60.0);
    let (station, minutes) = (&leg.station, leg.wait.0.ceil());
    let news = format!("The pack at {station} is late: expect to wait {minutes} min.");
    booking.save(tx, &mut reservation, Some(news));
    if extra > SMALL_DELAY {
        advance_fix(booking.cx, &mut reservation);
        recovery::review(booking, tx, reservation, Cause::Delayed, None);
    }
}
