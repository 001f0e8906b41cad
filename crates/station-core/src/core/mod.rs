//! The agent's decisions, as a state machine that is given the time and gives back effects. It has
//! no clock, socket or file, and the same inputs always give the same effects.
//!
//! Each slot has a chain of promises, and each promise holds the power that its pack needs. A
//! promise is made only together with that power, and every change is checked against it, so the
//! stored state is always a proof that all promises can be kept.

mod actions;
mod bays;
mod command;
mod grants;
mod offers;
mod openings;
mod pairing;
mod passage;
mod planner;
mod rack;
mod refill;
mod repair;
mod replan;
mod report;
mod scheduler;
mod signals;
mod swaps;
mod views;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

pub use actions::Action;
pub use actions::swap_request;
use bays::Bays;
use jiff::{SignedDuration, Timestamp};
use rack::{Rack, slot_id};
use repair::Setback;
pub use replan::{PlanJob, Planned};
use report::Reporter;
use scheduler::Scheduler;
use swapgrid_charging::{SiteError, Tariff};
use swapgrid_model::Kw;
use swapgrid_model::Now;
use swapgrid_model::time::shifted;
use swapgrid_proto::v1;
use swapgrid_proto::v1::event::Kind;
pub use swaps::repeated;

use crate::hardware::{Grant, Order, Signal};
use crate::state::{Change, Header, Promise, Stored, Wanted};
use crate::{Refusal, Settings};

/// With this many events unacknowledged, the station takes on nothing new.
const OUTBOX: usize = 50_000;
const ODDITIES: usize = 16;
const DISK_FULL: &str = "the station's disk is full";

#[derive(Clone, Debug)]
pub enum Input {
    /// Only time has passed.
    Tick,
    /// As a tick, and a report or a refill that was being put off happens now.
    Flush,
    Command(v1::Command),
    Signal(Signal),
    /// Signals that need no answer, in one turn.
    Signals(Vec<Signal>),
    Action(Action),
    Planned(Planned),
    Tariff(Tariff),
    /// The link to the optimizer is back, so what was sent before may have been lost.
    Reconnected,
    /// After [`Core::roll_back`]: the disk has room again.
    DiskRecovered,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Done(v1::Consequences),
    Granted(Grant),
    Swapped(v1::Swap),
}

impl Default for Answer {
    fn default() -> Self {
        Self::Done(v1::Consequences::default())
    }
}

/// Store the changes first. Only then may the rest be done.
#[derive(Debug)]
#[must_use]
pub struct Effects {
    pub changes: Vec<Change>,
    pub orders: Vec<Order>,
    pub report: Option<v1::Report>,
    /// No other comes until the core has had this one's result.
    pub plan: Option<PlanJob>,
    /// To a signal or an action.
    pub answer: Result<Answer, Refusal>,
}

impl Default for Effects {
    fn default() -> Self {
        let answer = Ok(Answer::default());
        Self { changes: Vec::new(), orders: Vec::new(), report: None, plan: None, answer }
    }
}

/// The core wants a tick when either clock gets this far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wake {
    pub wall: Option<Timestamp>,
    pub uptime: Duration,
}

impl Wake {
    /// How long that is from `now`, if both clocks run.
    pub fn wait(&self, now: Now) -> Duration {
        let wall =
            self.wall.map(|wall| wall.duration_since(now.wall).try_into().unwrap_or_default());
        self.uptime.saturating_sub(now.uptime).min(wall.unwrap_or(Duration::MAX))
    }
}

#[derive(Debug)]
pub struct Core {
    settings: Arc<Settings>,
    tariff: Option<Tariff>,
    now: Now,
    header: Header,
    stored_header: Header,
    rack: Rack,
    bays: Bays,
    digest: u64,
    readiness: Vec<Wanted>,
    outbox: VecDeque<v1::Event>,
    swaps: VecDeque<v1::SwapRecord>,
    reporter: Reporter,
    scheduler: Scheduler,
    connected: bool,
    disk_full: bool,
    /// The last command that was answered without being stored.
    unstored_command: (u64, u64),
    site_built: Timestamp,
    site_changed: bool,
    /// The scheduler knows of this turn's changes already.
    noticed: bool,
    metered_from: Timestamp,
    oddities: VecDeque<(Timestamp, String)>,
    /// By how much the last turn moved the promises, because the clock was set.
    correction: SignedDuration,
    /// Of the turn under way.
    effects: Effects,
    consequences: v1::Consequences,
}

