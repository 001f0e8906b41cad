//! Values that repeat by the local clock, with weekdays and seasons: prices, or a site's limit.

use jiff::civil::{Date, Time, Weekday};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DayError {
    #[error("there is no value; give at least one")]
    Empty,
    #[error("the time {0} is listed twice")]
    RepeatedTime(Time),
}

/// Values through one day, each from its local time on. The last runs on past midnight until the
/// first.
#[derive(Clone, Debug, PartialEq)]
pub struct Day<T> {
    /// Never empty, and in order.
    steps: Vec<(Time, T)>,
}

impl<T: Copy> Day<T> {
    pub fn new(mut steps: Vec<(Time, T)>) -> Result<Self, DayError> {
        steps.sort_by_key(|&(time, _)| time);
        if let Some(pair) = steps.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(DayError::RepeatedTime(pair[0].0));
        }
        if steps.is_empty() { Err(DayError::Empty) } else { Ok(Self { steps }) }
    }

    pub fn constant(value: T) -> Self {
        Self { steps: vec![(Time::midnight(), value)] }
    }

    /// The value at `time`, and the time of the day's next step.
    fn at(&self, time: Time) -> (T, Option<Time>) {
        let next = self.steps.partition_point(|&(start, _)| start <= time);
        let (_, value) = self.steps[next.checked_sub(1).unwrap_or(self.steps.len() - 1)];
        (value, self.steps.get(next).map(|&(start, _)| start))
    }
}

/// The days on which other values hold than usual. An empty list means any.
#[derive(Clone, Debug, PartialEq)]
pub struct Season<T> {
    /// From 1 for January.
    pub months: Vec<i8>,
    pub weekdays: Vec<Weekday>,
    pub day: Day<T>,
}

impl<T> Season<T> {
    fn covers(&self, date: Date) -> bool {
        (self.months.is_empty() || self.months.contains(&date.month()))
            && (self.weekdays.is_empty() || self.weekdays.contains(&date.weekday()))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Daily<T> {
    pub zone: TimeZone,
    pub usual: Day<T>,
    /// The first that covers a date holds on it.
    pub seasons: Vec<Season<T>>,
}

impl<T: Copy> Daily<T> {
    /// The value at `time`, and a later moment until which it holds at least.
    pub fn at(&self, time: Timestamp) -> (T, Timestamp) {
        let local = self.zone.to_datetime(time);
        let season = self.seasons.iter().find(|season| season.covers(local.date()));
        let (value, next) = season.map_or(&self.usual, |season| &season.day).at(local.time());
        let wait = match next {
            Some(next) => next.duration_since(local.time()),
            None => Time::MAX.duration_since(local.time()) + SignedDuration::from_nanos(1),
        };
        let until = time.checked_add(wait).unwrap_or(Timestamp::MAX);
        let clock_change = self.zone.following(time).next().map(|change| change.timestamp());
        (value, clock_change.filter(|&change| change > time).map_or(until, |c| c.min(until)))
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = T> {
        let days = self.seasons.iter().map(|season| &season.day).chain([&self.usual]);
        days.flat_map(|day| day.steps.iter().map(|&(_, value)| value))
    }
}
