//! What an agent stores, as a plain value, and the changes that bring it up to date.
//!
//! The JSON form of these types is part of the database's schema. Events, swaps and moves are
//! stored as messages.

mod event;
mod header;
mod promise;
mod slot;
mod stored;
mod visit;

pub use event::{Event, EventKind, HandedIn, PackMove, Swap, SwapRecord};
pub use header::{CommandId, Header, Peak};
pub use promise::{Promise, Rates, Stage};
pub use slot::{Held, Slot};
pub(crate) use stored::remember;
pub use stored::{Change, RECENT_SWAPS, Stored, Wanted};
pub(crate) use visit::MAX_VISITS;
pub use visit::{RecordedPack, Visit};
