//! The optimizer's daemon: an [`Optimizer`] stands by with a copy of the ledger until the lease is
//! free, and then connects a core to the bus until the lease is lost.

mod leader;
mod meters;
mod optimizer;
mod term;

pub use optimizer::{Error, Optimizer};
