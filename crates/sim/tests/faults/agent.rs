//! An agent's shell: it feeds a real core, stores its changes and then performs its other effects.
//! It can crash before either, and starts again from what it had stored.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::Kw;
use swapgrid_proto::v1;
use swapgrid_station_core::hardware::{Order, Signal};
use swapgrid_station_core::state::{Change, Stored};
use swapgrid_station_core::{Action, Answer, Core, Effects, Input, Planned, Refusal, Settings};

use crate::hardware::Racks;
use crate::optimizer::ToOptimizer;
use crate::setup::START;
use crate::verdict::{Checked, Seen};
use crate::wire::{Cut, Weather};
use crate::world::{Clock, Event, Ticket, World};

/// How long it is until what could not be done is tried again.
const AGAIN: Duration = Duration::from_secs(5);
/// How often the scheduler may ask for more time.
const SOLVER_STEPS: u32 = 4;

#[derive(Clone, Debug)]
pub enum ToAgent {
    Start,
    Wake,
    DiskHasRoom,
    Command(Box<v1::Command>),
    Operator(Action),
    Signal(Signal),
    /// For the run of this number.
    Planned(u64, Planned),
}

pub struct Agent {
    pub settings: Settings,
    pub clock: Clock,
    pub cut: Cut,
    pub racks: Racks,
    pub stored: Stored,
    pub is_disk_full: bool,
    /// Its clock has been set, and it has yet to store that. A crash would then be the same as a
    /// clock that is set back while it is down, which no agent can notice.
    pub is_spared: bool,
    /// `None` while it is down.
    pub core: Option<Core>,
    wake: Option<Ticket>,
}

impl Agent {
    pub fn new(settings: Settings, connection: Option<Kw>, skew: SignedDuration) -> Self {
        Self {
            clock: Clock { skew, booted: START },
            cut: Cut::default(),
            racks: Racks::new(&settings, connection.unwrap_or(Kw::UNLIMITED)),
            stored: Stored::new("database"),
            is_disk_full: false,
            is_spared: false,
            core: None,
            wake: None,
            settings,
        }
    }

    fn holds_rival_of(&self, ask: &v1::Ask) -> bool {
        self.stored.promises().any(|it| it.reservation == ask.reservation && it.id != ask.promise)
    }

    /// Whether its plan counts on charging by now that it has yet to order. A charger is given a
    /// promise's periods only once that promise is the first of its slot.
    fn has_missed_a_charge(&self, now: Timestamp) -> bool {
        let waiting = self.stored.slots.iter().flat_map(|slot| slot.chain.iter().skip(1));
        let mut periods = waiting.flat_map(|promise| &promise.charge.periods);
        periods.any(|period| period.start < self.clock.read(now).wall)
    }
}

/// A refusal that is passing if the agent is down, crashed before it answered, or cannot store.
pub type Answered = Result<Answer, Refusal>;

impl World {
    pub fn at_agent(&mut self, station: usize, event: ToAgent) -> Checked {
        let agent = &mut self.agents[station];
        let input = match event {
            ToAgent::Start => return self.start_agent(station),
            ToAgent::Operator(action) => return self.operate(station, action),
            ToAgent::Signal(signal) => {
                agent.racks.unconfirmed.push_back(signal);
                Input::Tick
            }
            ToAgent::Command(command) if agent.cut.hears(self.now) => {
                let is_rival = command.asks.iter().any(|ask| agent.holds_rival_of(ask));
                self.tally.count_if(is_rival, Seen::RivalAsked);
                let Weather { sudden_cut, rival_cut, .. } = self.weather;
                let risk = if is_rival { rival_cut.max(sudden_cut) } else { sudden_cut };
                if !command.asks.is_empty() && self.dice.chance(risk) {
                    self.agents[station].cut = self.cut(300);
                }
                Input::Command((*command).into())
            }
            ToAgent::DiskHasRoom => {
                agent.is_disk_full = false;
                self.turn(station, &Input::DiskRecovered)?.ok();
                return self.read_slots(station);
            }
            ToAgent::Planned(run, plan) if run == agent.stored.header.run => Input::Planned(plan),
            ToAgent::Wake => Input::Tick,
            ToAgent::Command(_) | ToAgent::Planned(..) => return Ok(()),
        };
        self.tell_agent(station, &input).map(drop)
    }

