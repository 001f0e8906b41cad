//! A vehicle to be served, from wherever it is now.

use std::sync::Arc;

use jiff::Timestamp;
use swapgrid_model::{Hours, Km, LevelId, NodeId, Rules, Soc};

use super::proposal::Source;
use crate::ids::{PromiseId, StationIndex};

#[derive(Clone, Debug)]
pub struct Request {
    pub origin: NodeId,
    pub destination: NodeId,
    pub soc: Soc,
    pub depart: Timestamp,
    /// With this vehicle's own consumption.
    pub rules: Arc<Rules>,
    /// The least charge at the destination, if that is above the reserve.
    pub destination_soc: Soc,
    /// At any one station.
    pub max_wait: Hours,
    pub max_swaps: usize,
    /// The vehicle is on the road and low, so the reserve may be spent on reaching a station.
    pub spends_reserve: bool,
    /// The promises that it already has, and may keep.
    pub held: Vec<Held>,
    /// What stations have declined for it.
    pub not_before: Vec<NotBefore>,
}

#[derive(Clone, Debug)]
pub struct Held {
    pub promise: PromiseId,
    pub station: StationIndex,
    pub level: LevelId,
    pub due: Timestamp,
    pub hold_until: Timestamp,
    /// Whether the station may still be asked to hold it longer.
    pub extendable: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct NotBefore {
    pub station: StationIndex,
    pub level: LevelId,
    pub time: Timestamp,
}

impl Request {
    /// A trip as the paper has it: one swap, no waiting, and the network's consumption.
    pub fn new(
        rules: Arc<Rules>,
        (origin, destination): (NodeId, NodeId),
        soc: Soc,
        depart: Timestamp,
    ) -> Self {
        Self {
            origin,
            destination,
            soc,
            depart,
            rules,
            destination_soc: Soc::ZERO,
            max_wait: Hours::ZERO,
            max_swaps: 1,
            spends_reserve: false,
            held: Vec::new(),
            not_before: Vec::new(),
        }
    }

    /// The promise that a stop with this source keeps, if it keeps one.
    pub fn held_for(&self, source: Source) -> Option<&Held> {
        if let Source::Held(place) = source { self.held.get(place) } else { None }
    }

    /// The charge that the vehicle leaves a station with, given a pack of this level.
    pub fn soc_of(&self, level: LevelId) -> Soc {
        self.rules.pack.level(level)
    }

    /// The levels that the vehicle can take, lowest first.
    pub fn levels(&self) -> impl DoubleEndedIterator<Item = LevelId> + use<> {
        self.rules.pack.level_ids()
    }

    /// The charge on reaching the first station, if the vehicle can.
    pub fn reach_first_station(&self, distance: Km) -> Option<Soc> {
        if self.spends_reserve {
            Some(self.rules.after(self.soc, distance)).filter(|&left| left >= Soc::ZERO)
        } else {
            self.rules.reach_station(self.soc, distance)
        }
    }

    /// The charge at the destination, if it is as much as the reserve and the driver want.
    pub fn reach_destination(&self, soc: Soc, distance: Km) -> Option<Soc> {
        self.rules
            .reach_destination(soc, distance)
            .filter(|left| left.at_least(self.destination_soc))
    }
}
