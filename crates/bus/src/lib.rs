//! Messages between the daemons, and the optimizer's ledger and lease: over NATS, or embedded in
//! one process. A message may be lost; only the ledger is durable.

mod aside;
mod backend;
mod bus;
mod embedded;
mod error;
mod lease;
mod ledger;
mod lock;
mod message;
mod nats;
mod store;
mod subject;

pub use aside::SetAside;
pub use bus::Bus;
pub use bytes::Bytes;
pub use error::{AppendError, Error, LeaseError, MAX_PAYLOAD_BYTES};
pub use lease::Lease;
pub use ledger::{Entries, Ledger};
pub use message::{Message, Subscription};
pub use nats::NatsSettings;
pub use store::LEASE_TTL;
pub use subject::Subject;
