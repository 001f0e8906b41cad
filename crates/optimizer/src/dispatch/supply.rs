//! What one station offers, on the optimizer's clock and less what has been taken since.

use std::ops::Range;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Money, NodeId, Soc};
use swapgrid_proto::limits::REPORT_OFFERS;
use swapgrid_proto::v1;
use swapgrid_solver::Prices;

#[derive(Clone, Debug)]
pub struct Supply {
    /// `None` for a station that is retired, or whose node is not on the roads.
    pub node: Option<NodeId>,
    /// The uptime at which its offers go stale.
    pub trusted_until: Duration,
    pub offers: Vec<Offer>,
    /// The look-ahead's price for a pack of each level; empty for none.
    pub prices: Vec<Money>,
    pub swap_time: SignedDuration,
    bays_full: Vec<Range<Timestamp>>,
    /// The price of energy in each hour from `reported`; empty to use the scenario's.
    energy_prices: Vec<f32>,
    reported: Timestamp,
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
    pub level: usize,
    pub from: Timestamp,
    pub until: Timestamp,
}

impl Window {
    pub fn always(level: usize) -> Self {
        Self { level, from: Timestamp::MIN, until: Timestamp::MAX }
    }
}

impl Supply {
    pub fn new(node: Option<NodeId>) -> Self {
        Self {
            node,
            trusted_until: Duration::ZERO,
            offers: Vec::new(),
            prices: Vec::new(),
            swap_time: SignedDuration::ZERO,
            bays_full: Vec::new(),
            energy_prices: Vec::new(),
            reported: Timestamp::UNIX_EPOCH,
        }
    }

    /// Takes over the offers of a report that came at `now`. Levels that the network does not use
    /// are passed over.
    pub fn update(&mut self, report: &v1::Report, now: Timestamp, levels: &[Soc], tariffs: bool) {
        let after = |seconds: u32| {
            Timestamp::from_second(now.as_second() + i64::from(seconds)).unwrap_or(Timestamp::MAX)
        };
        let window = |window: &v1::Window| {
            Some(Window {
                level: level_index(levels, window.level_pct)?,
                from: after(window.from_seconds),
                until: window.until_seconds.map_or(Timestamp::MAX, after),
            })
        };
        self.offers = (report.offers.iter().take(REPORT_OFFERS))
            .map(|offer| Offer {
                packs: offer.packs,
                windows: offer.windows.iter().filter_map(window).take(4 * levels.len()).collect(),
            })
            .collect();
        self.bays_full = (report.bays_full.iter().take(REPORT_OFFERS))
            .map(|span| after(span.from_seconds)..after(span.until_seconds))
            .collect();
        self.swap_time = SignedDuration::from_secs(report.swap_seconds.min(3600).into());
        self.energy_prices.clear();
        if tariffs {
            let sane = report.energy_prices.iter().take_while(|price| price.abs() < 1e6);
            self.energy_prices.extend(sane.take(24 * 7));
        }
        self.reported = now;
    }

    pub fn is_online(&self, uptime: Duration) -> bool {
        uptime < self.trusted_until
    }

    pub fn set_prices(&mut self, prices: &Prices, station: usize, levels: usize) {
        self.prices = (0..levels).map(|level| prices.of(station, level)).collect();
    }

    pub fn price(&self, level: usize) -> Money {
        self.prices.get(level).copied().unwrap_or_default()
    }

    /// The first time from `time` on at which a bay is free.
    pub fn next_bay(&self, time: Timestamp) -> Timestamp {
        self.bays_full.iter().fold(time, |at, full| if full.contains(&at) { full.end } else { at })
    }

    /// Beyond the hours that the station reported, its last day repeats.
    pub fn energy_price(&self, time: Timestamp) -> Option<Money> {
        let last = self.energy_prices.len().checked_sub(1)?;
        let hour = usize::try_from(time.duration_since(self.reported).as_hours()).unwrap_or(0);
        let days_past = hour.saturating_sub(last).div_ceil(24);
        self.energy_prices.get(hour.saturating_sub(24 * days_past)).map(|&p| Money(p.into()))
    }

    /// Sets aside a pack for an ask that the station has not seen yet.
    pub fn take(&mut self, level: usize, due: Timestamp) {
        let fits = |w: &Window| w.level == level && (w.from..=w.until).contains(&due);
        let fitting = self.offers.iter_mut().filter(|o| o.packs > 0 && o.windows.iter().any(fits));
        if let Some(offer) = fitting.min_by_key(|offer| offer.windows.len()) {
            offer.packs -= 1;
        }
    }
}

pub fn level_index(levels: &[Soc], pct: f64) -> Option<usize> {
    levels.iter().position(|level| (level.pct() - pct).abs() < 1e-6)
}
