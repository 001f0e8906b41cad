//! What is known of the trips to come: a forecast, and how it has fared so far.

use swapgrid_model::Trip;

/// A trip that stands for `vehicles` of them, which need not be whole. Its own count is ignored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sighting {
    pub trip: Trip,
    pub vehicles: f64,
}

/// A longer list is thinned, which bounds the time that one pricing takes.
const MAX_SIGHTINGS: usize = 20_000;

/// Takes each of `trips` at `share` of its count.
pub(super) fn sightings<'a>(trips: impl IntoIterator<Item = (&'a Trip, f64)>) -> Vec<Sighting> {
    let all: Vec<_> =
        trips.into_iter().filter(|&(trip, share)| trip.count > 0 && share > 0.0).collect();
    let step = (all.len() as f64 / MAX_SIGHTINGS as f64).max(1.0);
    let kept =
        (0..all.len().min(MAX_SIGHTINGS)).filter_map(|n| all.get((n as f64 * step) as usize));
    kept.map(|&(&trip, share)| Sighting { trip, vehicles: f64::from(trip.count) * share * step })
        .collect()
}

pub(super) fn whole<'a>(trips: impl IntoIterator<Item = &'a Trip>) -> Vec<Sighting> {
    sightings(trips.into_iter().map(|trip| (trip, 1.0)))
}

/// The trips to come. The default has none, and makes every price zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Demand {
    /// The forecast for the span ahead.
    pub(super) coming: Vec<Sighting>,
    /// The forecast for the span gone by.
    pub(super) expected: Vec<Sighting>,
    /// The requests of the span gone by.
    pub(super) seen: Vec<Sighting>,
    /// Requests for the span ahead that have their answer, and so need no more stock.
    pub(super) booked: Vec<Sighting>,
    /// The span ahead over the span gone by, at which requests that no forecast explains go on.
    /// `None` where nothing says how long they will.
    pub(super) stretch: Option<f64>,
}

impl Demand {
    /// The part of a forecast that is still to come.
    pub fn forecast(coming: &[Trip]) -> Self {
        Self { coming: whole(coming), ..Self::default() }
    }

    /// Corrects the forecast by the requests `seen` so far and what it `expected` in the same span.
    /// With no forecast at all, those requests are the forecast.
    #[must_use]
    pub fn corrected(self, seen: &[Trip], expected: &[Trip]) -> Self {
        Self { seen: whole(seen), expected: whole(expected), ..self }
    }
}
