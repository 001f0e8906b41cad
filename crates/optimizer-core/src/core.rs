//! The leading optimizer as a state machine. It is given the time and an [`Input`], and gives
//! [`Effect`]s. It owns the parts, and hands each workflow those that it needs.

use std::time::Duration;

use swapgrid_model::Now;
use swapgrid_proto::Invalid;

use crate::context::Context;
use crate::domain::call::{Call, Caller, Failure};
use crate::domain::report::Report;
use crate::ids::CallId;
use crate::parts::attempts::Attempts;
use crate::parts::audit::Auditor;
use crate::parts::journal::{Deferred, Journal};
use crate::parts::leadership::Leadership;
use crate::parts::lookahead::Lookahead;
use crate::parts::pack_histories::PackHistories;
use crate::parts::reservations::Reservations;
use crate::parts::snapshots::{Snapshots, Stored};
use crate::parts::stations::Stations;
use crate::replay::Replay;
use crate::tuning::Policy;
use crate::wire::{self, Effect, Input};
use crate::workflows::booking::Booking;
use crate::workflows::reports::{self, Intake};
use crate::workflows::sweep::Sweeper;
use crate::workflows::{calls, queries};

pub struct Core {
    cx: Context,
    leadership: Leadership,
    journal: Journal,
    snapshots: Snapshots,
    reservations: Reservations,
    stations: Stations,
    packs: PackHistories,
    attempts: Attempts,
    auditor: Auditor,
    /// `None` under the policy `greedy`.
    lookahead: Option<Lookahead>,
    sweeper: Sweeper,
    effects: Vec<Effect>,
}

/// Figures for the metrics.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub epoch: u64,
    pub open_reservations: usize,
    pub pending_requests: usize,
    pub stations: usize,
    pub stations_online: usize,
}

/// Macros, since a method would borrow the whole core and leave no other part to hand over.
macro_rules! booking {
    ($core:ident) => {
        Booking {
            cx: &$core.cx,
            epoch: $core.leadership.proven().unwrap_or_default(),
            reservations: &mut $core.reservations,
            stations: &mut $core.stations,
            attempts: &mut $core.attempts,
        }
    };
}

macro_rules! stored {
    ($core:ident) => {
        Stored { stations: &$core.stations, packs: &$core.packs, reservations: &$core.reservations }
    };
}

impl Core {
    /// Takes the lead from where the ledger stands.
    pub fn new(replay: Replay, now: Now) -> Self {
        let Replay { network, tuning, epoch, reservations, packs, stations, bytes } = replay;
        let cx = Context::new(network, tuning, now);
        let mut journal = Journal::default();
        let warming_until = now.uptime + cx.tuning.answer_timeout();
        let is_priced = cx.tuning.policy == Policy::Priced;
        Self {
            leadership: Leadership::new(&mut journal.transaction(), epoch, warming_until),
            journal,
            snapshots: Snapshots::new(bytes, cx.tuning.snapshot_after_kb << 10),
            stations: Stations::new(stations.into_values(), reservations.open(), now.uptime),
            attempts: Attempts::new(Duration::from_millis(cx.tuning.window_ms.into())),
            auditor: Auditor::default(),
            lookahead: is_priced.then(|| Lookahead::new(&cx, &reservations)),
            sweeper: Sweeper::new(now),
            effects: Vec::new(),
            reservations,
            packs,
            cx,
        }
    }

    /// A report that makes no sense is refused whole, for the caller to set aside.
    pub fn handle(&mut self, now: Now, input: Input) -> Result<(), Invalid> {
        self.cx.now = now;
        match input {
            Input::Call(id, call) => self.call(id, wire::read_call(&self.cx.network, *call)),
            Input::Report { station, report } => {
                self.report(wire::read_report(&self.cx.network, station, *report, now.wall)?)?;
            }
            Input::Appended { sequence } => {
                self.journal.committed();
                self.snapshots.appended(sequence);
                self.run_deferred();
            }
            Input::Priced(prices) => {
                if let Some(lookahead) = &mut self.lookahead {
                    lookahead.set_prices(&self.cx, &mut self.stations, &prices);
                }
            }
        }
        Ok(())
    }

    /// Does what is due. Call it after one or more inputs, and at [`Core::next_wake`].
    pub fn poll(&mut self, now: Now) -> Vec<Effect> {
        self.cx.now = now;
        reports::expire_commands(&mut booking!(self), &mut self.journal, &mut self.auditor);
        if self.is_warm() {
            self.leadership.end_warming();
            booking!(self).close_window(&mut self.journal);
            let lookahead = self.lookahead.as_mut();
            let pricing = lookahead.and_then(|it| it.next_pricing(&self.cx, &self.stations));
            self.effects.extend(pricing.map(Box::new).map(Effect::Price));
        }
        self.sweeper.run_if_due(&mut booking!(self), &mut self.journal);
        self.snapshots.write_piece(&mut self.journal, stored!(self));
        self.run_deferred();
        self.send_commands();
        if let Some(entry) = self.journal.next_entry(self.leadership.claimed()) {
            self.snapshots.count(entry.len());
            self.effects.push(Effect::Append(entry));
        }
        std::mem::take(&mut self.effects)
    }

