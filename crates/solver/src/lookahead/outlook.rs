//! Follows the requests as they come, and says where they stand against the forecast.

use std::collections::VecDeque;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Trip, Trips};

use super::Demand;
use super::demand::{Sighting, sightings, whole};

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// How long requests are remembered for a daily pattern, and how many of them.
const MEMORY: i64 = 7 * DAY;
const MAX_REQUESTS: usize = 500_000;
/// A running network's prices are stale after this many seconds, with or without requests.
const STALE_AFTER: u64 = 60;

/// Times are in seconds since the Unix epoch.
#[derive(Clone, Debug, Default)]
pub struct Outlook {
    forecast: Vec<Trip>,
    /// One for each trip of the forecast, in order; or empty if it has no usable times.
    departures: Vec<i64>,
    requests: VecDeque<(Trip, Option<i64>)>,
    /// All that were ever observed, remembered or not.
    vehicles: u64,
    /// How many more vehicles make the prices stale.
    due_in: u64,
    priced_at: Option<i64>,
}

impl Outlook {
    pub fn new(forecast: Option<&Trips>) -> Self {
        let Some(trips) = forecast else { return Self::default() };
        let timed = |(index, &trip)| Some((trips.departure(index)?.as_second(), trip));
        let timed: Option<Vec<_>> = trips.rows().iter().enumerate().map(timed).collect();
        let mut timed = timed.unwrap_or_default();
        timed.sort_by_key(|&(departure, _)| departure);
        if timed.first().map(|first| first.0) == timed.last().map(|last| last.0) {
            return Self { forecast: trips.rows().to_vec(), ..Self::default() };
        }
        let (departures, forecast) = timed.into_iter().unzip();
        Self { forecast, departures, ..Self::default() }
    }

    /// Notes a request, served or not. A running network gives each one its departure.
    pub fn observe(&mut self, trip: Trip, departure: Option<Timestamp>) {
        if self.requests.len() == MAX_REQUESTS {
            self.requests.pop_front();
        }
        self.requests.push_back((trip, departure.map(|time| time.as_second())));
        self.vehicles = self.vehicles.saturating_add(trip.count.into());
        self.due_in = self.due_in.saturating_sub(trip.count.into());
    }

    /// Whether enough has happened since the demand was last taken to work out prices again. A run
    /// with no clock gives no `now`.
    pub fn is_due(&self, now: Option<Timestamp>) -> bool {
        let is_stale = |now: Timestamp| {
            self.priced_at.is_none_or(|then| now.as_second().abs_diff(then) >= STALE_AFTER)
        };
        self.due_in == 0 || now.is_some_and(is_stale)
    }

    /// The demand from the last request to the end of the forecast, for stock that is not renewed.
    /// Progress is by time where the forecast and the requests have times in order, else by count.
    pub fn demand_to_end(&mut self) -> Demand {
        let (gone, coming) = self.forecast.split_at(self.rows_gone_by());
        let seen = whole(self.requests.iter().map(|(trip, _)| trip));
        // A forecast that has run out while requests go on explains nothing.
        let expected = if coming.is_empty() { Vec::new() } else { whole(gone) };
        self.hand_out(Demand { coming: whole(coming), expected, seen, ..Demand::default() })
    }

