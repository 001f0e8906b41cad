//! Gives the core its inputs and performs its effects: stored first, then answered.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use swapgrid_bus::{Bus, Message, Subject, Subscription};
use swapgrid_daemon::{CancellationToken, Clock, trace};
use swapgrid_proto::{Message as _, v1};
use swapgrid_station_core::report::Report;
use swapgrid_station_core::state::Change;
use swapgrid_station_core::{Answer, Core, Effects, Hardware, Input, Planned, Signals, Simulated};
use thread_priority::{ThreadPriority, ThreadPriorityValue, set_current_thread_priority};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tracing::Instrument;

use super::metrics::Metrics;
use super::{Agent, Options, StartError, blocking, with_store};
use crate::Refusal;
use crate::store::{Store, StoreError};

/// Requests that wait for their turn. Further callers wait to be let in.
const QUEUE: usize = 256;
/// How often to look for a broker that is away, so that its return is used at once.
const BROKER_POLL: Duration = Duration::from_millis(250);
const PRUNE_EVERY: Duration = Duration::from_secs(3600);

pub enum Request {
    Input(Input, oneshot::Sender<Result<Answer, Refusal>>),
    Inspect(Box<dyn FnOnce(&mut Shell) + Send>),
}

pub struct Shell {
    pub core: Core,
    pub tariff_problem: Option<String>,
    hardware: Box<dyn Hardware>,
    store: Arc<Mutex<Store>>,
    bus: Bus,
    clock: Clock,
    commands: Subscription,
    reports: Subject,
    requests: mpsc::Receiver<Request>,
    plans: JoinSet<Planned>,
    metrics: Option<Metrics>,
    /// Whether the last report could be sent.
    broker_reached: bool,
    /// While the disk is full: the uptime at which to try it again.
    probe_at: Option<Duration>,
    /// The uptime before which no tick is worth trying, since it could not be stored.
    rest_until: Duration,
    prune_at: Duration,
    /// The core could not be brought back to what is stored, so it must not be believed.
    lost: bool,
    unacknowledged: watch::Sender<usize>,
    version: watch::Sender<u64>,
}

impl Shell {
    pub async fn open(
        options: Options,
        bus: Bus,
        clock: Clock,
    ) -> Result<(Self, Agent), StartError> {
        let Options { mut settings, storage, hardware, monitor } = options;
        (settings.steady_clock, settings.span) = (!clock.is_manual(), trace::span);
        let id = settings.id.clone();
        let database =
            storage.file.as_ref().map_or("in memory".into(), |it| it.display().to_string());
        let unusable = |cause| StartError::Store { database: database.clone(), cause };
        let station = id.clone();
        let opened = blocking(move || {
            let store = Store::open(storage, &station)?;
            Ok((store.load()?, store))
        });
        let (stored, store) = opened.await.map_err(unusable)?;
        let (store, now, simulated) =
            (Arc::new(Mutex::new(store)), clock.now(), hardware.is_none());
        let mut hardware = match hardware {
            Some(hardware) => hardware,
            None => Box::new(Simulated::restore(settings.site(now.wall, None)?, &stored)),
        };
        let (core, mut effects) = Core::start(settings, stored, now)?;
        let changes = std::mem::take(&mut effects.changes);
        let started = with_store(Arc::clone(&store), move |store| {
            store.commit(&changes).or_else(|_| {
                store.spend_reserve();
                store.commit(&changes)
            })?;
            Ok(store.prune(now.wall).and_then(|_| store.keep_reserve()))
        });
        let has_room = started.await.map_err(unusable)?;

        let (requests, received) = mpsc::channel(QUEUE);
        let (version, unacknowledged) =
            (watch::Sender::new(0), watch::Sender::new(core.unacknowledged()));
        let agent = Agent {
            id: id.as_str().into(),
            simulated,
            requests,
            store: Arc::downgrade(&store),
            version: version.subscribe(),
            unacknowledged: unacknowledged.subscribe(),
        };
        let listener = agent.clone();
        hardware.start(Signals::new(move |signal| {
            let agent = listener.clone();
            async move { agent.signal(signal).await }
        }));
        let mut shell = Self {
            core,
            tariff_problem: None,
            hardware,
            store,
            commands: bus.subscribe(&Subject::ToStation(id.clone())).await?,
            bus,
            clock,
            requests: received,
            plans: JoinSet::new(),
            metrics: monitor.map(|monitor| Metrics::new(&monitor, &id)),
            reports: Subject::FromStation(id),
            broker_reached: true,
            probe_at: None,
            rest_until: Duration::ZERO,
            prune_at: now.uptime + PRUNE_EVERY,
            lost: false,
            unacknowledged,
            version,
        };
        shell.perform(effects, now.wall).await.ok();
        if let Err(error) = has_room {
            shell.roll_back(&error).await;
        }
        Ok((shell, agent))
    }

