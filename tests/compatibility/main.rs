//! This build against what each release left in `tests/releases`: its files, and its agent's
//! messages. The ignored tests make those samples; `./dev record-release` runs them.
#![cfg(test)]

mod agent;
mod client;
mod inputs;
mod keys;
mod samples;
mod state;
mod transcript;
