//! A station that speaks OCPP 2.1 over a WebSocket, with the agent as its CSMS, or back office.
//!
//! `csms` and `answers` are the protocol, as a state machine. `admission` and `connection` have the sockets.

mod admission;
mod answers;
mod connection;
mod csms;
mod frame;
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

use self::connection::Connection;
use self::settings::Credentials;
pub use self::settings::OcppSettings;
use swapgrid_station_core::hardware::Order;
use swapgrid_station_core::{Hardware, Signals};

/// Listens from [`Ocpp::bind`] until it is dropped.
pub struct Ocpp {
    listener: Option<Listener>,
    address: SocketAddr,
    credentials: Credentials,
    connection: Arc<Connection>,
    stop: CancellationToken,
}

impl Ocpp {
    /// `id` and `clock` are the agent's.
    pub async fn bind(settings: &OcppSettings, id: &str, clock: Clock) -> Result<Self, Error> {
        let credentials = settings.credentials(id)?;
        let listener = bind(settings.listen).await?.with_tls(settings.tls.as_ref())?;
        let (address, tls) = (listener.address(), listener.is_tls());
        tracing::info!(%address, tls, identity = credentials.identity, "waiting for the station over OCPP");
        let (connection, stop) = (Arc::new(Connection::new(clock)), CancellationToken::new());
        Ok(Self { listener: Some(listener), address, credentials, connection, stop })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Hardware for Ocpp {
    fn start(&mut self, signals: Signals) {
        let Some(listener) = self.listener.take() else { return };
        let (sockets, admitted) = mpsc::channel(1);
        tokio::spawn(
            listener.serve(admission::router(self.credentials.clone(), sockets), self.stop.clone()),
        );
        let (connection, stop) = (Arc::clone(&self.connection), self.stop.clone());
        tokio::spawn(
            async move { stop.run_until_cancelled(connection.run(admitted, signals)).await },
        );
    }

    fn obey(&mut self, _now: Timestamp, orders: Vec<Order>) {
        let mut csms = self.connection.csms();
        orders.into_iter().for_each(|order| csms.obey(order));
        self.connection.ordered.notify_one();
    }
}

impl Drop for Ocpp {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}
