//! The way to the leading optimizer, whichever that is by the time it answers.

use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use swapgrid_bus::{Bus, Bytes, Subject};
use swapgrid_daemon::metrics::Counter;
use swapgrid_daemon::{CancellationToken, Health};
use swapgrid_proto::Message;
use swapgrid_proto::v1::{self, call, reply};
use tokio::time::{Instant, sleep, sleep_until};
use tonic::Code;

use super::CallError;

/// A call that has had no answer for this long is sent again, in case its optimizer has died.
const RESEND: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
const PROBE_EVERY: Duration = Duration::from_secs(1);
/// A busy optimizer may be slow, and a gateway that is not ready gets no traffic at all.
const PROBE_PATIENCE: Duration = Duration::from_secs(3);

pub(super) struct Upstream {
    pub bus: Bus,
    pub shutdown: CancellationToken,
    pub retries: Counter,
}

impl Upstream {
    /// Repeats the call until an optimizer answers it, which every call allows.
    pub async fn call(&self, call: &v1::Call, deadline: Instant) -> Result<reply::Kind, CallError> {
        let payload = Bytes::from(call.encode_to_vec());
        // Earlier tries stay open, so that a slow answer still counts.
        let mut tries = FuturesUnordered::from_iter([self.try_once(payload.clone(), deadline)]);
        let (mut next_try, mut pause) = (Instant::now() + RESEND, FIRST_PAUSE);
        let mut cause = "no answer in time".to_owned();
        loop {
            tokio::select! {
                biased;
                Some(outcome) = tries.next() => match outcome {
                    // A repeat that finds no room says nothing of a try that is still open.
                    Err(error) if error.code == Code::Unavailable
                        || (error.code == Code::ResourceExhausted && !tries.is_empty()) =>
                    {
                        cause = error.message;
                        next_try = Instant::now() + pause.mul_f64(rand::random_range(0.5..1.0));
                        pause = (pause * 2).min(LONGEST_PAUSE);
                    }
                    outcome => return outcome,
                },
                () = sleep_until(deadline) => return Err(unanswered(call, &cause)),
                () = sleep_until(next_try) => {
                    if self.shutdown.is_cancelled() {
                        return Err(unanswered(call, "this gateway is stopping"));
                    }
                    self.retries.inc();
                    tries.push(self.try_once(payload.clone(), deadline));
                    next_try = Instant::now() + RESEND;
                }
            }
        }
    }

    async fn try_once(&self, call: Bytes, deadline: Instant) -> Result<reply::Kind, CallError> {
        let reply = self.bus.request(&Subject::Calls, call, deadline - Instant::now()).await;
        let reply = reply.map_err(|error| CallError::new(Code::Unavailable, error.to_string()))?;
        match v1::Reply::decode(reply).ok().and_then(|reply| reply.kind) {
            Some(reply::Kind::Failure(failure)) => Err(failure.into()),
            Some(answer) => Ok(answer),
            None => Err(CallError::new(Code::Internal, "the optimizer's reply cannot be read")),
        }
    }

    /// Keeps `health` true to whether an optimizer answers. Never returns.
    pub async fn probe(&self, health: &Health) {
        // No reservation has this id, and saying so is the cheapest answer that there is.
        let get = call::Kind::Get(v1::GetReservationRequest { id: "probe".into() });
        let caller = Some(v1::Caller::default());
        let call = v1::Call { caller, traceparent: String::new(), kind: Some(get) };
        let call = Bytes::from(call.encode_to_vec());
        loop {
            let outcome = self.try_once(call.clone(), Instant::now() + PROBE_PATIENCE).await;
            let fault = outcome.err().filter(|error| error.code == Code::Unavailable);
            match (&fault, health.is_ready()) {
                (None, false) => tracing::info!("an optimizer answers"),
                (Some(cause), true) => tracing::warn!(%cause, "no optimizer answers"),
                _ => {}
            }
            health.set_ready(fault.is_none());
            sleep(if fault.is_none() { PROBE_EVERY } else { PROBE_EVERY / 10 }).await;
        }
    }
}

fn unanswered(call: &v1::Call, cause: &str) -> CallError {
    let remedy = match &call.kind {
        Some(call::Kind::Reserve(request)) => format!(
            "the reservation may have been made, so call again with the request id {}",
            request.request_id
        ),
        _ => "call again".to_owned(),
    };
    CallError::new(Code::Unavailable, format!("no optimizer answered ({cause}); {remedy}"))
}
