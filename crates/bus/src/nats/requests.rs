//! Matches replies to requests. The client's own table never forgets a request that got no reply,
//! so it would grow for as long as an optimizer is frozen.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use async_nats::{Client, StatusCode};
use bytes::Bytes;
use futures::StreamExt;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;

use crate::Error;
use crate::lock::lock;

#[derive(Default)]
struct Waiting {
    last_number: u64,
    askers: HashMap<u64, oneshot::Sender<Result<Bytes, Error>>>,
}

pub(super) struct Requests {
    inbox: String,
    waiting: Arc<Mutex<Waiting>>,
    listener: AbortHandle,
}

impl Requests {
    pub async fn start(client: &Client) -> Result<Self, Error> {
        let inbox = client.new_inbox();
        let subscribed = client.subscribe(format!("{inbox}.*")).await;
        let mut replies = subscribed.map_err(|_| Error::Disconnected)?;
        let waiting = Arc::<Mutex<Waiting>>::default();
        let table = waiting.clone();
        let listener = tokio::spawn(async move {
            while let Some(reply) = replies.next().await {
                let number = reply.subject.rsplit('.').next().and_then(|last| last.parse().ok());
                if let Some(asker) = number.and_then(|number| lock(&table).askers.remove(&number)) {
                    let unheard = reply.status == Some(StatusCode::NO_RESPONDERS);
                    asker
                        .send(if unheard { Err(Error::NoResponders) } else { Ok(reply.payload) })
                        .ok();
                }
            }
        });
        Ok(Self { inbox, waiting, listener: listener.abort_handle() })
    }

    pub fn open(&self) -> Pending<'_> {
        let (asker, reply) = oneshot::channel();
        let mut waiting = lock(&self.waiting);
        waiting.last_number += 1;
        let number = waiting.last_number;
        waiting.askers.insert(number, asker);
        Pending { requests: self, number, reply }
    }
}

impl Drop for Requests {
    fn drop(&mut self) {
        self.listener.abort();
    }
}

/// One request's place in the table, until it is dropped.
pub(super) struct Pending<'a> {
    requests: &'a Requests,
    number: u64,
    reply: oneshot::Receiver<Result<Bytes, Error>>,
}

impl Pending<'_> {
    pub fn inbox(&self) -> String {
        format!("{}.{}", self.requests.inbox, self.number)
    }

    pub async fn reply(&mut self) -> Result<Bytes, Error> {
        (&mut self.reply).await.map_err(|_| Error::Disconnected)?
    }
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        lock(&self.requests.waiting).askers.remove(&self.number);
    }
}
