//! Everything in one run, and the loop that takes its events in order of true time.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::Now;
use swapgrid_optimizer_core::{Network, Tuning};
use swapgrid_proto::v1;

use crate::agent::{Agent, ToAgent};
use crate::client::{Client, ToClient};
use crate::driver::Driver;
use crate::inject::Fault;
use crate::ledger::{Ledger, ToLedger};
use crate::optimizer::{Optimizer, ToOptimizer};
use crate::record::Record;
use crate::setup::{self, Dice, START, STORM, Sabotage, Theme};
use crate::verdict::{Checked, Seen, Tally};
use crate::wire::Weather;

/// Far more steps than a run takes, unless something spins.
const MOST_STEPS: u64 = 200_000;

#[derive(Clone, Debug)]
pub enum Event {
    Optimizer(usize, ToOptimizer),
    Agent(usize, ToAgent),
    Ledger(ToLedger),
    Client(ToClient),
    Driver(usize),
    Fault(Fault),
}

/// An event's place in the agenda.
pub type Ticket = (Timestamp, u64);

/// One machine's clocks.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// How far its wall clock is ahead of the true time.
    pub skew: SignedDuration,
    pub booted: Timestamp,
}

impl Clock {
    pub fn read(&self, now: Timestamp) -> Now {
        Now { wall: now + self.skew, uptime: now.duration_since(self.booted).unsigned_abs() }
    }
}

pub struct World {
    /// The true time, which no core is given.
    pub now: Timestamp,
    pub dice: Dice,
    pub sabotage: Sabotage,
    pub traces: bool,
    pub network: Network,
    pub tuning: Tuning,
    pub weather: Weather,
    pub ledger: Ledger,
    pub optimizers: [Optimizer; 2],
    pub agents: Vec<Agent>,
    pub client: Client,
    pub drivers: Vec<Driver>,
    pub record: Record,
    pub tally: Tally,
    agenda: BTreeMap<Ticket, Event>,
    tickets: u64,
}

impl World {
    pub fn new(seed: u64, sabotage: Sabotage, traces: bool) -> Self {
        let mut dice = Dice::new(seed);
        let theme = dice.pick(&[Theme::Mixed, Theme::Mixed, Theme::Mixed, Theme::Replacements]);
        let scenario = setup::scenario(&mut dice, theme);
        let agent = |station| {
            let mut settings = setup::settings(&mut dice, &scenario, station);
            settings.obey_stale_commands = sabotage == Sabotage::EpochCheck;
            Agent::new(settings, station.site, dice.skew(&[0, 3, 7200, START.as_second()]))
        };
        let agents: Vec<_> = scenario.stations.iter().map(agent).collect();
        let drivers =
            (0..dice.pick(&[12, 24, 40])).map(|n| Driver::new(n, &mut dice, theme)).collect();
        Self {
            now: START,
            sabotage,
            traces,
            network: Network::new(&scenario, None),
            tuning: setup::tuning(&mut dice, theme),
            weather: Weather::draw(&mut dice, theme),
            ledger: Ledger::default(),
            optimizers: [(); 2].map(|()| Optimizer::new(dice.skew(&[0, 0, 2, 45]))),
            agents,
            client: Client::default(),
            drivers,
            record: Record::new(&scenario),
            tally: Tally::default(),
            agenda: BTreeMap::new(),
            tickets: 0,
            dice,
        }
    }

    pub fn run(mut self) -> Checked<Tally> {
        trace!(self, "{:?}\n{:?}", self.tuning, self.weather);
        for optimizer in 0..self.optimizers.len() {
            self.after(Duration::ZERO, Event::Optimizer(optimizer, ToOptimizer::Lease));
        }
        for station in 0..self.agents.len() {
            self.after(Duration::ZERO, Event::Agent(station, ToAgent::Start));
        }
        for driver in 0..self.drivers.len() {
            self.after(self.drivers[driver].books_after, Event::Driver(driver));
        }
        self.plan_faults();
        self.run_until(STORM, |_| false)?;
        self.calm();
        self.settle()?;
        Ok(self.tally)
    }

    pub fn after(&mut self, wait: Duration, event: Event) -> Ticket {
        self.tickets += 1;
        let ticket = (self.now + wait, self.tickets);
        self.agenda.insert(ticket, event);
        ticket
    }

    /// Replaces a core's alarm. Like a real timer, it counts in milliseconds.
    pub fn rearm(&mut self, old: Option<Ticket>, wait: Duration, event: Event) -> Option<Ticket> {
        old.and_then(|ticket| self.agenda.remove(&ticket));
        Some(self.after(wait.max(Duration::from_millis(1)), event))
    }

    /// Takes events for at most `span`, and gives whether `is_done` came true.
    pub fn run_until(&mut self, span: Duration, is_done: impl Fn(&Self) -> bool) -> Checked<bool> {
        let end = self.now + span;
        while !is_done(self) {
            let Some(next) = self.agenda.first_entry().filter(|next| next.key().0 <= end) else {
                self.now = end;
                return Ok(false);
            };
            self.now = next.key().0;
            let event = next.remove();
            self.step(event)?;
        }
        Ok(true)
    }

    fn step(&mut self, event: Event) -> Checked {
        self.tally.count(Seen::Step);
        ensure!(Bounded, self.tally.of(Seen::Step) < MOST_STEPS, "the run spins, at {event:?}");
        match event {
            Event::Optimizer(optimizer, event) => self.at_optimizer(optimizer, event),
            Event::Agent(station, event) => self.at_agent(station, event),
            Event::Ledger(event) => self.at_ledger(event),
            Event::Client(event) => self.at_client(event),
            Event::Driver(driver) => self.drive(driver),
            Event::Fault(fault) => self.inject(fault),
        }
    }
}

/// A reservation in one line of a trace.
pub fn brief(reservation: &v1::Reservation) -> String {
    let leg = |leg: &v1::Leg| {
        let (v1::Leg { promise, station, level_pct, .. }, state) = (leg, leg.state());
        let (arrival, hold) = (instant(leg.arrival), instant(leg.hold_until));
        format!(" [{promise} {state:?} {level_pct} % at {station}, {arrival} to {hold}]")
    };
    let legs = String::from_iter(reservation.legs.iter().map(leg));
    let news = reservation.history.last().map_or("", |change| &change.message);
    format!("{} v{} {:?}{legs} {news}", reservation.id, reservation.version, reservation.status())
}

pub fn instant(time: Option<swapgrid_proto::Time>) -> Timestamp {
    time.and_then(|time| time.timestamp()).unwrap_or_default()
}
