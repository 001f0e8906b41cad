//! `/healthz`, `/readyz` and `/metrics`, for all the services of one process.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use tokio::sync::watch;

use crate::metrics::{Gauge, Metrics};

#[derive(Clone, Default)]
pub struct Monitor {
    metrics: Metrics,
    services: Arc<Mutex<Vec<(String, Health)>>>,
}

impl Monitor {
    pub fn new() -> Self {
        Self::default()
    }

    /// The health of the service of this name, which starts as not ready. The process is ready
    /// when all its services are.
    pub fn health(&self, service: &str) -> Health {
        let mut services = self.services();
        if let Some((_, health)) = services.iter().find(|(name, _)| name == service) {
            return health.clone();
        }
        let help = "1 while the service can do its work";
        let health = Health {
            ready: watch::Sender::new(false),
            gauge: self.metrics.gauge("ready", help, &[("service", service)]),
            metrics: self.metrics.clone(),
        };
        services.push((service.to_owned(), health.clone()));
        health
    }

    pub fn metrics(&self) -> &Metrics {
        &self.metrics
    }

    /// The names of the services that are not ready.
    pub fn unready(&self) -> Vec<String> {
        let services = self.services();
        services.iter().filter(|(_, it)| !it.is_ready()).map(|(name, _)| name.clone()).collect()
    }

    pub fn router(&self) -> Router {
        Router::new()
            .route("/healthz", get(|| async { "ok\n" }))
            .route("/readyz", get(readiness))
            .route("/metrics", get(metrics))
            .with_state(self.clone())
    }

    fn services(&self) -> MutexGuard<'_, Vec<(String, Health)>> {
        self.services.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn readiness(State(monitor): State<Monitor>) -> (StatusCode, String) {
    match monitor.unready().as_slice() {
        [] => (StatusCode::OK, "ready\n".into()),
        names => (StatusCode::SERVICE_UNAVAILABLE, format!("not ready: {}\n", names.join(", "))),
    }
}

async fn metrics(State(monitor): State<Monitor>) -> impl IntoResponse {
    let kind = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    ([(header::CONTENT_TYPE, kind)], monitor.metrics.render())
}

/// One service's readiness, and the way to the metrics of its process.
#[derive(Clone)]
pub struct Health {
    ready: watch::Sender<bool>,
    gauge: Gauge,
    metrics: Metrics,
}

impl Health {
    pub fn set_ready(&self, ready: bool) {
        self.gauge.set(f64::from(u8::from(ready)));
        self.ready.send_if_modified(|was| std::mem::replace(was, ready) != ready);
    }

    pub fn is_ready(&self) -> bool {
        *self.ready.borrow()
    }

    /// Returns once the readiness is as wanted.
    pub async fn until(&self, wanted: bool) {
        // The channel cannot close, since `self` holds a sender.
        self.ready.subscribe().wait_for(|&ready| ready == wanted).await.ok();
    }

    pub fn metrics(&self) -> &Metrics {
        &self.metrics
    }
}

/// A health that nothing monitors.
impl Default for Health {
    fn default() -> Self {
        Monitor::new().health("service")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_process_is_ready_only_while_all_its_services_are() {
        let monitor = Monitor::new();
        let (gateway, optimizer) = (monitor.health("gateway"), monitor.health("optimizer"));
        gateway.set_ready(true);
        let unready = (StatusCode::SERVICE_UNAVAILABLE, "not ready: optimizer\n".to_owned());
        assert_eq!(readiness(State(monitor.clone())).await, unready);
        optimizer.set_ready(true);
        assert_eq!(readiness(State(monitor)).await.0, StatusCode::OK);
    }
}
