//! The agent's tests: through the core and the simulated station, through a running agent, and
//! through the binary.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a helper fails its test by panicking")]

mod agent;
mod binary;
mod charging;
mod failures;
mod full_disk;
mod hardware;
mod link;
mod ocpp;
mod promises;
mod properties;
mod reports;
mod station;
mod store;
mod swaps;
