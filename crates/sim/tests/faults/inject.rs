//! The faults that strike at moments of their own, and the calm after them.

use std::time::Duration;

use jiff::SignedDuration;
use swapgrid_model::Kw;
use swapgrid_proto::v1;
use swapgrid_station_core::hardware::{Signal, SlotId, SlotStatus};
use swapgrid_station_core::{Action, Input};

use crate::agent::ToAgent;
use crate::setup::{START, STORM};
use crate::verdict::{Checked, Seen};
use crate::wire::{Cut, Weather};
use crate::world::{Event, World};

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    StationCut,
    /// Of this station, for so long that the optimizer moves its reservations.
    LongCut(usize),
    OptimizerCut,
    AgentCrash,
    OptimizerMishap,
    AgentClockJump,
    ClockSetWhileDown,
    OptimizerClockJump,
    PackFailure,
    SlotFailure,
    /// Of every slot of this station.
    RackFailure(usize),
    PowerCut,
    DiskFull,
    /// No fault, but one more call that must be answered through them.
    Audit,
}

/// Each fault, with the most times that it strikes in a run.
const FAULTS: [(Fault, usize); 12] = [
    (Fault::StationCut, 8),
    (Fault::OptimizerCut, 4),
    (Fault::AgentCrash, 6),
    (Fault::OptimizerMishap, 8),
    (Fault::AgentClockJump, 5),
    (Fault::ClockSetWhileDown, 1),
    (Fault::OptimizerClockJump, 2),
    (Fault::PackFailure, 4),
    (Fault::SlotFailure, 4),
    (Fault::PowerCut, 2),
    (Fault::DiskFull, 2),
    (Fault::Audit, 4),
];

impl World {
    pub fn plan_faults(&mut self) {
        for (fault, most) in FAULTS {
            let count = if self.dice.chance(0.5) { 1 + self.dice.below(most) } else { 0 };
            for _ in 0..count {
                let wait = self.dice.seconds(5..STORM.as_secs());
                self.after(wait, Event::Fault(fault));
            }
        }
    }

    pub fn inject(&mut self, fault: Fault) -> Checked {
        // One that a driver has set off can fall due after the faults have stopped.
        if self.now > START + STORM {
            return Ok(());
        }
        let station = self.dice.below(self.agents.len());
        let leader = self.optimizers.iter().position(|optimizer| optimizer.leader.is_some());
        let optimizer = leader.unwrap_or(0);
        trace!(self, "{fault:?} ({}, optimizer {optimizer})", self.agents[station].settings.id);
        match fault {
            Fault::StationCut => self.agents[station].cut = self.cut(300),
            Fault::LongCut(station) => {
                let until = self.now + self.dice.seconds(60..120);
                self.agents[station].cut = Cut { mute_until: until, deaf_until: until };
            }
            Fault::OptimizerCut => self.optimizers[optimizer].cut = self.cut(45),
            Fault::AgentCrash | Fault::ClockSetWhileDown if self.agents[station].is_spared => {}
            Fault::AgentCrash => self.crash_agent(station, Seen::AgentCrash),
            Fault::OptimizerMishap => self.fell_optimizer(optimizer),
            Fault::AgentClockJump => return self.set_agent_clock(station),
            Fault::ClockSetWhileDown => {
                self.crash_agent(station, Seen::AgentCrash);
                self.tally.count(Seen::ClockSetWhileDown);
                self.record.note_trouble(station, self.now);
                self.agents[station].clock.skew += self.dice.skew(&[90, 7200]).abs();
            }
            Fault::OptimizerClockJump => {
                self.tally.count(Seen::OptimizerClockJump);
                self.optimizers[optimizer].clock.skew = self.dice.skew(&[0, 20, 120, 7200]);
            }
            Fault::PackFailure | Fault::SlotFailure => self.break_slot(station, fault),
            Fault::RackFailure(station) => {
                self.tally.count(Seen::RackFailure);
                self.idle_slots(station).into_iter().for_each(|slot| self.fail_slot(station, slot));
            }
            Fault::PowerCut => {
                self.tally.count(Seen::PowerCut);
                let cap =
                    |kw: Option<f64>| ToAgent::Operator(Action::SetSiteLimit { kw: kw.map(Kw) });
                let kw = self.dice.pick(&[0.0, 40.0, 80.0]);
                self.for_a_while(station, cap(Some(kw)), cap(None));
            }
            Fault::DiskFull => {
                self.agents[station].is_disk_full = true;
                let lasts = self.dice.seconds(5..90);
                self.after(lasts, Event::Agent(station, ToAgent::DiskHasRoom));
            }
            Fault::Audit => self.call(None, v1::call::Kind::Audit(Default::default())),
        }
        Ok(())
    }