    fn start_agent(&mut self, station: usize) -> Checked {
        trace!(self, "{} starts", self.agents[station].settings.id);
        let agent = &mut self.agents[station];
        agent.clock.booted = self.now;
        if agent.has_missed_a_charge(self.now) {
            self.tally.count(Seen::ChargeMissedWhileDown);
            self.record.note_trouble(station, self.now);
        }
        let (settings, stored) = (agent.settings.clone(), agent.stored.clone());
        let (core, effects) = Core::start(settings, stored, agent.clock.read(self.now)).unwrap();
        agent.core = Some(core);
        self.finish_turn(station, &Input::Tick, effects)?.ok();
        self.agents[station].racks.unconfirmed.push_front(Signal::Connected);
        self.read_slots(station)
    }

    /// Readings are not kept for an agent that cannot take them, so it is given new ones.
    fn read_slots(&mut self, station: usize) -> Checked {
        self.tell_agent(station, &Input::Tick)?.ok();
        let racks = &self.agents[station].racks;
        let reading = |slot| Signal::Reading { slot, soc: racks.pack(slot, self.now).soc };
        let readings = racks.slots().map(reading).collect();
        if racks.unconfirmed.is_empty() {
            self.turn(station, &Input::Signals(readings))?.ok();
        }
        Ok(())
    }

    fn operate(&mut self, station: usize, action: Action) -> Checked {
        if let Action::SetSiteLimit { .. } = action {
            // The old cap no longer binds, and the new one does once the agent has answered.
            self.agents[station].racks.cap = Kw::UNLIMITED;
        }
        self.record.note_trouble(station, self.now);
        match (self.tell_agent(station, &Input::Action(action.clone()))?, action) {
            (Err(refusal), action) if refusal.is_passing() => {
                self.after(AGAIN, Event::Agent(station, ToAgent::Operator(action)));
            }
            (Ok(_), Action::SetSiteLimit { kw: Some(kw) }) => self.agents[station].racks.cap = kw,
            _ => {}
        }
        Ok(())
    }

    /// Brings the agent up to date with its hardware, and then gives it the input.
    pub fn tell_agent(&mut self, station: usize, input: &Input) -> Checked<Answered> {
        while let Some(signal) = self.agents[station].racks.unconfirmed.front().cloned() {
            let answer = self.turn(station, &Input::Signal(signal.clone()))?;
            if answer.as_ref().is_err_and(Refusal::is_passing) {
                return Ok(answer);
            }
            ensure!(Physical, answer.is_ok(), "{signal:?} is answered with {answer:?}");
            self.agents[station].racks.unconfirmed.pop_front();
        }
        let readings = self.agents[station].racks.readings(self.now);
        if !readings.is_empty() {
            self.turn(station, &Input::Signals(readings))?.ok();
        }
        self.turn(station, input)
    }

    fn turn(&mut self, station: usize, input: &Input) -> Checked<Answered> {
        let Agent { core: Some(core), clock, settings, .. } = &mut self.agents[station] else {
            return Ok(Err(Refusal::Stopped));
        };
        let effects = core.handle(clock.read(self.now), input);
        if !matches!(input, Input::Tick | Input::Planned(_)) {
            trace!(self, "{} is given {input:?}: {:?}", settings.id, effects.answer);
        }
        if self.agents[station].is_disk_full && !effects.changes.is_empty() {
            return self.roll_back(station, input);
        }
        self.finish_turn(station, input, effects)
    }

    fn roll_back(&mut self, station: usize, input: &Input) -> Checked<Answered> {
        trace!(self, "{} cannot store that", self.agents[station].settings.id);
        self.tally.count(Seen::DiskFull);
        self.record.note_trouble(station, self.now);
        let Agent { core, stored, wake, .. } = &mut self.agents[station];
        let (core, old) = (core.as_mut().unwrap(), *wake);
        core.roll_back(stored.clone()).unwrap();
        let report = core.report_unstored(input);
        self.publish(station, &report.into())?;
        self.agents[station].wake = self.rearm(old, AGAIN, Event::Agent(station, ToAgent::Wake));
        Ok(Err(Refusal::Storage("the disk is full".into())))
    }

