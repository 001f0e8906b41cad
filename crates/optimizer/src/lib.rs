//! The optimizer: the paper's information processing centre. It decides each reservation, takes
//! the stations' promises and keeps the ledger.
//!
//! [`dispatch`] chooses, [`core`] runs the protocol around the choices, and an [`Optimizer`] connects a core
//! to the bus.

pub mod core;
pub mod dispatch;
mod ledger;
mod shell;
mod tuning;

pub use ledger::{EntryError, Replay};
pub use shell::{Error, Optimizer};
pub use tuning::{Policy, Tuning, TuningError};
