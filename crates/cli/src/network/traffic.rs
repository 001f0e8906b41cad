//! The demo's drivers. Each reserves over gRPC shortly before leaving, drives as told, and swaps.

use std::collections::{BTreeMap, HashMap};

use anyhow::Context;
use futures::{StreamExt, TryStreamExt, stream};
use jiff::{SignedDuration, Timestamp};
use swapgrid_daemon::Clock;
use swapgrid_model::{Hours, Soc};
use swapgrid_proto::v1::{self, LegState, Status};
use swapgrid_render::summary::{ByLevel, CostParts, Summary, VehicleCounts};
use swapgrid_solver::Scenario;
use swapgrid_station::{Agent, Refusal};

use super::census::Census;
use crate::client::{Client, answer};

/// Calls under way at once.
const PARALLEL: usize = 512;
/// After how long a driver who could not swap tries again.
const RETRY: SignedDuration = SignedDuration::from_mins(1);

pub struct Traffic<'a> {
    scenario: &'a Scenario,
    agents: HashMap<&'a str, &'a Agent>,
    client: Client,
    clock: Clock,
    /// The vehicles with a swap ahead, by its time and their number.
    arrivals: BTreeMap<(Timestamp, u64), Vehicle>,
    pub vehicles: u64,
    pub outcome: Summary,
    pub census: Census,
}

struct Vehicle {
    number: u64,
    reservation: String,
    /// The serial number of the pack that it carries.
    pack: String,
}

impl<'a> Traffic<'a> {
    pub fn new(
        scenario: &'a Scenario,
        agents: &'a [Agent],
        client: Client,
        clock: Clock,
        census: Census,
    ) -> Self {
        let swaps_by_level = ByLevel::new(&scenario.rules.pack.levels, std::iter::repeat(0));
        Self {
            scenario,
            agents: agents.iter().map(|agent| (agent.id(), agent)).collect(),
            client,
            clock,
            arrivals: BTreeMap::new(),
            vehicles: 0,
            outcome: Summary {
                vehicles: VehicleCounts::default(),
                cost: CostParts::default(),
                swaps_by_level,
            },
            census,
        }
    }

    pub fn on_the_road(&self) -> usize {
        self.arrivals.len()
    }

    pub fn next_arrival(&self) -> Option<Timestamp> {
        self.arrivals.first_key_value().map(|(&(time, _), _)| time)
    }

    /// Reserves for each departure, which is a time and a place among the scenario's trips.
    pub async fn depart(&mut self, departures: &[(Timestamp, usize)]) -> anyhow::Result<()> {
        let (scenario, client) = (self.scenario, self.client.clone());
        let reserve = |(number, &(depart, trip)): (u64, &(Timestamp, usize))| {
            let trip = v1::Trip {
                depart: Some(depart.into()),
                vehicle: format!("car-{number}"),
                ..super::asked(scenario, &scenario.trips.rows()[trip])
            };
            let (mut client, request_id) = (client.clone(), number.to_string());
            async move {
                let request = v1::ReserveRequest { trip: Some(trip), request_id };
                anyhow::Ok((number, answer(client.reserve(request).await)?))
            }
        };
        let mut answers =
            stream::iter((self.vehicles + 1..).zip(departures)).map(reserve).buffered(PARALLEL);
        while let Some((number, reservation)) = answers.try_next().await? {
            self.vehicles += 1;
            let counts = &mut self.outcome.vehicles;
            *match reservation.status() {
                Status::Direct => &mut counts.direct,
                Status::Unreachable => &mut counts.unreachable,
                Status::NoStock => &mut counts.no_stock,
                _ => &mut counts.assigned,
            } += 1;
            if let Some((_, due)) = next_swap(&reservation) {
                let vehicle = Vehicle {
                    number,
                    reservation: reservation.id,
                    pack: format!("car-{number}-pack"),
                };
                self.arrivals.insert((due, number), vehicle);
            }
        }
        Ok(())
    }

