//! What the end-to-end tests share: the built programs as processes, and drivers who remember what
//! they were told.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "this is test code")]

mod drivers;
mod grpc;
mod program;
mod up;

pub use drivers::{Drivers, STATIONS, write_scenario};
pub use grpc::{GrpcTarget, gateway, operator};
pub use program::{Daemon, Ran, admin, example, in_checkout, loopback, programs, run, swapgrid};
pub use up::Up;
