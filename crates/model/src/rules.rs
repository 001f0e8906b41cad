//! The paper's objective and constraints (equations 1 to 7). The solvers, the optimizer, the bill
//! and the simulator all price and check a swap here.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul};

use crate::{Km, Money, PackType, Soc, VehicleModel};

/// The unit costs of the paper's Table 5, and a fixed cost that the paper does not have.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Costs {
    /// `C1`
    pub detour_per_km: Money,
    /// `C2`
    pub charging_per_hour: Money,
    /// `C3`
    pub energy_per_kwh: Money,
    /// `C4`
    pub residual_per_kwh: Money,
    pub per_swap: Money,
}

/// A cost in the three parts of the objective.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// `F1`
    pub detour: Money,
    /// `F2`
    pub recharge: Money,
    /// `F3`, which counts against the other two.
    pub residual: Money,
}

/// A drive to a station, and the level of the pack taken there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlannedLeg {
    pub distance: Km,
    pub level: Soc,
}

/// What a trip comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Itinerary {
    pub detour: Km,
    pub final_soc: Soc,
    pub cost: Cost,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the reserve is {0} %; it must be at least 0 and below 100")]
pub struct ReserveError(pub f64);

/// The network's rules, for one kind of vehicle that carries one kind of pack.
#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    pub pack: PackType,
    pub vehicle: VehicleModel,
    /// `qL`: no vehicle is planned to fall below it.
    pub reserve: Soc,
    pub costs: Costs,
}

impl Rules {
    pub fn new(
        pack: PackType,
        vehicle: VehicleModel,
        reserve: Soc,
        costs: Costs,
    ) -> Result<Self, ReserveError> {
        if !(Soc::ZERO..Soc::FULL).contains(&reserve) {
            return Err(ReserveError(reserve.pct()));
        }
        Ok(Self { pack, vehicle, reserve, costs })
    }

    /// `s`: the charge that one kilometre takes.
    #[inline]
    pub fn per_km(&self) -> Soc {
        Soc(self.vehicle.per_km.0 / self.pack.capacity().0)
    }

    /// The charge left after driving `distance` from `soc`; negative if the pack runs out.
    #[inline]
    pub fn after(&self, soc: Soc, distance: Km) -> Soc {
        soc - self.per_km() * distance.0
    }

    /// A bound for searches: no feasible drive from `soc` is longer.
    #[inline]
    pub fn range(&self, soc: Soc) -> Km {
        Km((soc - self.reserve + Soc::TOLERANCE * 2.0).0.max(0.0) / self.per_km().0)
    }

    /// The kilometres beyond the direct road. A station on a node closed to through traffic can
    /// make them negative, or join two nodes that no road joins, which counts as no detour.
    #[inline]
    pub fn detour(driven: Km, direct: Km) -> Km {
        /// Sums of the same links in another order differ in the last bit.
        const ROUNDING: f64 = 1e-9;
        let beyond = (driven - direct).0;
        Km(if beyond.is_finite() && beyond.abs() > ROUNDING { beyond } else { 0.0 })
    }

    /// `F1`, equation 2: the kilometres beyond the direct road.
    #[inline]
    pub fn detour_cost(&self, detour: Km) -> Money {
        self.costs.detour_per_km * detour.0
    }

    /// `F2`, equation 3: the time and energy that bring the pack handed in to the charge handed out.
    #[inline]
    pub fn recharge_cost(&self, handed_in: Soc, handed_out: Soc) -> Money {
        self.recharge_cost_at(&self.costs, handed_in, handed_out)
    }

    /// `F2` at other unit costs, such as those of a station's tariff.
    #[inline]
    pub fn recharge_cost_at(&self, costs: &Costs, handed_in: Soc, handed_out: Soc) -> Money {
        let time = self.pack.curve.time_between(handed_in, handed_out);
        let energy = self.pack.capacity() * (handed_out - handed_in);
        costs.charging_per_hour * time.0 + costs.energy_per_kwh * energy.0 + costs.per_swap
    }

