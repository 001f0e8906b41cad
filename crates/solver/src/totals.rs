//! What a plan comes to.

use swapgrid_model::{Cost, Hours, Km, PlannedLeg, Soc};

use crate::{Figures, Scenario, Status, Stop};

/// Vehicles by status.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Vehicles {
    pub direct: u64,
    pub assigned: u64,
    pub unreachable: u64,
    pub no_stock: u64,
}

impl Vehicles {
    pub fn total(&self) -> u64 {
        self.direct + self.assigned + self.unreachable + self.no_stock
    }

    #[inline]
    pub(crate) fn add(&mut self, status: Status, vehicles: u64) {
        *match status {
            Status::Direct => &mut self.direct,
            Status::Assigned => &mut self.assigned,
            Status::Unreachable => &mut self.unreachable,
            Status::NoStock => &mut self.no_stock,
        } += vehicles;
    }
}

/// Apart from `vehicles`, each figure is a sum over the assigned vehicles.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Totals {
    pub vehicles: Vehicles,
    pub cost: Cost,
    pub swaps_by_level: Vec<u64>,
    pub swaps_by_station: Vec<u64>,
    /// The charge of the packs handed in.
    pub handed_in: Soc,
    /// The charge of the packs handed out.
    pub handed_out: Soc,
    /// The charge at the destination.
    pub final_soc: Soc,
    pub driven: Km,
    pub detour: Km,
    /// The time that the packs handed in take to reach the levels handed out.
    pub charging: Hours,
}

impl Totals {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        Self {
            swaps_by_level: vec![0; scenario.rules.pack.levels.len()],
            swaps_by_station: vec![0; scenario.stations.len()],
            ..Self::default()
        }
    }

    pub fn swaps(&self) -> u64 {
        self.swaps_by_level.iter().sum()
    }

    #[inline]
    pub(crate) fn add_swaps(
        &mut self,
        vehicles: u32,
        stops: &[Stop],
        legs: &[PlannedLeg],
        each: &Figures,
    ) {
        let times = f64::from(vehicles);
        for ((stop, leg), &arrival) in stops.iter().zip(legs).zip(&each.arrivals) {
            self.swaps_by_level[stop.level()] += u64::from(vehicles);
            self.swaps_by_station[stop.station()] += u64::from(vehicles);
            self.handed_in += arrival * times;
            self.handed_out += leg.level * times;
        }
        self.cost += each.cost * times;
        self.final_soc += each.final_soc * times;
        self.driven += each.driven * times;
        self.detour += each.detour * times;
        self.charging += each.charging * times;
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        self.vehicles.direct += other.vehicles.direct;
        self.vehicles.assigned += other.vehicles.assigned;
        self.vehicles.unreachable += other.vehicles.unreachable;
        self.vehicles.no_stock += other.vehicles.no_stock;
        let swaps = self.swaps_by_level.iter_mut().chain(&mut self.swaps_by_station);
        for (sum, more) in swaps.zip(other.swaps_by_level.iter().chain(&other.swaps_by_station)) {
            *sum += more;
        }
        self.cost += other.cost;
        self.handed_in += other.handed_in;
        self.handed_out += other.handed_out;
        self.final_soc += other.final_soc;
        self.driven += other.driven;
        self.detour += other.detour;
        self.charging += other.charging;
    }
}
