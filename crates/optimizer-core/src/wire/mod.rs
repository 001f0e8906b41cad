//! The edge: generated messages become domain types here, checked once, and domain types become
//! messages. No other module names a generated message.

mod calls;
mod commands;
mod io;
mod ledger;
mod network;
mod replies;
mod reports;
mod reservation;
mod swap;
mod trip;

pub use calls::read_call;
pub use io::{Effect, Input};
#[cfg(test)]
pub use ledger::Entry;
pub use ledger::{EntryError, EntryWriter, PackedHistory, PackedReservation, read_entry};
pub use reports::read_report;
