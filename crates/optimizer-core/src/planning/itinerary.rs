//! Writes what dispatch has found into a reservation: its legs, its arrival and its totals.

use swapgrid_model::{Itinerary, Km, Money, NodeId, Rules, Soc};

use super::request::rules_for;
use crate::context::Context;
use crate::dispatch::{Choice, Proposal, Stop, whole_second_after};
use crate::domain::leg::{Leg, LegState};
use crate::domain::reservation::{Arrival, Considered, Reservation, Totals};
use crate::domain::units::{Minutes, as_stored};
use crate::parts::stations::Stations;

/// How many choices are kept with a reservation.
const MAX_CONSIDERED: usize = 6;

pub fn leg(cx: &Context, stations: &Stations, stop: &Stop, state: LegState) -> Leg {
    let station = stations[stop.station].record();
    Leg {
        station: station.id.clone(),
        node: station.node.clone(),
        level: cx.network.level(stop.level),
        arrival: stop.arrival,
        arrival_soc: as_stored(stop.arrival_soc),
        wait: Minutes(stop.due.duration_since(stop.arrival).as_secs_f64() / 60.0),
        price: stop.recharge,
        state,
    }
}

pub fn considered(cx: &Context, stations: &Stations, choices: &[Choice]) -> Vec<Considered> {
    let considered = |choice: &Choice| Considered {
        station: stations[choice.station].id().clone(),
        verdict: choice.verdict,
        best: Some((cx.network.level(choice.level).soc, choice.cost)),
        station_price: stations[choice.station].supply().price(choice.level),
    };
    choices.iter().take(MAX_CONSIDERED).map(considered).collect()
}

/// Replaces whatever lay ahead with `legs`, the stops of `proposal`.
pub fn adopt(cx: &Context, reservation: &mut Reservation, proposal: &Proposal, legs: Vec<Leg>) {
    reservation.set_legs_ahead(legs);
    let arrival = Arrival { time: proposal.arrival, soc: proposal.itinerary.final_soc };
    total_up(cx, reservation, proposal.distance, arrival);
}

/// Works out the figures again from the last swap, with the charge that was measured there.
pub fn settle(cx: &Context, reservation: &mut Reservation) {
    let Reservation { fix, destination, trip, .. } = &*reservation;
    let way = fix.node.id.zip(destination.id).and_then(|(at, to)| cx.map.to_destination(at, to));
    let Some((onward, time)) = way else { return };
    let soc = rules_for(cx, trip).after(fix.soc, onward);
    let arrival = Arrival { time: whole_second_after(fix.time, time), soc };
    total_up(cx, reservation, onward, arrival);
}

/// The totals of the whole trip, of which `ahead` lies beyond the vehicle's last fix.
fn total_up(cx: &Context, reservation: &mut Reservation, ahead: Km, arrival: Arrival) {
    let rules = cx.network.rules();
    // Where the roads cannot tell the way that was driven, it counts as no detour.
    let (driven, direct) = distances(cx, reservation, ahead).unwrap_or((ahead, ahead));
    let prices = reservation.legs.iter().map(|leg| leg.price);
    let Itinerary { detour, cost, .. } = rules.evaluate(driven, direct, prices, arrival.soc);
    reservation.arrival = Some(Arrival { soc: as_stored(arrival.soc), ..arrival });
    reservation.totals = Some(Totals { detour, cost });
    if !reservation.legs.is_empty() {
        reservation.full_packs_cost = with_full_packs(rules, &reservation.legs, cost.total());
    }
}

/// The length of the whole trip, and of the direct road. The way so far is taken to be the shortest
/// through the swaps made and on to the fix.
fn distances(cx: &Context, reservation: &Reservation, ahead: Km) -> Option<(Km, Km)> {
    let made = reservation.legs.iter().filter(|leg| leg.is_swapped()).map(|leg| leg.node.id);
    let origin = reservation.origin.id?;
    let step = |(at, driven): (NodeId, Km), next: Option<NodeId>| {
        next.map(|next| (next, driven + cx.map.distance(at, next)))
    };
    let (_, driven) = made.chain([reservation.fix.node.id]).try_fold((origin, ahead), step)?;
    Some((driven, cx.map.to_destination(origin, reservation.destination.id?)?.0))
}

/// What `legs` that cost `total` would cost if every pack were full. Each later station, and the
/// destination, would be reached with what the pack before had to spare.
fn with_full_packs(rules: &Rules, legs: &[Leg], total: Money) -> Money {
    let (mut spare, mut full) = (Soc::ZERO, total);
    for leg in legs {
        full += rules.recharge_cost(leg.arrival_soc + spare, Soc::FULL);
        full -= rules.recharge_cost(leg.arrival_soc, leg.level.soc);
        spare = Soc::FULL - leg.level.soc;
    }
    full - rules.residual_value(spare)
}
