//! Plans a trip again from where the vehicle is. The new promises are taken before the old ones
//! are released.

use jiff::Timestamp;

use super::booking::Booking;
use crate::dispatch::itinerary;
use crate::domain::reservation::{Reservation, State};
use crate::ids::{CallId, PromiseId, ReservationId, StationIndex};
use crate::parts::attempts::{Attempt, Cause};
use crate::parts::journal::{Journal, Transaction};
use crate::planning::request::{advance_fix, held_promises, rest_of_trip};

/// A reservation that counts on a promise of which there is news.
pub struct Affected {
    pub reservation: Reservation,
    /// The promise's place in its legs.
    pub leg: usize,
    pub hold_until: Timestamp,
}

/// The reservation, if it still counts on this promise. Any attempt for it is dropped.
pub fn affected(
    booking: &mut Booking,
    tx: &mut Transaction,
    id: &ReservationId,
    promise: &PromiseId,
) -> Option<Affected> {
    let reservation = booking.reservations.get(id)?;
    let (leg, hold_until) = reservation.find_promise(promise)?;
    booking.abandon(tx, id);
    Some(Affected { reservation, leg, hold_until })
}

/// Keeps the itinerary if the vehicle can still drive it, and otherwise looks for another.
pub fn review(
    booking: &mut Booking,
    tx: &mut Transaction,
    reservation: Reservation,
    cause: Cause,
    call: Option<CallId>,
) {
    let cx = booking.cx;
    let Some(mut request) = rest_of_trip(cx, &reservation) else {
        if let Some(call) = call {
            tx.reply(call, Ok(reservation.into()));
        }
        return;
    };
    request.held = held_promises(booking.stations, &reservation);
    if let State::Interrupted(_) = reservation.state {
        request.depart = request.depart.max(cx.now.wall);
    }
    if let Cause::Silent(station) = cause {
        request.held.retain(|held| held.station != station);
    }
    let may_stand =
        matches!(cause, Cause::Progress | Cause::Moved) && reservation.state == State::Assigned;
    let dispatcher = cx.dispatcher(booking.stations.all());
    let standing = may_stand.then(|| itinerary::as_held(&dispatcher, &request)).flatten();
    let mut attempt = Attempt::new(reservation, request, cause, cx.now.uptime);
    attempt.calls.extend(call);
    match standing {
        Some(proposal) => booking.ask(tx, attempt, proposal),
        None => booking.queue(attempt),
    }
}

/// Reviews each reservation that counts on this station and that `is_wanted`, from where its
/// vehicle should be by now.
pub fn review_all_at(
    booking: &mut Booking,
    journal: &mut Journal,
    (station, cause): (StationIndex, Cause),
    is_wanted: impl Fn(&Booking, &Reservation) -> bool,
) {
    for (_, id) in booking.stations[station].promises().confirmed_list() {
        let Some(mut reservation) = booking.reservations.get(&id) else { continue };
        if is_wanted(booking, &reservation) {
            let tx = &mut journal.transaction();
            booking.abandon(tx, &id);
            advance_fix(booking.cx, &mut reservation);
            review(booking, tx, reservation, cause, None);
        }
    }
}

/// A promise has fallen through. That is stored and told at once, whatever comes of the search.
pub fn interrupt(booking: &mut Booking, tx: &mut Transaction, affected: Affected, reason: &str) {
    let Affected { mut reservation, leg, .. } = affected;
    advance_fix(booking.cx, &mut reservation);
    let station = reservation.legs.remove(leg).station;
    reservation.state = State::Interrupted(None);
    let news = format!("No swap at {station}: {reason}. Looking for another.");
    booking.save(tx, &mut reservation, Some(news));
    review(booking, tx, reservation, Cause::Interrupted, None);
}

/// The hold is over, and nobody will say what became of it.
pub fn end_unheard(booking: &mut Booking, tx: &mut Transaction, mut reservation: Reservation) {
    booking.abandon(tx, &reservation.id);
    reservation.end_as_no_show();
    booking.save(tx, &mut reservation, Some("The station has reported no swap.".into()));
}
