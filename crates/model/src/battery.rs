//! The one kind of pack that a network's vehicles share.

use crate::{Curve, Km, Kwh, Soc};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum BatteryError {
    #[error("the consumption is {0} % per km; it must be above 0 and at most 100")]
    Consumption(f64),
    #[error("the reserve is {0} %; it must be at least 0 and below 100")]
    Reserve(f64),
    #[error("there are {0} levels; give between 1 and {max}", max = Battery::MAX_LEVELS)]
    LevelCount(usize),
    #[error("the level {0} % must be above 0 and at most 100")]
    Level(f64),
    #[error("the level {0} % is listed twice")]
    RepeatedLevel(f64),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Battery {
    pub curve: Curve,
    /// `s`: the charge that one kilometre takes.
    pub per_km: Soc,
    /// `qL`: no vehicle is planned to fall below it.
    pub reserve: Soc,
    /// `Q`: the charges at which packs are handed out, lowest first.
    pub levels: Vec<Soc>,
}

impl Battery {
    pub const MAX_LEVELS: usize = 100;

    pub fn new(
        curve: Curve,
        per_km: Soc,
        reserve: Soc,
        mut levels: Vec<Soc>,
    ) -> Result<Self, BatteryError> {
        let is_share = |soc: Soc| soc > Soc::ZERO && soc <= Soc::FULL;
        if !is_share(per_km) {
            return Err(BatteryError::Consumption(per_km.pct()));
        }
        if !(Soc::ZERO..Soc::FULL).contains(&reserve) {
            return Err(BatteryError::Reserve(reserve.pct()));
        }
        if !(1..=Self::MAX_LEVELS).contains(&levels.len()) {
            return Err(BatteryError::LevelCount(levels.len()));
        }
        if let Some(level) = levels.iter().find(|&&level| !is_share(level)) {
            return Err(BatteryError::Level(level.pct()));
        }
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = levels.windows(2).find(|pair| pair[0].at_least(pair[1])) {
            return Err(BatteryError::RepeatedLevel(pair[0].pct()));
        }
        Ok(Self { curve, per_km, reserve, levels })
    }

    /// `B`, the energy of a full pack.
    #[inline]
    pub fn capacity(&self) -> Kwh {
        self.curve.capacity()
    }

    /// The charge left after driving `distance` from `soc`; negative if the pack runs out.
    #[inline]
    pub fn after(&self, soc: Soc, distance: Km) -> Soc {
        soc - self.per_km * distance.0
    }

    /// A bound for searches: no feasible drive from `soc` is longer.
    #[inline]
    pub fn range(&self, soc: Soc) -> Km {
        Km((soc - self.reserve + Soc::TOLERANCE * 2.0).0.max(0.0) / self.per_km.0)
    }
}
