//! Says why a request is refused, and what would work.

use crate::context::Context;
use crate::dispatch::Request;
use crate::dispatch::advice::{later_departure, soc_needed};
use crate::domain::reservation::{Advice, Refusal};
use crate::parts::stations::Stations;

pub fn advise(cx: &Context, stations: &Stations, request: &Request, refusal: Refusal) -> Advice {
    let dispatcher = cx.dispatcher(stations.all());
    let by_distance = dispatcher.nearest_stations(request.origin);
    let nearest = by_distance.first().map(|&(station, km)| (stations[station].id().clone(), km));
    let soc_needed = soc_needed(&dispatcher, request, &by_distance);
    let lacks_stock = refusal == Refusal::NoStock;
    let depart_after = lacks_stock.then(|| later_departure(&dispatcher, request)).flatten();

    let in_reach = nearest.as_ref().and_then(|&(_, km)| request.reach_first_station(km));
    let mut message = if lacks_stock {
        "No station on the way has a pack and a bay for this arrival.".to_owned()
    } else if cx.map.to_destination(request.origin, request.destination).is_none() {
        "No road leads to the destination.".to_owned()
    } else if in_reach.is_none() {
        "No station is within reach above the reserve.".to_owned()
    } else {
        let swaps = if request.max_swaps == 1 { "one swap" } else { "the swaps allowed" };
        format!("The destination is too far for {swaps}.")
    };
    if let Some((station, km)) = nearest.as_ref().filter(|_| !lacks_stock) {
        message += &format!(" The nearest station is {station}, {:.0} km away.", km.0);
    }
    if let Some(soc) = soc_needed {
        message += &format!(" It would work with {} % at departure.", soc.pct());
    }
    if let Some(depart) = depart_after {
        message += &format!(" There are packs for a departure at {depart}.");
    }
    Advice { message, nearest_station: nearest, soc_needed, depart_after }
}
