//! What electricity costs over time: daily periods or a market's prices, and a charge on the peak.

use std::sync::Arc;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};
use swapgrid_model::{Hours, Money};

use crate::daily::{Daily, Day};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TariffError {
    #[error("there is no value; give at least one")]
    Empty,
    #[error("the price is {0}; it must lie between -1000000 and 1000000")]
    Price(f64),
    #[error("the peak charge is {0}; it must lie between 0 and 1000000")]
    PeakCharge(f64),
    #[error("the price from {0} overlaps the one before it, or ends before it starts")]
    Order(Timestamp),
}

/// One price from `start` until `end`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Price {
    pub start: Timestamp,
    pub end: Timestamp,
    pub per_kwh: Money,
}

/// Cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct Tariff {
    prices: Prices,
    peak_per_kw: Money,
}

#[derive(Clone, Debug, PartialEq)]
enum Prices {
    Daily(Daily<Money>),
    Market { known: Arc<[Price]>, zone: TimeZone, fallback: Option<Daily<Money>>, typical: Money },
}

pub(crate) const QUARTER_HOUR: SignedDuration = SignedDuration::from_mins(15);

/// No span of prices is listed or averaged beyond this length.
const LONGEST: SignedDuration = SignedDuration::from_hours(24 * 400);

impl Tariff {
    pub fn flat(per_kwh: Money) -> Result<Self, TariffError> {
        Self::daily(Daily { zone: TimeZone::UTC, usual: Day::constant(per_kwh), seasons: vec![] })
    }

    pub fn daily(daily: Daily<Money>) -> Result<Self, TariffError> {
        daily.values().try_for_each(check_price)?;
        Ok(Self { prices: Prices::Daily(daily), peak_per_kw: Money::ZERO })
    }

    /// A market's prices, in order. Where they have a gap `fallback` holds. Without one, the mean
    /// at that local time over the nearest week of known prices does, or, if that is not above
    /// zero, the mean size of all known prices.
    pub fn market(
        known: Vec<Price>,
        zone: TimeZone,
        fallback: Option<Daily<Money>>,
    ) -> Result<Self, TariffError> {
        fallback.iter().flat_map(Daily::values).try_for_each(check_price)?;
        let mut end = Timestamp::MIN;
        for price in &known {
            check_price(price.per_kwh)?;
            if price.start < end || price.end <= price.start {
                return Err(TariffError::Order(price.start));
            }
            end = price.end;
        }
        if known.is_empty() && fallback.is_none() {
            return Err(TariffError::Empty);
        }
        let sizes: f64 = known.iter().map(|price| price.per_kwh.0.abs()).sum();
        let typical = Money(sizes / known.len().max(1) as f64);
        let prices = Prices::Market { known: known.into(), zone, fallback, typical };
        Ok(Self { prices, peak_per_kw: Money::ZERO })
    }

    /// Adds a charge for each kW of the highest quarter-hour's mean draw from the grid.
    pub fn with_peak_charge(self, per_kw: Money) -> Result<Self, TariffError> {
        if !(0.0..=1e6).contains(&per_kw.0) {
            return Err(TariffError::PeakCharge(per_kw.0));
        }
        Ok(Self { peak_per_kw: per_kw, ..self })
    }

    pub fn peak_charge(&self) -> Money {
        self.peak_per_kw
    }

    pub fn zone(&self) -> &TimeZone {
        match &self.prices {
            Prices::Daily(Daily { zone, .. }) | Prices::Market { zone, .. } => zone,
        }
    }

    /// Per kWh from the grid.
    pub fn price_at(&self, time: Timestamp) -> Money {
        self.at(time).0
    }

    /// The mean over a span, weighted by time. An empty span has the price at its start.
    pub fn mean_price(&self, start: Timestamp, end: Timestamp) -> Money {
        let (sum, hours) = self.prices(start, end).iter().fold((0.0, 0.0), |(sum, all), price| {
            let hours = Hours::between(price.start, price.end).0;
            (sum + price.per_kwh.0 * hours, all + hours)
        });
        if hours > 0.0 { Money(sum / hours) } else { self.price_at(start) }
    }

