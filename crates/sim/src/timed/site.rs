//! One station: its real agent on simulated chargers, its bays, and the vehicles that wait there.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{SiteError, Tariff};
use swapgrid_model::{Kwh, Now, Soc, Station};
use swapgrid_proto::v1;
use swapgrid_solver::Scenario;
use swapgrid_station_core::state::{RecordedPack, Stored};
use swapgrid_station_core::{Action, Answer, Input, Refusal, Rig, Settings, wire};

use super::Pace;
use super::agenda::Ticket;

/// How often a vehicle at a free bay asks again for a pack that was not ready.
const ASK_AGAIN: Duration = Duration::from_secs(60);

pub struct Site {
    rig: Rig,
    /// What the agent has said that the optimizer has yet to be given.
    pub reports: Vec<v1::Report>,
    /// The drivers who wait for a swap, in the order in which they came.
    pub queue: Vec<usize>,
    pub is_down: bool,
    pub wake: Option<Ticket>,
    /// When each swap under way ends.
    swaps: BinaryHeap<Reverse<Timestamp>>,
    /// The charge of all its packs at the start, and what vehicles have taken away since.
    first_charge: Soc,
    delivered: Soc,
}

impl Site {
    pub fn open(
        scenario: &Scenario,
        station: &Station,
        tariff: Option<&Tariff>,
        (pace, now): (Pace, Now),
    ) -> Result<Self, SiteError> {
        let node = &scenario.roads.node(station.node).id;
        let tariff = pace.replan.and(tariff.cloned());
        let mut settings = Settings::for_station(station, node, &scenario.rules, tariff);
        (settings.heartbeat, settings.report_pace) = (pace.heartbeat, Duration::ZERO);
        settings.replan_pace = pace.replan.unwrap_or_default();
        Ok(Self {
            first_charge: settings.starting_packs.iter().map(|pack| pack.soc).sum(),
            rig: Rig::start(settings, Stored::new("simulated"), now)?,
            reports: Vec::new(),
            queue: Vec::new(),
            is_down: false,
            wake: None,
            swaps: BinaryHeap::new(),
            delivered: Soc::ZERO,
        })
    }

    pub fn handle(&mut self, now: Now, input: &Input) -> Result<Answer, Refusal> {
        let turn = self.rig.handle(now, input);
        self.reports.extend(turn.reports.into_iter().map(Into::into));
        turn.answer
    }

    /// When the agent wants a tick, or the queue may move.
    pub fn next_wake(&self, now: Now) -> Timestamp {
        let agent = now.wall + self.rig.next_wake().wait(now).max(Duration::from_millis(1));
        if self.queue.is_empty() {
            return agent;
        }
        let bay = self.swaps.peek().map(|&Reverse(end)| end).filter(|&end| end > now.wall);
        agent.min(bay.unwrap_or(Timestamp::MAX)).min(now.wall + ASK_AGAIN)
    }

    pub fn has_free_bay(&mut self, now: Timestamp) -> bool {
        while self.swaps.peek().is_some_and(|&Reverse(end)| end <= now) {
            self.swaps.pop();
        }
        let bays = self.rig.core().settings().bays;
        !self.is_down && bays.is_none_or(|bays| self.swaps.len() < bays as usize)
    }

    /// Swaps the pack if the agent agrees, and gives the new one and the time at which the vehicle
    /// can leave. A walk-in has no reservation.
    pub fn swap(
        &mut self,
        now: Now,
        reservation: &str,
        (serial, soc): (&str, Soc),
    ) -> Option<(RecordedPack, Timestamp)> {
        let input = Input::Action(wire::manual_swap(reservation, serial, soc).ok()?);
        let Ok(Answer::Swapped(swap)) = self.handle(now, &input) else { return None };
        let (pack, end) = (swap.handed_out, now.wall + self.rig.core().settings().swap_time);
        self.delivered += pack.soc - soc;
        self.swaps.push(Reverse(end));
        Some((pack, end))
    }

    /// The hardware stops, or works again. The agent lives on, and reports what that breaks.
    pub fn set_down(&mut self, now: Now, is_down: bool) -> Result<(), Refusal> {
        self.is_down = is_down;
        for slot in 1..=self.rig.stored().slots.len() as u32 {
            let action = Action::SetSlotService { slot, in_service: !is_down };
            self.handle(now, &Input::Action(action))?;
        }
        Ok(())
    }

    pub fn serial_in(&self, slot: usize) -> Option<String> {
        Some(self.rig.stored().slots.get(slot)?.pack.as_ref()?.serial.clone())
    }

    pub fn delivered(&self) -> Kwh {
        self.rig.core().settings().rules.pack.capacity() * self.delivered
    }

    /// From the grid since the start, by the true charge of the packs.
    pub fn drawn(&self, now: Timestamp) -> Kwh {
        let slots = 1..=self.rig.stored().slots.len() as u32;
        let charge: Soc = slots.filter_map(|slot| self.rig.station().soc(slot, now)).sum();
        let capacity = self.rig.core().settings().rules.pack.capacity();
        capacity * (charge + self.delivered - self.first_charge)
    }
}
