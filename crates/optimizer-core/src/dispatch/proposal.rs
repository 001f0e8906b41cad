//! A way to the destination that dispatch has found, and that no station has promised yet.

use std::cmp::Ordering;

use jiff::Timestamp;
use swapgrid_model::{Costs, Hours, Itinerary, Km, LevelId, Money, Soc};

use crate::ids::StationIndex;

/// Without stops, the trip is direct.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub stops: Vec<Stop>,
    pub arrival: Timestamp,
    /// From the request's origin.
    pub distance: Km,
    pub itinerary: Itinerary,
}

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub station: StationIndex,
    pub level: LevelId,
    pub source: Source,
    /// From the stop before, or from the origin.
    pub distance: Km,
    pub arrival: Timestamp,
    pub arrival_soc: Soc,
    /// When the swap starts: the arrival, or the end of a wait.
    pub due: Timestamp,
    /// The unit costs at this station and hour.
    pub rates: Costs,
    pub recharge: Money,
    /// The station's price and the cost of waiting, which steer the choice but are not paid.
    pub surcharge: Money,
}

/// Where a stop's pack comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// A place in the station's offers.
    Offer(usize),
    /// A place in the request's held promises.
    Held(usize),
    /// Nowhere: the question is only whether the roads allow the stop.
    Assumed,
}

impl Proposal {
    /// What the choice between proposals minimises.
    pub fn rank(&self) -> Money {
        self.itinerary.cost.total() + self.stops.iter().map(|stop| stop.surcharge).sum()
    }

    pub(super) fn by_rank(&self, other: &Self) -> Ordering {
        self.rank().0.total_cmp(&other.rank().0)
    }
}

/// `time` after `start`, rounded up to the second. An excess of under a millisecond is taken for
/// the noise of a sum.
pub fn whole_second_after(start: Timestamp, time: Hours) -> Timestamp {
    let exact = start.as_millisecond() as f64 / 1e3 + time.0 * 3600.0;
    Timestamp::from_second((exact - 1e-3).ceil() as i64).unwrap_or(Timestamp::MAX)
}
