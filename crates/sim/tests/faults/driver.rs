//! Drivers. They book, drive from node to node by what they were last told, and swap.

use std::time::Duration;

use swapgrid_model::Soc;
use swapgrid_proto::reservation_id;
use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;
use swapgrid_proto::v1::{self, FailureCode, Status};
use swapgrid_station_core::hardware::{Grant, Half, Pack, Signal};
use swapgrid_station_core::{Answer, Input, Refusal};

use crate::agent::ToAgent;
use crate::client::CALLER;
use crate::inject::Fault;
use crate::record::promised;
use crate::setup::{Dice, HOP_PCT, HOP_TIME, NODES, START, STORM, SWAP_TIME, Theme, node_id};
use crate::verdict::{Checked, Seen};
use crate::world::{Event, World};

/// At a station that has no pack for them, drivers ask this often, and this many times.
const ASK_EVERY: Duration = Duration::from_secs(10);
const ASKS: u32 = 24;
/// A driver who is sent to and fro gives up after this many hops.
const HOPS: u32 = 10;

#[derive(Clone, Copy, PartialEq)]
enum Behaviour {
    Punctual,
    /// Stops on the way, so as to come near the end of the hold, or after it.
    Late,
    /// Uses more charge than planned.
    Heavy,
    /// Uses less, and drives faster.
    Light,
    Cancels,
    NeverComes,
    WalksIn,
}

enum Stage {
    Home,
    Booking,
    /// Has just reached a node.
    Driving,
    /// At a node, with this many asks for a pack behind it.
    Stopped(u32),
    /// With the level that the driver is owed.
    Swapping(usize, Grant, Option<f64>),
    Done,
}

pub struct Driver {
    /// Of the reservation, once there is one.
    pub id: String,
    pub books_after: Duration,
    /// The newest version that the driver has heard of.
    pub known: Option<v1::Reservation>,
    name: String,
    trip: v1::Trip,
    behaviour: Behaviour,
    reports_progress: bool,
    stage: Stage,
    node: usize,
    destination: usize,
    pack: Pack,
    hops: u32,
    /// The nodes at whose station the driver has swapped, or given up.
    visited: Vec<usize>,
}

impl Driver {
    pub fn new(number: usize, dice: &mut Dice, theme: Theme) -> Self {
        use Behaviour::*;
        let name = format!("car{number}");
        let (node, destination) = match theme {
            Theme::Mixed => {
                let node = dice.below(NODES);
                (node, (node + 2 + dice.below(NODES - 3)) % NODES)
            }
            Theme::Replacements => {
                let (west, east) = (dice.below(2), NODES - 1 - dice.below(2));
                dice.pick(&[(west, east), (east, west)])
            }
        };
        let soc_pct = dice.pick(&[32.0, 35.0, 52.0, 55.0, 75.0]);
        // On whole half minutes, so that requests meet in one window and compete for packs.
        let books_after =
            Duration::from_secs(dice.seconds(0..STORM.as_secs() - 120).as_secs() / 30 * 30);
        let depart = dice.chance(0.2).then(|| START + books_after + dice.seconds(0..180));
        let trip = v1::Trip {
            origin: node_id(node),
            destination: node_id(destination),
            soc_pct: Some(soc_pct),
            depart: depart.map(Into::into),
            max_wait_minutes: (theme == Theme::Replacements || dice.chance(0.5)).then_some(3.0),
            vehicle: name.clone(),
            ..Default::default()
        };
        let behaviours =
            [Punctual, Punctual, Punctual, Late, Late, Heavy, Light, Cancels, NeverComes, WalksIn];
        Self {
            id: reservation_id(CALLER, &name),
            books_after,
            known: None,
            pack: Pack { serial: name.clone(), soc: Soc::from_pct(soc_pct), soh_pct: None },
            name,
            trip,
            behaviour: dice.pick(&behaviours),
            reports_progress: dice.chance(0.5),
            stage: Stage::Home,
            node,
            destination,
            hops: 0,
            visited: Vec::new(),
        }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    pub fn learn(&mut self, reservation: v1::Reservation) {
        if self.known.as_ref().is_none_or(|known| known.version < reservation.version) {
            self.known = Some(reservation);
        }
    }

    /// The swaps to come, each with its node.
    fn legs_ahead(&self) -> impl Iterator<Item = (&v1::Leg, usize)> {
        let legs = self.known.iter().flat_map(promised);
        let legs = legs.map(|leg| (leg, leg.node[1..].parse().unwrap()));
        legs.filter(|(_, node)| !self.visited.contains(node))
    }
}

impl World {
    pub fn answer_driver(&mut self, index: usize, call: &Call, reply: Reply) -> Checked {
        let driver = &mut self.drivers[index];
        match (reply, call) {
            (Reply::Reservation(reservation), _) => {
                ensure!(Ordered, reservation.id == driver.id, "{call:?} gets {reservation:?}");
                driver.learn(reservation);
            }
            // It has ended meanwhile.
            (Reply::Failure(failure), Call::Cancel(_) | Call::Progress(_))
                if failure.code() == FailureCode::FailedPrecondition => {}
            // By the optimizer's clock the departure is long past.
            (Reply::Failure(failure), Call::Reserve(_)) if failure.field == "depart" => {}
            (other, _) => {
                ensure!(Kept, false, "{call:?} gets {other:?}");
            }
        }
        if let Call::Reserve(_) = call {
            let depart = driver.trip.depart.and_then(|time| time.timestamp()).unwrap_or(self.now);
            driver.stage = Stage::Stopped(0);
            let wait = depart.duration_since(self.now).try_into().unwrap_or_default();
            let watch = driver.known.as_ref().map(|known| known.id.clone());
            self.after(wait, Event::Driver(index));
            if let Some(id) = watch {
                self.call(Some(index), Call::Get(v1::GetReservationRequest { id }));
            }
        }
        Ok(())
    }

