//! What the gateway does for a call on any transport: it finds out who calls, applies the limits,
//! checks the request and forwards it.

mod error;
mod limiter;
mod operations;
mod upstream;
mod watch;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use swapgrid_bus::Bus;
use swapgrid_daemon::{Access, CancellationToken, Health, Identity, Role, trace};
use swapgrid_proto::v1::{self, reply};
use swapgrid_web::code_name;
use tokio::time::Instant;
use tonic::Code;
use tracing::Instrument;

pub use self::error::CallError;
use self::limiter::{Limiter, Permit};
pub use self::operations::Operation;
use self::upstream::Upstream;
pub use self::watch::Changes;
use crate::Settings;

/// The part of a client's deadline that is left for telling it why there is no answer.
const DEADLINE_SHARE: f64 = 0.9;

/// Cheap to clone.
#[derive(Clone)]
pub struct Service(Arc<Shared>);

struct Shared {
    access: Access,
    limiter: Arc<Limiter>,
    upstream: Upstream,
    health: Health,
    patience: Duration,
}

/// What a transport knows of a call before it has read the request.
#[derive(Clone, Copy, Default)]
pub struct Headers<'a> {
    pub authorization: Option<&'a str>,
    pub traceparent: Option<&'a str>,
    /// How long the client will wait.
    pub timeout: Option<Duration>,
}

impl Service {
    /// `addresses` are those on which it will be served.
    pub fn new(
        settings: &Settings,
        addresses: &[SocketAddr],
        bus: Bus,
        health: Health,
        shutdown: CancellationToken,
    ) -> Result<Self, swapgrid_daemon::Error> {
        let metrics = health.metrics();
        let retries = metrics.counter("gateway_retries", "Calls sent to the optimizer again", &[]);
        Ok(Self(Arc::new(Shared {
            access: Access::new(&settings.access, addresses)?,
            limiter: Limiter::new(settings.limits.clone(), metrics),
            upstream: Upstream { bus, shutdown, retries },
            patience: Duration::from_secs(settings.limits.deadline_seconds.max(1).into()),
            health,
        })))
    }

    /// Lets one call in. This comes before reading the request, so that a refusal costs little.
    pub fn admit(&self, headers: Headers) -> Result<Admitted, CallError> {
        let admit = || {
            let identity = self.0.access.check(headers.authorization)?;
            let permit = self.0.limiter.call(&identity)?;
            let wait = headers.timeout.unwrap_or(Duration::MAX).min(2 * self.0.patience);
            let caller = Caller {
                shared: self.0.clone(),
                identity,
                authorization: headers.authorization.map(Into::into),
                traceparent: trace::adopt(headers.traceparent),
            };
            let deadline = Instant::now() + wait.mul_f64(DEADLINE_SHARE).min(self.0.patience);
            Ok(Admitted { caller, deadline, _permit: permit })
        };
        admit().inspect_err(|error: &CallError| self.0.count("not_admitted", code_name(error.code)))
    }

    /// Keeps the health true to whether an optimizer answers, until shutdown.
    pub(crate) async fn keep_health(&self) {
        let Shared { upstream, health, .. } = &*self.0;
        upstream.shutdown.run_until_cancelled(upstream.probe(health)).await;
        health.set_ready(false);
    }
}

impl Shared {
    fn count(&self, operation: &str, code: &str) {
        let labels = [("operation", operation), ("code", code)];
        self.health.metrics().counter("gateway_calls", "Calls, by outcome", &labels).inc();
    }
}

/// One call that has been let in. It counts as in flight until it is dropped.
pub struct Admitted {
    caller: Caller,
    deadline: Instant,
    _permit: Permit,
}

impl Admitted {
    pub fn identity(&self) -> &Identity {
        &self.caller.identity
    }

    pub fn traceparent(&self) -> &str {
        &self.caller.traceparent
    }

    pub async fn call<O: Operation>(&self, request: O) -> Result<O::Answer, CallError> {
        let Caller { shared, identity, traceparent, .. } = &self.caller;
        let (started, span) = (Instant::now(), trace::span(O::NAME, traceparent));
        let reply = self.caller.forward(request, self.deadline).instrument(span.clone()).await;

        let code = reply.as_ref().map_or_else(|error| code_name(error.code), |_| "ok");
        shared.count(O::NAME, code);
        let (seconds, labels) = (started.elapsed().as_secs_f64(), [("operation", O::NAME)]);
        let metrics = shared.health.metrics();
        metrics.histogram("gateway_call_seconds", "Time to answer", &labels).observe(seconds);
        let reservation = match &reply {
            Ok(reply::Kind::Reservation(reservation)) => Some(reservation.id.as_str()),
            _ => None,
        };
        let caller = Some(identity.name.as_str()).filter(|name| !name.is_empty());
        span.in_scope(|| match O::WRITES {
            true => tracing::info!(caller, code, reservation, seconds, "answered"),
            false => tracing::debug!(caller, code, reservation, seconds, "answered"),
        });
        answer::<O>(reply?)
    }
}

fn answer<O: Operation>(reply: reply::Kind) -> Result<O::Answer, CallError> {
    O::answer(reply).ok_or_else(|| {
        CallError::new(Code::Internal, "the optimizer's reply does not fit the call")
    })
}

/// Who calls. A stream keeps it after the call that opened the stream has ended.
#[derive(Clone)]
struct Caller {
    shared: Arc<Shared>,
    identity: Arc<Identity>,
    authorization: Option<String>,
    traceparent: String,
}

impl Caller {
    fn permit<O: Operation>(&self, request: &O) -> Result<(), CallError> {
        if request.is_allowed(&self.identity) {
            return Ok(());
        }
        let message = format!("this {} token may not make this call", self.identity.role);
        Err(CallError::new(Code::PermissionDenied, message))
    }

    async fn forward<O: Operation>(
        &self,
        request: O,
        deadline: Instant,
    ) -> Result<reply::Kind, CallError> {
        self.permit(&request)?;
        let call = v1::Call {
            kind: Some(request.into_call()?),
            caller: Some(v1::Caller {
                name: self.identity.name.clone(),
                sees_all: self.identity.role == Role::Admin,
                max_open: self.shared.limiter.max_open(&self.identity),
            }),
            traceparent: trace::onward(&self.traceparent),
        };
        let mut reply = self.shared.upstream.call(&call, deadline).await?;
        if let reply::Kind::Stations(list) = &mut reply {
            // What a station has taken is its own operator's business.
            let others = list.stations.iter_mut().filter(|it| !self.identity.may_operate(&it.id));
            others.for_each(|station| station.billed = 0.0);
        }
        Ok(reply)
    }
}
