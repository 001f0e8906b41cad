//! A gateway's call, and the ways in which one can fail.

use swapgrid_model::Soc;
use swapgrid_proto::Invalid;

use super::reservation::{Reservation, Status};
use super::trip::{Place, Trip};
use crate::ids::{ReservationId, StationId};

#[derive(Clone, Debug)]
pub enum Call {
    Reserve(Reserve),
    Progress(Progress),
    Cancel(ReservationId),
    Retire(StationId),
    Audit,
    Query(Query),
}

/// A call that changes nothing.
#[derive(Clone, Debug)]
pub enum Query {
    Get(ReservationId),
    Quote(Trip),
    Explain(ReservationId),
    List(Listing),
    Stations { after: StationId, page_size: usize },
    Network,
    Summary,
    Pack { serial: String },
}

#[derive(Clone, Debug)]
pub struct Reserve {
    pub id: ReservationId,
    /// The caller's own name for the request, from which `id` is derived.
    pub request_id: String,
    pub trip: Trip,
    pub traceparent: String,
}

#[derive(Clone, Debug)]
pub struct Progress {
    pub id: ReservationId,
    pub place: Place,
    pub soc: Soc,
}

/// A page of reservations, newest first.
#[derive(Clone, Debug)]
pub struct Listing {
    /// Only those of a lower number.
    pub before: u64,
    pub page_size: usize,
    pub status: Option<Status>,
    pub search: String,
}

/// Who calls, as the gateway established it.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    pub name: String,
    /// It may read and change the reservations of others.
    pub sees_all: bool,
    /// How many reservations it may have open at once.
    pub max_open: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Invalid(Invalid),
    /// The field's value was used for something else.
    AlreadyExists(Invalid),
    NotFound(String),
    /// The reservation has ended, with this status.
    Ended(ReservationId, Status),
    Exhausted(String),
    /// The gateway may try again.
    Unavailable(&'static str),
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Self {
        Self::Invalid(invalid)
    }
}

impl Call {
    /// Whether it is taken before the stations have answered a new leader.
    pub fn is_taken_while_starting(&self) -> bool {
        matches!(self, Self::Reserve(_) | Self::Cancel(_) | Self::Query(Query::Get(_)))
    }
}

impl Caller {
    pub fn sees(&self, reservation: &Reservation) -> bool {
        self.sees_all || reservation.caller == self.name
    }
}