    /// Sets the clock, and makes the swaps that are due by then.
    pub async fn advance(&mut self, now: Timestamp) -> anyhow::Result<()> {
        self.clock.set(now);
        let later = self.arrivals.split_off(&(now, u64::MAX));
        let due = std::mem::replace(&mut self.arrivals, later);
        let visits = stream::iter(due.into_values()).map(|vehicle| self.visit(vehicle, now));
        let visits: Vec<_> = visits.buffered(PARALLEL).try_collect().await?;
        stream::iter(self.agents.values())
            .map(|agent| agent.settled())
            .buffer_unordered(PARALLEL)
            .try_collect::<()>()
            .await?;
        for (mut vehicle, reservation, swap) in visits {
            let next = next_swap(&reservation);
            if let (Some((leg, _)), Some(swap)) = (next, swap) {
                vehicle.pack = swap.handed_out.clone().unwrap_or_default().serial;
                self.census.swapped(leg, swap);
                if reservation.legs.last() == Some(leg) {
                    self.complete(&reservation);
                    continue;
                }
            }
            if reservation.status().is_open() {
                let again = next.map_or(now, |(_, due)| due).max(now.checked_add(RETRY)?);
                self.arrivals.insert((again, vehicle.number), vehicle);
            } else if reservation.status() != Status::Cancelled {
                let v1::Reservation { id, .. } = &reservation;
                self.census
                    .breach(format!("reservation {id} ended as {}", reservation.status().name()));
            }
        }
        Ok(())
    }

    /// Reads the reservation, which may have changed on the way, and swaps if it is time.
    async fn visit(
        &self,
        vehicle: Vehicle,
        now: Timestamp,
    ) -> anyhow::Result<(Vehicle, v1::Reservation, Option<v1::Swap>)> {
        let request = v1::GetReservationRequest { id: vehicle.reservation.clone() };
        let reservation = answer(self.client.clone().get_reservation(request).await)?;
        let Some((leg, _)) = next_swap(&reservation).filter(|&(_, due)| due <= now) else {
            return Ok((vehicle, reservation, None));
        };
        // A station that joined from elsewhere has drivers of its own.
        let Some(agent) = self.agents.get(leg.station.as_str()) else {
            return Ok((vehicle, reservation, None));
        };
        let swap = match agent
            .swap(&reservation.id, &vehicle.pack, Soc::from_pct(leg.arrival_soc_pct))
            .await
        {
            Ok(swap) => Some(swap),
            Err(Refusal::NotReady(_) | Refusal::NoSuchPromise(_)) => None,
            Err(refusal) => {
                return Err(refusal).with_context(|| format!("no swap at {}", leg.station));
            }
        };
        Ok((vehicle, reservation, swap))
    }

    fn complete(&mut self, reservation: &v1::Reservation) {
        let (sum, cost) = (&mut self.outcome.cost, reservation.cost.unwrap_or_default());
        sum.total += cost.total;
        sum.detour += cost.detour;
        sum.recharge += cost.recharge;
        sum.residual += cost.residual;
        for (level, swaps) in &mut self.outcome.swaps_by_level.0 {
            *swaps +=
                reservation.legs.iter().filter(|leg| leg.level_pct == level.pct()).count() as u64;
        }
    }

    pub async fn audit(&mut self) -> anyhow::Result<()> {
        self.census.audited(answer(self.client.run_audit(v1::RunAuditRequest {}).await)?);
        Ok(())
    }
}

/// The first leg that is still promised, and when its pack is due.
fn next_swap(reservation: &v1::Reservation) -> Option<(&v1::Leg, Timestamp)> {
    let leg = reservation.legs.iter().find(|leg| leg.state() == LegState::Promised)?;
    Some((leg, Hours(leg.wait_minutes / 60.0).after(leg.arrival?.timestamp()?)))
}