    pub async fn run(mut self, shutdown: CancellationToken) {
        let span = tracing::error_span!("station", id = self.core.settings().id);
        self.serve(shutdown).instrument(span).await;
        self.metrics.inspect(|metrics| metrics.set_ready(false));
        drop((self.requests, self.hardware));
        // Closing the database writes to the disk. Those who wait for the stop hear after that.
        let store = self.store;
        tokio::task::spawn_blocking(move || drop(store)).await.ok();
        drop(self.version);
    }

    async fn serve(&mut self, shutdown: CancellationToken) {
        let mut clock_changes = self.clock.changes();
        while !self.lost {
            let wait = self.wait();
            tokio::select! {
                () = shutdown.cancelled() => return self.say_goodbye().await,
                Some(message) = self.commands.recv() => self.obey(&message).await,
                Some(request) = self.requests.recv() => match request {
                    Request::Input(input, answer) => drop(answer.send(self.step(&input).await)),
                    Request::Inspect(inspect) => {
                        self.tick().await;
                        inspect(self);
                    }
                },
                Some(planned) = self.plans.join_next() => {
                    self.step(&Input::Planned(planned.unwrap_or_default())).await.ok();
                }
                () = clock_changes.changed() => self.tick().await,
                () = pause(wait) => self.tick().await,
            }
        }
    }

    /// What is in the outbox would otherwise wait for the next start.
    async fn say_goodbye(&mut self) {
        if self.core.unacknowledged() > 0 {
            self.step(&Input::Flush).await.ok();
        }
    }

    fn wait(&self) -> Duration {
        let (now, mut wake) = (self.clock.now(), self.core.next_wake());
        wake.wall = wake.wall.into_iter().chain(self.hardware.next_poll()).min();
        // A manual clock that has not got there says when it moves.
        wake.wall = wake.wall.filter(|&wall| !self.clock.is_manual() || wall <= now.wall);
        let wait =
            if self.broker_reached { wake.wait(now) } else { wake.wait(now).min(BROKER_POLL) };
        wait.max(self.rest_until.saturating_sub(now.uptime))
    }

    async fn tick(&mut self) {
        let now = self.clock.now();
        if now.uptime < self.rest_until {
            return;
        }
        let is_back = !self.broker_reached && self.bus.is_connected();
        self.broker_reached |= is_back;
        self.step(if is_back { &Input::Reconnected } else { &Input::Tick }).await.ok();
        if now.uptime >= self.prune_at {
            self.prune_at = now.uptime + PRUNE_EVERY;
            let pruned =
                with_store(Arc::clone(&self.store), move |store| store.prune(now.wall)).await;
            pruned.inspect_err(|error| tracing::warn!(%error, "cannot prune old records")).ok();
        }
    }

    async fn obey(&mut self, message: &Message) {
        match v1::Command::decode(&message.payload[..]) {
            Ok(command) => drop(self.step(&Input::Command(command.into())).await),
            Err(error) => self.bus.set_aside(message, error),
        }
    }

    /// Brings the core up to date with the disk and the hardware, and then gives it the input.
    async fn step(&mut self, input: &Input) -> Result<Answer, Refusal> {
        let now = self.clock.now();
        if self.probe_at.is_some_and(|at| at <= now.uptime) {
            self.probe_at = Some(now.uptime + self.core.settings().heartbeat);
            if with_store(Arc::clone(&self.store), Store::probe).await.is_ok() {
                tracing::info!("the disk has room again");
                (self.probe_at, self.rest_until) = (None, Duration::ZERO);
                self.turn(&Input::DiskRecovered).await.ok();
            }
        }
        let signals = self.hardware.poll(self.clock.now().wall);
        if !signals.is_empty() {
            self.turn(&Input::Signals(signals)).await.ok();
        }
        let answer = self.turn(input).await;
        if let (Input::Tariff(_), Ok(_)) = (input, &answer) {
            self.tariff_problem = None;
        }
        answer
    }