    /// The prices of a span of up to 400 days, without gaps, neighbours always different.
    pub fn prices(&self, mut start: Timestamp, end: Timestamp) -> Vec<Price> {
        let end = start.checked_add(LONGEST).map_or(end, |latest| latest.min(end));
        let mut prices: Vec<Price> = Vec::new();
        while start < end {
            let (per_kwh, until) = self.at(start);
            let until = until.min(end);
            match prices.last_mut() {
                Some(last) if last.per_kwh == per_kwh => last.end = until,
                _ => prices.push(Price { start, end: until, per_kwh }),
            }
            start = until;
        }
        prices
    }

    /// A warning if prices are missing between `start` and `end`, which says what stands in.
    pub fn warning(&self, start: Timestamp, end: Timestamp) -> Option<String> {
        let Prices::Market { known, zone, fallback, .. } = &self.prices else { return None };
        let (mut from, mut until) = (start, end);
        for price in &known[known.partition_point(|price| price.end <= start)..] {
            if price.start > from || from >= end {
                until = price.start.min(end);
                break;
            }
            from = price.end;
        }
        let stand_in = match fallback {
            Some(_) => "the tariff's daily prices stand in",
            None => "the mean at each time of day over the nearest week of prices stands in",
        };
        let local = |time: Timestamp| time.to_zoned(zone.clone()).strftime("%F %R %Z").to_string();
        (from < until)
            .then(|| format!("no prices from {} to {}; {stand_in}", local(from), local(until)))
    }

    /// The price at `time`, and a later moment until which it holds at least.
    fn at(&self, time: Timestamp) -> (Money, Timestamp) {
        match &self.prices {
            Prices::Daily(daily) => daily.at(time),
            Prices::Market { known, zone, fallback, typical } => {
                let next = match find(known, time) {
                    Ok(price) => return (price.per_kwh, price.end),
                    Err(next) => next,
                };
                let (price, until) = match fallback {
                    Some(daily) => daily.at(time),
                    None => {
                        let usual = usual_price(known, next, zone, time);
                        (usual.unwrap_or(*typical), next_quarter_hour(time))
                    }
                };
                (price, known.get(next).map_or(until, |price| price.start.min(until)))
            }
        }
    }
}

/// The price that covers `time`, or else the index of the first after it.
fn find(known: &[Price], time: Timestamp) -> Result<&Price, usize> {
    let index = known.partition_point(|price| price.end <= time);
    known.get(index).filter(|price| price.start <= time).ok_or(index)
}

/// The mean at this local time over the week before the gap, or after it if it comes first.
fn usual_price(known: &[Price], next: usize, zone: &TimeZone, time: Timestamp) -> Option<Money> {
    let (edge, direction) = match next.checked_sub(1) {
        Some(last) => (known.get(last)?.end, -1),
        None => (known.first()?.start, 1),
    };
    let (date, clock) = (zone.to_datetime(edge).date(), zone.to_datetime(time).time());
    let samples = (0..=7).filter_map(|days| {
        let date = date.checked_add(Span::new().days(days * direction)).ok()?;
        Some(find(known, zone.to_timestamp(date.to_datetime(clock)).ok()?).ok()?.per_kwh)
    });
    let (sum, count) = samples.take(7).fold((Money::ZERO, 0.0), |(sum, n), p| (sum + p, n + 1.0));
    (sum > Money::ZERO).then(|| sum / count)
}

pub(crate) fn next_quarter_hour(time: Timestamp) -> Timestamp {
    let length = QUARTER_HOUR.as_secs();
    let second = time.as_second() - i64::from(time.subsec_nanosecond() < 0);
    Timestamp::from_second((second.div_euclid(length) + 1) * length).unwrap_or(Timestamp::MAX)
}

fn check_price(price: Money) -> Result<(), TariffError> {
    if price.0.abs() <= 1e6 { Ok(()) } else { Err(TariffError::Price(price.0)) }
}
