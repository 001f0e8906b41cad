//! The gateway's calls that change something. Each gives `Ok(None)` where the reply follows later.

use swapgrid_proto::Invalid;

use super::booking::Booking;
use super::queries::visible;
use super::recovery;
use crate::domain::call::{Caller, Failure, Progress, Reserve};
use crate::domain::reply::Reply;
use crate::domain::reservation::{Reservation, State};
use crate::ids::{CallId, ReservationId, StationId};
use crate::parts::attempts::{Attempt, Cause};
use crate::parts::journal::{Journal, Transaction};
use crate::parts::lookahead::Lookahead;
use crate::planning::request::{draft, reported_fix};

/// How many repeats of one request may wait for its answer.
const MAX_REPEATS: usize = 64;

pub type Outcome = Result<Option<Reply>, Failure>;

pub fn reserve(
    booking: &mut Booking,
    lookahead: Option<&mut Lookahead>,
    (call, caller): (CallId, Caller),
    Reserve { id, request_id, trip, traceparent }: Reserve,
) -> Outcome {
    let same_trip = |first: &Reservation| {
        let problem = || format!("{request_id:?} was used for another trip; choose a new one");
        let used = || Failure::AlreadyExists(Invalid::new("request_id", problem()));
        if first.trip == trip { Ok(()) } else { Err(used()) }
    };
    if let Some(reservation) = booking.reservations.get(&id) {
        same_trip(&reservation)?;
        return Ok(Some(reservation.into()));
    }
    if let Some(attempt) = booking.attempts.get(&id) {
        same_trip(&attempt.reservation)?;
        if attempt.calls.len() >= MAX_REPEATS {
            return Err(Failure::Unavailable("this request is being decided"));
        }
        booking.attempts.join(&id, call);
        return Ok(None);
    }
    let (draft, request) = draft(booking.cx, trip)?;
    let open = booking.reservations.open_of(&caller.name) + booking.attempts.new_of(&caller.name);
    if caller.max_open.is_some_and(|most| open >= most) {
        let message = format!("{open} reservations are open, which is this caller's limit");
        return Err(Failure::Exhausted(message));
    }
    if let Some(lookahead) = lookahead {
        lookahead.observe(&request);
    }
    let reservation = Reservation { id, caller: caller.name, traceparent, ..draft };
    let mut attempt = Attempt::new(reservation, request, Cause::New, booking.cx.now.uptime);
    attempt.calls.push(call);
    booking.queue(attempt);
    Ok(None)
}

/// A reservation that holds nothing has nothing to cancel, and is given back as it is, unless its
/// swaps have taken place.
pub fn cancel(
    booking: &mut Booking,
    tx: &mut Transaction,
    caller: &Caller,
    id: ReservationId,
) -> Outcome {
    let mut reservation = visible(booking.reservations, caller, &id)?;
    if reservation.state == State::Completed {
        return Err(Failure::Ended(id, reservation.status()));
    }
    if reservation.status().is_open() {
        booking.abandon(tx, &id);
        reservation.cancel();
        booking.save(tx, &mut reservation, None);
    }
    Ok(Some(reservation.into()))
}

pub fn progress(
    booking: &mut Booking,
    tx: &mut Transaction,
    (call, caller): (CallId, Caller),
    Progress { id, place, soc }: Progress,
) -> Outcome {
    let mut reservation = visible(booking.reservations, &caller, &id)?;
    if !reservation.status().is_open() {
        return Err(Failure::Ended(id, reservation.status()));
    }
    reservation.fix = reported_fix(booking.cx, &reservation, &place, soc)?;
    booking.abandon(tx, &id);
    recovery::review(booking, tx, reservation, Cause::Progress, Some(call));
    Ok(None)
}

pub fn retire(booking: &mut Booking, journal: &mut Journal, id: &StationId) -> Outcome {
    let missing = || Failure::NotFound(format!("there is no station {id:?}"));
    let station = booking.stations.find(id).ok_or_else(missing)?;
    for (promise, id) in booking.stations[station].promises().confirmed_list() {
        let tx = &mut journal.transaction();
        if let Some(affected) = recovery::affected(booking, tx, &id, &promise) {
            recovery::interrupt(booking, tx, affected, "the station is retired");
        }
    }
    // Stored last, so that a retired station in the ledger has no promises.
    let station = &mut booking.stations[station];
    station.retire(&mut journal.transaction());
    Ok(Some(Reply::Station(Box::new(station.view(booking.cx.now.uptime)))))
}
