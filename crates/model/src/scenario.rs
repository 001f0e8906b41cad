//! A network and its demand: everything that a plan is made from.

use jiff::Timestamp;

use crate::{Kw, NodeId, Roads, Rules, Soc};

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub name: String,
    pub currency: String,
    pub rules: Rules,
    pub roads: Roads,
    pub stations: Vec<Station>,
    pub trips: Trips,
}

/// The paper's two systems.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum System {
    /// Packs at several levels: the paper's SSCS.
    #[default]
    Multi,
    /// Full packs only: the paper's STBS.
    Single,
}

impl Scenario {
    /// The same network under `system`.
    pub fn under(mut self, system: System) -> Self {
        if system == System::Single {
            self.rules.battery.levels = vec![Soc::FULL];
            for station in &mut self.stations {
                station.stock = Stock::new(Some(station.stock.total()), &[None]);
            }
        }
        self
    }
}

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
    /// `by_level` has an entry for each of the battery's levels. One that is not given is limited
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

/// `count` vehicles that drive alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trip {
    pub origin: NodeId,
    pub destination: NodeId,
    pub soc: Soc,
    pub count: u32,
}

/// Trips in file order. Ids and departures are kept apart from the rows, which keeps a million
/// trips compact for the solver.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trips {
    rows: Vec<Trip>,
    id_text: String,
    id_ends: Vec<usize>,
    /// Ends at the last trip that has a departure.
    departures: Vec<Option<Timestamp>>,
}

impl Trips {
    /// Room for `trips` trips whose ids have `id_bytes` bytes in all.
    pub fn with_capacity(trips: usize, id_bytes: usize) -> Self {
        Self {
            rows: Vec::with_capacity(trips),
            id_text: String::with_capacity(id_bytes),
            id_ends: Vec::with_capacity(trips),
            departures: Vec::new(),
        }
    }

    /// Adds the trips of `later` after these.
    pub fn append(&mut self, later: &Self) {
        if !later.departures.is_empty() {
            self.departures.resize(self.rows.len(), None);
            self.departures.extend(&later.departures);
        }
        self.id_ends.extend(later.id_ends.iter().map(|end| self.id_text.len() + end));
        self.id_text.push_str(&later.id_text);
        self.rows.extend(&later.rows);
    }

    #[inline]
    pub fn push(&mut self, id: &str, trip: Trip, departure: Option<Timestamp>) {
        if departure.is_some() {
            self.departures.resize(self.rows.len(), None);
            self.departures.push(departure);
        }
        self.id_text.push_str(id);
        self.id_ends.push(self.id_text.len());
        self.rows.push(trip);
    }

    #[inline]
    pub fn rows(&self) -> &[Trip] {
        &self.rows
    }

    #[inline]
    pub fn id(&self, trip: usize) -> &str {
        let start = trip.checked_sub(1).map_or(0, |before| self.id_ends[before]);
        &self.id_text[start..self.id_ends[trip]]
    }

    pub fn departure(&self, trip: usize) -> Option<Timestamp> {
        self.departures.get(trip).copied().flatten()
    }

    pub fn vehicles(&self) -> u64 {
        self.rows.iter().map(|trip| u64::from(trip.count)).sum()
    }
}
