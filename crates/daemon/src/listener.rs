//! A bound address that serves HTTP/1.1, HTTP/2 and so gRPC, with or without TLS.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use crate::{DRAIN, Error, TlsSettings};

/// Further clients wait in the kernel's backlog.
const MAX_CONNECTIONS: usize = 10_000;
const MAX_STREAMS_PER_CONNECTION: u32 = 4096;
/// For a client to say something, to shake hands, and to answer a ping.
const PATIENCE: Duration = Duration::from_secs(10);
const PING_EVERY: Duration = Duration::from_secs(30);

pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
}

/// Port 0 takes a free one.
pub async fn bind(address: SocketAddr) -> Result<Listener, Error> {
    let bound = TcpListener::bind(address)
        .await
        .and_then(|socket| Ok(Listener { address: socket.local_addr()?, socket, tls: None }));
    bound.map_err(|cause| match cause.kind() {
        io::ErrorKind::AddrInUse => Error::AddressInUse(address),
        _ => Error::Listen { address, cause },
    })
}

impl Listener {
    pub fn with_tls(self, settings: Option<&TlsSettings>) -> Result<Self, Error> {
        Ok(Self { tls: settings.map(TlsSettings::acceptor).transpose()?, ..self })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn is_tls(&self) -> bool {
        self.tls.is_some()
    }

    pub fn url(&self) -> String {
        format!("http{}://{}", if self.is_tls() { "s" } else { "" }, self.address)
    }

    /// Serves until `shutdown`, then gives the requests under way half of [`DRAIN`] to finish.
    pub async fn serve(self, router: Router, shutdown: CancellationToken) {
        let mut connections = JoinSet::new();
        loop {
            let accepted = tokio::select! {
                () = shutdown.cancelled() => break,
                Some(_) = connections.join_next() => continue,
                accepted = self.socket.accept(), if connections.len() < MAX_CONNECTIONS => accepted,
            };
            match accepted {
                Ok((stream, peer)) => {
                    let served = open(stream, self.tls.clone(), router.clone(), shutdown.clone());
                    connections.spawn(async move {
                        if let Err(error) = served.await {
                            tracing::debug!(%peer, %error, "a connection failed");
                        }
                    });
                }
                Err(error) => {
                    // Mostly a lack of file descriptors, which trying again at once would not mend.
                    tracing::warn!(address = %self.address, %error, "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(250)).await;
                }
            }
        }
        drop(self.socket);
        timeout(DRAIN / 2, async { while connections.join_next().await.is_some() {} }).await.ok();
    }
}

async fn open(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    router: Router,
    shutdown: CancellationToken,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    match shutdown.run_until_cancelled(timeout(PATIENCE, stream.readable())).await {
        Some(spoke) => spoke??,
        None => return Ok(()),
    }
    match tls {
        Some(tls) => answer(timeout(PATIENCE, tls.accept(stream)).await??, router, shutdown).await,
        None => answer(stream, router, shutdown).await,
    }
}

async fn answer(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    router: Router,
    shutdown: CancellationToken,
) -> io::Result<()> {
    let mut http = auto::Builder::new(TokioExecutor::new());
    http.http1().timer(TokioTimer::new()).header_read_timeout(PING_EVERY);
    http.http2()
        .timer(TokioTimer::new())
        .max_concurrent_streams(MAX_STREAMS_PER_CONNECTION)
        .keep_alive_interval(PING_EVERY)
        .keep_alive_timeout(PATIENCE);
    let service = TowerToHyperService::new(router);
    let mut connection = pin!(http.serve_connection_with_upgrades(TokioIo::new(stream), service));
    if let Some(ended) = shutdown.run_until_cancelled(connection.as_mut()).await {
        return ended.map_err(io::Error::other);
    }
    connection.as_mut().graceful_shutdown();
    connection.await.map_err(io::Error::other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_address_in_use_is_named() {
        let first = bind(([127, 0, 0, 1], 0).into()).await.unwrap();
        let second = bind(first.address()).await;
        assert!(matches!(second, Err(Error::AddressInUse(address)) if address == first.address()));
    }
}
