//! A vehicle on its way: it leaves, drives from node to node, queues and swaps.

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Hours, NodeId, Soc, Trip};
use swapgrid_solver::Stop;

use super::agenda::Event;
use super::vehicle::{Aim, Doing, Vehicle};
use super::world::{Guide, World};
use crate::logbook::Fate;

/// How often a vehicle that is late says that it has yet to leave.
const REPORT_EVERY: SignedDuration = SignedDuration::from_mins(5);
/// No road between two nodes takes longer in a run, whatever its file says.
const LONGEST_DRIVE: Hours = Hours(48.0);

impl World<'_> {
    pub(super) fn trip(&self, driver: usize) -> Trip {
        self.scenario.trips.rows()[self.setting.script.drivers[driver].trip]
    }

    /// A vehicle that needs no swap troubles nobody.
    pub(super) fn add_vehicle(&mut self, driver: usize) {
        let (script, trip) = (self.setting.script.drivers[driver], self.trip(driver));
        self.vehicles.push(Vehicle::new(driver, trip));
        let onward = self.routes.to(trip.destination).distance(trip.origin);
        let is_real = script.leaves.is_some();
        if self.rules.reach_destination(trip.soc, onward).is_some() {
            if is_real {
                self.logbook.note(script.trip, Fate::Arrives { stops: Vec::new(), onward }, 1);
            }
            return;
        }
        self.open += usize::from(is_real);
        match (&self.guide, script.leaves) {
            (Guide::Optimizer(_), _) => _ = self.agenda.add(script.books, Event::Book(driver)),
            (Guide::RoadMap(_), Some(leaves)) => self.act_at(driver, leaves),
            (Guide::RoadMap(_), None) => {}
        }
    }

    fn act_at(&mut self, driver: usize, time: Timestamp) {
        self.agenda.replace(&mut self.vehicles[driver].next, time, Event::Act(driver));
    }

    pub(super) fn await_departure(&mut self, driver: usize) {
        let script = self.setting.script.drivers[driver];
        let report = self.agenda.time().max(script.depart) + REPORT_EVERY;
        let leaves = script.leaves.unwrap_or(report);
        self.vehicles[driver].must_report = leaves > script.depart;
        self.vehicles[driver].note_aim();
        self.act_at(driver, leaves.min(report));
    }

    pub(super) fn act(&mut self, driver: usize) -> anyhow::Result<()> {
        self.leave_queue(driver);
        if self.vehicles[driver].must_report {
            self.report_progress(driver)?;
            self.vehicles[driver].must_report = false;
        }
        if self.setting.script.drivers[driver].leaves > Some(self.agenda.time()) {
            self.await_departure(driver);
            return Ok(());
        }
        self.pursue(driver)
    }

    /// Does what the driver's aim asks for at the node where the vehicle stands.
    pub(super) fn pursue(&mut self, driver: usize) -> anyhow::Result<()> {
        if self.vehicles[driver].aim == Aim::Undecided {
            self.seek(driver)?;
        }
        self.avoid_outage(driver)?;
        let (now, patience) = (self.agenda.time(), self.setting.conditions.patience());
        let vehicle = &mut self.vehicles[driver];
        vehicle.note_aim();
        let gives_up = vehicle.stands_since.map(|since| since + patience);
        let is_walk_in = vehicle.reservation.is_empty();
        match vehicle.aim {
            Aim::Swap { station, .. } if self.scenario.stations[station].node != vehicle.node => {
                self.drive_towards(driver, self.scenario.stations[station].node);
            }
            Aim::Swap { .. } | Aim::Interrupted
                if gives_up.is_some_and(|time| time <= now)
                    && (is_walk_in || vehicle.aim == Aim::Interrupted) =>
            {
                self.cancel(driver)?;
                self.end(driver, Fate::NoStock);
            }
            Aim::Swap { station, .. } => {
                (vehicle.doing, vehicle.has_left) = (Doing::Queueing(station), true);
                let since = *vehicle.stands_since.get_or_insert(now);
                // One who has a promise stays until it is kept or falls through.
                if is_walk_in {
                    self.act_at(driver, since + patience);
                }
                self.sites[station].queue.push(driver);
                self.serve(station);
            }
            Aim::Interrupted => {
                vehicle.doing = Doing::Waiting;
                let since = *vehicle.stands_since.get_or_insert(now);
                self.act_at(driver, since + patience);
            }
            Aim::Destination => {
                let (node, driven) = (vehicle.node, vehicle.driven);
                let stops = std::mem::take(&mut vehicle.stops);
                self.waits.push(vehicle.waited.as_secs_f64() / 60.0);
                let onward = driven + self.routes.to(self.trip(driver).destination).distance(node);
                self.end(driver, Fate::Arrives { stops, onward });
            }
            Aim::Unreachable if vehicle.bound_for.is_none() && !vehicle.has_left => {
                self.end(driver, Fate::Unreachable);
            }
            Aim::Unreachable | Aim::Refused | Aim::Undecided => self.end(driver, Fate::NoStock),
        }
        Ok(())
    }

    /// A walk-in who finds the station out of service goes on to another, or with none in reach stays.
    fn avoid_outage(&mut self, driver: usize) -> anyhow::Result<()> {
        let vehicle = &mut self.vehicles[driver];
        if let aim @ Aim::Swap { station, .. } = vehicle.aim
            && vehicle.reservation.is_empty()
            && self.sites[station].is_down
            && self.scenario.stations[station].node == vehicle.node
        {
            vehicle.note_aim();
            vehicle.closed.push(station);
            self.seek(driver)?;
            if !matches!(self.vehicles[driver].aim, Aim::Swap { .. }) {
                self.vehicles[driver].aim = aim;
            }
        }
        Ok(())
    }

    fn drive_towards(&mut self, driver: usize, goal: NodeId) {
        let (now, roads) = (self.agenda.time(), self.routes.to(goal));
        let vehicle = &mut self.vehicles[driver];
        let Some(next) = roads.way_back(vehicle.node).nth(1) else {
            return self.end(driver, Fate::NoStock);
        };
        let distance = roads.distance(vehicle.node) - roads.distance(next);
        let hours = |node| roads.time(node).unwrap_or_default();
        let arrival = (hours(vehicle.node) - hours(next)).min(LONGEST_DRIVE).after(now);
        vehicle.move_off(now);
        vehicle.soc = self.rules.after(vehicle.soc, distance).max(Soc::ZERO);
        (vehicle.node, vehicle.has_left) = (next, true);
        vehicle.driven += distance;
        self.act_at(driver, arrival);
    }

    /// Swaps the vehicles of a station's queue while it has bays and packs for them.
    pub(super) fn serve(&mut self, station: usize) {
        let now = self.agenda.now();
        self.dirty.insert(station);
        let mut queue = self.sites[station].queue.clone();
        if matches!(self.guide, Guide::Optimizer(_)) {
            queue.sort_by_key(|&driver| match self.vehicles[driver].aim {
                Aim::Swap { due, .. } => due,
                _ => Timestamp::MAX,
            });
        }
        for driver in queue {
            let (site, vehicle) = (&mut self.sites[station], &mut self.vehicles[driver]);
            if !site.has_free_bay(now.wall) {
                break;
            }
            let handed_in = (vehicle.pack.as_str(), vehicle.soc);
            let Some((pack, end)) = site.swap(now, &vehicle.reservation, handed_in) else {
                if vehicle.reservation.is_empty() { break } else { continue }
            };
            site.queue.retain(|&waiting| waiting != driver);
            (vehicle.pack, vehicle.soc) = (pack.serial.clone(), pack.soc);
            let levels = &self.rules.pack.levels;
            let reached = |level: &Soc| *level <= vehicle.soc + swapgrid_charging::Job::TOLERANCE;
            let level = levels.partition_point(reached).saturating_sub(1);
            vehicle.stops.push(Stop::new(station, level, std::mem::take(&mut vehicle.driven)));
            vehicle.soc = vehicle.soc.max(levels[level]);
            (vehicle.aim, vehicle.bound_for) = (Aim::Undecided, None);
            vehicle.move_off(now.wall);
            self.act_at(driver, end);
        }
    }

    pub(super) fn change_aim(&mut self, driver: usize, aim: Aim) {
        let vehicle = &mut self.vehicles[driver];
        let is_news = match (std::mem::replace(&mut vehicle.aim, aim), aim) {
            (Aim::Swap { station: was, .. }, Aim::Swap { station, .. }) => was != station,
            (was, _) => was != aim && was != Aim::Undecided,
        };
        match vehicle.doing {
            Doing::Driving => vehicle.must_report |= is_news,
            Doing::Waiting | Doing::Queueing(_) if is_news => self.reconsider(driver),
            _ => {}
        }
    }

    /// Has a driver who stands decide again.
    pub(super) fn reconsider(&mut self, driver: usize) {
        self.leave_queue(driver);
        self.act_at(driver, self.agenda.time());
    }

    fn leave_queue(&mut self, driver: usize) {
        let doing = std::mem::replace(&mut self.vehicles[driver].doing, Doing::Nothing);
        if let Doing::Queueing(station) = doing {
            self.sites[station].queue.retain(|&waiting| waiting != driver);
        }
    }

    fn end(&mut self, driver: usize, fate: Fate) {
        let vehicle = &mut self.vehicles[driver];
        self.agenda.cancel(&mut vehicle.next);
        self.by_reservation.remove(&vehicle.reservation);
        self.drivers.redirected += u64::from(vehicle.redirected);
        if fate == Fate::NoStock {
            *if vehicle.has_left {
                &mut self.drivers.stranded
            } else {
                &mut self.drivers.refused
            } += 1;
        }
        self.logbook.note(self.setting.script.drivers[driver].trip, fate, 1);
        self.open -= 1;
    }
}
