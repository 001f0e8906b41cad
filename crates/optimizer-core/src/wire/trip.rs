//! Trips and places, in calls and in the ledger.

use swapgrid_proto::{Invalid, check, v1};

use crate::domain::network::Network;
use crate::domain::trip::{Place, Trip};
use crate::domain::units::{Minutes, Percent};

pub fn read_trip(network: &Network, trip: Option<v1::Trip>) -> Result<Trip, Invalid> {
    let trip = check::given("trip", trip)?;
    let checked = trip.checked()?;
    Ok(Trip {
        origin: read_place(network, checked.origin),
        destination: read_place(network, checked.destination),
        soc: Percent(trip.soc_pct()),
        depart: checked.depart,
        per_km: trip.consumption_pct_per_km.map(Percent),
        destination_soc: trip.destination_soc_pct.map(Percent),
        max_wait: trip.max_wait_minutes.map(Minutes),
        vehicle: trip.vehicle,
    })
}

pub fn write_trip(trip: Trip) -> v1::Trip {
    let Trip { origin, destination, soc, depart, per_km, destination_soc, max_wait, vehicle } =
        trip;
    let (origin, origin_position) = write_place(origin);
    let (destination, destination_position) = write_place(destination);
    v1::Trip {
        origin,
        destination,
        soc_pct: Some(soc.0),
        depart: depart.map(Into::into),
        origin_position,
        destination_position,
        consumption_pct_per_km: per_km.map(|pct| pct.0),
        destination_soc_pct: destination_soc.map(|pct| pct.0),
        max_wait_minutes: max_wait.map(|minutes| minutes.0),
        vehicle,
    }
}

pub fn read_place(network: &Network, place: swapgrid_proto::Place) -> Place {
    match place {
        swapgrid_proto::Place::Node(name) => Place::Node(network.node_named(name.into())),
        swapgrid_proto::Place::Near(position) => Place::Near(position),
    }
}

fn write_place(place: Place) -> (String, Option<v1::Position>) {
    match place {
        Place::Node(node) => (node.name, None),
        Place::Near(at) => (String::new(), Some(v1::Position { lat: at.lat, lon: at.lon })),
    }
}
