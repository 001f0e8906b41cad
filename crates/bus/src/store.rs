//! What each of the two buses provides to keep the ledger and the lease.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use futures::stream::BoxStream;

use crate::{AppendError, Error, SetAside};

/// How long a lease lasts without renewal. Renew it about every second.
pub const LEASE_TTL: Duration = Duration::from_secs(4);

#[derive(Clone)]
pub(crate) struct Claim {
    pub revision: u64,
    /// A random number, a space and the holder's name. Empty after a release.
    pub text: String,
}

pub(crate) type Batch = Vec<(u64, Bytes)>;
/// A batch ends when it reaches either.
pub(crate) const BATCH_ENTRIES: usize = 4096;
pub(crate) const BATCH_BYTES: usize = 4 << 20;

#[async_trait]
pub(crate) trait Store: Send + Sync {
    /// The sequences that are kept. The end is that of the next entry.
    async fn kept(&self) -> Result<Range<u64>, Error>;
    /// Entries in order from `first`, or from the first kept after it. The reader stops asking
    /// when it has all that it wants.
    fn batches(self: Arc<Self>, first: u64) -> BoxStream<'static, Result<Batch, Error>>;
    /// Succeeds too if this writer has already put this entry there.
    async fn put(&self, sequence: u64, writer: &str, entry: Bytes) -> Result<(), AppendError>;
    async fn trim(&self, before: u64) -> Result<(), Error>;
    async fn set_aside(&self) -> Result<Vec<SetAside>, Error>;
    /// The last claim on the lease, unless its time has run out.
    async fn claim(&self) -> Result<Option<Claim>, Error>;
    /// The new revision, or none if the last was not `revision`. No claim counts as revision 0.
    async fn replace_claim(&self, revision: u64, text: &str) -> Result<Option<u64>, Error>;
}
