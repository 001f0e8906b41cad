//! The bus across machines. Messages use core NATS, so a station needs no right to JetStream.

mod requests;
mod settings;
mod store;
mod streams;

use std::sync::Arc;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, ConnectErrorKind, Event};
use async_trait::async_trait;
use bytes::Bytes;
use futures::StreamExt;
use tokio::sync::OnceCell;
use tokio::time::timeout;

use self::requests::Requests;
pub use self::settings::NatsSettings;
use self::store::JetStream;
use crate::aside::Throttle;
use crate::backend::Backend;
use crate::message::{QUEUE, ReplyTo};
use crate::store::Store;
use crate::{Error, Message, SetAside, Subject, Subscription};

/// The client gives a connection up after three pings without an answer.
const PING_EVERY: Duration = Duration::from_secs(2);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a message may wait for room in the client's queue.
const SEND_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(PartialEq)]
pub(crate) enum FirstConnection {
    Required,
    Retried,
}

pub(crate) struct Nats {
    client: Client,
    settings: NatsSettings,
    /// Made on first use, since a station may not subscribe to an inbox.
    requests: OnceCell<Requests>,
}

impl Nats {
    pub async fn connect(
        settings: &NatsSettings,
        name: &str,
        first: FirstConnection,
    ) -> Result<Self, Error> {
        let events = Arc::new(EventLog::new(settings.public_urls(), &first));
        let mut options = settings
            .connect_options()?
            .name(name)
            .custom_inbox_prefix(settings.inbox())
            .ping_interval(PING_EVERY)
            .connection_timeout(CONNECT_TIMEOUT)
            .subscription_capacity(QUEUE)
            .max_reconnects(None)
            .reconnect_delay_callback(reconnect_delay)
            .event_callback(move |event| {
                events.log(event);
                async {}
            });
        if first == FirstConnection::Retried {
            options = options.retry_on_initial_connect();
        }
        let client = options.connect(settings.servers()?).await.map_err(|error| {
            let urls = settings.public_urls();
            match error.kind() {
                ConnectErrorKind::AuthorizationViolation => Error::Refused { urls },
                _ => {
                    Error::Unreachable { urls, cause: error.to_string().replace("IO error: ", "") }
                }
            }
        })?;
        Ok(Self { client, settings: settings.clone(), requests: OnceCell::new() })
    }

    fn name(&self, subject: &Subject) -> String {
        subject.name(&self.settings.network)
    }

    /// The client would queue messages while it is cut off, and deliver them stale.
    async fn send<E>(&self, sent: impl Future<Output = Result<(), E>>) -> Result<(), Error> {
        if self.is_connected() && matches!(timeout(SEND_TIMEOUT, sent).await, Ok(Ok(()))) {
            return Ok(());
        }
        Err(Error::Disconnected)
    }
}

/// Doubles up to 2 s, with jitter so that a thousand stations do not come back in step.
fn reconnect_delay(attempts: usize) -> Duration {
    match attempts {
        0 | 1 => Duration::ZERO,
        _ => Duration::from_millis(16 << attempts.min(7)).mul_f64(rand::random_range(0.5..1.0)),
    }
}

#[async_trait]
impl Backend for Nats {
    fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    async fn publish(&self, subject: &Subject, payload: Bytes) -> Result<(), Error> {
        self.send(self.client.publish(self.name(subject), payload)).await
    }

    async fn subscribe(&self, subject: &Subject) -> Result<Subscription, Error> {
        let subscribed = timeout(SEND_TIMEOUT, self.client.subscribe(self.name(subject))).await;
        let Ok(Ok(messages)) = subscribed else { return Err(Error::Disconnected) };
        let network = self.settings.network.clone();
        let messages = messages.filter_map(move |message| {
            std::future::ready(Subject::parse(&message.subject, &network).map(|subject| {
                // A station could otherwise have a reply sent to a subject that is not its own.
                let reply_to = message.reply.filter(|_| subject == Subject::Calls);
                Message {
                    subject,
                    payload: message.payload,
                    reply_to: reply_to.map(ReplyTo::Inbox),
                }
            }))
        });
        Ok(Subscription(messages.boxed()))
    }

    async fn request(&self, subject: &Subject, payload: Bytes) -> Result<Bytes, Error> {
        if !self.is_connected() {
            return Err(Error::Disconnected);
        }
        let requests = self.requests.get_or_try_init(|| Requests::start(&self.client)).await?;
        let mut pending = requests.open();
        let inbox = pending.inbox();
        self.send(self.client.publish_with_reply(self.name(subject), inbox, payload)).await?;
        pending.reply().await
    }

    async fn reply(&self, to: &ReplyTo, payload: Bytes) -> Result<(), Error> {
        let ReplyTo::Inbox(inbox) = to else { return Ok(()) };
        self.send(self.client.publish(inbox.clone(), payload)).await
    }

    async fn flush(&self) {
        self.send(self.client.flush()).await.ok();
    }

    async fn keep(&self, message: SetAside) {
        // A station's credentials do not reach that stream.
        if matches!(message.subject, Subject::ToStation(_))
            && self.settings.credentials_file.is_some()
        {
            return;
        }
        let headers = store::aside_headers(&message, &self.settings.network);
        let subject = self.settings.set_aside_subject();
        self.send(self.client.publish_with_headers(subject, headers, message.payload)).await.ok();
    }

    async fn store(&self) -> Result<Arc<dyn Store>, Error> {
        Ok(Arc::new(JetStream::open(&self.client, &self.settings).await?))
    }
}

/// Says what happens to the connection, without repeating itself while a fault lasts.
struct EventLog {
    urls: String,
    /// Nothing is worth saying about a first connection whose outcome the caller sees.
    last: std::sync::Mutex<Option<String>>,
    throttle: Throttle,
}

impl EventLog {
    fn new(urls: String, first: &FirstConnection) -> Self {
        let last = (*first == FirstConnection::Retried).then(String::new).into();
        Self { urls, last, throttle: Throttle::default() }
    }

    fn log(&self, event: Event) {
        let Ok(mut last) = self.last.lock() else { return };
        let (urls, problem) = (&self.urls, event.to_string());
        match (&*last, &event) {
            (None, Event::Connected) => {}
            (None, _) | (_, Event::Closed | Event::Draining) => return,
            (Some(last), _) if *last == problem || self.throttle.admit().is_none() => return,
            (_, Event::Connected) => tracing::info!(urls, "connected to NATS"),
            (_, Event::Disconnected) => tracing::warn!(urls, "lost NATS; reconnecting"),
            (_, Event::SlowConsumer(_)) => tracing::warn!("overloaded; dropping messages"),
            (_, Event::ClientError(cause)) => {
                tracing::warn!("cannot reach NATS at {urls}, and will keep trying: {cause}");
            }
            _ => tracing::warn!(urls, problem, "trouble with NATS"),
        }
        *last = Some(problem);
    }
}
