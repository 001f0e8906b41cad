//! What a station can deliver: its packs' curve, its chargers and its grid connection.

use jiff::Timestamp;
use swapgrid_model::{Curve, Hours, Kw, Soc};

use crate::pace::Pace;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SiteError {
    #[error("a charger's power is {0} kW; it must be at least 0.001")]
    Charger(f64),
    #[error("the site's limit is {0} kW; it must be 0 or more")]
    Limit(f64),
    #[error("the efficiency is {0}; it must be a share from 0.1 to 1, such as 0.94")]
    Efficiency(f64),
}

/// A charger's power and a period's limit count at the pack. The site's limit and the bill count
/// at the grid, where each kW at a pack draws `1 / efficiency`.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    pub(crate) pace: Pace,
    chargers: Option<usize>,
    /// In order, the first from the beginning of time.
    limits: Vec<(Timestamp, Kw)>,
    efficiency: f64,
}

impl Site {
    /// A site with no limit but the curve and `charger`, which may be `Kw::UNLIMITED`.
    pub fn new(curve: &Curve, charger: Kw) -> Result<Self, SiteError> {
        if charger.0.is_nan() || charger < Kw(0.001) {
            return Err(SiteError::Charger(charger.0));
        }
        let curve = if charger == Kw::UNLIMITED { curve.clone() } else { curve.capped(charger) };
        let limits = vec![(Timestamp::MIN, Kw::UNLIMITED)];
        Ok(Self { pace: Pace::new(curve), chargers: None, limits, efficiency: 1.0 })
    }

    /// At most this many packs charge at once; `None` means any number.
    pub fn with_chargers(self, chargers: Option<usize>) -> Self {
        Self { chargers, ..self }
    }

    /// One limit at the grid for all time, in place of any set before.
    pub fn with_limit(self, limit: Kw) -> Result<Self, SiteError> {
        self.with_limit_from(Timestamp::MIN, limit)
    }

    /// The limit at the grid from `start` on, in place of any set for that time before.
    pub fn with_limit_from(mut self, start: Timestamp, limit: Kw) -> Result<Self, SiteError> {
        if limit.0.is_nan() || limit < Kw::ZERO {
            return Err(SiteError::Limit(limit.0));
        }
        self.limits.truncate(self.limits.partition_point(|&(since, _)| since < start));
        self.limits.push((start, limit));
        Ok(self)
    }

    /// The share of the grid's energy that reaches a pack.
    pub fn with_efficiency(self, efficiency: f64) -> Result<Self, SiteError> {
        if !(0.1..=1.0).contains(&efficiency) {
            return Err(SiteError::Efficiency(efficiency));
        }
        Ok(Self { efficiency, ..self })
    }

    /// The curve behind one of this site's chargers.
    pub fn curve(&self) -> &Curve {
        &self.pace.curve
    }

    /// The most that one pack ever takes here.
    pub fn pack_peak(&self) -> Kw {
        self.pace.peak
    }

    pub fn chargers(&self) -> Option<usize> {
        self.chargers
    }

    pub fn efficiency(&self) -> f64 {
        self.efficiency
    }

    /// The limit at the grid.
    pub fn limit_at(&self, time: Timestamp) -> Kw {
        self.limits_from(time).next().map_or(Kw::UNLIMITED, |(_, limit)| limit)
    }

    /// The charge of a pack that starts at `from`, stops at `to`, and has `limit` for `time`.
    pub fn soc_after(&self, from: Soc, to: Soc, limit: Kw, time: Hours) -> Soc {
        self.pace.advance(from, to.min(Soc::FULL), limit, time.max(Hours::ZERO)).0
    }

    pub(crate) fn seconds_from_empty(&self, soc: Soc) -> f64 {
        self.curve().time_to(soc).0 * 3600.0
    }

    /// The limit at `start`, then each change.
    pub(crate) fn limits_from(&self, start: Timestamp) -> impl Iterator<Item = (Timestamp, Kw)> {
        let first = self.limits.partition_point(|&(since, _)| since <= start).saturating_sub(1);
        self.limits[first..].iter().map(move |&(since, limit)| (since.max(start), limit))
    }

    /// Whether this many packs could all charge flat out, at any time from `now` on.
    pub(crate) fn is_ample_for(&self, packs: usize, now: Timestamp) -> bool {
        let most = self.pace.peak * packs as f64;
        self.chargers.is_none_or(|chargers| chargers >= packs)
            && self.limits_from(now).all(|(_, limit)| limit * self.efficiency >= most)
    }
}
