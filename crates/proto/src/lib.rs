//! Every message on gRPC, on the bus and on disk, with the checks that turn their fields into the
//! model's types.
#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

pub mod check;
mod ids;
pub mod limits;
mod names;
mod reservation;
mod time;

pub use check::Invalid;
pub use ids::{promise_digest, reservation_id};
pub use prost::Message;
pub use reservation::{CheckedTrip, Place};
pub use time::Time;

/// The types generated from `proto/swapgrid/v1`.
#[allow(clippy::large_enum_variant, reason = "generated: a message is built once and sent")]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/swapgrid.v1.rs"));
}

/// The encoded descriptors of those files, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
