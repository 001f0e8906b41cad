//! Which pack keeps which promise, and when each pack charges. It reads the grid and changes only
//! the rack.

pub mod jobs;
pub mod offers;
pub mod pairing;
pub mod planner;
pub mod refill;
pub mod repair;
pub mod replan;
