//! Reads the files that people bring, and writes those that they take away.
//!
//! An ordinary file gives the same result as a clean one. An ambiguous or wrong one gives a
//! [`Problem`] with its file, line, field and remedy, and one pass finds all of them.

mod battery;
mod charge_file;
mod conventions;
mod draw;
mod exit_code;
mod fields;
mod flows;
mod folder;
mod formats;
mod ids;
mod input;
mod json;
pub mod limits;
mod output;
mod plan_file;
mod prices;
mod problem;
mod review;
mod roads;
mod settings;
mod source;
mod starter;
mod stations;
mod suggest;
mod table;
mod trips;
mod units;
mod vehicles;

pub use battery::BatteryFile;
pub use charge_file::ChargeFile;
pub use draw::{Draw, DrawError, SocSpread, Volume};
pub use exit_code::exit_code;
pub use flows::Flow;
pub use output::{WriteError, spreadsheet_safe, tidy, write_whole};
pub use plan_file::write_plan;
pub use prices::{SeasonFile, TariffFile};
pub use problem::{Problem, Problems};
pub use source::{Loaded, Matrix, Source};
pub use starter::{InitError, init};
pub use stations::write_stations;
pub use trips::write_trips;
