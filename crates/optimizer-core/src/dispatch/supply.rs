//! What one station offers, on the optimizer's clock and less what has been taken since.

use std::ops::Range;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{LevelId, Money, NodeId};
use swapgrid_solver::Prices;

use super::proposal::Source;
use crate::ids::StationIndex;

#[derive(Clone, Debug)]
pub struct Supply {
    /// `None` for a station that is retired, or whose node is not on the roads.
    pub node: Option<NodeId>,
    /// The uptime at which its offers go stale.
    pub trusted_until: Duration,
    pub offers: Vec<Offer>,
    pub terms: Terms,
    /// The look-ahead's price for a pack of each level; empty for none.
    prices: Vec<Money>,
}

/// Packs that can each be promised once, in any one of the windows.
#[derive(Clone, Debug)]
pub struct Offer {
    pub packs: u32,
    pub windows: Vec<Window>,
}

/// The times at which a pack of one level can be due, both ends included.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub level: LevelId,
    pub from: Timestamp,
    pub until: Timestamp,
}

/// What holds for a swap at the station, whatever its pack.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub swap_time: SignedDuration,
    /// When no further swap can start; in order.
    pub bays_full: Vec<Range<Timestamp>>,
    /// `None` to use the scenario's price of energy.
    pub tariff: Option<Tariff>,
}

/// The price of a kWh in each hour from `start`.
#[derive(Clone, Debug)]
pub struct Tariff {
    pub start: Timestamp,
    pub hourly: Vec<Money>,
}

impl Window {
    pub fn always(level: LevelId) -> Self {
        Self { level, from: Timestamp::MIN, until: Timestamp::MAX }
    }
}

impl Supply {
    pub fn new(node: Option<NodeId>) -> Self {
        Self {
            node,
            trusted_until: Duration::ZERO,
            offers: Vec::new(),
            terms: Terms::default(),
            prices: Vec::new(),
        }
    }

    pub fn is_online(&self, uptime: Duration) -> bool {
        uptime < self.trusted_until
    }

    pub fn set_prices(&mut self, prices: &Prices, station: StationIndex, levels: usize) {
        self.prices = (0..levels).map(|level| prices.of(station.0, level)).collect();
    }

    pub fn price(&self, level: LevelId) -> Money {
        self.prices.get(level.index()).copied().unwrap_or_default()
    }

    pub fn lowest_price(&self) -> Money {
        self.prices.iter().copied().reduce(Money::min).unwrap_or_default()
    }

    /// Takes a stop's pack out of the offer that it was found in.
    pub fn take(&mut self, source: Source) {
        if let Source::Offer(offer) = source
            && let Some(offer) = self.offers.get_mut(offer)
        {
            offer.packs = offer.packs.saturating_sub(1);
        }
    }

    /// Sets aside a pack for an ask that the station has not seen yet.
    pub fn set_aside(&mut self, level: LevelId, due: Timestamp) {
        let fits = |w: &Window| w.level == level && (w.from..=w.until).contains(&due);
        let fitting = self.offers.iter_mut().filter(|o| o.packs > 0 && o.windows.iter().any(fits));
        if let Some(offer) = fitting.min_by_key(|offer| offer.windows.len()) {
            offer.packs -= 1;
        }
    }
}

impl AsRef<Self> for Supply {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl Terms {
    /// The first time from `time` on at which a bay is free.
    pub fn next_bay(&self, time: Timestamp) -> Timestamp {
        self.bays_full.iter().fold(time, |at, full| if full.contains(&at) { full.end } else { at })
    }

    /// Beyond the hours that the station reported, its last day repeats.
    pub fn energy_price(&self, time: Timestamp) -> Option<Money> {
        let Tariff { start, hourly } = self.tariff.as_ref()?;
        let last = hourly.len().checked_sub(1)?;
        let hour = usize::try_from(time.duration_since(*start).as_hours()).unwrap_or(0);
        let days_past = hour.saturating_sub(last).div_ceil(24);
        hourly.get(hour.saturating_sub(24 * days_past)).copied()
    }
}
