//! What the end-to-end tests share: the built programs as processes, and drivers who remember what
//! they were told.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "this is test code")]

mod door;
mod drivers;
mod program;
mod up;

pub use door::{Door, gateway, operator};
pub use drivers::{Drivers, STATIONS, write_scenario};
pub use program::{Daemon, Ran, example, in_checkout, loopback, programs, run, swapgrid};
pub use up::Up;
