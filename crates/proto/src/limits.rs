//! Bounds that keep every message under the broker's 1 MiB.

/// Bytes in an id or a name that a user chose.
pub const TEXT_BYTES: usize = 128;
/// Bytes in one request to the gateway.
pub const REQUEST_BYTES: usize = 16 * 1024;
/// Asks, and releases, in one command.
pub const COMMAND_ITEMS: usize = 500;
/// Events in one report.
pub const REPORT_EVENTS: usize = 200;
/// Offers, and spans of full bays, in one report.
pub const REPORT_OFFERS: usize = 128;
/// Packs at one station.
pub const STATION_PACKS: usize = 10_000;
/// Open promises at one station.
pub const STATION_PROMISES: usize = 10_000;
