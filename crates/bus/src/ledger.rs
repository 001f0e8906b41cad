//! A durable sequence of entries, to which only a writer who knows its end can append.

use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures::{Stream, StreamExt};
use tokio::sync::mpsc;

use crate::error::bounded;
use crate::store::{Batch, Store};
use crate::{AppendError, Error, Lease, SetAside};

/// Entries count from 1, without gaps. Clones are the same writer.
#[derive(Clone)]
pub struct Ledger {
    store: Arc<dyn Store>,
    writer: Arc<str>,
}

impl Ledger {
    pub(crate) fn new(store: Arc<dyn Store>) -> Self {
        Self { store, writer: format!("{:016x}", rand::random::<u64>()).into() }
    }

    /// 0 if nothing was ever appended.
    pub async fn last_sequence(&self) -> Result<u64, Error> {
        Ok(self.store.kept().await?.end - 1)
    }

    /// The entries that follow `after`, up to the present end; with 0, all that are kept. If one
    /// is trimmed before it is read, the last item is [`Error::Trimmed`].
    pub async fn read(&self, after: u64) -> Result<Entries, Error> {
        let kept = self.store.kept().await?;
        let wanted = if after == 0 { kept } else { after.saturating_add(1)..kept.end };
        // The next batch is fetched while the reader works through this one.
        let (sender, batches) = mpsc::channel(1);
        let store = self.store.clone();
        tokio::spawn(async move {
            if let Err(error) = fetch(store, wanted, &sender).await {
                sender.send(Err(error)).await.ok();
            }
        });
        Ok(Entries { batches, batch: Vec::new().into_iter() })
    }

    /// Makes `entry` durable if the ledger ends at `expected_last`, and returns its sequence.
    /// Repeating a call is safe, even if the first one got through.
    pub async fn append(
        &self,
        expected_last: u64,
        entry: impl Into<Bytes>,
    ) -> Result<u64, AppendError> {
        let sequence = expected_last.checked_add(1).ok_or(AppendError::Fenced)?;
        self.store.put(sequence, &self.writer, bounded(entry.into())?).await?;
        Ok(sequence)
    }

    /// Drops the entries before this sequence. The last entry always stays.
    pub async fn trim(&self, before: u64) -> Result<(), Error> {
        let kept = self.store.kept().await?;
        match before.min(kept.end - 1) {
            before if before > kept.start => self.store.trim(before).await,
            _ => Ok(()),
        }
    }

    /// The lease, unless another holder has it. A holder of the same name is taken to be this
    /// one before a restart, and loses it at once.
    pub async fn try_acquire(&self, holder: &str) -> Result<Option<Lease>, Error> {
        Lease::try_acquire(self.store.clone(), holder).await
    }

    /// The latest messages that were set aside, oldest first.
    pub async fn set_aside(&self) -> Result<Vec<SetAside>, Error> {
        self.store.set_aside().await
    }
}

async fn fetch(
    store: Arc<dyn Store>,
    mut wanted: Range<u64>,
    reader: &mpsc::Sender<Result<Batch, Error>>,
) -> Result<(), Error> {
    let mut batches = store.clone().batches(wanted.start);
    while !wanted.is_empty() {
        let mut batch = batches.next().await.transpose()?.unwrap_or_default();
        let in_order = batch.iter().zip(wanted.clone()).take_while(|(got, want)| got.0 == *want);
        let in_order = in_order.count();
        let broken = in_order == 0 || in_order < batch.len();
        batch.truncate(in_order);
        wanted.start += in_order as u64;
        if reader.send(Ok(batch)).await.is_err() {
            break;
        }
        if broken && !wanted.is_empty() {
            return Err(match store.kept().await?.start {
                first if first > wanted.start => Error::Trimmed { first },
                _ => Error::Unavailable(format!("entry {} did not arrive", wanted.start)),
            });
        }
    }
    Ok(())
}

/// Sequences and their entries. Nothing follows an error.
pub struct Entries {
    batches: mpsc::Receiver<Result<Batch, Error>>,
    batch: std::vec::IntoIter<(u64, Bytes)>,
}

impl Stream for Entries {
    type Item = Result<(u64, Bytes), Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        loop {
            if let Some(entry) = self.batch.next() {
                return Poll::Ready(Some(Ok(entry)));
            }
            match ready!(self.batches.poll_recv(context)) {
                Some(Ok(batch)) => self.batch = batch.into_iter(),
                Some(Err(error)) => return Poll::Ready(Some(Err(error))),
                None => return Poll::Ready(None),
            }
        }
    }
}
