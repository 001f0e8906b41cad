//! The daemon that answers vehicles. It keeps nothing: it checks each call and forwards it to the
//! leading optimizer, so any number of gateways can run side by side.

mod grpc;
mod http;
mod service;
mod settings;

use axum::Router;
use swapgrid_bus::Bus;
use swapgrid_daemon::{Access, CancellationToken, Listener, Monitor, bind};
use tonic_health::server::HealthReporter;

pub use service::{Admitted, CallError, Changes, Headers, Operation, Service};
pub use settings::{Limits, Settings};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Start(#[from] swapgrid_daemon::Error),
    #[error("cannot describe the API: {0}")]
    Reflection(#[from] tonic_reflection::server::Error),
    #[error("cannot describe the API: {0}")]
    Descriptors(#[from] prost::DecodeError),
}

pub struct Listeners {
    pub grpc: Listener,
    pub http: Option<Listener>,
}

impl Listeners {
    /// Both addresses of the settings. Binds nothing that the settings do not protect.
    pub async fn bind(settings: &Settings) -> Result<Self, Error> {
        Access::new(&settings.access, &[settings.grpc, settings.http])?;
        let tls = settings.tls.as_ref();
        Ok(Self {
            grpc: bind(settings.grpc).await?.with_tls(tls)?,
            http: Some(bind(settings.http).await?.with_tls(tls)?),
        })
    }
}

/// Serves until `shutdown`, then drains. The HTTP address shows `monitor`, in which the gateway is
/// ready, under the name `gateway`, while an optimizer answers it.
pub async fn run(
    settings: Settings,
    bus: Bus,
    listeners: Listeners,
    monitor: Monitor,
    shutdown: CancellationToken,
) -> Result<(), Error> {
    run_with_consoles(settings, bus, listeners, None, monitor, shutdown).await
}

/// As [`run`], and the HTTP address also serves the consoles of the stations in this process.
pub async fn run_with_consoles(
    settings: Settings,
    bus: Bus,
    Listeners { grpc, http }: Listeners,
    stations: Option<Router>,
    monitor: Monitor,
    shutdown: CancellationToken,
) -> Result<(), Error> {
    let health = monitor.health("gateway");
    let addresses: Vec<_> = http.iter().chain([&grpc]).map(Listener::address).collect();
    let service = Service::new(&settings, &addresses, bus, health.clone(), shutdown.clone())?;
    let reporter = HealthReporter::new();
    grpc::report(&reporter, false).await;
    let api = grpc::router(service.clone(), reporter.clone())?;
    let api = swapgrid_web::guard::grpc(api, settings.access.tokens_file.is_some());
    let site = http::router(&service, &settings.access, stations)?.merge(monitor.router());

    if !grpc.is_tls() && !grpc.address().ip().is_loopback() {
        tracing::warn!("calls and tokens cross the network in the clear; set [tls] or use a proxy");
    }
    tracing::info!(grpc = grpc.url(), http = http.as_ref().map(Listener::url), "gateway listening");
    let serve_http = async {
        if let Some(http) = http {
            http.serve(site, shutdown.clone()).await;
        }
    };
    tokio::join!(
        grpc.serve(api, shutdown.clone()),
        serve_http,
        service.keep_health(),
        grpc::keep_reporting(reporter, &health, &shutdown),
    );
    Ok(())
}
