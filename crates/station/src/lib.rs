//! The agent that runs one swap station: it promises packs, charges them, swaps them and reports.
//!
//! [`swapgrid_station_core::Core`] makes every decision. [`Agent`] runs it on a bus, a database and
//! [hardware](swapgrid_station_core::Hardware).

mod agent;
mod commands;
pub mod daemon;
pub mod grpc;
pub mod http;
pub mod store;

pub use agent::{Agent, Options, StartError};
pub use commands::Command;
pub use store::Storage;
pub use swapgrid_station_core::{Refusal, Settings, SiteLimit};
