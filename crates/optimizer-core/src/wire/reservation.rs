//! A reservation as the driver sees it, and as the ledger stores it. Every struct is spelt out
//! whole, so a field that is added on either side does not compile until it is carried here.

use std::mem::take;

use swapgrid_model::{Cost, Km, Money, Soc};
use swapgrid_proto::{Invalid, check, v1};

use super::swap::{read_swap, write_swap};
use super::trip::{read_trip, write_trip};
use crate::dispatch::Verdict;
use crate::domain::leg::{Leg, LegState, Promise};
use crate::domain::network::Network;
use crate::domain::reservation::{
    Advice, Arrival, Change, Considered, Refusal, Reservation, State, Status, Totals,
};
use crate::domain::trip::Fix;
use crate::domain::units::Minutes;

const STATUSES: [(Status, v1::Status); 8] = [
    (Status::Direct, v1::Status::Direct),
    (Status::Assigned, v1::Status::Assigned),
    (Status::Interrupted, v1::Status::Interrupted),
    (Status::Refused(Refusal::Unreachable), v1::Status::Unreachable),
    (Status::Refused(Refusal::NoStock), v1::Status::NoStock),
    (Status::Completed, v1::Status::Completed),
    (Status::Cancelled, v1::Status::Cancelled),
    (Status::NoShow, v1::Status::NoShow),
];

const VERDICTS: [(Verdict, v1::Verdict); 8] = [
    (Verdict::Chosen, v1::Verdict::Chosen),
    (Verdict::Dearer, v1::Verdict::Dearer),
    (Verdict::Taken, v1::Verdict::Taken),
    (Verdict::NoPack, v1::Verdict::NoPack),
    (Verdict::Offline, v1::Verdict::Offline),
    (Verdict::Declined, v1::Verdict::Declined),
    (Verdict::OutOfReach, v1::Verdict::OutOfReach),
    (Verdict::TooFarFromDestination, v1::Verdict::TooFarFromDestination),
];

pub fn read_record(
    network: &Network,
    record: v1::ReservationRecord,
) -> Result<Reservation, Invalid> {
    let seen = check::given("reservation", record.reservation)?;
    let fix = check::given("fix", record.fix)?;
    let state = read_state(seen.status(), seen.advice.map(read_advice).transpose()?)?;
    let arrival = |time| {
        let soc = Soc::from_pct(check::given("destination_soc_pct", seen.destination_soc_pct)?);
        Ok::<_, Invalid>(Arrival { time: check::time("arrival", Some(time))?, soc })
    };
    check::given("history", seen.history.first())?;
    Ok(Reservation {
        id: seen.id.into(),
        number: record.number,
        version: seen.version,
        caller: record.caller,
        traceparent: record.traceparent,
        trip: read_trip(network, seen.trip)?,
        origin: network.node_named(seen.origin),
        destination: network.node_named(seen.destination),
        fix: Fix {
            node: network.node_named(fix.node),
            soc: Soc::from_pct(fix.soc_pct),
            time: check::time("fix.time", fix.time)?,
        },
        state,
        legs: read_all(seen.legs, |leg| read_leg(network, leg))?,
        swaps: read_all(seen.swaps, read_swap)?,
        arrival: seen.arrival.map(arrival).transpose()?,
        totals: seen.cost.map(|cost| Totals { detour: Km(seen.detour_km), cost: read_cost(cost) }),
        full_packs_cost: Money(record.full_packs_cost),
        currency: seen.currency,
        considered: read_all(record.choices, read_considered)?,
        history: read_all(seen.history, read_change)?,
    })
}

pub fn write_record(mut reservation: Reservation) -> v1::ReservationRecord {
    let Fix { node, soc, time } = &mut reservation.fix;
    v1::ReservationRecord {
        fix: Some(v1::Fix {
            node: take(&mut node.name),
            soc_pct: soc.pct(),
            time: Some((*time).into()),
        }),
        number: reservation.number,
        caller: take(&mut reservation.caller),
        choices: take(&mut reservation.considered).into_iter().map(write_considered).collect(),
        full_packs_cost: reservation.full_packs_cost.0,
        traceparent: take(&mut reservation.traceparent),
        reservation: Some(write_reservation(reservation)),
    }
}

/// The part that a driver sees.
pub fn write_reservation(reservation: Reservation) -> v1::Reservation {
    let status = write_status(reservation.status());
    let advice = reservation.advice().cloned().map(write_advice);
    let Reservation { arrival, totals, .. } = reservation;
    v1::Reservation {
        id: reservation.id.into(),
        status: status.into(),
        version: reservation.version,
        trip: Some(write_trip(reservation.trip)),
        origin: reservation.origin.name,
        destination: reservation.destination.name,
        legs: reservation.legs.into_iter().map(write_leg).collect(),
        arrival: arrival.map(|arrival| arrival.time.into()),
        destination_soc_pct: arrival.map(|arrival| arrival.soc.pct()),
        detour_km: totals.map_or(0.0, |totals| totals.detour.0),
        price: totals.map_or(0.0, |totals| totals.cost.recharge.0),
        currency: reservation.currency,
        cost: totals.map(|totals| totals.cost.into()),
        advice,
        swaps: reservation.swaps.into_iter().map(write_swap).collect(),
        history: reservation.history.into_iter().map(write_change).collect(),
        route: Vec::new(),
    }
}

fn read_all<M, T>(
    messages: Vec<M>,
    read: impl FnMut(M) -> Result<T, Invalid>,
) -> Result<Vec<T>, Invalid> {
    messages.into_iter().map(read).collect()
}

