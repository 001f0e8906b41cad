//! The bays' time. Each promise books one from when it is due, for as long as a swap takes.

use std::collections::BTreeMap;
use std::ops::Bound::Excluded;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::time::{earlier, later, whole_seconds};
use swapgrid_proto::limits::REPORT_OFFERS;
use swapgrid_proto::v1;

use crate::Settings;

#[derive(Debug)]
pub struct Bays {
    count: Option<u32>,
    swap_time: Duration,
    /// How many swaps start at each time. Empty where the bays set no limit.
    starts: BTreeMap<Timestamp, u32>,
}

impl Bays {
    pub fn new(settings: &Settings) -> Self {
        let swap_time = settings.swap_time.max(Duration::from_secs(1));
        Self { count: settings.bays, swap_time, starts: BTreeMap::new() }
    }

    pub fn book(&mut self, start: Timestamp) {
        if self.count.is_some() {
            *self.starts.entry(start).or_default() += 1;
        }
    }

    pub fn free(&mut self, start: Timestamp) {
        if let Some(swaps) = self.starts.remove(&start).filter(|&swaps| swaps > 1) {
            self.starts.insert(start, swaps - 1);
        }
    }

    pub fn has_room(&self, start: Timestamp) -> bool {
        let Some(count) = self.count else { return true };
        let inside = self.starts.range(start..later(start, self.swap_time)).map(|(&at, _)| at);
        inside.chain([start]).all(|time| self.busy(time) < count)
    }

    fn busy(&self, time: Timestamp) -> u32 {
        let since = Excluded(earlier(time, self.swap_time));
        self.starts.range((since, std::ops::Bound::Included(time))).map(|(_, swaps)| swaps).sum()
    }

    /// The first spans in which no further swap can start.
    pub fn full(&self, now: Timestamp) -> Vec<v1::Span> {
        let Some(count) = self.count else { return Vec::new() };
        if count == 0 {
            return vec![v1::Span { from_seconds: 0, until_seconds: u32::MAX }];
        }
        let booked = self.starts.range(earlier(now, self.swap_time)..);
        let starts: Vec<_> = booked.flat_map(|(&at, &swaps)| (0..swaps).map(move |_| at)).collect();
        let mut spans: Vec<v1::Span> = Vec::new();
        // All bays are in use from the last of that many starts until the first of them ends.
        for run in starts.windows(count as usize) {
            let (from, until) = (run[run.len() - 1], later(run[0], self.swap_time));
            if from >= until || until <= now {
                continue;
            }
            let from_seconds = whole_seconds(now, earlier(from, self.swap_time)).saturating_sub(1);
            let until_seconds = whole_seconds(now, until);
            match spans.last_mut() {
                Some(last) if from_seconds <= last.until_seconds => {
                    last.until_seconds = until_seconds
                }
                _ => spans.push(v1::Span { from_seconds, until_seconds }),
            }
        }
        spans.truncate(REPORT_OFFERS);
        spans
    }
}
