//! Feeds a leading core from the bus, and performs its effects.

use std::collections::HashMap;
use std::time::Duration;

use bytes::Bytes;
use futures::FutureExt;
use swapgrid_bus::{AppendError, Bus, Ledger, Message as BusMessage, Subject, Subscription};
use swapgrid_daemon::{CancellationToken, Clock, DRAIN, Health, trace};
use swapgrid_optimizer_core::{CallId, Core, Effect, Input};
use swapgrid_proto::{Message, v1};
use swapgrid_solver::Pricing;
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep};

use crate::meters::Meters;

/// Between a standby's looks at the lease, and between tries of a write.
pub const PAUSE: Duration = Duration::from_millis(250);
/// How many waiting messages of each kind are taken before the core is polled.
const BURST: usize = 256;
/// How long a leader that cannot write keeps trying before it steps down.
const APPEND_PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub enum Deposed {
    #[error("the lease is lost")]
    Lease,
    #[error(transparent)]
    Ledger(#[from] AppendError),
    #[error(transparent)]
    Bus(#[from] swapgrid_bus::Error),
    #[error("a task has failed: {0}")]
    Task(#[from] tokio::task::JoinError),
}

/// What outlasts a term.
#[derive(Clone, Copy)]
pub struct Services<'a> {
    pub bus: &'a Bus,
    pub clock: &'a Clock,
    pub health: &'a Health,
    pub meters: &'a Meters,
}

pub struct Leader<'a> {
    services: Services<'a>,
    core: Core,
    ledger: Ledger,
    last_sequence: u64,
    /// The calls that await their reply, with the time at which each came.
    calls: HashMap<CallId, (BusMessage, Instant)>,
    call_count: u64,
    /// Appends, trims and pricings, and what each has to tell the core.
    tasks: JoinSet<Result<Option<Input>, AppendError>>,
}

impl<'a> Leader<'a> {
    pub fn new(services: Services<'a>, core: Core, ledger: Ledger, last_sequence: u64) -> Self {
        let (calls, tasks) = (HashMap::new(), JoinSet::new());
        Self { services, core, ledger, last_sequence, calls, call_count: 0, tasks }
    }

    /// At `shutdown` it takes no more calls, and returns when it has answered those that it has.
    pub async fn run(
        mut self,
        lost: &CancellationToken,
        shutdown: &CancellationToken,
    ) -> Result<(), Deposed> {
        let Services { bus, clock, health, meters } = self.services;
        let mut reports = bus.subscribe(&Subject::AllFromStations).await?;
        let mut calls = Some(bus.subscribe(&Subject::Calls).await?);
        let (mut clock_changes, mut deadline) = (clock.changes(), None);
        let mut refresh = interval(2 * PAUSE);
        refresh.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            for effect in self.core.poll(clock.now()) {
                self.perform(effect).await;
            }
            if deadline.is_some_and(|end| self.core.is_idle() || Instant::now() >= end) {
                return Ok(());
            }
            let rest = self.core.next_wake().saturating_sub(clock.now().uptime);
            tokio::select! {
                () = lost.cancelled() => return Err(Deposed::Lease),
                () = shutdown.cancelled(), if deadline.is_none() => {
                    (calls, deadline) = (None, Some(Instant::now() + DRAIN / 2));
                }
                Some(done) = self.tasks.join_next() => self.finish(done??),
                Some(first) = reports.recv() => {
                    burst(first, Some(&mut reports)).for_each(|message| self.take_report(&message));
                }
                Some(first) = async { calls.as_mut()?.recv().await } => {
                    burst(first, calls.as_mut()).for_each(|message| self.take_call(message));
                }
                () = clock_changes.changed() => {}
                () = sleep(rest) => {}
                _ = refresh.tick() => {
                    meters.leading(self.core.load());
                    health.set_ready(bus.is_connected() && deadline.is_none());
                }
            }
        }
    }

    fn finish(&mut self, input: Option<Input>) {
        if let Some(Input::Appended { sequence }) = input {
            self.last_sequence = sequence;
        }
        input.into_iter().for_each(|input| self.feed(input, None));
    }

    fn feed(&mut self, input: Input, from: Option<&BusMessage>) {
        if let (Err(invalid), Some(message)) =
            (self.core.handle(self.services.clock.now(), input), from)
        {
            self.set_aside(message, invalid);
        }
    }

    fn set_aside(&self, message: &BusMessage, reason: impl std::fmt::Display) {
        self.services.meters.set_aside.inc();
        self.services.bus.set_aside(message, reason);
    }

    fn take_report(&mut self, message: &BusMessage) {
        let station = message.subject.id().unwrap_or_default().to_owned();
        match v1::Report::decode(message.payload.clone()) {
            Ok(report) => {
                self.feed(Input::Report { station, report: Box::new(report) }, Some(message))
            }
            Err(error) => self.set_aside(message, error),
        }
    }

    fn take_call(&mut self, message: BusMessage) {
        match v1::Call::decode(message.payload.clone()) {
            Ok(call) => {
                self.call_count += 1;
                self.calls.insert(CallId(self.call_count), (message, Instant::now()));
                self.feed(Input::Call(CallId(self.call_count), Box::new(call)), None);
            }
            Err(error) => self.set_aside(&message, error),
        }
    }

    /// A message that cannot be sent is one more lost message, which the protocol survives.
    async fn perform(&mut self, effect: Effect) {
        let bus = self.services.bus;
        let sent = match effect {
            Effect::Reply(id, reply) => {
                let Some((call, came)) = self.calls.remove(&id) else { return };
                self.services.meters.call_seconds.observe(came.elapsed().as_secs_f64());
                bus.reply(&call, reply.encode_to_vec()).await
            }
            Effect::Publish { reservation, before, traceparent } => {
                if reservation.status() != before {
                    self.services.meters.reached(reservation.status());
                }
                log_change(&reservation, &traceparent);
                let encoded = reservation.encode_to_vec();
                bus.publish(&Subject::Reservation(reservation.id), encoded).await
            }
            Effect::Command { station, command } => {
                bus.publish(&Subject::ToStation(station), command.encode_to_vec()).await
            }
            Effect::Append(entry) => return self.append(entry),
            Effect::Trim { before } => return self.trim(before),
            Effect::Price(pricing) => return self.price(*pricing),
        };
        if let Err(error) = sent {
            tracing::debug!(%error, "message not sent");
        }
    }

    fn append(&mut self, entry: Bytes) {
        let (ledger, last) = (self.ledger.clone(), self.last_sequence);
        let (seconds, failures) = (
            self.services.meters.append_seconds.clone(),
            self.services.meters.append_failures.clone(),
        );
        self.tasks.spawn(async move {
            let (started, mut warned) = (Instant::now(), false);
            loop {
                match ledger.append(last, entry.clone()).await {
                    Ok(sequence) => {
                        seconds.observe(started.elapsed().as_secs_f64());
                        return Ok(Some(Input::Appended { sequence }));
                    }
                    Err(AppendError::Unavailable(error)) if started.elapsed() < APPEND_PATIENCE => {
                        failures.inc();
                        if !std::mem::replace(&mut warned, true) {
                            tracing::warn!(%error, "cannot write the ledger; trying again");
                        }
                    }
                    Err(error) => return Err(error),
                }
                sleep(PAUSE).await;
            }
        });
    }

    fn trim(&mut self, before: u64) {
        let ledger = self.ledger.clone();
        self.tasks.spawn(async move {
            match ledger.trim(before).await {
                Ok(()) => tracing::info!(first = before, "snapshot written"),
                Err(error) => {
                    tracing::warn!(%error, "the ledger stays long until the next snapshot")
                }
            }
            Ok(None)
        });
    }

    fn price(&mut self, pricing: Pricing) {
        self.tasks.spawn_blocking(move || {
            let prices = pricing.run().inspect_err(|error| tracing::warn!(%error, "no prices"));
            Ok(Some(Input::Priced(prices.unwrap_or_default())))
        });
    }
}

/// `first`, and the messages that are waiting behind it.
fn burst(
    first: BusMessage,
    mut rest: Option<&mut Subscription>,
) -> impl Iterator<Item = BusMessage> {
    let waiting = std::iter::from_fn(move || rest.as_mut()?.recv().now_or_never()?);
    std::iter::once(first).chain(waiting).take(BURST)
}

fn log_change(reservation: &v1::Reservation, traceparent: &str) {
    let stations = || Vec::from_iter(reservation.legs.iter().map(|leg| leg.station.as_str()));
    let _entered = trace::span("decide", traceparent).entered();
    let v1::Reservation { id, version, .. } = reservation;
    tracing::info!(id, version, status = reservation.status().name(), stations = ?stations(), "reservation");
}
