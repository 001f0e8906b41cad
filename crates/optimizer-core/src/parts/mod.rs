//! All of the core's state. Each part keeps its fields private and guards one rule.
//!
//! What the ledger stores (reservations, stations' records and packs' histories) can be changed
//! only with a [`Transaction`](journal::Transaction), so memory and the ledger cannot part ways.

pub mod attempts;
pub mod audit;
pub mod journal;
pub mod leadership;
pub mod lookahead;
pub mod pack_histories;
pub mod reservations;
pub mod snapshots;
pub mod stations;
mod tally;
