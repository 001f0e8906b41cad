//! One handle on either bus.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use crate::aside::Throttle;
use crate::backend::Backend;
use crate::embedded::{self, Embedded};
use crate::error::bounded;
use crate::nats::{FirstConnection, Nats};
use crate::{Error, Ledger, Message, NatsSettings, SetAside, Subject, Subscription};

/// Cheap to clone. No call on it waits for a broker that is away.
#[derive(Clone)]
pub struct Bus {
    backend: Arc<dyn Backend>,
    throttle: Arc<Throttle>,
}

impl Bus {
    /// Fails unless a server accepts the connection now, and reconnects for ever after that.
    /// The servers list the connection under `name`.
    pub async fn connect(settings: &NatsSettings, name: &str) -> Result<Self, Error> {
        Nats::connect(settings, name, FirstConnection::Required).await.map(Self::new)
    }

    /// Returns at once and connects when it can, for a station that starts while cut off.
    pub async fn connect_in_background(settings: &NatsSettings, name: &str) -> Result<Self, Error> {
        Nats::connect(settings, name, FirstConnection::Retried).await.map(Self::new)
    }

    /// A bus for this process alone, with its ledger in `folder`. The caller locks the folder.
    pub fn embedded(folder: &Path) -> Result<Self, Error> {
        Embedded::open(Some(folder)).map(Self::new)
    }

    /// Whether the embedded bus has a ledger in `folder`.
    pub fn is_embedded_in(folder: &Path) -> bool {
        folder.join(embedded::FILE).exists()
    }

    /// The embedded bus with a ledger that ends with it.
    pub fn in_memory() -> Result<Self, Error> {
        Embedded::open(None).map(Self::new)
    }

    fn new(backend: impl Backend + 'static) -> Self {
        Self { backend: Arc::new(backend), throttle: Arc::default() }
    }

    pub fn is_connected(&self) -> bool {
        self.backend.is_connected()
    }

    /// Reaches those who are subscribed now, at most once.
    pub async fn publish(&self, subject: &Subject, payload: impl Into<Bytes>) -> Result<(), Error> {
        self.backend.publish(publishable(subject)?, bounded(payload.into())?).await
    }

    /// Works while disconnected too. A subscriber that falls far behind loses the newest messages.
    pub async fn subscribe(&self, subject: &Subject) -> Result<Subscription, Error> {
        if !subject.can_subscribe() {
            return Err(Error::BadSubject(subject.clone()));
        }
        self.backend.subscribe(subject).await
    }

    /// Every subscriber gets the request, and the first reply counts. So a frozen optimizer that
    /// still has its connection does not take calls away from its successor.
    pub async fn request(
        &self,
        subject: &Subject,
        payload: impl Into<Bytes>,
        timeout: Duration,
    ) -> Result<Bytes, Error> {
        let reply = self.backend.request(publishable(subject)?, bounded(payload.into())?);
        tokio::time::timeout(timeout, reply).await.map_err(|_| Error::TimedOut)?
    }

    /// Does nothing if the message was no request.
    pub async fn reply(&self, request: &Message, payload: impl Into<Bytes>) -> Result<(), Error> {
        match &request.reply_to {
            Some(to) => self.backend.reply(to, bounded(payload.into())?).await,
            None => Ok(()),
        }
    }

    /// Sends what has been published. For the last moment before the process ends.
    pub async fn flush(&self) {
        self.backend.flush().await;
    }

    /// Logs a message that cannot be used, and keeps it for [`Ledger::set_aside`]. Returns at
    /// once. In a flood, all but a few a second are only counted.
    pub fn set_aside(&self, message: &Message, reason: impl std::fmt::Display) {
        let Some(skipped) = self.throttle.admit() else { return };
        let aside = SetAside::new(message, &reason.to_string());
        let SetAside { subject, reason, .. } = &aside;
        let bytes = message.payload.len();
        tracing::warn!(?subject, bytes, reason, skipped, "set a message aside");
        let backend = self.backend.clone();
        tokio::spawn(async move { backend.keep(aside).await });
    }

    /// Creates the storage on the first start, and checks it on later ones. Each call gives
    /// another writer.
    pub async fn ledger(&self) -> Result<Ledger, Error> {
        self.backend.store().await.map(Ledger::new)
    }
}

fn publishable(subject: &Subject) -> Result<&Subject, Error> {
    subject.can_publish().then_some(subject).ok_or_else(|| Error::BadSubject(subject.clone()))
}
