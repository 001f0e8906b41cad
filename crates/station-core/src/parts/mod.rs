//! The core's state, other than the rack. Each part has private fields and guards one rule.

mod admission;
mod command_order;
mod energy_prices;
mod grid;
mod meter;
mod outbox;
mod reporter;
mod scheduler;
mod swap_log;
mod timekeeper;
mod visits;
mod warnings;

pub use admission::Admission;
pub use command_order::CommandOrder;
pub use energy_prices::EnergyPrices;
pub use grid::Grid;
pub use meter::Meter;
pub use outbox::Outbox;
pub use reporter::{Reply, Reporter};
pub use scheduler::Scheduler;
pub use swap_log::SwapLog;
pub use timekeeper::{Step, Timekeeper};
pub use visits::{VisitIndex, Visits};
pub use warnings::Warnings;
