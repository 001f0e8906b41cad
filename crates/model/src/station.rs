//! A station as a plan sees it: a place, a stock and its equipment.

use crate::{Kw, NodeId};

#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub id: String,
    pub node: NodeId,
    pub stock: Stock,
    /// The most that one pack can draw. `None`, here and below, sets no limit.
    pub charger: Option<Kw>,
    /// The most that all packs can draw together.
    pub site: Option<Kw>,
    /// How many vehicles can swap at once.
    pub bays: Option<u32>,
}

/// How many packs a station can give out: `n_j` in all (equation 9) and `n_jq` of each level.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stock {
    total: u32,
    /// `None` for a level that the total alone limits.
    by_level: Vec<Option<u32>>,
}

impl Stock {
    /// `by_level` has an entry for each of the pack's levels. One that is not given is limited
    /// by `total` alone, or has no packs if there is no total.
    pub fn new(total: Option<u32>, by_level: &[Option<u32>]) -> Self {
        let unstated = if total.is_some() { None } else { Some(0) };
        let by_level: Vec<_> = by_level.iter().map(|given| given.or(unstated)).collect();
        let sum = by_level.iter().fold(0, |sum, n| n.unwrap_or(u32::MAX).saturating_add(sum));
        Self { total: total.unwrap_or(sum).min(sum), by_level }
    }

    #[inline]
    pub fn total(&self) -> u32 {
        self.total
    }

    /// The most packs of the level at this index.
    #[inline]
    pub fn of_level(&self, level: usize) -> u32 {
        self.by_level[level].unwrap_or(self.total).min(self.total)
    }

    /// The packs given for the level at this index; `None` if the total alone limits it.
    pub fn given(&self, level: usize) -> Option<u32> {
        self.by_level.get(level).copied().flatten()
    }

    /// Whether some level can run out before the station does.
    pub fn limits_levels(&self) -> bool {
        (0..self.by_level.len()).any(|level| self.of_level(level) < self.total)
    }

    /// Gives out one pack of the level at this index, if there is one.
    pub fn take(&mut self, level: usize) -> bool {
        let available = self.of_level(level) > 0;
        if available {
            self.total -= 1;
            self.by_level[level] = self.by_level[level].map(|packs| packs - 1);
        }
        available
    }

    /// The packs of each level that a running station starts with: those given, highest level first
    /// while the total lasts, and the rest spread evenly over the other levels, highest first.
    pub fn starting_packs(&self) -> Vec<u32> {
        let mut left = self.total;
        let mut packs = vec![0; self.by_level.len()];
        for (level, given) in self.by_level.iter().enumerate().rev() {
            packs[level] = given.unwrap_or(0).min(left);
            left -= packs[level];
        }
        let open: Vec<_> = (0..packs.len()).filter(|&l| self.by_level[l].is_none()).collect();
        for (rank, &level) in open.iter().enumerate().rev() {
            packs[level] = left.div_ceil(rank as u32 + 1);
            left -= packs[level];
        }
        packs
    }
}
