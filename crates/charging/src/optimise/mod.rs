//! Lowers the bill of some jobs within given headroom, by a short series of linear programs.

mod descent;
mod greedy;
mod intervals;
mod path;
mod program;
mod realise;
mod shift;

pub(crate) use descent::{cost_alone, solve};
pub(crate) use shift::{LoadShift, Peak, size};
