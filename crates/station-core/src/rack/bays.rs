//! The bays' time. Each promise books one from when it is due, for as long as a swap takes.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included};
use std::ops::RangeBounds;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::time::{earlier, later, whole_seconds};
use swapgrid_proto::limits::REPORT_OFFERS;

use crate::report::Span;

#[derive(Debug)]
pub struct Bays {
    count: Option<u32>,
    swap_time: Duration,
    /// How many swaps start at each time. Empty where the bays set no limit.
    starts: BTreeMap<Timestamp, u32>,
}

impl Bays {
    pub(super) fn new(count: Option<u32>, swap_time: Duration) -> Self {
        let swap_time = swap_time.max(Duration::from_secs(1));
        Self { count, swap_time, starts: BTreeMap::new() }
    }

    pub(super) fn book(&mut self, start: Timestamp) {
        if self.count.is_some() {
            *self.starts.entry(start).or_default() += 1;
        }
    }

    pub(super) fn free(&mut self, start: Timestamp) {
        if let Some(swaps) = self.starts.remove(&start).filter(|&swaps| swaps > 1) {
            self.starts.insert(start, swaps - 1);
        }
    }

    /// Whether one more swap can start then, once the one that it `replaces` is left out.
    pub fn has_room(&self, start: Timestamp, replaces: Option<Timestamp>) -> bool {
        let Some(count) = self.count else { return true };
        let busy = |time| {
            let span = (Excluded(earlier(time, self.swap_time)), Included(time));
            let swaps: u32 = self.starts.range(span).map(|(_, swaps)| swaps).sum();
            swaps.saturating_sub(u32::from(replaces.is_some_and(|at| span.contains(&at))))
        };
        let inside = self.starts.range(start..later(start, self.swap_time)).map(|(&at, _)| at);
        inside.chain([start]).all(|time| busy(time) < count)
    }

    /// The first spans in which no further swap can start.
    pub fn full(&self, now: Timestamp) -> Vec<Span> {
        let Some(count) = self.count else { return Vec::new() };
        if count == 0 {
            return vec![Span { from_seconds: 0, until_seconds: u32::MAX }];
        }
        let booked = self.starts.range(earlier(now, self.swap_time)..);
        let starts: Vec<_> = booked.flat_map(|(&at, &swaps)| (0..swaps).map(move |_| at)).collect();
        let mut spans: Vec<Span> = Vec::new();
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
                _ => spans.push(Span { from_seconds, until_seconds }),
            }
        }
        spans.truncate(REPORT_OFFERS);
        spans
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[test]
    fn a_swap_needs_a_bay_for_its_whole_time_and_is_not_in_its_own_way() {
        let mut bays = Bays::new(Some(1), Duration::from_secs(180));
        bays.book(at(10.0));
        let room = [7.0, 7.1, 12.9, 13.0].map(|start| bays.has_room(at(start), None));
        assert_eq!(room, [true, false, false, true]);
        assert!(bays.has_room(at(9.0), Some(at(10.0))));
        bays.book(at(7.0));
        assert!(!bays.has_room(at(9.0), Some(at(10.0))));
    }
}
