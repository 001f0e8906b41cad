//! The gateway's calls that change nothing.

use swapgrid_model::{Money, NodeId, Soc};

use crate::context::Context;
use crate::dispatch::advice::ruled_out;
use crate::dispatch::{self, Outcome, Request};
use crate::domain::call::{Caller, Failure, Listing, Query};
use crate::domain::leg::{Leg, LegState};
use crate::domain::reply::{REPLY_BYTES, Reply, Summary, Waypoint};
use crate::domain::reservation::{Considered, Refusal, Reservation, State};
use crate::domain::trip::{Fix, Trip};
use crate::ids::{ReservationId, StationId};
use crate::parts::reservations::Reservations;
use crate::parts::snapshots::Stored;
use crate::parts::stations::{Station, Stations};
use crate::planning::advice::advise;
use crate::planning::itinerary;
use crate::planning::request::{draft, rest_of_trip};

/// How many reservations one page of a search looks at.
const SCAN: usize = 5000;
const ROUTE_POINTS: usize = 1000;
/// How many of the stations that were no choice an explanation names.
const RULED_OUT: usize = 8;

pub fn answer(
    cx: &Context,
    stored: Stored,
    caller: &Caller,
    query: Query,
) -> Result<Reply, Failure> {
    let Stored { stations, packs, reservations } = stored;
    Ok(match query {
        Query::Get(id) => visible(reservations, caller, &id)?.into(),
        Query::Quote(trip) => quote(cx, stations, trip)?,
        Query::Explain(id) => explain(cx, stations, visible(reservations, caller, &id)?),
        Query::List(listing) => list(cx, reservations, caller, &listing),
        Query::Stations { after, page_size } => list_stations(cx, stations, &after, page_size),
        Query::Network => {
            Reply::Network(stations.all().iter().filter_map(|it| it.supply().node).collect())
        }
        Query::Summary => Reply::Summary(Box::new(summary(cx, stations, reservations))),
        Query::Pack { serial } => {
            let missing = || Failure::NotFound(format!("no swap of pack {serial:?} is known"));
            Reply::Pack(packs.get(&serial).ok_or_else(missing)?)
        }
    })
}

/// Another caller's reservation is not even known to exist.
pub fn visible(
    reservations: &Reservations,
    caller: &Caller,
    id: &ReservationId,
) -> Result<Reservation, Failure> {
    let found = reservations.get(id).filter(|reservation| caller.sees(reservation));
    found.ok_or_else(|| Failure::NotFound(format!("there is no reservation {id:?}")))
}

fn quote(cx: &Context, stations: &Stations, trip: Trip) -> Result<Reply, Failure> {
    let (mut quote, request) = draft(cx, trip)?;
    let decision = dispatch::decide(&cx.dispatcher(stations.all()), &[&request]).pop();
    let refusal = match decision.map(|decision| decision.outcome) {
        Some(Outcome::Served(proposal)) => {
            let leg = |stop| itinerary::leg(cx, stations, stop, LegState::Quoted);
            itinerary::adopt(cx, &mut quote, &proposal, proposal.stops.iter().map(leg).collect());
            let route = route(cx, &request, &quote.legs);
            return Ok(Reply::Quote(Box::new(quote), route));
        }
        Some(Outcome::NoStock) => Refusal::NoStock,
        Some(Outcome::Unreachable) | None => Refusal::Unreachable,
    };
    quote.state = State::Refused(refusal, advise(cx, stations, &request, refusal));
    Ok(quote.into())
}

/// From the start of `request` through `legs`, thinned out if it is long.
fn route(cx: &Context, request: &Request, legs: &[Leg]) -> Vec<Waypoint> {
    let stops: Vec<(NodeId, Soc)> =
        legs.iter().filter_map(|leg| Some((leg.node.id?, leg.level.soc))).collect();
    let start = (request.origin, request.soc);
    let route = cx.map.route(&request.rules, start, &stops, request.destination);
    let every = route.len().div_ceil(ROUTE_POINTS);
    let matters = |node| node == request.destination || stops.iter().any(|stop| stop.0 == node);
    (route.into_iter().enumerate())
        .filter_map(|(place, at)| (place % every == 0 || matters(at.node)).then_some(at))
        .collect()
}

