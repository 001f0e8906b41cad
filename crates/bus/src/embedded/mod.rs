//! The bus of one process: channels for the messages, and SQLite for the ledger.

mod store;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use bytes::Bytes;
use futures::{StreamExt, stream};
use tokio::sync::mpsc;

pub(crate) use self::store::FILE;
use self::store::Sqlite;
use crate::backend::Backend;
use crate::lock::lock;
use crate::message::{QUEUE, ReplyTo};
use crate::store::Store;
use crate::{Error, Message, SetAside, Subject, Subscription};

type Subscribers = Mutex<HashMap<Subject, Vec<mpsc::Sender<Message>>>>;

pub(crate) struct Embedded {
    subscribers: Arc<Subscribers>,
    store: Arc<Sqlite>,
}

impl Embedded {
    pub fn open(folder: Option<&Path>) -> Result<Self, Error> {
        Ok(Self { subscribers: Arc::default(), store: Arc::new(Sqlite::open(folder)?) })
    }

    /// Whether anybody is subscribed.
    fn deliver(&self, subject: &Subject, payload: Bytes, reply_to: Option<ReplyTo>) -> bool {
        let message = Message { subject: subject.clone(), payload, reply_to };
        let subscribers = lock(&self.subscribers);
        let of_kind = subject.wildcard().and_then(|wildcard| subscribers.get(&wildcard));
        let mut heard = false;
        for queue in subscribers.get(subject).into_iter().chain(of_kind).flatten() {
            // As on NATS, a subscriber that is behind loses the message and holds nobody up.
            queue.try_send(message.clone()).ok();
            heard = true;
        }
        heard
    }
}

#[async_trait]
impl Backend for Embedded {
    fn is_connected(&self) -> bool {
        true
    }

    async fn publish(&self, subject: &Subject, payload: Bytes) -> Result<(), Error> {
        self.deliver(subject, payload, None);
        Ok(())
    }

    async fn subscribe(&self, subject: &Subject) -> Result<Subscription, Error> {
        let (sender, queue) = mpsc::channel(QUEUE);
        lock(&self.subscribers).entry(subject.clone()).or_default().push(sender);
        let mut inbox = Inbox { queue, subject: subject.clone(), all: self.subscribers.clone() };
        Ok(Subscription(stream::poll_fn(move |context| inbox.queue().poll_recv(context)).boxed()))
    }

    async fn request(&self, subject: &Subject, payload: Bytes) -> Result<Bytes, Error> {
        let (sender, mut replies) = mpsc::channel(1);
        if !self.deliver(subject, payload, Some(ReplyTo::Channel(sender))) {
            return Err(Error::NoResponders);
        }
        replies.recv().await.ok_or(Error::TimedOut)
    }

    async fn reply(&self, to: &ReplyTo, payload: Bytes) -> Result<(), Error> {
        if let ReplyTo::Channel(asker) = to {
            asker.try_send(payload).ok();
        }
        Ok(())
    }

    async fn flush(&self) {}

    async fn keep(&self, message: SetAside) {
        if let Err(error) = self.store.keep(message).await {
            tracing::warn!(%error, "cannot keep a message that was set aside");
        }
    }

    async fn store(&self) -> Result<Arc<dyn Store>, Error> {
        Ok(self.store.clone())
    }
}

/// Leaves the table of subscribers when it is dropped.
struct Inbox {
    queue: mpsc::Receiver<Message>,
    subject: Subject,
    all: Arc<Subscribers>,
}

impl Inbox {
    fn queue(&mut self) -> &mut mpsc::Receiver<Message> {
        &mut self.queue
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.queue.close();
        let mut all = lock(&self.all);
        if let Some(queues) = all.get_mut(&self.subject) {
            queues.retain(|queue| !queue.is_closed());
            if queues.is_empty() {
                all.remove(&self.subject);
            }
        }
    }
}
