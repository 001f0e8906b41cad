//! A running agent: how to start one, and the handle through which its operator works.

mod metrics;
mod shell;

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use swapgrid_bus::Bus;
use swapgrid_charging::{SiteError, Tariff};
use swapgrid_daemon::{CancellationToken, Clock, Monitor};
use swapgrid_model::Soc;
use swapgrid_proto::{Invalid, check, v1};
use swapgrid_station_core::hardware::{Grant, Signal};
use swapgrid_station_core::state::SwapRecord;
use swapgrid_station_core::{Action, Answer, Hardware, Heard, Input, wire};
use tokio::sync::{mpsc, oneshot, watch};

use self::shell::{Request, Shell};
use crate::store::{Storage, Store, StoreError};
use crate::{Refusal, Settings};

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Site(#[from] SiteError),
    #[error("cannot use the database {database}: {cause}")]
    Store { database: String, cause: StoreError },
    #[error(transparent)]
    Bus(#[from] swapgrid_bus::Error),
}

pub struct Options {
    pub settings: Settings,
    pub storage: Storage,
    hardware: Option<Box<dyn Hardware>>,
    /// Gets the agent's metrics, and its readiness under the name `station ID`.
    pub monitor: Option<Monitor>,
}

impl Options {
    /// For the simulated station.
    pub fn new(settings: Settings, storage: Storage) -> Self {
        Self { settings, storage, hardware: None, monitor: None }
    }

    /// For real hardware, whose gauges give whole percents and whose chargers can die unnoticed.
    pub fn with_hardware(mut self, hardware: impl Hardware) -> Self {
        self.settings.below_level = Soc::from_pct(1.0);
        self.settings.reading_timeout = Some(Duration::from_secs(10 * 60));
        Self { hardware: Some(Box::new(hardware)), ..self }
    }
}

/// Cheap to clone. The agent runs until its shutdown, whether or not a handle is left.
#[derive(Clone, Debug)]
pub struct Agent {
    id: Arc<str>,
    simulated: bool,
    requests: mpsc::Sender<Request>,
    store: Weak<Mutex<Store>>,
    version: watch::Receiver<u64>,
    unacknowledged: watch::Receiver<usize>,
}

impl Agent {
    /// Returns once the database is open and the agent listens for commands, which does not wait
    /// for the broker.
    pub async fn start(
        options: Options,
        bus: Bus,
        clock: Clock,
        shutdown: CancellationToken,
    ) -> Result<Self, StartError> {
        check::id("id", &options.settings.id)?;
        let (shell, agent) = Shell::open(options, bus, clock).await?;
        tokio::spawn(shell.run(shutdown));
        Ok(agent)
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    /// Swaps for a reservation, or for a walk-in if that is empty. A reservation's retry gets the
    /// first answer.
    pub async fn swap(
        &self,
        reservation: &str,
        serial: &str,
        soc: Soc,
    ) -> Result<v1::Swap, Refusal> {
        self.record_swap(wire::swap_request(reservation, serial, soc)).await
    }

    pub async fn record_swap(&self, request: v1::RecordSwapRequest) -> Result<v1::Swap, Refusal> {
        // The core remembers the latest swaps only.
        let v1::RecordSwapRequest { reservation, vehicle, request_id, .. } = request.clone();
        if !request_id.is_empty() {
            let token = if reservation.is_empty() { vehicle } else { reservation };
            if let Some(first) =
                self.read(move |store| store.swap_named(&request_id, &token)).await?
            {
                return repeated(&first, &request);
            }
        }
        match self.send(Input::Action(Action::try_from(&request)?)).await {
            Ok(Answer::Swapped(swap)) => Ok(swap.into()),
            Ok(_) => Err(Refusal::Stopped),
            Err(Refusal::NoSuchPromise(reservation)) => {
                let unknown = Refusal::NoSuchPromise(reservation.clone());
                let first = self.read(move |store| store.swap_of(&reservation)).await?;
                repeated(&first.ok_or(unknown)?, &request)
            }
            Err(refusal) => Err(refusal),
        }
    }

    /// Has the hardware swap the vehicle or the reservation of this name.
    pub async fn start_swap(&self, vehicle: &str) -> Result<Grant, Refusal> {
        if self.simulated {
            return Err(Refusal::Simulated);
        }
        let answer = self.send(Input::Action(Action::StartSwap { vehicle: vehicle.into() })).await;
        granted(answer)?.ok_or(Refusal::Stopped)
    }

    /// For the actions other than swaps, which have methods of their own.
    pub async fn act(&self, action: Action) -> Result<v1::Consequences, Refusal> {
        match self.send(Input::Action(action)).await? {
            Answer::Done(consequences) => Ok(consequences.into()),
            _ => Ok(v1::Consequences::default()),
        }
    }

    /// Speaks for the hardware, which lets a test or a demonstration break a simulated station.
    pub async fn signal(&self, signal: Signal) -> Heard {
        granted(self.send(Input::Signal(signal)).await)
    }

    pub(crate) async fn set_tariff(&self, tariff: Tariff) -> Result<(), Refusal> {
        self.send(Input::Tariff(tariff)).await.map(drop)
    }

    /// Shows the operator why new prices were not taken, until the next tariff is set.
    pub(crate) async fn reject_tariff(&self, problem: String) -> Result<(), Refusal> {
        self.inspect(|shell| shell.tariff_problem = Some(problem)).await
    }

    pub async fn status(&self) -> Result<v1::AgentStatus, Refusal> {
        self.inspect(|shell| shell.status()).await
    }

    pub async fn slots(&self) -> Result<Vec<v1::SlotView>, Refusal> {
        self.inspect(|shell| shell.core.slots()).await.map(messages)
    }

    pub async fn promises(&self) -> Result<Vec<v1::PromiseView>, Refusal> {
        self.inspect(|shell| shell.core.promises()).await.map(messages)
    }

    pub async fn schedule(&self) -> Result<v1::ChargingSchedule, Refusal> {
        self.inspect(|shell| shell.core.schedule()).await.map(Into::into)
    }

    pub async fn swaps(&self, request: v1::ListSwapsRequest) -> Result<v1::SwapList, Refusal> {
        self.read(move |store| store.swaps(&request)).await
    }

    pub async fn pack_history(&self, serial: &str) -> Result<v1::PackHistory, Refusal> {
        let (serial, unknown) = (serial.to_owned(), Refusal::NoSuchPack(serial.to_owned()));
        self.read(move |store| store.pack_history(&serial)).await?.ok_or(unknown)
    }

    /// A number that rises with each change, apart from the steady rise of charging packs. The
    /// channel closes when the agent has stopped.
    pub fn changes(&self) -> watch::Receiver<u64> {
        self.version.clone()
    }

    /// Returns once the agent has caught up with the clock and has published its news.
    pub async fn caught_up(&self) -> Result<(), Refusal> {
        self.send(Input::Flush).await.map(drop)
    }

    /// As [`Agent::caught_up`], and the optimizer has acknowledged every event. It waits for as
    /// long as that takes.
    pub async fn settled(&self) -> Result<(), Refusal> {
        self.caught_up().await?;
        let mut events = self.unacknowledged.clone();
        events.wait_for(|&events| events == 0).await.map(drop).map_err(|_| Refusal::Stopped)
    }

    /// Returns once the agent has stopped and closed its database.
    pub async fn stopped(&self) {
        let mut version = self.version.clone();
        while version.changed().await.is_ok() {}
    }

    async fn send(&self, input: Input) -> Result<Answer, Refusal> {
        self.ask(|answer| Request::Input(input, answer)).await?
    }

    /// Runs between two turns, once the agent has caught up with the clock.
    async fn inspect<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Shell) -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        self.ask(|answer| Request::Inspect(Box::new(|shell| drop(answer.send(work(shell)))))).await
    }

    async fn ask<T>(
        &self,
        request: impl FnOnce(oneshot::Sender<T>) -> Request,
    ) -> Result<T, Refusal> {
        let (answer, answered) = oneshot::channel();
        self.requests.send(request(answer)).await.map_err(|_| Refusal::Stopped)?;
        answered.await.map_err(|_| Refusal::Stopped)
    }

    async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut Store) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Refusal> {
        let store = self.store.upgrade().ok_or(Refusal::Stopped)?;
        with_store(store, query).await.map_err(|error| Refusal::Storage(error.to_string()))
    }
}

/// The answer to a request that `record` shows to have been made before.
fn repeated(record: &SwapRecord, request: &v1::RecordSwapRequest) -> Result<v1::Swap, Refusal> {
    let serial = request.handed_in.as_ref().map_or("", |pack| &pack.serial);
    record.answer_repeat(serial).map(Into::into)
}

fn messages<M>(views: Vec<impl Into<M>>) -> Vec<M> {
    views.into_iter().map(Into::into).collect()
}

fn granted(answer: Result<Answer, Refusal>) -> Heard {
    Ok(if let Answer::Granted(grant) = answer? { Some(grant) } else { None })
}

/// An agent has no thread of its own, and borrows one while it waits for the disk.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
) -> Result<T, StoreError> {
    tokio::task::spawn_blocking(work).await.map_err(std::io::Error::other)?
}

async fn with_store<T: Send + 'static>(
    store: Arc<Mutex<Store>>,
    work: impl FnOnce(&mut Store) -> Result<T, StoreError> + Send + 'static,
) -> Result<T, StoreError> {
    blocking(move || work(&mut store.lock().unwrap_or_else(PoisonError::into_inner))).await
}
