//! A station that speaks OCPP 2.1 over a WebSocket, with the agent as its back office.
//!
//! `office` and `answers` are the protocol, as a state machine. `door` and `line` have the sockets.

mod answers;
mod door;
mod frame;
mod line;
mod office;
mod profiles;
mod settings;
mod slots;
#[cfg(test)]
mod tests;
mod transactions;

use std::net::SocketAddr;
use std::sync::Arc;

use jiff::Timestamp;
use swapgrid_daemon::{CancellationToken, Clock, Error, Listener, bind};
use tokio::sync::mpsc;

use self::line::Line;
use self::settings::Credentials;
pub use self::settings::OcppSettings;
use super::{Hardware, Order, Signals};

/// Listens from [`Ocpp::bind`] until it is dropped.
pub struct Ocpp {
    listener: Option<Listener>,
    address: SocketAddr,
    credentials: Credentials,
    line: Arc<Line>,
    stop: CancellationToken,
}

impl Ocpp {
    /// `id` and `clock` are the agent's.
    pub async fn bind(settings: &OcppSettings, id: &str, clock: Clock) -> Result<Self, Error> {
        let credentials = settings.credentials(id)?;
        let listener = bind(settings.listen).await?.with_tls(settings.tls.as_ref())?;
        let (address, tls) = (listener.address(), listener.is_tls());
        tracing::info!(%address, tls, identity = credentials.identity, "waiting for the station over OCPP");
        let (line, stop) = (Arc::new(Line::new(clock)), CancellationToken::new());
        Ok(Self { listener: Some(listener), address, credentials, line, stop })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Hardware for Ocpp {
    fn start(&mut self, signals: Signals) {
        let Some(listener) = self.listener.take() else { return };
        let (door, admitted) = mpsc::channel(1);
        tokio::spawn(
            listener.serve(door::router(self.credentials.clone(), door), self.stop.clone()),
        );
        let (line, stop) = (Arc::clone(&self.line), self.stop.clone());
        tokio::spawn(async move { stop.run_until_cancelled(line.run(admitted, signals)).await });
    }

    fn obey(&mut self, _now: Timestamp, orders: Vec<Order>) {
        let mut office = self.line.office();
        orders.into_iter().for_each(|order| office.obey(order));
        self.line.ordered.notify_one();
    }
}

impl Drop for Ocpp {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}
