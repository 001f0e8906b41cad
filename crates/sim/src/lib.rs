//! Compares policies by driving the optimizer's and the agents' cores on a virtual clock.
//! docs/simulation.md describes what is simulated.

mod command;
mod comparison;
mod fixed_stock;
mod forecast;
mod logbook;
mod outcome;
mod page;
mod policy;
mod timed;
mod walk_in;

pub use command::{Simulate, report_section};