    /// The demand from `now` until `horizon` later, at most a day, for a running network.
    ///
    /// Outside its own dates a forecast is a daily pattern. One without times is spread evenly over
    /// a day. With no forecast, the pattern is that of the last week's requests.
    pub fn demand_within(&mut self, now: Timestamp, horizon: SignedDuration) -> Demand {
        let (now, horizon) = (now.as_second(), horizon.as_secs().clamp(1, DAY));
        self.priced_at = Some(now);
        let is_old = |&(_, time): &(Trip, Option<i64>)| time.is_none_or(|t| t < now - MEMORY);
        self.requests.retain(|request| !is_old(request));
        let first = self.timed_requests().map(|(_, time)| time).min().unwrap_or(now).min(now);
        let since = first.max(now - horizon.clamp(HOUR, 6 * HOUR));
        let requests = |from, to| {
            let within = self.timed_requests().filter(move |&(_, time)| from <= time && time < to);
            whole(within.map(|(trip, _)| trip))
        };
        let (gone, ahead) = ((since, now + 1), (now + 1, now + 1 + horizon));
        let pattern = |(from, to)| {
            if !self.forecast.is_empty() {
                return self.forecast_between(now, from, to);
            }
            // Whole days only, each with both spans, so that the two can be compared.
            let days = (since - first + HOUR / 4) / DAY;
            let earlier = self.timed_requests().filter(|&(_, time)| time <= now);
            let share = |time| repeats(time, (from, to), 1..=days) / days.max(1) as f64;
            sightings(earlier.map(|(trip, time)| (trip, share(time))))
        };
        // The first minutes are too few to tell a rate by.
        let stretch = horizon as f64 / (now - since).max(HOUR / 4) as f64;
        self.hand_out(Demand {
            coming: pattern(ahead),
            expected: pattern(gone),
            seen: requests(gone.0, gone.1),
            booked: requests(ahead.0, ahead.1),
            stretch: Some(stretch),
        })
    }

    fn hand_out(&mut self, demand: Demand) -> Demand {
        let vehicles = |list: &[Sighting]| list.iter().map(|one| one.vehicles).sum::<f64>();
        let (coming, seen) = (vehicles(&demand.coming), vehicles(&demand.seen));
        // Prices move fastest at the start, while the forecast is untried, and when the last packs go.
        let step = (coming / 20.0).max(seen / 200.0);
        self.due_in = step.min(seen / 2.0 + coming / 100.0).max(1.0) as u64;
        demand
    }

    fn timed_requests(&self) -> impl Iterator<Item = (&Trip, i64)> {
        self.requests.iter().filter_map(|(trip, time)| Some((trip, (*time)?)))
    }

    fn forecast_between(&self, now: i64, from: i64, to: i64) -> Vec<Sighting> {
        let (Some(&first), Some(&last)) = (self.departures.first(), self.departures.last()) else {
            let share = (to - from) as f64 / DAY as f64;
            return sightings(self.forecast.iter().map(|trip| (trip, share)));
        };
        let days = (last - first) / DAY + 1;
        // The share of a trip that falls in a part of the span which the forecast has no dates for.
        let daily = |time, span| repeats(time, span, i64::MIN..=i64::MAX) / days as f64;
        let is_current = (first..=last).contains(&now);
        let share = |time: i64| {
            if !is_current {
                return daily(time, (from, to));
            }
            let beyond = daily(time, (from, to.min(first))) + daily(time, (from.max(last + 1), to));
            repeats(time, (from, to), 0..=0) + beyond
        };
        sightings(self.forecast.iter().zip(&self.departures).map(|(trip, &t)| (trip, share(t))))
    }

    fn rows_gone_by(&self) -> usize {
        self.rows_gone_by_time().unwrap_or_else(|| {
            let mut left = self.vehicles;
            let is_gone = |trip: &&Trip| {
                left.checked_sub(trip.count.into()).inspect(|&rest| left = rest).is_some()
            };
            self.forecast.iter().take_while(is_gone).count()
        })
    }

    fn rows_gone_by_time(&self) -> Option<usize> {
        let times = self.requests.iter().map(|&(_, time)| time);
        let (start, now) = (times.clone().next()??, times.clone().next_back()??);
        let (first, last) = (*self.departures.first()?, *self.departures.last()?);
        if start == now || !times.is_sorted() {
            return None;
        }
        // A forecast for another date is moved by whole days, and one for another hour to the start.
        let mut shift = 0;
        if !(first..=last).contains(&start) {
            shift = (start - first + DAY / 2).div_euclid(DAY) * DAY;
            if (start - shift - first).abs() > (last - first) / 2 {
                shift = start - first;
            }
        }
        Some(self.departures.partition_point(|&departure| departure + shift < now))
    }
}

/// How many of the moments `days` after `time` fall in `from..to`.
fn repeats(time: i64, (from, to): (i64, i64), days: std::ops::RangeInclusive<i64>) -> f64 {
    let earliest = (from - time + DAY - 1).div_euclid(DAY).max(*days.start());
    let latest = (to - 1 - time).div_euclid(DAY).min(*days.end());
    (latest - earliest + 1).max(0) as f64
}
