//! A station agent's decisions, as a state machine that is given the time and gives back effects.
//! It has no clock, socket or file, and the same inputs always give the same effects.
//!
//! Each slot has a chain of promises, and each promise holds the power that its pack needs. A
//! promise is made only together with that power, and every change is checked against it, so the
//! stored state is always a proof that all promises can be kept.
//!
//! [`Core`] owns the `rack` and the other `parts`, each of which guards one rule. It hands each of
//! the `workflows` the parts that it needs, and they leave chains and charging to `planning` and
//! the `charging` crate.
//! [`Rig`] joins a core to a [`Simulated`] station, and [`wire`] joins it to the messages.
#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

pub mod action;
pub mod command;
mod core;
mod format;
pub mod hardware;
mod interface;
mod pack_rules;
mod parts;
mod planning;
mod rack;
mod refusal;
pub mod report;
mod rig;
mod settings;
mod simulated;
pub mod state;
mod turn;
pub mod views;
pub mod wire;
mod workflows;

#[cfg(test)]
extern crate self as swapgrid_station_core;
#[cfg(test)]
#[path = "../tests/it/fixtures.rs"]
mod fixtures;
#[cfg(test)]
mod samples;

pub use action::Action;
pub use interface::{Hardware, Heard, Signals};
pub use planning::replan::{PlanJob, Planned};
pub use refusal::Refusal;
pub use rig::{Rig, Turn};
pub use settings::{Settings, SiteLimit};
pub use simulated::Simulated;
pub use turn::{Answer, Effects, Input, Wake};

pub use self::core::Core;
