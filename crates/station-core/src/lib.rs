//! A station agent's decisions. [`Core`] makes them, and [`Rig`] runs it in memory for simulations.

mod core;
pub mod hardware;
mod refusal;
mod rig;
mod settings;
mod simulated;
pub mod state;

pub use refusal::Refusal;
pub use rig::{Rig, Turn};
pub use settings::{Settings, SiteLimit};
pub use simulated::Simulated;

pub use self::core::{
    Action, Answer, Core, Effects, Input, PlanJob, Planned, Wake, repeated, swap_request,
};