    pub fn drive(&mut self, index: usize) -> Checked {
        let driver = &mut self.drivers[index];
        let (stage, wait) = match std::mem::replace(&mut driver.stage, Stage::Done) {
            Stage::Home if driver.behaviour == Behaviour::WalksIn => {
                (Stage::Driving, Duration::ZERO)
            }
            Stage::Home => {
                driver.stage = Stage::Booking;
                let (trip, request_id) = (Some(driver.trip.clone()), driver.name.clone());
                self.call(Some(index), Call::Reserve(v1::ReserveRequest { trip, request_id }));
                return Ok(());
            }
            Stage::Driving => self.reach_node(index),
            Stage::Stopped(_) if driver.behaviour == Behaviour::NeverComes => return Ok(()),
            Stage::Stopped(asks) => self.go_on(index, asks)?,
            Stage::Swapping(station, grant, _) if self.dice.chance(self.weather.jam) => {
                self.jam(station, grant)?
            }
            Stage::Swapping(station, grant, owed) => self.exchange(index, station, &grant, owed)?,
            Stage::Booking | Stage::Done => return Ok(()),
        };
        self.drivers[index].stage = stage;
        self.after(wait, Event::Driver(index));
        Ok(())
    }

    fn reach_node(&mut self, index: usize) -> (Stage, Duration) {
        let driver = &self.drivers[index];
        let (id, node, behaviour) = (driver.id.clone(), node_id(driver.node), driver.behaviour);
        if driver.known.as_ref().is_some_and(|known| known.status().is_open()) {
            let soc_pct = Some(driver.pack.soc.pct());
            let call = if behaviour == Behaviour::Cancels && self.dice.chance(0.6) {
                Call::Cancel(v1::CancelReservationRequest { id })
            } else if driver.reports_progress {
                self.tally.count(Seen::Progress);
                Call::Progress(v1::ReportProgressRequest { id, node, position: None, soc_pct })
            } else {
                Call::Get(v1::GetReservationRequest { id })
            };
            self.call(Some(index), call);
        }
        let stop = if behaviour == Behaviour::Late { 0..100 } else { 0..2 };
        (Stage::Stopped(0), self.dice.seconds(stop))
    }

    fn go_on(&mut self, index: usize, asks: u32) -> Checked<(Stage, Duration)> {
        let driver = &mut self.drivers[index];
        let (here, leg) = (driver.node, driver.legs_ahead().next());
        let (goal, leg) =
            (leg.map_or(driver.destination, |leg| leg.1), leg.map(|leg| leg.0.clone()));
        let is_low = driver.pack.soc.pct() < 2.0 * HOP_PCT && !driver.visited.contains(&here);
        let swaps_here = if leg.is_some() { goal == here } else { is_low && goal != here };
        let station = self.agents.iter().position(|agent| agent.settings.node == node_id(here));
        if let Some(station) = station.filter(|_| swaps_here) {
            if asks < if leg.is_some() { ASKS } else { 2 } {
                return self.ask_for_pack(index, station, leg, asks);
            }
            driver.visited.push(here);
            return Ok((Stage::Stopped(0), Duration::ZERO));
        }
        if goal == here || driver.hops >= HOPS {
            // Otherwise the optimizer would look for a pack for hours.
            if driver.known.as_ref().is_some_and(|known| known.status() == Status::Interrupted) {
                let id = driver.id.clone();
                self.call(Some(index), Call::Cancel(v1::CancelReservationRequest { id }));
            }
            return Ok((Stage::Done, Duration::ZERO));
        }
        let (used, time) = match driver.behaviour {
            Behaviour::Heavy => (1.25 * HOP_PCT, HOP_TIME),
            Behaviour::Light => (0.5 * HOP_PCT, HOP_TIME * 2 / 3),
            _ => (HOP_PCT, HOP_TIME),
        };
        driver.pack.soc = (driver.pack.soc - Soc::from_pct(used)).max(Soc::ZERO);
        driver.node = if goal > here { here + 1 } else { here - 1 };
        driver.hops += 1;
        if driver.node == goal && self.weather.rival_cut > 0.0 {
            let wait = self.dice.seconds(20..55);
            self.threaten_onward_swap(index, wait, Fault::LongCut);
        }
        Ok((Stage::Driving, time))
    }

