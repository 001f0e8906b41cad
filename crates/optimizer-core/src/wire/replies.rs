//! The replies to a gateway's calls.

use jiff::Timestamp;
use swapgrid_model::Soc;
use swapgrid_proto::Message;
use swapgrid_proto::v1::reply::Kind;
use swapgrid_proto::v1::{self, FailureCode};

use super::network::write_network;
use super::reservation::{write_considered, write_reservation, write_status};
use super::swap::write_history;
use crate::domain::call::Failure;
use crate::domain::network::Network;
use crate::domain::reply::{Audit, REPLY_BYTES, Reply, StationView, Summary, Waypoint};
use crate::domain::report::Inventory;
use crate::domain::reservation::{Refusal, Reservation, Status};

pub fn write_reply(network: &Network, reply: Result<Reply, Failure>) -> v1::Reply {
    let kind = match reply {
        Err(failure) => Kind::Failure(write_failure(failure)),
        Ok(Reply::Reservation(reservation)) => Kind::Reservation(write_reservation(*reservation)),
        Ok(Reply::Quote(quote, route)) => Kind::Reservation(with_route(network, *quote, &route)),
        Ok(Reply::Explanation(reservation, route, considered)) => {
            Kind::Explanation(v1::Explanation {
                reservation: Some(with_route(network, *reservation, &route)),
                choices: considered.into_iter().map(write_considered).collect(),
            })
        }
        Ok(Reply::Reservations(page, next)) => Kind::Reservations(v1::ListReservationsResponse {
            reservations: page.into_iter().map(write_reservation).collect(),
            next_page_token: next.map(|number| number.to_string()).unwrap_or_default(),
        }),
        Ok(Reply::Station(station)) => Kind::Station(write_station(*station)),
        Ok(Reply::Stations { page, has_more, time }) => {
            Kind::Stations(write_stations(page, has_more, time))
        }
        Ok(Reply::Network(sites)) => Kind::Network(write_network(network, sites)),
        Ok(Reply::Summary(summary)) => Kind::Summary(write_summary(*summary)),
        Ok(Reply::Pack(history)) => Kind::Pack(write_history(history)),
        Ok(Reply::Audit(audit)) => Kind::Audit(write_audit(audit)),
    };
    v1::Reply { kind: Some(kind) }
}

fn write_failure(failure: Failure) -> v1::Failure {
    let (code, message) = match failure {
        Failure::Invalid(invalid) => return invalid.into(),
        Failure::AlreadyExists(invalid) => {
            return v1::Failure { code: FailureCode::AlreadyExists.into(), ..invalid.into() };
        }
        Failure::NotFound(message) => (FailureCode::NotFound, message),
        Failure::Ended(id, status) => {
            let status = write_status(status).name();
            (FailureCode::FailedPrecondition, format!("reservation {id} has ended as {status}"))
        }
        Failure::Exhausted(message) => (FailureCode::ResourceExhausted, message),
        Failure::Unavailable(message) => (FailureCode::Unavailable, message.into()),
    };
    v1::Failure { code: code.into(), field: String::new(), message }
}

fn with_route(network: &Network, reservation: Reservation, route: &[Waypoint]) -> v1::Reservation {
    let waypoint = |at: &Waypoint| v1::Waypoint {
        node: network.node(at.node).name,
        km: at.distance.0,
        soc_pct: at.soc.pct(),
    };
    let route = route.iter().map(waypoint).collect();
    v1::Reservation { route, ..write_reservation(reservation) }
}

/// A page that is too large for one message ends early.
fn write_stations(
    page: Vec<StationView>,
    has_more: bool,
    time: Timestamp,
) -> v1::ListStationsResponse {
    let mut rest = page.into_iter().peekable();
    let (mut stations, mut bytes) = (Vec::new(), 0);
    while let Some(station) = rest.next_if(|_| bytes < REPLY_BYTES).map(write_station) {
        bytes += station.encoded_len();
        stations.push(station);
    }
    let last = stations.last().filter(|_| has_more || rest.peek().is_some());
    let next_page_token = last.map(|station| station.id.clone()).unwrap_or_default();
    v1::ListStationsResponse { stations, next_page_token, time: Some(time.into()) }
}

fn write_station(StationView { record, online, inventory, price }: StationView) -> v1::Station {
    let (inventory, silent) = inventory.unzip();
    v1::Station {
        id: record.id.into(),
        node: record.node.name,
        online,
        silent_seconds: silent.map(|silent| silent.as_secs_f64()),
        inventory: inventory.map(write_inventory),
        swaps: record.swaps,
        billed: record.billed.0,
        price: price.0,
    }
}

fn write_inventory(inventory: Inventory) -> v1::Inventory {
    v1::Inventory {
        packs: inventory.packs,
        promised: inventory.promised,
        ready: inventory.ready.into_iter().map(write_stock).collect(),
        charging: inventory.charging,
        power_kw: inventory.power.0,
        site_limit_kw: inventory.site_limit.map(|limit| limit.0),
        draining: inventory.draining,
    }
}

fn write_stock((level, packs): (Soc, impl TryInto<u32>)) -> v1::LevelStock {
    v1::LevelStock { level_pct: level.pct(), packs: packs.try_into().unwrap_or(u32::MAX) }
}

fn write_summary(summary: Summary) -> v1::Summary {
    let reservations = summary.reservations;
    let count = |status| reservations.by_status.get(&status).copied().unwrap_or(0);
    v1::Summary {
        reservations: Some(v1::StatusCounts {
            direct: count(Status::Direct),
            assigned: count(Status::Assigned),
            unreachable: count(Status::Refused(Refusal::Unreachable)),
            no_stock: count(Status::Refused(Refusal::NoStock)),
            completed: count(Status::Completed),
            cancelled: count(Status::Cancelled),
            no_show: count(Status::NoShow),
            interrupted: count(Status::Interrupted),
        }),
        cost: Some(reservations.cost.into()),
        full_packs_cost: reservations.full_packs_cost.0,
        swaps_by_level: reservations.swaps_by_level.into_iter().map(write_stock).collect(),
        swaps: summary.swaps,
        billed: summary.billed.0,
        stations: summary.stations as u32,
        stations_online: summary.stations_online as u32,
        time: Some(summary.time.into()),
    }
}

fn write_audit(Audit { stations, promises, packs, swaps, silent, breaches }: Audit) -> v1::Audit {
    let breaches = breaches.into_iter();
    v1::Audit {
        stations,
        promises,
        packs,
        swaps,
        silent: silent.into_iter().map(Into::into).collect(),
        breaches: breaches
            .map(|(at, message)| v1::Breach { station: at.into(), message })
            .collect(),
    }
}
