//! One vehicle's best itinerary, of as many swaps as it may make.

use std::collections::BTreeMap;

use swapgrid_model::{Money, Soc};

use super::proposal::{Proposal, Source, Stop};
use super::request::Request;
use super::search::{Dispatcher, Packs};
use super::supply::Supply;

/// Each round adds one stop, and keeps the cheapest way to each station and level.
pub(super) fn best<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    request: &Request,
    packs: Packs,
) -> Option<Proposal> {
    let search = dispatcher.search(request);
    let mut best = search.finish(&[]);
    if best.is_some() {
        return best;
    }
    let mut ways: Vec<(Money, Vec<Stop>)> = vec![(Money::ZERO, Vec::new())];
    for swaps_left in (1..=request.max_swaps).rev() {
        let reach = request.rules.range(Soc::FULL) * swaps_left as f64;
        let mut next: BTreeMap<_, (Money, Vec<Stop>)> = BTreeMap::new();
        for (spent, way) in &ways {
            let arrivals = search.arrivals(way.last(), |station| {
                search.onward(station) <= reach && way.iter().all(|stop| stop.station != station)
            });
            for stop in arrivals.into_iter().flat_map(|at| search.stops(at, packs)) {
                let drive = request.rules.detour_cost(stop.distance);
                let spent = *spent + drive + stop.recharge + stop.surcharge;
                let key = (stop.station, stop.level);
                if next.get(&key).is_none_or(|known| spent < known.0) {
                    next.insert(key, (spent, [way.as_slice(), &[stop]].concat()));
                }
            }
        }
        ways = next.into_values().collect();
        let finished = ways.iter().filter_map(|(_, way)| search.finish(way));
        best = best.into_iter().chain(finished).min_by(Proposal::by_rank);
    }
    best
}

/// The proposal that keeps every promise held, in order, if the vehicle can still drive it.
pub fn as_held<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    request: &Request,
) -> Option<Proposal> {
    let search = dispatcher.search(request);
    let mut stops: Vec<Stop> = Vec::new();
    for (place, held) in request.held.iter().enumerate() {
        let at = search.arrivals(stops.last(), |station| station == held.station).pop()?;
        let possible = search.stops(at, Packs::Offered);
        stops.push(possible.into_iter().find(|stop| stop.source == Source::Held(place))?);
    }
    search.finish(&stops)
}
