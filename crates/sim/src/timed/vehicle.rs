//! A vehicle: where it is, what it is doing and where it is making for.

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Km, NodeId, Soc, Trip};
use swapgrid_solver::Stop;

use super::agenda::Ticket;

/// Where a driver is making for, or why not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    Undecided,
    Swap {
        station: usize,
        due: Timestamp,
    },
    Destination,
    /// The optimizer is looking for another pack.
    Interrupted,
    Unreachable,
    Refused,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Doing {
    /// It has not left yet, or is in the middle of a decision.
    Nothing,
    /// Or swapping. Its node and charge are those at which that ends.
    Driving,
    /// For word from the optimizer.
    Waiting,
    Queueing(usize),
}

pub struct Vehicle {
    pub node: NodeId,
    pub soc: Soc,
    pub aim: Aim,
    pub stops: Vec<Stop>,
    /// Empty for a walk-in.
    pub reservation: String,
    pub bookings: u8,
    /// The stations that a walk-in has found out of service.
    pub closed: Vec<usize>,
    pub doing: Doing,
    pub next: Option<Ticket>,
    pub pack: String,
    /// Since its last swap.
    pub driven: Km,
    pub has_left: bool,
    /// The optimizer's idea of where it is may be out of date.
    pub must_report: bool,
    /// The station that it was last told of, until it has swapped there.
    pub bound_for: Option<usize>,
    pub redirected: bool,
    pub stands_since: Option<Timestamp>,
    pub waited: SignedDuration,
}

impl Vehicle {
    /// At the start of its trip.
    pub fn new(driver: usize, trip: Trip) -> Self {
        Self {
            node: trip.origin,
            soc: trip.soc,
            aim: Aim::Undecided,
            stops: Vec::new(),
            reservation: String::new(),
            bookings: 0,
            closed: Vec::new(),
            doing: Doing::Nothing,
            next: None,
            pack: format!("vehicle {driver}"),
            driven: Km::ZERO,
            has_left: false,
            must_report: false,
            bound_for: None,
            redirected: false,
            stands_since: None,
            waited: SignedDuration::ZERO,
        }
    }

    pub fn move_off(&mut self, now: Timestamp) {
        self.doing = Doing::Driving;
        self.waited += now.duration_since(self.stands_since.take().unwrap_or(now));
    }

    pub fn note_aim(&mut self) {
        if let Aim::Swap { station, .. } = self.aim {
            self.redirected |= self.bound_for.replace(station).is_some_and(|was| was != station);
        }
    }
}
