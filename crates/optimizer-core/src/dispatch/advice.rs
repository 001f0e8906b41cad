//! What rules a station out, and what would work for a request that was refused. Each remedy is
//! tried before it is named.

use jiff::Timestamp;
use swapgrid_model::{Hours, Km, Money, Soc};

use super::itinerary;
use super::proposal::whole_second_after;
use super::request::Request;
use super::search::{Dispatcher, Packs};
use super::supply::Supply;
use super::window::Verdict;
use crate::ids::StationIndex;

/// How many of the stations just out of reach are tried.
const FURTHER_STATIONS: usize = 6;
const LONGEST_DELAY: Hours = Hours(24.0);

/// The stations at which the roads do not allow the request's one swap, nearest first.
pub fn ruled_out<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    request: &Request,
) -> Vec<(StationIndex, Verdict)> {
    let search = dispatcher.search(request);
    let fullest = request.levels().next_back().map_or(Soc::FULL, |level| request.soc_of(level));
    let verdict = |(station, distance)| match request.reach_first_station(distance) {
        None => Some((station, Verdict::OutOfReach)),
        Some(_) if request.reach_destination(fullest, search.onward(station)).is_some() => None,
        Some(_) => Some((station, Verdict::TooFarFromDestination)),
    };
    dispatcher.nearest_stations(request.origin).into_iter().filter_map(verdict).collect()
}

/// The least charge, to a tenth of a percent, with which the request would be served.
pub fn soc_needed<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    request: &Request,
    nearest: &[(StationIndex, Km)],
) -> Option<Soc> {
    let (search, rules) = (dispatcher.search(request), &request.rules);
    let needed = |floor: Soc, distance: Km| {
        let exact = floor + rules.per_km() * distance.0;
        Soc((exact.0 * 1000.0 - 1e-7).ceil() / 1000.0)
    };
    let floor = rules.reserve.max(request.destination_soc);
    let direct = needed(floor, search.direct());
    // Stations too far from the destination must not use up the tries.
    let could_serve = |&&(station, _): &&(StationIndex, Km)| {
        request.max_swaps > 1 || needed(floor, search.onward(station)) <= Soc::FULL
    };
    let served = |&soc: &Soc| {
        itinerary::best(dispatcher, &Request { soc, ..request.clone() }, Packs::Offered).is_some()
    };
    (nearest.iter().filter(could_serve).map(|&(_, distance)| needed(rules.reserve, distance)))
        .filter(|&soc| soc > request.soc && soc < direct && soc <= Soc::FULL)
        .take(FURTHER_STATIONS)
        .find(served)
        .or(Some(direct).filter(|&soc| soc <= Soc::FULL))
}

/// The earliest later departure for which packs are on offer, to the minute.
pub fn later_departure<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    request: &Request,
) -> Option<Timestamp> {
    let patient = Request { max_wait: LONGEST_DELAY, ..request.clone() };
    let in_a_hurry = Dispatcher { wait_per_minute: Money(1e6), ..*dispatcher };
    let stops = itinerary::best(&in_a_hurry, &patient, Packs::Offered)?.stops;
    let wait: Hours = stops.iter().map(|stop| Hours::between(stop.arrival, stop.due)).sum();
    let minutes = whole_second_after(request.depart, wait).as_second().div_euclid(60) + 1;
    let depart = Timestamp::from_second(minutes * 60).ok()?;
    itinerary::best(dispatcher, &Request { depart, ..request.clone() }, Packs::Offered)?;
    Some(depart)
}
