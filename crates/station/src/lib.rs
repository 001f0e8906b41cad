//! The agent that runs one swap station.

pub mod hardware;
mod refusal;

pub use refusal::Refusal;