fn explain(cx: &Context, stations: &Stations, reservation: Reservation) -> Reply {
    // The route starts at the last fix while there are swaps ahead, and else at the origin.
    let mut shown = reservation.clone();
    if reservation.status().is_open() {
        shown.legs.retain(|leg| !leg.is_swapped());
    } else {
        shown.fix = Fix { node: shown.origin.clone(), soc: shown.trip.soc.soc(), ..shown.fix };
    }
    let (mut way, mut considered) = (Vec::new(), reservation.considered.clone());
    if let Some(request) = rest_of_trip(cx, &shown) {
        if reservation.arrival.is_some() {
            way = route(cx, &request, &shown.legs);
        }
        if reservation.state != State::Direct {
            considered.extend(no_choices(cx, stations, &request, &reservation.considered));
        }
    }
    Reply::Explanation(Box::new(reservation), way, considered)
}

/// The nearest stations that the roads rule out, apart from those `named` already.
fn no_choices(
    cx: &Context,
    stations: &Stations,
    request: &Request,
    named: &[Considered],
) -> Vec<Considered> {
    (ruled_out(&cx.dispatcher(stations.all()), request).into_iter())
        .map(|(station, verdict)| (stations[station].id(), verdict))
        .filter(|(id, _)| named.iter().all(|choice| choice.station != **id))
        .map(|(id, verdict)| Considered {
            station: id.clone(),
            verdict,
            best: None,
            station_price: Money::ZERO,
        })
        .take(RULED_OUT)
        .collect()
}

fn list(cx: &Context, reservations: &Reservations, caller: &Caller, listing: &Listing) -> Reply {
    let search = listing.search.to_lowercase();
    let mut older = reservations.newest_first(..listing.before, listing.status).zip(1..);
    let (mut page, mut bytes) = (Vec::new(), 0);
    while let Some(((reservation, size), looked_at)) = older.next() {
        let number = reservation.number;
        if caller.sees(&reservation) && mentions(cx, &reservation, &search) {
            bytes += size;
            page.push(reservation);
        }
        if page.len() == listing.page_size || looked_at == SCAN || bytes > REPLY_BYTES {
            return Reply::Reservations(page, older.next().map(|_| number));
        }
    }
    Reply::Reservations(page, None)
}

/// `search` is in lower case.
fn mentions(cx: &Context, reservation: &Reservation, search: &str) -> bool {
    let ends = [&reservation.origin, &reservation.destination];
    let mut names = ([reservation.id.as_str(), &reservation.trip.vehicle].into_iter())
        .chain(ends.map(|end| end.name.as_str()))
        .chain(reservation.legs.iter().map(|leg| leg.station.as_str()))
        .chain(ends.into_iter().filter_map(|end| cx.map.display_name(end.id?)));
    names.any(|name| name.to_lowercase().contains(search))
}

fn list_stations(cx: &Context, stations: &Stations, after: &StationId, size: usize) -> Reply {
    let mut rest = stations.active_after(after);
    let page = rest.by_ref().take(size).map(|station| station.view(cx.now.uptime)).collect();
    Reply::Stations { page, has_more: rest.next().is_some(), time: cx.now.wall }
}

fn summary(cx: &Context, stations: &Stations, reservations: &Reservations) -> Summary {
    let records = || stations.all().iter().map(Station::record);
    Summary {
        reservations: reservations.summary(),
        swaps: records().map(|record| record.swaps).sum(),
        billed: records().map(|record| record.billed).sum(),
        stations: stations.active().count(),
        stations_online: stations.online_count(cx.now.uptime),
        time: cx.now.wall,
    }
}
