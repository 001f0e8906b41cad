//! The stations, as the optimizer knows them.

mod promises;
mod registry;
mod session;
mod station;

pub use registry::{Silence, Stations};
pub use station::{Receipt, Station};