    pub fn cut(&mut self, longest_seconds: u64) -> Cut {
        let until = self.now + self.dice.seconds(2..longest_seconds);
        let (mute_until, deaf_until) =
            self.dice.pick(&[(until, until), (until, START), (START, until)]);
        let is_whole = mute_until == deaf_until;
        self.tally.count(if is_whole { Seen::Partition } else { Seen::OneWayPartition });
        Cut { mute_until, deaf_until }
    }

    /// Crashes it, or pauses it, mostly for longer than its lease.
    pub fn fell_optimizer(&mut self, index: usize) {
        let until = self.now + self.dice.seconds(1..25);
        if self.dice.chance(0.5) {
            self.tally.count(Seen::OptimizerCrash);
            self.stand_down(index, "it crashes");
            (self.optimizers[index].down_until, self.optimizers[index].clock.booted) =
                (until, self.now);
        } else {
            trace!(self, "optimizer {index} is paused until {until}");
            self.tally.count(Seen::OptimizerPause);
            self.optimizers[index].paused_until = until;
        }
    }

    /// The clock of a running agent is corrected, and the agent lives to see it.
    fn set_agent_clock(&mut self, station: usize) -> Checked {
        if self.agents[station].core.is_none() {
            return Ok(());
        }
        self.tally.count(Seen::AgentClockJump);
        let jump: SignedDuration = self.dice.skew(&[10, 600, 7200, START.as_second()]);
        let skew = &mut self.agents[station].clock.skew;
        *skew += if (*skew + jump).as_secs() < -START.as_second() { jump.abs() } else { jump };
        self.agents[station].is_spared = true;
        self.tell_agent(station, &Input::Tick).map(drop)
    }

    fn idle_slots(&self, station: usize) -> Vec<SlotId> {
        let racks = &self.agents[station].racks;
        racks.slots().filter(|slot| !racks.granted.contains(slot)).collect()
    }

    fn fail_slot(&mut self, station: usize, slot: SlotId) {
        let status = |status| ToAgent::Signal(Signal::Status { slot, status });
        self.for_a_while(station, status(SlotStatus::Faulted), status(SlotStatus::Occupied));
    }

    fn break_slot(&mut self, station: usize, fault: Fault) {
        let idle = self.idle_slots(station);
        if idle.is_empty() {
            return;
        }
        let slot: SlotId = self.dice.pick(&idle);
        if let Fault::SlotFailure = fault {
            self.tally.count(Seen::SlotFailure);
            self.fail_slot(station, slot);
        } else {
            self.tally.count(Seen::PackFailure);
            let serial = self.agents[station].racks.pack(slot, self.now).serial;
            let set = |quarantined| {
                ToAgent::Operator(Action::SetQuarantine { serial: serial.clone(), quarantined })
            };
            self.for_a_while(station, set(true), set(false));
        }
    }

    /// The hardware does not hear of it, and goes on with the swap.
    pub fn raise_false_alarm(&mut self, station: usize, serial: &str) {
        self.tally.count(Seen::FalseAlarm);
        for (quarantined, seconds) in [(true, 0..4), (false, 4..12)] {
            let action = Action::SetQuarantine { serial: serial.into(), quarantined };
            let wait = self.dice.seconds(seconds);
            self.after(wait, Event::Agent(station, ToAgent::Operator(action)));
        }
    }

    fn for_a_while(&mut self, station: usize, begin: ToAgent, end: ToAgent) {
        self.record.note_trouble(station, self.now);
        let lasts = self.dice.seconds(30..400);
        self.after(Duration::ZERO, Event::Agent(station, begin));
        self.after(lasts, Event::Agent(station, end));
    }

    /// No new faults from here on. Messages that are on their way still come, and clocks stay wrong.
    pub fn calm(&mut self) {
        trace!(self, "the faults stop");
        self.weather = Weather::default();
        self.agents.iter_mut().for_each(|agent| agent.cut = Cut::default());
        self.optimizers.iter_mut().for_each(|optimizer| optimizer.cut = Cut::default());
    }
}
