//! Running totals over the reservations that are kept.

use std::collections::BTreeMap;

use swapgrid_model::{Cost, Money, Soc};

use crate::domain::reply::ReservationSummary;
use crate::domain::reservation::{Reservation, Status};

#[derive(Default)]
pub struct Tally {
    by_status: BTreeMap<Status, u64>,
    cost: Cost,
    full_packs_cost: Money,
    /// By the bits of the charge, which order as charges do. The network need not have the level.
    by_level: BTreeMap<u64, u64>,
}

impl Tally {
    /// Enters a reservation, or with a `sign` of -1 takes it out.
    pub fn count(&mut self, reservation: &Reservation, sign: i32) {
        let add = |count: &mut u64| *count = count.saturating_add_signed(sign.into());
        add(self.by_status.entry(reservation.status()).or_default());
        if !matches!(reservation.status(), Status::Assigned | Status::Completed) {
            return;
        }
        self.cost += reservation.totals.map(|totals| totals.cost).unwrap_or_default() * sign.into();
        self.full_packs_cost += reservation.full_packs_cost * sign.into();
        for leg in &reservation.legs {
            add(self.by_level.entry(leg.level.soc.0.to_bits()).or_default());
        }
        if self.by_level.values().all(|&swaps| swaps == 0) {
            // Adding and subtracting leaves rounding behind, which would show as -0.00.
            (self.cost, self.full_packs_cost) = Default::default();
        }
    }

    pub fn summary(&self) -> ReservationSummary {
        let levels = self.by_level.iter().filter(|(_, swaps)| **swaps > 0);
        ReservationSummary {
            by_status: self.by_status.clone(),
            cost: self.cost,
            full_packs_cost: self.full_packs_cost,
            swaps_by_level: levels.map(|(&bits, &n)| (Soc(f64::from_bits(bits)), n)).collect(),
        }
    }
}
