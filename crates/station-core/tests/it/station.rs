//! A station in memory with a clock, as an optimizer meets it. Times are in minutes.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::{Kw, Now, Soc};
use swapgrid_proto::v1;
use swapgrid_station_core::action::Consequences;
use swapgrid_station_core::hardware::Signal;
use swapgrid_station_core::state::{Event, EventKind, Stored};
use swapgrid_station_core::{Action, Answer, Input, Refusal, Rig, Settings, SiteLimit, wire};

use crate::asks::ask;
use crate::fixtures::{at, settings};

pub fn limited(packs_pct: &[f64], kw: f64) -> Settings {
    let mut settings = settings(packs_pct);
    settings.site_limit = Some(SiteLimit::Constant(Kw(kw)));
    settings
}

pub struct Station {
    pub rig: Rig,
    pub now: Now,
    pub reports: Vec<v1::Report>,
    sequence: u64,
}

impl Station {
    pub fn new(settings: Settings) -> Self {
        let now = Now { wall: at(0.0), uptime: Duration::ZERO };
        let rig = Rig::start(settings, Stored::new("store"), now).unwrap();
        let mut station = Self { rig, now, reports: Vec::new(), sequence: 0 };
        station.input(Input::Tick).unwrap();
        station
    }

    pub fn with(packs_pct: &[f64]) -> Self {
        Self::new(settings(packs_pct))
    }

    pub fn restart(&mut self) {
        let settings = self.rig.core().settings().clone();
        self.rig = Rig::start(settings, self.rig.stored().clone(), self.now).unwrap();
        self.input(Input::Tick).unwrap();
    }

    pub fn input(&mut self, input: Input) -> Result<Answer, Refusal> {
        let turn = self.rig.handle(self.now, &input);
        self.reports.extend(turn.reports.into_iter().map(Into::into));
        turn.answer
    }

    /// Moves to the next wake, or to `end` if that comes first.
    pub fn step_toward(&mut self, end: Timestamp) {
        let left = end.duration_since(self.now.wall).try_into().unwrap_or_default();
        let wait = self.rig.next_wake().wait(self.now).min(left);
        self.now = Now { wall: self.now.wall + wait, uptime: self.now.uptime + wait };
        self.input(Input::Tick).unwrap();
    }

    pub fn run_until(&mut self, minutes: f64) {
        while self.now.wall < at(minutes) {
            self.step_toward(at(minutes));
        }
    }

    /// Sends the next command, and gives the promises that it declines.
    pub fn command(&mut self, command: v1::Command) -> Vec<String> {
        self.sequence += 1;
        let sent = command.sent.or(Some(self.now.wall.into()));
        let command = v1::Command { epoch: 1, sequence: self.sequence, sent, ..command };
        let before = self.reports.len();
        self.input(Input::Command(command.into())).unwrap();
        let outcome = self.reports[before..].iter().find_map(|report| report.outcome.clone());
        outcome.unwrap().declines.into_iter().map(|decline| decline.promise).collect()
    }

    pub fn asks(&mut self, asks: impl Into<Vec<v1::Ask>>) -> Vec<String> {
        self.command(v1::Command { asks: asks.into(), ..v1::Command::default() })
    }

    pub fn accepts(&mut self, ask: v1::Ask) -> bool {
        self.asks([ask]).is_empty()
    }

    pub fn promise(&mut self, id: &str, level_pct: f64, due: f64) {
        assert!(self.accepts(ask(id, level_pct, due)), "{id} was declined");
    }

    pub fn release(&mut self, id: &str) {
        self.command(v1::Command { releases: vec![id.into()], ..v1::Command::default() });
    }

    pub fn signal(&mut self, signal: Signal) {
        self.input(Input::Signal(signal)).unwrap();
    }

    pub fn act(&mut self, action: Action) -> Consequences {
        match self.input(Input::Action(action)) {
            Ok(Answer::Done(consequences)) => consequences,
            other => panic!("{other:?}"),
        }
    }

    pub fn swap(&mut self, reservation: &str, serial: &str, pct: f64) -> Result<v1::Swap, Refusal> {
        let action = wire::manual_swap(reservation, serial, Soc::from_pct(pct))?;
        match self.input(Input::Action(action))? {
            Answer::Swapped(swap) => Ok(swap.into()),
            other => panic!("{other:?}"),
        }
    }

    /// Swaps for a pack at 20 %, and gives the serial number and the charge of the one handed out.
    pub fn collect(&mut self, reservation: &str) -> (String, f64) {
        let swap = self.swap(reservation, &format!("from {reservation}"), 20.0).unwrap();
        let pack = swap.handed_out.unwrap();
        (pack.serial, (pack.soc_pct * 1e3).round() / 1e3)
    }

    pub fn report(&mut self) -> v1::Report {
        self.input(Input::Reconnected).unwrap();
        self.reports.last().unwrap().clone()
    }

    /// For each level on offer, the packs and the minutes until they can be had.
    pub fn offers(&mut self, level_pct: f64) -> Vec<(u32, u32)> {
        let offers = self.report().offers.into_iter().filter_map(|offer| {
            let window = offer.windows.iter().find(|window| window.level_pct == level_pct)?;
            Some((offer.packs, window.from_seconds / 60))
        });
        offers.collect()
    }

    /// The outbox, as `promise:kind`.
    pub fn events(&self) -> Vec<String> {
        let name = |event: &Event| match event.kind {
            EventKind::Swapped(_) => format!("{}:swapped", event.promise),
            EventKind::NoShow => format!("{}:no_show", event.promise),
            EventKind::Broken { .. } => format!("{}:broken", event.promise),
            EventKind::Delayed { seconds } => format!("{}:delayed {seconds}", event.promise),
        };
        self.rig.stored().outbox.iter().map(name).collect()
    }

    pub fn pack_of(&self, promise: &str) -> String {
        let view = self.rig.core().promises().into_iter().find(|it| it.promise == promise);
        v1::PromiseView::from(view.unwrap()).pack
    }

    pub fn schedule(&self) -> v1::ChargingSchedule {
        self.rig.core().schedule().into()
    }

    /// The true charge of each pack, in whole percents.
    pub fn charges(&self) -> Vec<f64> {
        let slots = 1..=self.rig.stored().slots.len() as u32;
        let charges = slots.filter_map(|slot| self.rig.station().soc(slot, self.now.wall));
        charges.map(|soc| soc.pct().round()).collect()
    }

    pub fn power(&self) -> f64 {
        self.rig.station().draws(self.now.wall).map(|(_, power)| power.0).sum()
    }

    pub fn warns_of(&self, words: &str) -> bool {
        self.rig.core().status().warnings.iter().any(|warning| warning.contains(words))
    }
}
