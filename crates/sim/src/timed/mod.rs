//! One policy's run on the virtual clock: drivers book and drive, stations charge and swap, and
//! things break.

mod agenda;
mod booking;
mod centre;
mod conditions;
mod driving;
mod meter;
mod run;
mod script;
mod site;
mod vehicle;
mod world;

pub use conditions::{Conditions, Pace};
pub use script::Script;
pub use world::Setting;
