//! The agent's tests: through a running agent, and through the binary.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a helper fails its test by panicking")]

mod agent;
#[path = "../../../station-core/tests/it/asks.rs"]
mod asks;
mod binary;
#[path = "../../../station-core/tests/it/fixtures.rs"]
mod fixtures;
mod ocpp;
mod optimizer;
mod store;
