//! A drive to a station, and the swap there.

use jiff::Timestamp;
use swapgrid_model::{Money, Soc};

use super::network::{LevelRef, NodeRef};
use super::units::Minutes;
use crate::ids::{PromiseId, StationId};

#[derive(Clone, Debug, PartialEq)]
pub struct Leg {
    pub station: StationId,
    pub node: NodeRef,
    pub level: LevelRef,
    pub arrival: Timestamp,
    pub arrival_soc: Soc,
    /// From the arrival until the pack and a bay are free.
    pub wait: Minutes,
    pub price: Money,
    pub state: LegState,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LegState {
    /// Nothing is held.
    Quoted,
    Promised(Promise),
    Swapped(Promise),
    /// Swapped under a promise that the itinerary had dropped, at a station that had not heard.
    SwappedUnplanned(PromiseId),
    /// The promise ended without a swap.
    Released(Promise),
}

/// A station's word that it holds a pack.
#[derive(Clone, Debug, PartialEq)]
pub struct Promise {
    pub id: PromiseId,
    pub hold_until: Timestamp,
}

impl Leg {
    /// The promise under which the leg was planned, whatever has become of it.
    pub fn promise(&self) -> Option<&Promise> {
        match &self.state {
            LegState::Promised(it) | LegState::Swapped(it) | LegState::Released(it) => Some(it),
            LegState::Quoted | LegState::SwappedUnplanned(_) => None,
        }
    }

    /// The promise, while the vehicle counts on it.
    pub fn open_promise(&self) -> Option<&Promise> {
        if let LegState::Promised(promise) = &self.state { Some(promise) } else { None }
    }

    pub fn is_swapped(&self) -> bool {
        matches!(self.state, LegState::Swapped(_) | LegState::SwappedUnplanned(_))
    }
}