impl Core {
    /// Begins a new run. It makes no promise until the hardware signals that it is connected.
    pub fn start(
        settings: Settings,
        stored: Stored,
        now: Now,
    ) -> Result<(Self, Effects), SiteError> {
        let tariff = settings.tariff.clone();
        let mut core = Self::restore(Arc::new(settings), tariff, stored, now)?;
        if core.header.run == 0 {
            let packs = core.settings.starting_packs.clone();
            core.rack.grow(packs.len());
            packs.iter().enumerate().for_each(|(index, pack)| core.put_pack(index, pack));
        }
        core.header.run += 1;
        // The first report waits for the hardware's first word, or it would offer nothing.
        core.advance(now);
        core.schedule_charging(true);
        let effects = core.take_effects();
        Ok((core, effects))
    }

    fn restore(
        settings: Arc<Settings>,
        tariff: Option<Tariff>,
        stored: Stored,
        now: Now,
    ) -> Result<Self, SiteError> {
        let site = settings.site(now.wall, stored.header.site_cap_kw.map(Kw))?;
        let (mut bays, mut digest) = (Bays::new(&settings), 0);
        for promise in stored.promises() {
            bays.book(promise.due);
            digest ^= promise.digest();
        }
        let mut rack = Rack::new(Arc::clone(&settings), site, stored.slots, now.wall);
        rack.priced = tariff.is_some();
        rack.grow(settings.slots.unwrap_or(0) as usize);
        let visited = stored.header.visits.iter().flat_map(|it| it.handed_in.as_ref());
        rack.grow(visited.map(|(slot, _)| *slot as usize).max().unwrap_or(0));
        let mut core = Self {
            settings,
            tariff,
            now,
            header: stored.header.clone(),
            stored_header: stored.header,
            rack,
            bays,
            digest,
            readiness: stored.readiness,
            outbox: stored.outbox,
            swaps: stored.swaps,
            reporter: Reporter::default(),
            scheduler: Scheduler::default(),
            connected: false,
            disk_full: false,
            unstored_command: (0, 0),
            site_built: now.wall,
            site_changed: false,
            noticed: false,
            metered_from: now.wall,
            oddities: VecDeque::new(),
            correction: SignedDuration::ZERO,
            effects: Effects::default(),
            consequences: v1::Consequences::default(),
        };
        // The settings may not be those under which the promises were made.
        core.rebuild_site();
        Ok(core)
    }

    pub fn handle(&mut self, now: Now, input: &Input) -> Effects {
        self.advance(now);
        self.consequences = v1::Consequences::default();
        let mut answer = Ok(Answer::default());
        match input {
            Input::Tick | Input::Flush => {}
            Input::Command(command) => self.obey(command),
            Input::Signal(signal) => answer = self.hear(signal),
            Input::Signals(signals) => signals.iter().for_each(|signal| {
                if let Err(refusal) = self.hear(signal) {
                    tracing::warn!(%refusal, ?signal, "refused a signal of the hardware");
                }
                self.repair();
            }),
            Input::Action(action) => {
                answer = self.act(action);
                self.reporter.news |= answer.is_ok();
            }
            Input::Planned(planned) => self.take_plan(planned),
            Input::Tariff(tariff) => {
                (self.tariff, self.rack.priced) = (Some(tariff.clone()), true);
                self.reporter.forget_prices();
                self.scheduler.unsettle();
            }
            Input::Reconnected => self.report_again(),
            Input::DiskRecovered => {
                (self.disk_full, self.reporter.news) = (false, true);
                self.renew_visits();
            }
        }
        self.repair();
        let hurry = matches!(input, Input::Flush);
        self.schedule_charging(hurry);
        if let Ok(Answer::Done(consequences)) = &mut answer {
            *consequences = std::mem::take(&mut self.consequences);
        }
        let mut effects = Effects { answer, ..self.take_effects() };
        if self.report_due() <= now.uptime || (hurry && self.reporter.news) {
            effects.report = Some(self.report());
        }
        effects
    }

    pub fn next_wake(&self) -> Wake {
        let uptime = self.report_due().min(self.scheduler_due().unwrap_or(Duration::MAX));
        Wake { wall: self.next_deadline(), uptime }
    }

    /// A turn's changes could not be stored, and its other effects have been dropped. The core
    /// goes back to what is stored, and makes no promise until [`Input::DiskRecovered`].
    pub fn roll_back(&mut self, stored: Stored) -> Result<(), SiteError> {
        let settings = Arc::clone(&self.settings);
        // What is stored goes by the clock as it was, so the next turn must see the jump again.
        let now = Now { wall: shifted(self.now.wall, -self.correction), ..self.now };
        let mut core = Self::restore(settings, self.tariff.clone(), stored, now)?;
        core.header.command = core.header.command.max(self.unstored_command);
        core.reporter = self.reporter.clone();
        core.reporter.start_over();
        *self = Self {
            connected: self.connected,
            disk_full: true,
            unstored_command: self.unstored_command,
            oddities: std::mem::take(&mut self.oddities),
            ..core
        };
        Ok(())
    }