    /// What `F2` is less for a pack that comes in with this charge than for an empty one.
    #[inline]
    pub fn recharge_saved(&self, handed_in: Soc) -> Money {
        let (time, energy) = (self.pack.curve.time_to(handed_in), self.pack.capacity() * handed_in);
        self.costs.charging_per_hour * time.0 + self.costs.energy_per_kwh * energy.0
    }

    /// `F3`, equation 4: the worth of the energy left at the destination.
    #[inline]
    pub fn residual_value(&self, final_soc: Soc) -> Money {
        self.costs.residual_per_kwh * (self.pack.capacity() * final_soc).0
    }

    /// Constraint 5: the charge on reaching a station, if the reserve holds. A vehicle that already
    /// stands at the station is served whatever its charge.
    #[inline]
    pub fn reach_station(&self, soc: Soc, distance: Km) -> Option<Soc> {
        if distance == Km::ZERO { Some(soc) } else { self.reach_destination(soc, distance) }
    }

    /// Constraint 6: the charge at the destination, if the reserve holds. A trip for which it holds
    /// without a swap is direct.
    #[inline]
    pub fn reach_destination(&self, soc: Soc, distance: Km) -> Option<Soc> {
        Some(self.after(soc, distance)).filter(|left| left.at_least(self.reserve))
    }

    /// Constraint 7: the pack handed out is fuller than the one handed in.
    #[inline]
    pub fn is_gain(handed_in: Soc, level: Soc) -> bool {
        level > handed_in + Soc::TOLERANCE
    }

    /// Drives `legs` from the charge `start` and then `onward` to the destination, which lies
    /// `direct` from the origin. `None` if a constraint forbids it.
    #[inline]
    pub fn itinerary(
        &self,
        start: Soc,
        legs: &[PlannedLeg],
        onward: Km,
        direct: Km,
    ) -> Option<Itinerary> {
        let (mut soc, mut driven, mut recharge) = (start, onward, Money::ZERO);
        for leg in legs {
            let arrival = self.reach_station(soc, leg.distance)?;
            if !Self::is_gain(arrival, leg.level) {
                return None;
            }
            recharge += self.recharge_cost(arrival, leg.level);
            driven += leg.distance;
            soc = leg.level;
        }
        let final_soc = self.reach_destination(soc, onward)?;
        Some(self.evaluate(driven, direct, (!legs.is_empty()).then_some(recharge), final_soc))
    }

    /// What a trip costs that is `driven` long in all, where the direct road is `direct` long, and
    /// that pays `swap_prices`. Plans, quotes and reservations are all costed here.
    ///
    /// A trip without a swap costs nothing.
    #[inline]
    pub fn evaluate(
        &self,
        driven: Km,
        direct: Km,
        swap_prices: impl IntoIterator<Item = Money>,
        final_soc: Soc,
    ) -> Itinerary {
        let Some(recharge) = swap_prices.into_iter().reduce(Add::add) else {
            return Itinerary { detour: Km::ZERO, final_soc, cost: Cost::default() };
        };
        let detour = Self::detour(driven, direct);
        let cost = Cost {
            detour: self.detour_cost(detour),
            recharge,
            residual: self.residual_value(final_soc),
        };
        Itinerary { detour, final_soc, cost }
    }
}

impl Cost {
    /// Equation 1: `F1 + F2 − F3`.
    #[inline]
    pub fn total(&self) -> Money {
        self.detour + self.recharge - self.residual
    }
}

impl Add for Cost {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            detour: self.detour + other.detour,
            recharge: self.recharge + other.recharge,
            residual: self.residual + other.residual,
        }
    }
}

impl AddAssign for Cost {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul<f64> for Cost {
    type Output = Self;
    #[inline]
    fn mul(self, vehicles: f64) -> Self {
        Self {
            detour: self.detour * vehicles,
            recharge: self.recharge * vehicles,
            residual: self.residual * vehicles,
        }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}
