//! The agent that runs one swap station: it promises packs, charges them, swaps them and reports.
//!
//! [`core::Core`] makes every decision. [`Agent`] runs it on a bus, a database and
//! [hardware](hardware::Hardware), and [`Rig`] runs it in memory for simulations.

mod agent;
mod commands;
pub mod core;
pub mod daemon;
pub mod grpc;
pub mod hardware;
pub mod http;
mod refusal;
mod rig;
mod settings;
pub mod state;
pub mod store;

pub use agent::{Agent, Options, StartError};
pub use commands::Command;
pub use refusal::Refusal;
pub use rig::{Rig, Turn};
pub use settings::{Settings, SiteLimit};
pub use store::Storage;
