//! Carries frames between the station's one socket and the CSMS, and signals to the agent.

use std::convert::Infallible;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures::{SinkExt, StreamExt};
use swapgrid_daemon::Clock;
use swapgrid_station_core::hardware::Signal;
use swapgrid_station_core::{Heard, Signals};
use tokio::sync::{Notify, mpsc};
use tokio::time::{Instant, MissedTickBehavior, interval, sleep, timeout};
use tokio_tungstenite::tungstenite::{self, Message};

use crate::admission::Socket;
use crate::csms::{Csms, Received};

const TICK: Duration = Duration::from_millis(500);
const PING_EVERY: Duration = Duration::from_secs(10);
/// A station that neither speaks nor reads for this long counts as gone.
const SILENCE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
enum Ended {
    #[error("the station closed it")]
    Closed,
    #[error("the station has gone silent")]
    Silent,
    #[error(transparent)]
    Broken(#[from] tungstenite::Error),
}

pub struct Connection {
    csms: Mutex<Csms>,
    clock: Clock,
    pub ordered: Notify,
}

impl Connection {
    pub fn new(clock: Clock) -> Self {
        Self { csms: Mutex::new(Csms::new(rand::random())), clock, ordered: Notify::new() }
    }

    pub fn csms(&self) -> MutexGuard<'_, Csms> {
        self.csms.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A new socket takes over at once, wherever the old one is stuck. A call that is cut short
    /// was not answered, so the station repeats it.
    pub async fn run(&self, mut admitted: mpsc::Receiver<Socket>, agent: Signals) {
        let mut socket = None;
        loop {
            tokio::select! {
                next = admitted.recv() => socket = next,
                never = self.attend(socket.take(), &agent) => match never {},
            }
            if socket.is_none() {
                return;
            }
        }
    }

    async fn attend(&self, socket: Option<Socket>, agent: &Signals) -> Infallible {
        if let Some(socket) = socket {
            tracing::info!("the station has connected over OCPP");
            self.csms().opened(self.clock.now());
            let Err(reason) = self.converse(socket, agent).await;
            tracing::warn!(%reason, "the OCPP connection has ended");
            self.csms().closed();
        }
        loop {
            self.tell_news(agent).await;
            sleep(TICK).await;
        }
    }

    async fn converse(&self, mut socket: Socket, agent: &Signals) -> Result<Infallible, Ended> {
        let (mut heard_at, mut pings) = (Instant::now(), interval(PING_EVERY));
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.tell_news(agent).await;
            let call = self.csms().poll_call(self.clock.now());
            if let Some(call) = call {
                send(&mut socket, Message::text(call)).await?;
            }
            tokio::select! {
                biased;
                message = socket.next() => {
                    let message = message.ok_or(Ended::Closed)??;
                    if (message.is_text() || message.is_binary())
                        && let Some(answer) = self.take(&message.into_data(), agent).await
                    {
                        send(&mut socket, Message::text(answer)).await?;
                    }
                    heard_at = Instant::now();
                }
                _ = pings.tick() => {
                    if heard_at.elapsed() >= SILENCE {
                        return Err(Ended::Silent);
                    }
                    send(&mut socket, Message::Ping(Default::default())).await?;
                }
                () = self.ordered.notified() => {}
                () = sleep(TICK) => {}
            }
        }
    }

    async fn take(&self, frame: &[u8], agent: &Signals) -> Option<String> {
        let received = self.csms().receive(self.clock.now(), frame);
        match received {
            Received::Nothing => None,
            Received::Send(text) => Some(text),
            Received::Exchange(mut exchange) => {
                self.tell_news(agent).await;
                let heard = tell(std::mem::take(&mut exchange.signals), agent).await;
                Some(self.csms().answer(self.clock.now(), exchange, heard))
            }
        }
    }

    async fn tell_news(&self, agent: &Signals) {
        let news = || self.csms().news();
        while let Some(signal) = news() {
            if agent.send(signal.clone()).await.is_err_and(|refusal| refusal.is_passing()) {
                return;
            }
            self.csms().heard(&signal);
        }
    }
}

/// One signal that the agent will never take must not cost those after it.
async fn tell(signals: Vec<Signal>, agent: &Signals) -> Heard {
    let mut heard = Ok(None);
    for signal in signals {
        match agent.send(signal).await {
            Err(refusal) if refusal.is_passing() => return Err(refusal),
            answer => heard = heard.and(answer),
        }
    }
    heard
}

async fn send(socket: &mut Socket, message: Message) -> Result<(), Ended> {
    Ok(timeout(SILENCE, socket.send(message)).await.map_err(|_| Ended::Silent)??)
}
