//! The paper's objective and constraints (equations 1 to 7). The solvers, the optimizer, the bill
//! and the simulator all price and check a swap here.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul};

use crate::{Battery, Km, Money, Soc};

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
pub struct Leg {
    pub distance: Km,
    pub level: Soc,
}

/// What a feasible list of legs comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Itinerary {
    pub detour: Km,
    pub final_soc: Soc,
    pub cost: Cost,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    pub battery: Battery,
    pub costs: Costs,
}

impl Rules {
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
        let time = self.battery.curve.time_between(handed_in, handed_out);
        let energy = self.battery.capacity() * (handed_out - handed_in);
        costs.charging_per_hour * time.0 + costs.energy_per_kwh * energy.0 + costs.per_swap
    }

    /// `F3`, equation 4: the worth of the energy left at the destination.
    #[inline]
    pub fn residual_value(&self, final_soc: Soc) -> Money {
        self.costs.residual_per_kwh * (self.battery.capacity() * final_soc).0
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
        Some(self.battery.after(soc, distance)).filter(|left| left.at_least(self.battery.reserve))
    }

    /// Constraint 7: the pack handed out is fuller than the one handed in.
    #[inline]
    pub fn is_gain(handed_in: Soc, level: Soc) -> bool {
        level > handed_in + Soc::TOLERANCE
    }

    /// Drives `legs` from the charge `start` and then `onward` to the destination, which lies
    /// `direct` from the origin. `None` if a constraint forbids it.
    #[inline]
    pub fn itinerary(&self, start: Soc, legs: &[Leg], onward: Km, direct: Km) -> Option<Itinerary> {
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
        // A station on a node closed to through traffic can join two nodes that no road joins.
        let detour = if direct < Km::INFINITE { driven - direct } else { Km::ZERO };
        let cost = Cost {
            detour: self.detour_cost(detour),
            recharge,
            residual: self.residual_value(final_soc),
        };
        Some(Itinerary { detour, final_soc, cost })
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
