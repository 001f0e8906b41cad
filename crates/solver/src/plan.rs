//! A plan: what happens to each vehicle, and what that comes to.

use std::sync::OnceLock;

use swapgrid_model::{Km, PlannedLeg, Soc};

use crate::{Figures, Proof, Row, Scenario, SolveError, Status, Stop, Totals};

#[derive(Clone, Copy, Debug)]
struct Record {
    trip: u32,
    vehicles: u32,
    stops_end: u32,
    status: Status,
    onward: Km,
    direct: Km,
}

/// The rows of one builder, in the order in which they came.
#[derive(Clone, Debug, Default)]
struct Part {
    records: Vec<Record>,
    stops: Vec<Stop>,
}

impl Part {
    fn row(&self, index: usize) -> Row<'_> {
        let Record { trip, vehicles, stops_end, status, onward, direct } = self.records[index];
        let start = index.checked_sub(1).map_or(0, |before| self.records[before].stops_end);
        let stops = &self.stops[start as usize..stops_end as usize];
        Row { trip: trip as usize, vehicles, status, stops, onward, direct }
    }
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub totals: Totals,
    /// The flow solver gives one.
    pub proof: Option<Proof>,
    parts: Vec<Part>,
    /// Each row's trip, part and place, sorted only if somebody asks for rows.
    order: OnceLock<Vec<[u32; 3]>>,
}

impl Plan {
    /// One row for each outcome of a trip, in the order of the trips.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        let order = self.order.get_or_init(|| {
            let places = self.parts.iter().zip(0..).flat_map(|(part, number)| {
                part.records.iter().zip(0..).map(move |(row, place)| [row.trip, number, place])
            });
            let mut order: Vec<_> = places.collect();
            order.sort_by_key(|place| place[0]);
            order
        });
        order.iter().map(|&[_, part, place]| self.parts[part as usize].row(place as usize))
    }

    /// Takes over the rows of a plan for other vehicles of the same scenario.
    pub(crate) fn absorb(&mut self, other: Self) {
        self.totals.absorb(&other.totals);
        self.parts.extend(other.parts);
        self.order = OnceLock::new();
    }
}

/// Makes a plan from rows in any order, and prices them by the scenario's rules. A row of no
/// vehicles is left out.
#[derive(Debug)]
pub struct PlanBuilder<'a> {
    scenario: &'a Scenario,
    part: Part,
    totals: Totals,
    legs: Vec<PlannedLeg>,
    figures: Figures,
}

impl<'a> PlanBuilder<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        Self::with_capacity(scenario, 0)
    }

    pub(crate) fn with_capacity(scenario: &'a Scenario, rows: usize) -> Self {
        let part = Part { records: Vec::with_capacity(rows), stops: Vec::with_capacity(rows) };
        let totals = Totals::new(scenario);
        Self { scenario, part, totals, legs: Vec::new(), figures: Figures::default() }
    }

    /// Vehicles that drive `distance` to their destination with no swap.
    pub fn direct(&mut self, trip: usize, vehicles: u32, distance: Km) {
        self.push(trip, vehicles, Status::Direct, distance, distance);
    }

    pub fn unreachable(&mut self, trip: usize, vehicles: u32) {
        self.push(trip, vehicles, Status::Unreachable, Km::INFINITE, Km::INFINITE);
    }

    pub fn no_stock(&mut self, trip: usize, vehicles: u32) {
        self.push(trip, vehicles, Status::NoStock, Km::INFINITE, Km::INFINITE);
    }

    /// Vehicles that swap at `stops` and then drive `onward` to a destination which lies `direct`
    /// from their origin. An itinerary that the rules forbid is refused.
    pub fn assigned(
        &mut self,
        trip: usize,
        vehicles: u32,
        stops: &[Stop],
        onward: Km,
        direct: Km,
    ) -> Result<(), SolveError> {
        let start =
            self.scenario.trips.rows().get(trip).ok_or(SolveError::Undrivable { trip })?.soc;
        self.assigned_from(start, trip, vehicles, stops, onward, direct)
    }

    /// For a caller that has the trip's starting charge at hand.
    #[inline]
    pub(crate) fn assigned_from(
        &mut self,
        start: Soc,
        trip: usize,
        vehicles: u32,
        stops: &[Stop],
        onward: Km,
        direct: Km,
    ) -> Result<(), SolveError> {
        let row = Row { trip, vehicles, status: Status::Assigned, stops, onward, direct };
        let driven = row.drive(self.scenario, start, &mut self.legs, &mut self.figures);
        driven.ok_or(SolveError::Undrivable { trip })?;
        if vehicles > 0 {
            self.totals.add_swaps(vehicles, stops, &self.legs, &self.figures);
            self.part.stops.extend_from_slice(stops);
            self.push(trip, vehicles, Status::Assigned, onward, direct);
        }
        Ok(())
    }

    pub fn finish(self) -> Plan {
        Plan { totals: self.totals, proof: None, parts: vec![self.part], order: OnceLock::new() }
    }

    #[inline]
    fn push(&mut self, trip: usize, vehicles: u32, status: Status, onward: Km, direct: Km) {
        if vehicles > 0 {
            let (trip, stops_end) = (trip as u32, self.part.stops.len() as u32);
            self.part.records.push(Record { trip, vehicles, stops_end, status, onward, direct });
            self.totals.vehicles.add(status, vehicles.into());
        }
    }
}