    /// After [`Core::roll_back`], a report of what is stored. It answers a command that could not
    /// be stored by declining its asks. Releases that are missed show in the digest.
    pub fn report_unstored(&mut self, input: &Input) -> v1::Report {
        if let Input::Command(command) = input
            && self.is_next(command)
        {
            self.unstored_command = (command.epoch, command.sequence);
            self.header.command = self.unstored_command;
            let decline = |ask: &v1::Ask| v1::Decline {
                promise: ask.promise.clone(),
                reason: DISK_FULL.into(),
            };
            self.reporter.answer(command.asks.iter().map(decline).collect(), command.list_holdings);
        }
        self.report()
    }

    /// A report has been dropped, so the next turn makes another.
    pub(crate) fn report_again(&mut self) {
        self.reporter.start_over();
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether the hardware is.
    pub fn is_connected(&self) -> bool {
        self.connected
    }

    /// How many events the optimizer has yet to acknowledge.
    pub fn unacknowledged(&self) -> usize {
        self.outbox.len()
    }

    fn take_effects(&mut self) -> Effects {
        let (rack, mut effects) = (&mut self.rack, std::mem::take(&mut self.effects));
        self.reporter.news |= std::mem::take(&mut rack.stirred) || !rack.changed.is_empty();
        for index in std::mem::take(&mut rack.changed) {
            effects.changes.push(Change::Slot(slot_id(index), rack.slots()[index].clone()));
        }
        for index in std::mem::take(&mut rack.ordered) {
            let profile = rack.slots()[index].profile.clone();
            effects.orders.push(Order::Charge { slot: slot_id(index), profile });
        }
        if self.header != self.stored_header {
            self.stored_header.clone_from(&self.header);
            effects.changes.push(Change::Header(self.header.clone()));
        }
        effects
    }

    /// Why the station makes no new promises, if it does not.
    fn closed(&self) -> Option<&'static str> {
        let reasons = [
            (self.disk_full, DISK_FULL),
            (self.header.draining, "the station is draining"),
            (!self.connected, "the station's hardware is not connected"),
            (self.is_outbox_full(), "too many of the station's events are unacknowledged"),
        ];
        reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
    }

    fn is_outbox_full(&self) -> bool {
        self.outbox.len() >= OUTBOX
    }

    fn repair(&mut self) {
        if std::mem::take(&mut self.site_changed) {
            self.rack.plan(|planner| planner.share_power());
            self.scheduler.unsettle();
        }
        if self.rack.suspect.is_empty() {
            return;
        }
        for setback in self.rack.plan(|planner| planner.repair()) {
            let (Setback::Broken(promise) | Setback::Delayed(promise)) = &setback;
            let _span = (self.settings.span)("repair", &promise.traceparent).entered();
            let kind = if let Setback::Broken(_) = setback {
                tracing::warn!(promise.id, "a promise cannot be kept");
                self.forget(promise);
                self.consequences.broken.push(promise.id.clone());
                let reason = "the station no longer has a pack that can be ready in time".into();
                Kind::Broken(v1::Broken { reason })
            } else {
                tracing::warn!(promise.id, seconds = promise.delay, "a promised pack will be late");
                self.consequences.delayed.push(promise.id.clone());
                Kind::Delayed(v1::Delayed { seconds: promise.delay })
            };
            self.emit(&promise.id, &promise.reservation, kind);
        }
    }

    fn end_promise(&mut self, id: &str) -> Option<Promise> {
        let (index, place) = self.rack.find_promise(id)?;
        let promise = self.rack.upset(index, |slot| slot.chain.remove(place));
        self.forget(&promise);
        Some(promise)
    }

    fn forget(&mut self, promise: &Promise) {
        self.digest ^= promise.digest();
        self.bays.free(promise.due);
    }

    fn emit(&mut self, promise: &str, reservation: &str, kind: Kind) {
        self.header.last_event += 1;
        let event = v1::Event {
            sequence: self.header.last_event,
            promise: promise.to_owned(),
            reservation: reservation.to_owned(),
            kind: Some(kind),
        };
        self.effects.changes.push(Change::Event(event.clone()));
        self.outbox.push_back(event);
        self.reporter.news = true;
    }

    /// Logs an oddity, and shows it to the operator for a while.
    fn note(&mut self, oddity: String) {
        tracing::warn!("{oddity}");
        self.oddities.retain(|(_, earlier)| *earlier != oddity);
        if self.oddities.len() >= ODDITIES {
            self.oddities.pop_front();
        }
        self.oddities.push_back((self.now.wall, oddity));
    }
}
