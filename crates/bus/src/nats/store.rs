//! The ledger and the lease on JetStream.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, PullConsumer, pull};
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use async_nats::jetstream::stream::{RawMessageError, RawMessageErrorKind, Stream};
use async_nats::jetstream::{self, Context};
use async_nats::{Client, HeaderMap};
use async_trait::async_trait;
use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, stream};
use tokio::time::{Instant, sleep, timeout};

use super::streams::ensure;
use crate::store::{BATCH_BYTES, BATCH_ENTRIES, Batch, Claim, Store};
use crate::{AppendError, Error, NatsSettings, SetAside, Subject};

/// For one request to JetStream.
const TIMEOUT: Duration = Duration::from_secs(2);
/// How long an append or a read goes on trying, which covers the election of a new stream leader.
const PATIENCE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(50);

const WRITER: &str = "Swapgrid-Writer";
const SUBJECT: &str = "Swapgrid-Subject";
const REASON: &str = "Swapgrid-Reason";

pub(super) struct JetStream {
    context: Context,
    settings: NatsSettings,
    ledger: Stream,
    lease: Stream,
    aside: Stream,
}

pub(super) fn aside_headers(message: &SetAside, network: &str) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert(SUBJECT, message.subject.name(network));
    headers.insert(REASON, message.reason.as_str());
    headers
}

/// The client's own time-out starts only once a request is in its queue, which fills while the
/// client is cut off.
async fn in_time<T>(request: impl IntoFuture<Output = T>) -> Result<T, Error> {
    timeout(TIMEOUT, request).await.map_err(|_| Error::unavailable("NATS did not answer in time"))
}

fn found(got: Result<StreamMessage, RawMessageError>) -> Result<Option<StreamMessage>, Error> {
    match got {
        Ok(message) => Ok(Some(message)),
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        Err(error) => Err(Error::unavailable(error)),
    }
}

async fn kept(stream: &Stream) -> Result<Range<u64>, Error> {
    let state = in_time(stream.get_info()).await?.map_err(Error::unavailable)?.state;
    Ok(state.first_sequence.max(1)..state.last_sequence.saturating_add(1))
}

impl JetStream {
    pub async fn open(client: &Client, settings: &NatsSettings) -> Result<Self, Error> {
        let mut context = jetstream::new(client.clone());
        context.set_timeout(TIMEOUT);
        let ensure = |wanted| ensure(&context, wanted, settings.replicas);
        let (ledger, lease, aside) = tokio::try_join!(
            ensure(settings.ledger_stream()),
            ensure(settings.lease_stream()),
            ensure(settings.aside_stream())
        )?;
        Ok(Self { context, settings: settings.clone(), ledger, lease, aside })
    }

    /// The message's sequence, or none if the server found its expectation wrong.
    async fn publish(&self, kind: &str, message: PublishMessage) -> Result<Option<u64>, Error> {
        let subject = self.settings.stream_subject(kind);
        let acknowledged: Result<_, PublishError> =
            in_time(async { self.context.send_publish(subject, message).await?.await }).await?;
        match acknowledged {
            Ok(acknowledgement) => Ok(Some(acknowledgement.sequence)),
            Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => Ok(None),
            Err(error) => Err(Error::unavailable(error)),
        }
    }

    async fn try_put(&self, sequence: u64, writer: &str, entry: &Bytes) -> Result<(), AppendError> {
        let message = PublishMessage::build()
            .payload(entry.clone())
            .header(WRITER, writer)
            .expected_last_sequence(sequence - 1);
        let published = self.publish("ledger", message).await;
        if let Ok(Some(_)) = published {
            return Ok(());
        }
        // Neither silence nor a refusal shows that this try or an earlier one did not land.
        let kept = kept(&self.ledger).await?;
        if kept.contains(&sequence) {
            let there = found(in_time(self.ledger.get_raw_message(sequence)).await?)?;
            let there = there.ok_or_else(|| Error::unavailable("cannot read the entry back"))?;
            let own = there.headers.get(WRITER).is_some_and(|name| name.as_str() == writer);
            return (own && there.payload == entry).then_some(()).ok_or(AppendError::Fenced);
        }
        published?;
        if kept.end == sequence {
            return Err(Error::unavailable("another write is under way").into());
        }
        Err(AppendError::Fenced)
    }
}

#[async_trait]
impl Store for JetStream {
    async fn kept(&self) -> Result<Range<u64>, Error> {
        kept(&self.ledger).await
    }