    /// The uptime by which [`Core::poll`] must be called again, if no input comes first.
    pub fn next_wake(&self) -> Duration {
        let window = match self.leadership.warming_until() {
            Some(until) => Some(until).filter(|&until| until > self.cx.now.uptime),
            None => self.attempts.window_closes(),
        };
        window.into_iter().chain(self.stations.next_timeout()).fold(self.sweeper.next(), Ord::min)
    }

    /// Whether it decides requests: it leads, and has heard from the stations or waited for them.
    pub fn is_warm(&self) -> bool {
        self.leadership.is_warm(self.cx.now.uptime, || self.stations.all_answer())
    }

    /// Whether no call waits for a decision or for the ledger.
    pub fn is_idle(&self) -> bool {
        self.attempts.is_empty() && self.journal.is_idle()
    }

    pub fn load(&self) -> Load {
        Load {
            epoch: self.leadership.claimed(),
            open_reservations: self.reservations.open_count(),
            pending_requests: self.attempts.len(),
            stations: self.stations.active().count(),
            stations_online: self.stations.online_count(self.cx.now.uptime),
        }
    }

    /// Counts an event each time that it is reported, so that a test can show that it notices.
    #[cfg(feature = "sabotage")]
    pub fn skip_duplicate_check(&mut self) {
        self.stations.skip_duplicate_check();
    }

    fn call(&mut self, id: CallId, call: Result<(Caller, Call), Invalid>) {
        // A decision waits for the ledger twice over: as its reply, and as news for those who watch.
        if self.attempts.len() + self.journal.waiting() / 2 >= self.cx.tuning.max_pending {
            // It says nothing of any reservation, so it need not wait for the ledger.
            let busy = Failure::Exhausted("the optimizer is overloaded".into());
            return self.effects.push(Effect::reply(&self.cx.network, id, Err(busy)));
        }
        let outcome = call.map_err(Failure::from).and_then(|call| self.route(id, call));
        if let Some(reply) = outcome.transpose() {
            let tx = &mut self.journal.transaction();
            if let Err(Failure::NotFound(_)) = reply {
                // A newer leader may know better.
                tx.fence();
            }
            tx.reply(id, reply);
        }
    }

    fn route(&mut self, id: CallId, (caller, call): (Caller, Call)) -> calls::Outcome {
        if !call.is_taken_while_starting() && !self.is_warm() {
            return Err(Failure::Unavailable("the optimizer is starting"));
        }
        let (booking, journal) = (&mut booking!(self), &mut self.journal);
        match call {
            Call::Reserve(it) => calls::reserve(booking, self.lookahead.as_mut(), (id, caller), it),
            Call::Progress(it) => {
                calls::progress(booking, &mut journal.transaction(), (id, caller), it)
            }
            Call::Cancel(it) => calls::cancel(booking, &mut journal.transaction(), &caller, it),
            Call::Retire(station) => calls::retire(booking, journal, &station),
            Call::Audit => self
                .auditor
                .start(&mut journal.transaction(), &mut self.stations, id)
                .map(|()| None),
            Call::Query(query) => {
                queries::answer(&self.cx, stored!(self), &caller, query).map(Some)
            }
        }
    }

    fn report(&mut self, report: Report) -> Result<(), Invalid> {
        let station = self.stations.admit(&report.station, &report.node, self.cx.now.uptime)?;
        let sent = self.stations[station].commands_sent();
        self.leadership.note_obeyed(&mut self.journal.transaction(), report.obeyed, sent);
        let (journal, packs, auditor) = (&mut self.journal, &mut self.packs, &mut self.auditor);
        Intake { station, booking: booking!(self), journal, packs, auditor }.run(report);
        Ok(())
    }

    fn run_deferred(&mut self) {
        for deferred in self.journal.take_ready() {
            match deferred {
                Deferred::Reply(call, reply) => {
                    self.effects.push(Effect::reply(&self.cx.network, call, reply));
                }
                Deferred::Publish { reservation, before } => {
                    self.effects.push(Effect::publish(*reservation, before));
                }
                Deferred::Lead { epoch } => {
                    self.leadership.prove(epoch);
                    self.stations.probe_all();
                }
                Deferred::Release(at, promise) => self.stations[at].send_release(promise),
                Deferred::Acknowledge(at, mark) => self.stations[at].send_acknowledgement(mark),
                Deferred::SnapshotStarted => self.snapshots.started(),
                Deferred::SnapshotEnded => {
                    self.effects.push(Effect::Trim { before: self.snapshots.ended() });
                }
            }
        }
    }

    fn send_commands(&mut self) {
        let Some(epoch) = self.leadership.proven() else { return };
        let Context { network, tuning, now, .. } = &self.cx;
        let commands = self.stations.take_commands(epoch, now.uptime + tuning.answer_timeout());
        let effect = |(station, command)| Effect::command(network, station, command, now.wall);
        self.effects.extend(commands.into_iter().map(effect));
    }
}
