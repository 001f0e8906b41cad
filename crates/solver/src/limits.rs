//! The stations' stock as a numbered list of limits, each of which gets one price.

use crate::Scenario;

/// Limit `j` is the total of station `j`. After those come the levels that can run out first.
pub(crate) struct Limits {
    pub packs: Vec<u32>,
    level_count: usize,
    by_level: Vec<Option<usize>>,
}

impl Limits {
    pub fn new(scenario: &Scenario) -> Self {
        let level_count = scenario.rules.pack.levels.len();
        let stocks = scenario.stations.iter().map(|station| &station.stock);
        let mut packs: Vec<_> = stocks.clone().map(|stock| stock.total()).collect();
        let mut by_level = Vec::new();
        for stock in stocks {
            for level in 0..level_count {
                let is_limited = stock.of_level(level) < stock.total();
                by_level.push(is_limited.then_some(packs.len()));
                packs.extend(is_limited.then(|| stock.of_level(level)));
            }
        }
        Self { packs, level_count, by_level }
    }

    /// The limit of its own that a level has, if any.
    #[inline]
    pub fn of_level(&self, station: usize, level: usize) -> Option<usize> {
        self.by_level[station * self.level_count + level]
    }

    /// The narrowest limit that a pack counts against. Packs that share it are alike as stock.
    #[inline]
    pub fn narrowest(&self, station: usize, level: usize) -> usize {
        self.of_level(station, level).unwrap_or(station)
    }
}
