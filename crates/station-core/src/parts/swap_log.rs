//! Numbers each swap once, adds up the bills, and remembers the latest swaps to know a repeat.

use std::collections::VecDeque;

use swapgrid_model::Money;

use crate::state::{Change, Swap, SwapRecord, Visit, remember};

#[derive(Debug)]
pub struct SwapLog {
    count: u64,
    billed: Money,
    recent: VecDeque<SwapRecord>,
    unstored: Vec<Change>,
}

impl SwapLog {
    pub fn new(count: u64, billed: Money, recent: VecDeque<SwapRecord>) -> Self {
        Self { count, billed, recent, unstored: Vec::new() }
    }

    /// Since the database was made.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn billed(&self) -> Money {
        self.billed
    }

    /// The swap in which this visit has ended.
    pub fn record(&mut self, visit: Visit, swap: Swap) {
        self.count += 1;
        self.billed += swap.bill;
        let Visit { reservation, vehicle, request, .. } = visit;
        let record = SwapRecord { number: self.count, swap, reservation, vehicle, request };
        self.unstored.push(Change::Swap(record.clone()));
        remember(&mut self.recent, record);
    }

    /// The latest that `matches`, among those that are remembered.
    pub fn find(&self, matches: impl Fn(&SwapRecord) -> bool) -> Option<&SwapRecord> {
        self.recent.iter().rev().find(|record| matches(record))
    }

    pub fn take_changes(&mut self) -> Vec<Change> {
        std::mem::take(&mut self.unstored)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::{swap, visit};
    use crate::state::RECENT_SWAPS;

    #[test]
    fn old_swaps_are_forgotten_and_still_count() {
        let mut log = SwapLog::new(10, Money(5.0), VecDeque::new());
        for number in 0..=RECENT_SWAPS {
            log.record(visit("car", 0.0), swap(&number.to_string(), 2.0));
        }
        let number = |promise: &str| log.find(|it| it.swap.promise == promise).map(|it| it.number);
        assert_eq!([number("0"), number("1")], [None, Some(12)]);
        assert_eq!(log.find(|it| it.vehicle == "car").unwrap().number, 267);
        assert_eq!((log.count(), log.billed(), log.take_changes().len()), (267, Money(519.0), 257));
    }
}
