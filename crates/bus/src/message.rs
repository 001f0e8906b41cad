//! A received message, and the queue that it comes from.

use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt};
use tokio::sync::mpsc;

use crate::Subject;

/// Messages that wait in one subscription. Further ones are dropped.
pub(crate) const QUEUE: usize = 16_384;

#[derive(Clone, Debug)]
pub struct Message {
    /// Never a wildcard: it holds the id that the sender gave.
    pub subject: Subject,
    pub payload: Bytes,
    pub(crate) reply_to: Option<ReplyTo>,
}

#[derive(Clone, Debug)]
pub(crate) enum ReplyTo {
    Inbox(async_nats::Subject),
    Channel(mpsc::Sender<Bytes>),
}

/// Lasts through reconnections, until it is dropped.
pub struct Subscription(pub(crate) BoxStream<'static, Message>);

impl Subscription {
    /// Safe to cancel.
    pub async fn recv(&mut self) -> Option<Message> {
        self.0.next().await
    }
}

impl Stream for Subscription {
    type Item = Message;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Message>> {
        self.0.poll_next_unpin(context)
    }
}