    async fn turn(&mut self, input: &Input) -> Result<Answer, Refusal> {
        let (began, mut failure) = (Instant::now(), Refusal::Stopped);
        // The first failure spends the reserve, so there may be room at the second try.
        for _ in 0..2 {
            if self.lost {
                return Err(failure);
            }
            let now = self.clock.now();
            let mut effects = self.core.handle(now, input);
            let changed = !effects.changes.is_empty();
            if changed && let Err(error) = self.commit(std::mem::take(&mut effects.changes)).await {
                self.roll_back(&error).await;
                failure = Refusal::Storage(error.to_string());
                continue;
            }
            let outcome = effects.report.as_ref().and_then(|report| report.outcome.as_ref());
            if let (Some(metrics), Input::Command(command), Some(outcome)) =
                (&self.metrics, input, outcome)
            {
                metrics.answered(command.asks.len(), outcome, began.elapsed());
            }
            if changed || !matches!(input, Input::Tick | Input::Flush | Input::Command(_)) {
                self.version.send_modify(|version| *version += 1);
            }
            return self.perform(effects, now.wall).await;
        }
        self.rest_until = self.clock.now().uptime + self.core.settings().heartbeat;
        if !self.lost {
            let report = self.core.report_unstored(input);
            self.publish(report).await;
        }
        Err(failure)
    }

    async fn commit(&mut self, changes: Vec<Change>) -> Result<(), StoreError> {
        let commit = move |store: &mut Store| store.commit(&changes).map(|()| changes);
        let changes = with_store(Arc::clone(&self.store), commit).await?;
        self.metrics.as_ref().inspect(|metrics| metrics.stored(&changes));
        Ok(())
    }

    async fn roll_back(&mut self, error: &StoreError) {
        if self.probe_at.is_none() {
            tracing::error!(%error, "cannot write to the disk; no new promises until there is room");
            self.version.send_modify(|version| *version += 1);
        }
        self.probe_at = Some(self.clock.now().uptime + self.core.settings().heartbeat);
        self.plans = JoinSet::new();
        let stored = with_store(Arc::clone(&self.store), |store| {
            store.spend_reserve();
            store.load()
        });
        let restored = stored.await.map_err(|error| error.to_string());
        let restored =
            restored.and_then(|it| self.core.roll_back(it).map_err(|error| error.to_string()));
        if let Err(error) = restored {
            tracing::error!(error, "cannot read the database either; stopping");
            self.lost = true;
        }
    }

    /// All but the changes, which are stored by now.
    async fn perform(&mut self, effects: Effects, now: jiff::Timestamp) -> Result<Answer, Refusal> {
        if !effects.orders.is_empty() {
            self.hardware.obey(now, effects.orders);
        }
        if let Some(report) = effects.report {
            self.publish(report).await;
        }
        if let Some(job) = effects.plan {
            let (began, budget) = (Instant::now(), self.core.settings().solver_budget);
            let plan = move || job.run(&|| budget.saturating_sub(began.elapsed()));
            self.plans.spawn_blocking(|| in_background(plan).unwrap_or_default());
        }
        let events = self.core.unacknowledged();
        self.unacknowledged.send_if_modified(|known| std::mem::replace(known, events) != events);
        effects.answer
    }

    async fn publish(&mut self, report: Report) {
        let inventory = report.inventory.clone();
        match self.bus.publish(&self.reports, v1::Report::from(report).encode_to_vec()).await {
            Ok(()) => {}
            Err(swapgrid_bus::Error::Disconnected) => self.broker_reached = false,
            Err(error) => tracing::error!(%error, "cannot send a report"),
        }
        if let Some(metrics) = &self.metrics {
            metrics.reported(&inventory, self.core.unacknowledged(), self.broker_reached);
            metrics.set_ready(self.probe_at.is_none() && self.core.is_connected());
        }
    }

    pub fn status(&self) -> v1::AgentStatus {
        let mut status = v1::AgentStatus::from(self.core.status());
        status.broker_connected = self.bus.is_connected();
        let rejected = |problem| format!("the last good prices stay in force: {problem}");
        status.warnings.extend(self.tariff_problem.as_ref().map(rejected));
        status
    }
}

/// The timer would round no wait at all up to its next millisecond.
async fn pause(wait: Duration) {
    if wait.is_zero() { tokio::task::yield_now().await } else { tokio::time::sleep(wait).await }
}

/// Runs `work` at a low priority, so that on a small computer it does not hold up the answer to a
/// promise. It gets a thread of its own, because a priority cannot be raised again.
fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let thread = std::thread::Builder::new().spawn(|| {
        let low = ThreadPriorityValue::try_from(20).map(ThreadPriority::Crossplatform);
        // Where the system refuses, the work is only less polite.
        low.map(set_current_thread_priority).ok();
        work()
    });
    thread.ok()?.join().ok()
}
