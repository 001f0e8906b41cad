//! An optimizer's shell: it stands by, takes the lease, feeds a real core and performs its effects.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use jiff::{SignedDuration, Timestamp};
use swapgrid_optimizer_core::{CallId, Core, Effect, Input, Replay};
use swapgrid_proto::v1;
use swapgrid_solver::Prices;

use crate::agent::ToAgent;
use crate::client::ToClient;
use crate::ledger::{Term, ToLedger};
use crate::setup::{START, Sabotage};
use crate::verdict::{Checked, Seen};
use crate::wire::Cut;
use crate::world::{Clock, Event, Ticket, World};

const RENEW_EVERY: Duration = Duration::from_secs(1);
const APPEND_TIMEOUT: Duration = Duration::from_secs(1);
const APPEND_PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub enum ToOptimizer {
    /// Time to renew the lease, or to try for it.
    Lease,
    Wake,
    Call(u64, Box<v1::Call>),
    Report(usize, Box<v1::Report>),
    Appended {
        writer: Term,
        sequence: u64,
        stored: bool,
    },
    AppendTimeout {
        writer: Term,
        sequence: u64,
    },
    Priced(Term, Prices),
}

pub struct Optimizer {
    pub clock: Clock,
    pub cut: Cut,
    /// While it is paused, its events wait for it.
    pub paused_until: Timestamp,
    pub down_until: Timestamp,
    pub leader: Option<Leader>,
}

pub struct Leader {
    pub core: Core,
    /// The client's number for each call that has had no reply.
    pub calls: BTreeMap<CallId, u64>,
    term: Term,
    call_count: u64,
    last_sequence: u64,
    /// The entry in flight, and since when.
    appending: Option<(Bytes, Timestamp)>,
    wake: Option<Ticket>,
}

impl Optimizer {
    pub fn new(skew: SignedDuration) -> Self {
        let (clock, cut) = (Clock { skew, booted: START }, Cut::default());
        Self { clock, cut, paused_until: START, down_until: START, leader: None }
    }
}

impl World {
    pub fn at_optimizer(&mut self, index: usize, event: ToOptimizer) -> Checked {
        let Optimizer { clock, cut, paused_until, leader, .. } = &mut self.optimizers[index];
        if self.now < *paused_until {
            // What has piled up is then taken in any order. The news of a lost lease can take a
            // while, in which it goes on deciding.
            let pause = paused_until.duration_since(self.now).unsigned_abs();
            let latest = if let ToOptimizer::Lease = event { 3000 } else { 50 };
            let wait = pause + self.dice.millis(0..latest);
            self.after(wait, Event::Optimizer(index, event));
            return Ok(());
        }
        let (now, hears) = (clock.read(self.now), cut.hears(self.now));
        let (input, leader) = match (event, leader) {
            (ToOptimizer::Lease, _) => return self.mind_lease(index),
            (ToOptimizer::Wake, Some(_)) => return self.poll(index),
            (ToOptimizer::Call(number, call), Some(leader)) if hears => {
                leader.call_count += 1;
                leader.calls.insert(CallId(leader.call_count), number);
                (Input::Call(CallId(leader.call_count), call), leader)
            }
            (ToOptimizer::Report(station, report), Some(leader)) if hears => {
                let overtaken = self.record.is_overtaken(station, &report);
                self.tally.count_if(overtaken, Seen::ReportOvertaken);
                let station = self.agents[station].settings.id.clone();
                (Input::Report { station, report }, leader)
            }
            (ToOptimizer::Appended { writer, sequence, stored }, Some(leader))
                if hears && leader.awaits(writer, sequence) =>
            {
                if !stored {
                    self.tally.count(Seen::AppendFenced);
                    self.stand_down(index, "its append is refused");
                    return Ok(());
                }
                (leader.last_sequence, leader.appending) = (sequence, None);
                (Input::Appended { sequence }, leader)
            }
            (ToOptimizer::AppendTimeout { writer, sequence }, Some(leader))
                if leader.awaits(writer, sequence) =>
            {
                self.try_append(index);
                return Ok(());
            }
            (ToOptimizer::Priced(term, prices), Some(leader)) if leader.term == term => {
                (Input::Priced(prices), leader)
            }
            _ => return Ok(()),
        };
        let taken = leader.core.handle(now, input);
        ensure!(CountedOnce, taken.is_ok(), "an agent's report was set aside: {taken:?}");
        // The real shell takes a burst of messages before it polls.
        if self.dice.chance(0.1) {
            self.after(Duration::from_millis(5), Event::Optimizer(index, ToOptimizer::Wake));
            return Ok(());
        }
        self.poll(index)
    }

    fn mind_lease(&mut self, index: usize) -> Checked {
        self.after(RENEW_EVERY, Event::Optimizer(index, ToOptimizer::Lease));
        let Optimizer { cut, down_until, leader, .. } = &self.optimizers[index];
        if self.now < *down_until || !cut.sends(self.now) {
            return Ok(());
        }
        if let Some(leader) = leader {
            if !self.ledger.renew(leader.term, self.now) && cut.hears(self.now) {
                self.stand_down(index, "the lease is lost");
            }
        } else if cut.hears(self.now)
            && let Some(term) = self.ledger.acquire(index, self.now)
        {
            return self.lead(term);
        }
        Ok(())
    }