    /// If the swap after the next falls through, the next is often replaced by one of another level.
    fn threaten_onward_swap(&mut self, index: usize, wait: Duration, fault: fn(usize) -> Fault) {
        let Some((leg, _)) = self.drivers[index].legs_ahead().nth(1) else { return };
        let station = self.record.station(&leg.station);
        if self.dice.chance(self.weather.onward_failure) {
            self.after(wait, Event::Fault(fault(station)));
        }
    }

    fn ask_for_pack(
        &mut self,
        index: usize,
        station: usize,
        leg: Option<v1::Leg>,
        asks: u32,
    ) -> Checked<(Stage, Duration)> {
        let vehicle = self.drivers[index].name.clone();
        self.count_arrival(station, &vehicle);
        let answer = self.tell_agent(station, &Input::Signal(Signal::Authorize { vehicle }))?;
        let owed = leg.filter(|leg| self.record.is_owed(leg));
        let is_due = owed.as_ref().is_some_and(|leg| self.record.is_due(leg, self.now));
        match answer {
            Ok(Answer::Granted(grant)) => {
                self.tally.count_if(is_due, Seen::SwapInTime);
                self.agents[station].racks.begin_swap(&grant)?;
                if self.dice.chance(self.weather.false_alarm) {
                    self.raise_false_alarm(station, &grant.pack.serial);
                }
                Ok((Stage::Swapping(station, grant, owed.map(|leg| leg.level_pct)), SWAP_TIME))
            }
            refusal => {
                let is_down = refusal.as_ref().is_err_and(Refusal::is_passing);
                ensure!(Kept, is_down || !is_due, "a driver in time for {owed:?} gets {refusal:?}");
                if is_down && asks == 0 {
                    self.threaten_onward_swap(index, ASK_EVERY / 2, Fault::RackFailure);
                }
                Ok((Stage::Stopped(asks + 1), ASK_EVERY))
            }
        }
    }

    /// Counts what makes it hard for the station to tell which pack a vehicle is owed.
    fn count_arrival(&mut self, station: usize, vehicle: &str) {
        let stored = &self.agents[station].stored;
        let promises = Vec::from_iter(stored.promises().filter(|it| it.vehicle == vehicle));
        let levels_differ = promises.iter().any(|it| it.level != promises[0].level);
        self.tally.count_if(levels_differ, Seen::RivalsAtTheBay);
        let has_grant = stored.header.visits.iter().any(|it| it.vehicle == vehicle);
        self.tally.count_if(has_grant, Seen::GrantAskedAgain);
    }

    /// The hardware gives up a swap that was granted, and the driver asks again.
    fn jam(&mut self, station: usize, grant: Grant) -> Checked<(Stage, Duration)> {
        self.tally.count(Seen::SwapAbandoned);
        self.record.note_trouble(station, self.now);
        self.agents[station].racks.granted.remove(&grant.slot);
        self.at_agent(station, ToAgent::Signal(Signal::Abandoned { vehicle: grant.vehicle }))?;
        Ok((Stage::Stopped(0), ASK_EVERY))
    }

    /// The hardware carries out a swap that was granted, whether or not the agent is still there.
    fn exchange(
        &mut self,
        index: usize,
        station: usize,
        grant: &Grant,
        owed_pct: Option<f64>,
    ) -> Checked<(Stage, Duration)> {
        let (driver, agent) = (&mut self.drivers[index], &mut self.agents[station]);
        let handed_out = agent.racks.exchange(grant.slot, self.now, &driver.pack);
        let handed_in = std::mem::replace(&mut driver.pack, handed_out.clone());
        driver.visited.push(driver.node);
        self.tally.count_if(!agent.cut.sends(self.now), Seen::SwapWhileCutOff);
        let request = format!("{}-{}", driver.name, driver.visited.len());
        self.note_swap(station, grant, (&handed_in, &handed_out), owed_pct)?;

        let (vehicle, slot) = (&grant.vehicle, grant.slot);
        let half = |pack| Half { request: request.clone(), vehicle: vehicle.clone(), slot, pack };
        let mut halves = [Signal::PackIn(half(handed_in)), Signal::PackOut(half(handed_out))];
        halves.rotate_left(self.dice.below(2));
        if self.dice.chance(self.weather.repeat) {
            self.tally.count(Seen::RepeatedSignal);
            let wait = self.dice.seconds(0..60);
            self.after(wait, Event::Agent(station, ToAgent::Signal(halves[0].clone())));
        }
        self.agents[station].racks.unconfirmed.extend(halves);
        self.tell_agent(station, &Input::Tick)?.ok();
        Ok((Stage::Stopped(0), Duration::ZERO))
    }
}
