//! The core's tests, through its messages and the simulated station.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a helper fails its test by panicking")]

mod asks;
mod charging;
mod failures;
mod fixtures;
mod full_disk;
mod hardware;
mod pairing;
mod promises;
mod properties;
mod reports;
mod rivals;
mod station;
mod swaps;
