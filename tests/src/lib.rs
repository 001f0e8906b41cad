//! What the end-to-end tests share: the built programs as processes, and drivers who remember what
//! they were told.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "this is test code")]

mod drivers;
mod program;
mod up;

pub use drivers::{Drivers, STATIONS, gateway, operator, write_scenario};
pub use program::{Daemon, Ran, example, loopback, run, swapgrid};
pub use up::Up;
