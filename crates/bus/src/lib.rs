//! Messages between the daemons, and the optimizer's ledger and lease: over NATS, or embedded in
//! one process. A message may be lost; only the ledger is durable.

mod aside;
mod bus;
mod embedded;
mod error;
mod lease;
mod ledger;
mod lock;
mod message;
mod nats;
mod subject;

pub use aside::SetAside;
pub use bus::Bus;
pub use bytes::Bytes;
pub use error::{AppendError, Error, LeaseError};
pub use lease::{LEASE_TTL, Lease};
pub use ledger::{Entries, Ledger};
pub use message::{Message, Subscription};
pub use nats::NatsSettings;
pub use subject::Subject;

/// The largest message or ledger entry: the broker's 1 MiB, less room for headers.
pub const MAX_PAYLOAD_BYTES: usize = 1023 * 1024;
