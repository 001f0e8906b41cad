//! The largest inputs that are read. Anything larger is refused before work is done on it.

/// Bytes in one file, and in a workbook once unpacked.
pub const FILE_BYTES: u64 = 1 << 30;
/// Bytes in a TOML file.
pub const SETTINGS_BYTES: u64 = 1 << 20;
pub const NODES: usize = 2_000_000;
pub const LINKS: usize = 10_000_000;
/// Cells or rows of an OD matrix.
pub const PAIRS: usize = 25_000_000;
pub const STATIONS: usize = 50_000;
/// Rows of a trips file.
pub const TRIPS: usize = 10_000_000;
/// Vehicles in all trips together, and packs at one station.
pub const COUNT: u32 = 1_000_000_000;
pub const COLUMNS: usize = 16_384;
/// Characters in an id.
pub const ID_LENGTH: usize = 200;
/// A file is read no further once it has this many errors.
pub const PROBLEMS_PER_FILE: usize = 1_000;
