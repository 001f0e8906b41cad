//! What the optimizer keeps, hears and says, as checked types.

pub mod call;
pub mod command;
pub mod leg;
pub mod network;
pub mod reply;
pub mod report;
pub mod reservation;
pub mod station;
pub mod swap;
pub mod trip;
pub mod units;