    fn batches(self: Arc<Self>, first: u64) -> BoxStream<'static, Result<Batch, Error>> {
        let cursor = Cursor { stream: self.ledger.clone(), next: first, consumer: None };
        stream::try_unfold(cursor, |mut cursor| async move {
            let deadline = Instant::now() + PATIENCE;
            loop {
                match cursor.fetch().await {
                    Ok(batch) => return Ok(Some((batch, cursor))),
                    Err(error) if Instant::now() >= deadline => return Err(error),
                    Err(_) => cursor.close(),
                }
                sleep(PAUSE).await;
            }
        })
        .boxed()
    }

    async fn put(&self, sequence: u64, writer: &str, entry: Bytes) -> Result<(), AppendError> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            match self.try_put(sequence, writer, &entry).await {
                Err(AppendError::Unavailable(_)) if Instant::now() < deadline => sleep(PAUSE).await,
                outcome => return outcome,
            }
        }
    }

    async fn trim(&self, before: u64) -> Result<(), Error> {
        in_time(self.ledger.purge().sequence(before)).await?.map(drop).map_err(Error::unavailable)
    }

    async fn set_aside(&self) -> Result<Vec<SetAside>, Error> {
        let parse = |message: StreamMessage| {
            let subject = message.headers.get(SUBJECT)?.as_str();
            Some(SetAside {
                subject: Subject::parse(subject, &self.settings.network)?,
                reason: message.headers.get(REASON)?.to_string(),
                payload: message.payload,
            })
        };
        let mut messages = Vec::new();
        for sequence in kept(&self.aside).await? {
            let message = found(in_time(self.aside.get_raw_message(sequence)).await?)?;
            messages.extend(message.and_then(parse));
        }
        Ok(messages)
    }

    async fn claim(&self) -> Result<Option<Claim>, Error> {
        let subject = self.settings.stream_subject("lease");
        let last = found(in_time(self.lease.get_last_raw_message_by_subject(&subject)).await?)?;
        Ok(last.map(|message| Claim {
            revision: message.sequence,
            text: String::from_utf8_lossy(&message.payload).into_owned(),
        }))
    }

    async fn replace_claim(&self, revision: u64, text: &str) -> Result<Option<u64>, Error> {
        let message = PublishMessage::build().payload(text.to_owned().into());
        self.publish("lease", message.expected_last_subject_sequence(revision)).await
    }
}

/// Reads a stream through a consumer of its own, which it replaces after any fault.
struct Cursor {
    stream: Stream,
    next: u64,
    /// With the count of the messages that have come from it.
    consumer: Option<(PullConsumer, u64)>,
}

impl Cursor {
    async fn fetch(&mut self) -> Result<Batch, Error> {
        let (consumer, received) = match &mut self.consumer {
            Some(consumer) => consumer,
            none => none.insert((Self::consumer(&self.stream, self.next).await?, 0)),
        };
        let request = consumer.fetch().max_messages(BATCH_ENTRIES).max_bytes(BATCH_BYTES);
        let mut messages = in_time(request.messages()).await?.map_err(Error::unavailable)?;
        let mut batch = Batch::new();
        // The server ends a batch that has reached its size with an error status.
        while let Ok(Some(Ok(message))) = in_time(messages.next()).await {
            let info = message.info().map_err(Error::unavailable)?;
            let (sequence, pending) = (info.stream_sequence, info.pending);
            if info.consumer_sequence != *received + 1 {
                break;
            }
            (*received, self.next) = (*received + 1, sequence + 1);
            batch.push((sequence, message.message.payload));
            if pending == 0 {
                break;
            }
        }
        if batch.is_empty() {
            return Err(Error::Unavailable(format!("entry {} did not arrive", self.next)));
        }
        Ok(batch)
    }

    async fn consumer(stream: &Stream, start_sequence: u64) -> Result<PullConsumer, Error> {
        let config = pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence },
            ack_policy: AckPolicy::None,
            inactive_threshold: 3 * PATIENCE,
            memory_storage: true,
            num_replicas: 1,
            ..pull::Config::default()
        };
        in_time(stream.create_consumer(config)).await?.map_err(Error::unavailable)
    }

    /// The server removes an idle consumer in any case; this only spares it the wait.
    fn close(&mut self) {
        if let Some((consumer, _)) = self.consumer.take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let (stream, name) = (self.stream.clone(), consumer.cached_info().name.clone());
            runtime.spawn(async move { in_time(stream.delete_consumer(&name)).await.is_ok() });
        }
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        self.close();
    }
}
