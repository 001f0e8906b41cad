//! How a driver learns where to swap: from the optimizer, or from the road map.

use std::sync::Arc;

use jiff::Timestamp;
use swapgrid_model::Hours;
use swapgrid_optimizer_core::dispatch::{Outcome, Request, whole_second_after};
use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::{self, LegState, Status};

use super::vehicle::Aim;
use super::world::{Guide, World};

/// A driver whose reservation keeps lapsing gives up after this many.
const MOST_BOOKINGS: u8 = 3;

impl World<'_> {
    pub(super) fn book_ahead(&mut self, driver: usize) -> anyhow::Result<()> {
        let script = self.setting.script.drivers[driver];
        self.book(driver, script.depart)?;
        let is_promised = matches!(self.vehicles[driver].aim, Aim::Swap { .. });
        if script.leaves.is_none() {
            self.drivers.no_shows += u64::from(is_promised);
        } else if is_promised {
            self.await_departure(driver);
        } else {
            self.pursue(driver)?;
        }
        Ok(())
    }

    /// Finds a station for a vehicle that has none, from where it stands.
    pub(super) fn seek(&mut self, driver: usize) -> anyhow::Result<()> {
        let (now, destination) = (self.agenda.time(), self.trip(driver).destination);
        let vehicle = &mut self.vehicles[driver];
        let Guide::RoadMap(road_map) = &mut self.guide else {
            vehicle.aim = Aim::Refused;
            return if vehicle.bookings < MOST_BOOKINGS { self.book(driver, now) } else { Ok(()) };
        };
        let ends = (vehicle.node, destination);
        let request = Request {
            max_swaps: (self.setting.max_swaps as usize).saturating_sub(vehicle.stops.len()).max(1),
            spends_reserve: !vehicle.closed.is_empty(),
            ..Request::new(Arc::clone(&self.rules), ends, vehicle.soc, now)
        };
        vehicle.aim = match road_map.choose(&self.routes, &request, &vehicle.closed) {
            Outcome::Served(proposal) => (proposal.stops.first())
                .map_or(Aim::Destination, |stop| Aim::Swap { station: stop.station.0, due: now }),
            Outcome::Unreachable => Aim::Unreachable,
            Outcome::NoStock => Aim::Refused,
        };
        Ok(())
    }

    fn book(&mut self, driver: usize, depart: Timestamp) -> anyhow::Result<()> {
        let (roads, destination) = (&self.scenario.roads, self.trip(driver).destination);
        let vehicle = &mut self.vehicles[driver];
        vehicle.bookings += 1;
        let trip = v1::Trip {
            origin: roads.node(vehicle.node).id.clone(),
            destination: roads.node(destination).id.clone(),
            soc_pct: Some(vehicle.soc.pct()),
            depart: Some(depart.into()),
            max_wait_minutes: Some(self.setting.conditions.max_wait_minutes.into()),
            ..v1::Trip::default()
        };
        let request_id = format!("{driver}-{}", vehicle.bookings);
        let request = v1::ReserveRequest { trip: Some(trip), request_id };
        let Some(reservation) = self.call(Call::Reserve(request))? else { return Ok(()) };
        self.by_reservation.remove(&self.vehicles[driver].reservation);
        self.by_reservation.insert(reservation.id.clone(), driver);
        self.vehicles[driver].aim = self.aim_of(&reservation);
        self.vehicles[driver].reservation = reservation.id;
        Ok(())
    }

    /// Says where the vehicle is, if it has an open reservation.
    pub(super) fn report_progress(&mut self, driver: usize) -> anyhow::Result<()> {
        let vehicle = &self.vehicles[driver];
        if matches!(vehicle.aim, Aim::Swap { .. } | Aim::Interrupted) {
            self.call(Call::Progress(v1::ReportProgressRequest {
                id: vehicle.reservation.clone(),
                node: self.scenario.roads.node(vehicle.node).id.clone(),
                position: None,
                soc_pct: Some(vehicle.soc.pct()),
            }))?;
        }
        Ok(())
    }

    pub(super) fn cancel(&mut self, driver: usize) -> anyhow::Result<()> {
        let id = self.vehicles[driver].reservation.clone();
        self.call(Call::Cancel(v1::CancelReservationRequest { id })).map(drop)
    }

    /// `None` where there is no optimizer to call.
    fn call(&mut self, call: Call) -> anyhow::Result<Option<v1::Reservation>> {
        let now = self.agenda.now();
        let Guide::Optimizer(centre) = &mut self.guide else { return Ok(None) };
        centre.call(now, call)?;
        centre.settle(now, &mut self.sites, &mut self.dirty)?;
        let reply = centre.take_reply()?;
        self.settle()?;
        Ok(Some(reply))
    }

    /// A change on a driver's watch stream.
    pub(super) fn hear(&mut self, reservation: &v1::Reservation) {
        if let Some(&driver) = self.by_reservation.get(&reservation.id) {
            self.change_aim(driver, self.aim_of(reservation));
        }
    }

    fn aim_of(&self, reservation: &v1::Reservation) -> Aim {
        let swap = |leg: &v1::Leg| {
            let Guide::Optimizer(centre) = &self.guide else { return None };
            let due = whole_second_after(leg.arrival?.timestamp()?, Hours(leg.wait_minutes / 60.0));
            Some(Aim::Swap { station: centre.station(&leg.station)?, due })
        };
        let next = reservation.legs.iter().find(|leg| leg.state() == LegState::Promised);
        match reservation.status() {
            Status::Assigned => next.and_then(swap).unwrap_or(Aim::Destination),
            Status::Direct | Status::Completed => Aim::Destination,
            Status::Interrupted => Aim::Interrupted,
            Status::NoShow => Aim::Undecided,
            Status::Unreachable => Aim::Unreachable,
            Status::NoStock | Status::Cancelled | Status::Unspecified => Aim::Refused,
        }
    }
}
