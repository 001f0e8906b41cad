//! One row of a plan: what becomes of some of a trip's vehicles.

use swapgrid_model::{Cost, Hours, Km, PlannedLeg, Soc};

use crate::Scenario;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Status {
    /// The trip needs no swap.
    Direct,
    Assigned,
    /// No swap would get the vehicle there, whatever the stock.
    Unreachable,
    /// A swap would, but the packs went to others.
    NoStock,
}

impl Status {
    /// The word for it in files and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Direct => "direct",
            Self::Assigned => "assigned",
            Self::Unreachable => "unreachable",
            Self::NoStock => "no_stock",
        }
    }
}

/// One swap of a trip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    station: u32,
    level: u32,
    distance: Km,
}

impl Stop {
    #[inline]
    pub fn new(station: usize, level: usize, distance: Km) -> Self {
        Self { station: station as u32, level: level as u32, distance }
    }

    /// An index into the scenario's stations.
    #[inline]
    pub fn station(&self) -> usize {
        self.station as usize
    }

    /// An index into the pack's levels.
    #[inline]
    pub fn level(&self) -> usize {
        self.level as usize
    }

    /// The drive here from the origin or from the stop before.
    #[inline]
    pub fn distance(&self) -> Km {
        self.distance
    }
}

/// One outcome of a trip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row<'a> {
    /// An index into the scenario's trips.
    pub trip: usize,
    pub vehicles: u32,
    pub status: Status,
    /// Empty unless the status is [`Status::Assigned`].
    pub stops: &'a [Stop],
    /// From the last stop, or with none from the origin, to the destination.
    pub(crate) onward: Km,
    pub(crate) direct: Km,
}

/// What one vehicle of a row does.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Figures {
    /// The charge on arrival at each stop.
    pub arrivals: Vec<Soc>,
    pub final_soc: Soc,
    pub driven: Km,
    pub detour: Km,
    /// The time that the packs handed in take to reach the levels handed out.
    pub charging: Hours,
    pub cost: Cost,
}

impl Row<'_> {
    /// `None` for vehicles that do not arrive. `scenario` is the one that was planned.
    pub fn figures(&self, scenario: &Scenario) -> Option<Figures> {
        let mut figures = Figures::default();
        let start = scenario.trips.rows().get(self.trip)?.soc;
        match self.status {
            Status::Unreachable | Status::NoStock => return None,
            Status::Assigned => self.drive(scenario, start, &mut Vec::new(), &mut figures)?,
            Status::Direct => {
                figures.final_soc = scenario.rules.after(start, self.direct);
                figures.driven = self.direct;
            }
        }
        Some(figures)
    }

    /// Works out `figures` in place, which spares a million rows their allocations.
    #[inline]
    pub(crate) fn drive(
        &self,
        scenario: &Scenario,
        start: Soc,
        legs: &mut Vec<PlannedLeg>,
        figures: &mut Figures,
    ) -> Option<()> {
        let rules = &scenario.rules;
        legs.clear();
        figures.arrivals.clear();
        (figures.driven, figures.charging) = (self.onward, Hours::ZERO);
        let mut soc = start;
        for stop in self.stops {
            scenario.stations.get(stop.station())?;
            let arrival = rules.after(soc, stop.distance);
            soc = *rules.pack.levels.get(stop.level())?;
            legs.push(PlannedLeg { distance: stop.distance, level: soc });
            figures.arrivals.push(arrival);
            figures.driven += stop.distance;
            figures.charging += rules.pack.curve.time_between(arrival, soc);
        }
        let itinerary = scenario.rules.itinerary(start, legs, self.onward, self.direct)?;
        (figures.final_soc, figures.detour) = (itinerary.final_soc, itinerary.detour);
        figures.cost = itinerary.cost;
        Some(())
    }
}
