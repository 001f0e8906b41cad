//! What a driver asks for, and where the vehicle has got to.

use jiff::Timestamp;
use swapgrid_model::{Position, Soc};

use super::network::NodeRef;
use super::units::{Minutes, Percent, as_stored};

/// Exactly as it was asked, since it is given back and a repeated request is compared with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Trip {
    pub origin: Place,
    pub destination: Place,
    pub soc: Percent,
    /// Now, if not given.
    pub depart: Option<Timestamp>,
    /// This vehicle's own consumption.
    pub per_km: Option<Percent>,
    pub destination_soc: Option<Percent>,
    pub max_wait: Option<Minutes>,
    /// The name or token by which a station knows the vehicle.
    pub vehicle: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Node(NodeRef),
    Near(Position),
}

/// The last that is known of a vehicle. The legs that are still ahead start from it.
#[derive(Clone, Debug, PartialEq)]
pub struct Fix {
    pub node: NodeRef,
    pub soc: Soc,
    pub time: Timestamp,
}

impl Fix {
    pub fn new(node: NodeRef, soc: Soc, time: Timestamp) -> Self {
        Self { node, soc: as_stored(soc), time }
    }
}
