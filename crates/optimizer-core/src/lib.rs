//! The optimizer's core: the paper's information processing centre as a state machine. It decides
//! each reservation, takes the stations' promises and writes the ledger, with no clock, socket or
//! file of its own.
//!
//! Each module imports only from those listed after it:
//!
//! | Module | Job |
//! | --- | --- |
//! | `core` | Owns the parts, and hands each workflow those that it needs |
//! | `replay` | Reads the ledger into the parts that it stores |
//! | `workflows` | What a call, a report or the passing of time does to the parts |
//! | `planning` | From a trip to a request, and from a proposal to legs and totals |
//! | `parts` | All state. Each part guards one rule |
//! | `wire` | Generated messages to domain types and back |
//! | `context` | What is given: the network, the tuning, the map and the time |
//! | `domain` | Reservations, calls, commands and reports, as checked types |
//! | [`dispatch`] | Chooses stations and levels |
//! | `ids`, `tuning` | Names of things, and the `[dispatch]` table |
#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod context;
mod core;
pub mod dispatch;
mod domain;
#[cfg(test)]
mod fixtures;
mod ids;
mod parts;
mod planning;
mod replay;
mod tuning;
mod wire;
mod workflows;

pub use domain::network::Network;
pub use ids::CallId;
pub use replay::Replay;
pub use tuning::{Policy, Tuning, TuningError};
pub use wire::{Effect, EntryError, Input};

pub use self::core::{Core, Load};
