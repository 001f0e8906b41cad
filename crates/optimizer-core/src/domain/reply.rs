//! The answers to a gateway's calls.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::{Cost, Hours, Km, Money, NodeId, Soc};

use super::report::Inventory;
use super::reservation::{Considered, Reservation, Status};
use super::station::StationRecord;
use super::swap::PackHistory;
use crate::ids::StationId;

/// A reply is cut short at this size, under the broker's 1 MiB.
pub const REPLY_BYTES: usize = 800 << 10;

#[derive(Clone, Debug)]
pub enum Reply {
    Reservation(Box<Reservation>),
    Quote(Box<Reservation>, Vec<Waypoint>),
    Explanation(Box<Reservation>, Vec<Waypoint>, Vec<Considered>),
    /// With the number at which the next page starts, if there is one.
    Reservations(Vec<Reservation>, Option<u64>),
    Station(Box<StationView>),
    Stations {
        page: Vec<StationView>,
        has_more: bool,
        time: Timestamp,
    },
    /// The network, which has stations at these nodes.
    Network(BTreeSet<NodeId>),
    Summary(Box<Summary>),
    Pack(PackHistory),
    Audit(Audit),
}

impl From<Reservation> for Reply {
    fn from(reservation: Reservation) -> Self {
        Self::Reservation(Box::new(reservation))
    }
}

/// A node on a route, with the distance and the driving time from the route's start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub node: NodeId,
    pub distance: Km,
    pub time: Hours,
    pub soc: Soc,
}

#[derive(Clone, Debug)]
pub struct StationView {
    pub record: StationRecord,
    pub online: bool,
    /// As last reported, and how long ago that was.
    pub inventory: Option<(Inventory, Duration)>,
    /// What the look-ahead adds to the cost of taking a pack here.
    pub price: Money,
}

#[derive(Clone, Debug)]
pub struct Summary {
    pub reservations: ReservationSummary,
    /// Since the network started, walk-ins included.
    pub swaps: u64,
    pub billed: Money,
    pub stations: usize,
    pub stations_online: usize,
    pub time: Timestamp,
}

/// Over the reservations that are kept. Costs and swaps are of those assigned or completed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReservationSummary {
    pub by_status: BTreeMap<Status, u64>,
    pub cost: Cost,
    pub full_packs_cost: Money,
    /// Lowest level first.
    pub swaps_by_level: Vec<(Soc, u64)>,
}

/// The ledger compared with what the stations hold.
#[derive(Clone, Debug, Default)]
pub struct Audit {
    pub stations: u32,
    pub promises: u64,
    pub packs: u64,
    pub swaps: u64,
    /// Stations that did not answer, and so were not compared.
    pub silent: Vec<StationId>,
    /// Each invariant that does not hold, in words with the values in conflict.
    pub breaches: Vec<(StationId, String)>,
}
