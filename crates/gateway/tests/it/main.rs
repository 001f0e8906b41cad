//! The gateway over real gRPC and real NATS. The test itself plays the optimizer.
#![allow(clippy::unwrap_used, clippy::panic, reason = "helpers of tests")]

mod access;
mod calls;
mod program;
mod rig;
mod watches;
