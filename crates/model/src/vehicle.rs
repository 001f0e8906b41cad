//! A kind of vehicle: what it takes to drive.

use crate::{Kwh, Soc};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the consumption is {0} % per km; it must be above 0 and at most 100")]
pub struct ConsumptionError(pub f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VehicleModel {
    /// The energy that one kilometre takes.
    pub per_km: Kwh,
}

impl VehicleModel {
    /// The vehicle that uses the share `per_km` of a pack of `capacity` on each kilometre.
    pub fn using(per_km: Soc, capacity: Kwh) -> Result<Self, ConsumptionError> {
        if !per_km.is_share() {
            return Err(ConsumptionError(per_km.pct()));
        }
        Ok(Self { per_km: capacity * per_km })
    }
}
