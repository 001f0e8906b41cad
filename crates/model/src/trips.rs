//! The demand: who drives where, and with what charge.

use jiff::Timestamp;

use crate::{NodeId, Soc};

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
