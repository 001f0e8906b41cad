//! The programs as separate processes, over real NATS servers.
#![cfg(test)]

mod crashes;
mod demo;
mod faults;
mod operations;
mod samples;
mod secured;
mod up;