    fn finish_turn(
        &mut self,
        station: usize,
        input: &Input,
        effects: Effects,
    ) -> Checked<Answered> {
        let Effects { changes, orders, report, plan, answer } = effects;
        let has_orders = orders.iter().any(|order| matches!(order, Order::Charge { .. }));
        let risk = self.weather.agent_crash.risk(input, has_orders);
        let is_spared = !changes.is_empty() && std::mem::take(&mut self.agents[station].is_spared);
        let crashes = !changes.is_empty() && !is_spared && self.dice.chance(risk);
        if crashes && self.dice.chance(0.3) {
            self.crash_agent(station, Seen::CrashBeforeStoring);
            return Ok(Err(Refusal::Stopped));
        }
        self.store(station, input, changes)?;
        if crashes {
            self.note_lost_effects(station, has_orders, &answer);
            self.crash_agent(station, Seen::CrashBeforeAnswering);
            return Ok(Err(Refusal::Stopped));
        }

        let Agent { core, clock, racks, stored, .. } = &mut self.agents[station];
        let run = stored.header.run;
        if core.as_ref().is_some_and(Core::is_connected) {
            racks.obey(self.now, clock.skew, orders)?;
        }
        self.tally.count_if(racks.check_power(self.now)?, Seen::AtPowerLimit);
        if let Some(report) = report {
            self.publish(station, &report.into())?;
        }
        if let Some(job) = plan {
            self.tally.count(Seen::ChargingPlanned);
            let wait = self.dice.millis(1..3000);
            self.after(
                wait,
                Event::Agent(station, ToAgent::Planned(run, job.run_for_steps(SOLVER_STEPS))),
            );
        }
        self.rearm_agent(station);
        Ok(answer)
    }

    /// Some of what a crash keeps from the hardware can cost a promise its pack.
    fn note_lost_effects(&mut self, station: usize, has_orders: bool, answer: &Answered) {
        if has_orders {
            // The chargers go on as they were, while the stored plan counts on the orders.
            self.tally.count(Seen::OrdersLost);
            self.record.note_trouble(station, self.now);
        }
        if let Ok(Answer::Granted(grant)) = answer {
            self.tally.count(Seen::GrantLost);
            // The swap is held up, and the next promise waits for the pack that it brings.
            if self.agents[station].stored.slots[grant.slot as usize - 1].chain.len() > 1 {
                self.record.note_trouble(station, self.now);
            }
        }
    }

    fn publish(&mut self, station: usize, report: &v1::Report) -> Checked {
        self.note_report(station, report)?;
        for optimizer in 0..self.optimizers.len() {
            if self.optimizers[optimizer].leader.is_some() {
                let report = ToOptimizer::Report(station, Box::new(report.clone()));
                self.send(self.agents[station].cut, Event::Optimizer(optimizer, report));
            }
        }
        Ok(())
    }

    fn store(&mut self, station: usize, input: &Input, changes: Vec<Change>) -> Checked {
        let is_change = !changes.is_empty();
        for change in changes {
            if let Change::Event(event) = &change {
                self.note_event(station, &event.clone().into())?;
            }
            self.agents[station].stored.apply(change);
        }
        if let Input::Command(command) = input {
            self.note_obedience(station, command)?;
        }
        if is_change {
            let Agent { racks, stored, .. } = &self.agents[station];
            racks.check_packs(stored)?;
            self.record.note_promises(station, stored)?;
        }
        Ok(())
    }

    fn rearm_agent(&mut self, station: usize) {
        let Agent { core: Some(core), clock, racks, wake, .. } = &self.agents[station] else {
            return;
        };
        let mut next = core.next_wake();
        let reading = racks.next_reading().map(|time| time + clock.skew);
        next.wall = next.wall.into_iter().chain(reading).min();
        let (old, wait) = (*wake, next.wait(clock.read(self.now)));
        self.agents[station].wake = self.rearm(old, wait, Event::Agent(station, ToAgent::Wake));
    }

    pub fn crash_agent(&mut self, station: usize, seen: Seen) {
        if self.agents[station].core.take().is_some() {
            trace!(self, "{}: {seen:?}", self.agents[station].settings.id);
            self.tally.count(seen);
            let longest = self.dice.pick(&[300, 5000, 60_000]);
            let wait = self.dice.millis(50..longest);
            self.after(wait, Event::Agent(station, ToAgent::Start));
        }
    }
}
