//! Turns what a driver says into a request that can be dispatched.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::time::shifted;
use swapgrid_model::{Km, Rules, Soc};
use swapgrid_proto::Invalid;

use crate::context::{Context, Entry, PlaceFields};
use crate::dispatch::{Held, Request, whole_second_after};
use crate::domain::leg::{Leg, Promise};
use crate::domain::reservation::Reservation;
use crate::domain::trip::{Fix, Place, Trip};
use crate::parts::stations::Stations;

/// How long after leaving a driver may still give that departure.
const LATEST_NOTICE: SignedDuration = SignedDuration::from_mins(15);
/// A vehicle that passed a node this recently can still turn there.
const JUST_PASSED: SignedDuration = SignedDuration::from_mins(2);

/// A reservation for `trip`, yet to be decided.
pub fn draft(cx: &Context, trip: Trip) -> Result<(Reservation, Request), Invalid> {
    let depart = departure(cx, trip.depart)?;
    let origin = cx.map.locate(PlaceFields::ORIGIN, &trip.origin, None)?;
    let destination = cx.map.locate(PlaceFields::DESTINATION, &trip.destination, None)?;
    let fix = fix_at(cx, &trip, origin, trip.soc.soc(), depart);
    let reservation = Reservation::new(&cx.network, trip, fix, cx.network.node(destination.node));
    let request = rest_of_trip(cx, &reservation);
    Ok((reservation, request.ok_or_else(|| Invalid::new("trip", "is not on the roads"))?))
}

fn departure(cx: &Context, depart: Option<Timestamp>) -> Result<Timestamp, Invalid> {
    let (now, days) = (cx.now.wall, cx.tuning.horizon_days);
    let depart = depart.unwrap_or(now);
    let problem = if depart < shifted(now, -LATEST_NOTICE) {
        "is in the past; leave it out to depart now".to_owned()
    } else if depart > shifted(now, SignedDuration::from_hours(24 * i64::from(days))) {
        format!("is more than {days} days ahead, which is as far as bookings go")
    } else {
        return Ok(depart);
    };
    Err(Invalid::new("depart", format!("{depart} {problem}")))
}

/// The fix of a vehicle that says where it is.
pub fn reported_fix(
    cx: &Context,
    reservation: &Reservation,
    place: &Place,
    soc: Soc,
) -> Result<Fix, Invalid> {
    let next = reservation.next_leg().map_or(&reservation.destination, |leg| &leg.node);
    let entry = cx.map.locate(PlaceFields::PROGRESS, place, next.id)?;
    // A vehicle that is still at its origin leaves no sooner than it booked.
    let waits = reservation.origin.id == Some(entry.node) && reservation.swaps.is_empty();
    let booked = reservation.trip.depart.filter(|_| waits);
    let leaves = booked.map_or(cx.now.wall, |booked| booked.max(cx.now.wall));
    Ok(fix_at(cx, &reservation.trip, entry, soc, leaves))
}

/// Where a vehicle joins the roads, having left its place with `soc` at `time`.
fn fix_at(cx: &Context, trip: &Trip, entry: Entry, soc: Soc, time: Timestamp) -> Fix {
    let soc = rules_for(cx, trip).after(soc, entry.gap).max(Soc::ZERO);
    Fix::new(cx.network.node(entry.node), soc, whole_second_after(time, entry.gap_time()))
}

/// Moves the fix to the node that the vehicle reaches next, if it drives as planned.
pub fn advance_fix(cx: &Context, reservation: &mut Reservation) {
    let Reservation { fix, trip, .. } = &*reservation;
    let next = reservation.next_leg().and_then(|leg| leg.node.id);
    let (Some(here), Some(next)) = (fix.node.id, next) else { return };
    let route = cx.map.route(&rules_for(cx, trip), (here, fix.soc), &[], next);
    let passed = shifted(cx.now.wall, -JUST_PASSED);
    let ahead = route.iter().find(|point| whole_second_after(fix.time, point.time) >= passed);
    if let Some(point) = ahead.or(route.last()) {
        let time = whole_second_after(fix.time, point.time).max(cx.now.wall);
        reservation.fix = Fix::new(cx.network.node(point.node), point.soc, time);
    }
}

/// The network's rules, for this trip's own vehicle.
pub fn rules_for(cx: &Context, trip: &Trip) -> Arc<Rules> {
    let mut rules = Arc::clone(cx.network.rules());
    if let Some(per_km) = trip.per_km {
        Arc::make_mut(&mut rules).vehicle.per_km = cx.network.pack().capacity() * per_km.soc();
    }
    rules
}

/// The rest of a trip, from its last fix, as if nothing were promised. `None` if the roads lack the
/// node of the fix or of the destination.
pub fn rest_of_trip(cx: &Context, reservation: &Reservation) -> Option<Request> {
    let Reservation { trip, fix, .. } = reservation;
    let ends = (fix.node.id?, reservation.destination.id?);
    let rules = rules_for(cx, trip);
    let wanted = trip.destination_soc.map_or(rules.reserve, |it| it.soc().max(rules.reserve));
    let exit = cx.map.locate(PlaceFields::DESTINATION, &trip.destination, None);
    let beyond = exit.map_or(Km::ZERO, |exit| exit.gap);
    let made = reservation.legs.iter().filter(|leg| leg.is_swapped()).count();
    Some(Request {
        destination_soc: wanted + rules.per_km() * beyond.0,
        max_wait: trip.max_wait.unwrap_or_default().hours(),
        max_swaps: (cx.tuning.max_swaps as usize).saturating_sub(made).max(1),
        ..Request::new(rules, ends, fix.soc, fix.time)
    })
}

/// The promises that a new itinerary could keep: those whose station and level the network has.
pub fn held_promises(stations: &Stations, reservation: &Reservation) -> Vec<Held> {
    let held = |(leg, promise): (&Leg, &Promise)| {
        Some(Held {
            promise: promise.id.clone(),
            station: stations.find(&leg.station)?,
            level: leg.level.id?,
            due: whole_second_after(leg.arrival, leg.wait.hours()),
            hold_until: promise.hold_until,
            extendable: true,
        })
    };
    reservation.promised().filter_map(held).collect()
}