    fn lead(&mut self, term: Term) -> Checked {
        trace!(self, "{term:?} leads");
        self.tally.count_if(term.number > 1, Seen::Takeover);
        self.tally.count_if(self.ledger.is_trimmed(), Seen::TakeoverFromSnapshot);
        self.tally.count_if(self.leaders().count() > 0, Seen::TwoLeaders);
        let mut replay = Replay::new(&self.network, &self.tuning);
        self.ledger.entries().for_each(|entry| replay.apply(entry).unwrap());
        let optimizer = &mut self.optimizers[term.optimizer];
        let now = optimizer.clock.read(self.now);
        let mut core = Core::new(replay, now);
        if self.sabotage == Sabotage::DuplicateCheck {
            core.skip_duplicate_check();
        }
        optimizer.leader = Some(Leader {
            core,
            calls: BTreeMap::new(),
            term,
            call_count: 0,
            last_sequence: self.ledger.last_sequence(),
            appending: None,
            wake: None,
        });
        self.poll(term.optimizer)
    }

    /// Those that believe that they lead.
    pub fn leaders(&self) -> impl Iterator<Item = &Leader> {
        self.optimizers.iter().flat_map(|optimizer| &optimizer.leader)
    }

    pub fn stand_down(&mut self, index: usize, reason: &str) {
        trace!(self, "optimizer {index} stands down: {reason}");
        self.optimizers[index].leader = None;
    }

    fn poll(&mut self, index: usize) -> Checked {
        let now = self.optimizers[index].clock.read(self.now);
        let Some(leader) = &mut self.optimizers[index].leader else { return Ok(()) };
        let (effects, load) = (leader.core.poll(now), leader.core.load());
        let most = self.tuning.max_pending + load.open_reservations;
        ensure!(Bounded, load.pending_requests <= most, "too many requests wait: {load:?}");
        let (old, wait) = (leader.wake, leader.core.next_wake().saturating_sub(now.uptime));
        let is_busy = !leader.core.is_idle();
        let wake = self.rearm(old, wait, Event::Optimizer(index, ToOptimizer::Wake));
        self.optimizers[index].leader.iter_mut().for_each(|leader| leader.wake = wake);
        for effect in effects {
            if is_busy && self.dice.chance(self.weather.optimizer_mishap) {
                self.fell_optimizer(index);
            }
            self.perform(index, effect)?;
        }
        Ok(())
    }

    fn perform(&mut self, index: usize, effect: Effect) -> Checked {
        let Optimizer { clock, cut, leader: Some(leader), .. } = &mut self.optimizers[index] else {
            return Ok(());
        };
        let (skew, cut, term) = (clock.skew, *cut, leader.term);
        match effect {
            Effect::Reply(id, reply) => {
                let number = leader.calls.remove(&id);
                ensure!(Bounded, number.is_some(), "a second reply to one call: {reply:?}");
                self.record.check_reply(&reply)?;
                self.send(cut, Event::Client(ToClient::Reply(number.unwrap(), reply)));
            }
            Effect::Publish { reservation, .. } => {
                self.record.check_told(&reservation)?;
                self.send(cut, Event::Client(ToClient::News(reservation)));
            }
            Effect::Command { station, command } => {
                let station = self.record.station(&station);
                let is_deposed = self.record.has_successor(command.epoch);
                self.tally.count_if(is_deposed && !command.asks.is_empty(), Seen::DeposedAsk);
                self.record.note_command(term, skew, self.now, &command)?;
                self.send(cut, Event::Agent(station, ToAgent::Command(command)));
            }
            Effect::Append(entry) => {
                let earlier = leader.appending.replace((entry, self.now));
                ensure!(Bounded, earlier.is_none(), "two appends are in flight");
                self.try_append(index);
            }
            Effect::Trim { before } => self.send(cut, Event::Ledger(ToLedger::Trim { before })),
            Effect::Price(pricing) => {
                self.tally.count(Seen::Priced);
                let priced = ToOptimizer::Priced(term, pricing.run().unwrap());
                let wait = self.dice.millis(1..500);
                self.after(wait, Event::Optimizer(index, priced));
            }
        }
        Ok(())
    }

    fn try_append(&mut self, index: usize) {
        let Optimizer { cut, leader: Some(leader), .. } = &self.optimizers[index] else { return };
        let Some((entry, since)) = leader.appending.clone() else { return };
        if self.now > since + APPEND_PATIENCE {
            return self.stand_down(index, "it cannot write");
        }
        let (writer, sequence) = (leader.term, leader.last_sequence + 1);
        if !cut.sends(self.now) || self.dice.chance(self.weather.append_loss) {
            self.tally.count(Seen::AppendLost);
        } else {
            let wait = self.latency();
            self.after(wait, Event::Ledger(ToLedger::Append { writer, sequence, entry }));
        }
        let timeout = ToOptimizer::AppendTimeout { writer, sequence };
        self.after(APPEND_TIMEOUT, Event::Optimizer(index, timeout));
    }
}

impl Leader {
    fn awaits(&self, writer: Term, sequence: u64) -> bool {
        self.appending.is_some() && (writer, sequence) == (self.term, self.last_sequence + 1)
    }
}