pub fn read_status(status: v1::Status) -> Option<Status> {
    STATUSES.iter().find(|pair| pair.1 == status).map(|pair| pair.0)
}

pub fn write_status(status: Status) -> v1::Status {
    STATUSES.iter().find(|pair| pair.0 == status).map_or(v1::Status::Unspecified, |pair| pair.1)
}

fn read_state(status: v1::Status, advice: Option<Advice>) -> Result<State, Invalid> {
    Ok(match check::given("status", read_status(status))? {
        Status::Undecided => State::Undecided,
        Status::Direct => State::Direct,
        Status::Assigned => State::Assigned,
        Status::Interrupted => State::Interrupted(advice),
        Status::Refused(refusal) => State::Refused(refusal, check::given("advice", advice)?),
        Status::Completed => State::Completed,
        Status::Cancelled => State::Cancelled(advice),
        Status::NoShow => State::NoShow,
    })
}

fn read_leg(network: &Network, leg: v1::Leg) -> Result<Leg, Invalid> {
    let (state, id) = (leg.state(), leg.promise.into());
    let promise = |id| {
        check::time("legs.hold_until", leg.hold_until).map(|hold_until| Promise { id, hold_until })
    };
    Ok(Leg {
        station: leg.station.into(),
        node: network.node_named(leg.node),
        level: network.level_at(Soc::from_pct(leg.level_pct)),
        arrival: check::time("legs.arrival", leg.arrival)?,
        arrival_soc: Soc::from_pct(leg.arrival_soc_pct),
        wait: Minutes(leg.wait_minutes),
        price: Money(leg.price),
        state: match state {
            v1::LegState::Unspecified => return Err(Invalid::new("legs.state", "is required")),
            v1::LegState::Quoted => LegState::Quoted,
            v1::LegState::Promised => LegState::Promised(promise(id)?),
            v1::LegState::Swapped if leg.hold_until.is_none() => LegState::SwappedUnplanned(id),
            v1::LegState::Swapped => LegState::Swapped(promise(id)?),
            v1::LegState::Released => LegState::Released(promise(id)?),
        },
    })
}

fn write_leg(leg: Leg) -> v1::Leg {
    let hold_until = leg.promise().map(|promise| promise.hold_until.into());
    let (state, promise) = match leg.state {
        LegState::Quoted => (v1::LegState::Quoted, Default::default()),
        LegState::Promised(promise) => (v1::LegState::Promised, promise.id),
        LegState::Swapped(promise) => (v1::LegState::Swapped, promise.id),
        LegState::SwappedUnplanned(id) => (v1::LegState::Swapped, id),
        LegState::Released(promise) => (v1::LegState::Released, promise.id),
    };
    v1::Leg {
        station: leg.station.into(),
        node: leg.node.name,
        level_pct: leg.level.soc.pct(),
        arrival: Some(leg.arrival.into()),
        arrival_soc_pct: leg.arrival_soc.pct(),
        wait_minutes: leg.wait.0,
        hold_until,
        price: leg.price.0,
        state: state.into(),
        promise: promise.into(),
    }
}

fn read_cost(cost: v1::Cost) -> Cost {
    let [detour, recharge, residual] = [cost.detour, cost.recharge, cost.residual].map(Money);
    Cost { detour, recharge, residual }
}

fn read_advice(advice: v1::Advice) -> Result<Advice, Invalid> {
    let time = |time| check::time("advice.depart_after", Some(time));
    Ok(Advice {
        message: advice.message,
        nearest_station: advice
            .nearest_station_km
            .map(|km| (advice.nearest_station.into(), Km(km))),
        soc_needed: advice.soc_needed_pct.map(Soc::from_pct),
        depart_after: advice.depart_after.map(time).transpose()?,
    })
}

fn write_advice(advice: Advice) -> v1::Advice {
    let (station, distance) = advice.nearest_station.unzip();
    v1::Advice {
        message: advice.message,
        nearest_station: station.unwrap_or_default().into(),
        nearest_station_km: distance.map(|km| km.0),
        soc_needed_pct: advice.soc_needed.map(Soc::pct),
        depart_after: advice.depart_after.map(Into::into),
    }
}

fn read_change(change: v1::Change) -> Result<Change, Invalid> {
    Ok(Change {
        time: check::time("history.time", change.time)?,
        status: check::given("history.status", read_status(change.status()))?,
        message: change.message,
    })
}

fn write_change(Change { time, status, message }: Change) -> v1::Change {
    v1::Change { time: Some(time.into()), status: write_status(status).into(), message }
}

fn read_considered(choice: v1::Choice) -> Result<Considered, Invalid> {
    let verdict = VERDICTS.iter().find(|pair| pair.1 == choice.verdict());
    Ok(Considered {
        verdict: check::given("choices.verdict", verdict)?.0,
        station: choice.station.into(),
        best: choice.level_pct.map(Soc::from_pct).zip(choice.cost.map(Money)),
        station_price: Money(choice.station_price),
    })
}

pub fn write_considered(considered: Considered) -> v1::Choice {
    let verdict = VERDICTS.iter().find(|pair| pair.0 == considered.verdict);
    v1::Choice {
        station: considered.station.into(),
        verdict: verdict.map_or(v1::Verdict::Unspecified, |pair| pair.1).into(),
        level_pct: considered.best.map(|(level, _)| level.pct()),
        cost: considered.best.map(|(_, cost)| cost.0),
        station_price: considered.station_price.0,
    }
}
