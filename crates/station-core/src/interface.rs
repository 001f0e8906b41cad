//! The one interface between the agent and a station's hardware: orders go out, signals come in.

use std::fmt;
use std::future::Future;
use std::pin::Pin;
use std::sync::Arc;

use jiff::Timestamp;

use crate::hardware::{Grant, Order, Signal};
use crate::{Refusal, Simulated};

/// The agent's answer to a signal, with a grant for [`Signal::Authorize`] only.
pub type Heard = Result<Option<Grant>, Refusal>;

type Sending = Pin<Box<dyn Future<Output = Heard> + Send>>;

/// The way into a running agent, for hardware that has tasks of its own.
#[derive(Clone)]
pub struct Signals(Arc<dyn Fn(Signal) -> Sending + Send + Sync>);

impl Signals {
    pub fn new<F>(send: impl Fn(Signal) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Heard> + Send + 'static,
    {
        Self(Arc::new(move |signal| Box::pin(send(signal))))
    }

    /// Returns once the agent has stored what follows from the signal. After a refusal that
    /// [is passing](Refusal::is_passing), the hardware must send the signal again.
    pub async fn send(&self, signal: Signal) -> Heard {
        (self.0)(signal).await
    }
}

impl fmt::Debug for Signals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Signals")
    }
}

/// No method may block or wait: the agent calls them between its answers.
pub trait Hardware: Send + 'static {
    /// Called once, inside the runtime, before any order.
    fn start(&mut self, _signals: Signals) {}

    /// `now` is on the agent's clock, as are the times in the orders.
    fn obey(&mut self, now: Timestamp, orders: Vec<Order>);

    /// For hardware without tasks of its own: the signals that have arisen until `now`.
    fn poll(&mut self, _now: Timestamp) -> Vec<Signal> {
        Vec::new()
    }

    /// When `poll` will next have something.
    fn next_poll(&self) -> Option<Timestamp> {
        None
    }
}

impl Hardware for Simulated {
    fn obey(&mut self, now: Timestamp, orders: Vec<Order>) {
        Simulated::obey(self, now, orders);
    }

    fn poll(&mut self, now: Timestamp) -> Vec<Signal> {
        Simulated::poll(self, now)
    }

    fn next_poll(&self) -> Option<Timestamp> {
        Simulated::next_poll(self)
    }
}
