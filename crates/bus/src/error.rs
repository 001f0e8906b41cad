//! What can go wrong on the bus, and the bound on what it carries.

use bytes::Bytes;

use crate::Subject;

/// The largest message or ledger entry: the broker's 1 MiB, less room for headers.
pub const MAX_PAYLOAD_BYTES: usize = 1023 * 1024;

pub(crate) fn bounded(payload: Bytes) -> Result<Bytes, Error> {
    match payload.len() {
        ..=MAX_PAYLOAD_BYTES => Ok(payload),
        bytes => Err(Error::TooLarge(bytes)),
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Settings(#[from] swapgrid_model::BadInput),
    #[error("cannot reach NATS at {urls}: {cause}")]
    Unreachable { urls: String, cause: String },
    #[error("NATS at {urls} refused the credentials; check nats.credentials_file")]
    Refused { urls: String },
    #[error("not connected to NATS")]
    Disconnected,
    #[error("nobody is listening")]
    NoResponders,
    #[error("no answer in time")]
    TimedOut,
    #[error("a message of {0} bytes is over the limit of {MAX_PAYLOAD_BYTES}")]
    TooLarge(usize),
    #[error("{0:?} cannot be used as a subject here")]
    BadSubject(Subject),
    /// The entries that a reader needed next are gone. It has to start again.
    #[error("the ledger was trimmed and now starts at entry {first}")]
    Trimmed { first: u64 },
    /// Trying again may help.
    #[error("the ledger's storage is unavailable: {0}")]
    Unavailable(String),
    /// Trying again will not help until somebody changes the set-up.
    #[error("{0}")]
    Unusable(String),
}

impl Error {
    pub(crate) fn unavailable(cause: impl ToString) -> Self {
        Self::Unavailable(cause.to_string())
    }
}

#[derive(Debug, thiserror::Error)]
pub enum AppendError {
    /// The ledger does not end where the writer thought. Its view is out of date.
    #[error("another writer has changed the ledger")]
    Fenced,
    /// The entry may or may not be in the ledger. The same call can be made again.
    #[error(transparent)]
    Unavailable(#[from] Error),
}

#[derive(Debug, thiserror::Error)]
pub enum LeaseError {
    #[error("the lease has run out or been taken over")]
    Lost,
    /// The lease may still be held, until its time runs out.
    #[error(transparent)]
    Unavailable(#[from] Error),
}
