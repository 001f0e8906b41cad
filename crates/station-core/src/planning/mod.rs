//! The agent's side of pairing and scheduling, which are the `charging` crate's: what to offer,
//! what unpromised packs aim at, and what becomes of a promise in trouble. It reads the grid and
//! changes only the rack.

pub mod offers;
pub mod refill;
pub mod repair;
pub mod replan;
pub mod unpromised;
