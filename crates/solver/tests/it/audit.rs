//! Checks a plan against distances from Floyd and Warshall's method and every choice in turn.

use swapgrid_model::{Itinerary, Km, Money, PlannedLeg, Soc, Trip};
use swapgrid_solver::{Plan, Scenario, Status};

#[track_caller]
pub fn assert_close(a: f64, b: f64, context: impl std::fmt::Debug) {
    assert!((a - b).abs() <= 1e-7 + 1e-9 * a.abs(), "{a} is not {b}: {context:?}");
}

pub struct Oracle<'a> {
    scenario: &'a Scenario,
    pub distances: Vec<Vec<Km>>,
}

impl<'a> Oracle<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let nodes = scenario.roads.nodes();
        let mut distances = vec![vec![Km::INFINITE; nodes.len()]; nodes.len()];
        (0..nodes.len()).for_each(|node| distances[node][node] = Km::ZERO);
        for link in scenario.roads.links() {
            let known = &mut distances[link.from.index()][link.to.index()];
            *known = known.min(link.length);
        }
        for via in (0..nodes.len()).filter(|&via| nodes[via].through) {
            let onward = distances[via].clone();
            for row in &mut distances {
                let there = row[via];
                row.iter_mut().zip(&onward).for_each(|(km, &rest)| *km = km.min(there + rest));
            }
        }
        Self { scenario, distances }
    }

    fn direct(&self, trip: &Trip) -> Km {
        self.distances[trip.origin.index()][trip.destination.index()]
    }

    fn itinerary(&self, trip: &Trip, station: usize, level: usize) -> Option<Itinerary> {
        let Scenario { rules, stations, .. } = self.scenario;
        let site = stations[station].node.index();
        let distance = self.distances[trip.origin.index()][site];
        let legs = [PlannedLeg { distance, level: rules.pack.levels[level] }];
        let onward = self.distances[site][trip.destination.index()];
        rules.itinerary(trip.soc, &legs, onward, self.direct(trip))
    }

    fn has_a_choice(&self, trip: &Trip) -> bool {
        let levels = 0..self.scenario.rules.pack.levels.len();
        let is_feasible =
            |station| levels.clone().any(|l| self.itinerary(trip, station, l).is_some());
        (0..self.scenario.stations.len()).any(is_feasible)
    }

    /// Every vehicle is listed once with a true status, no stock is exceeded, and the totals add up.
    pub fn audit(&self, plan: &Plan, seed: u64) {
        let Scenario { rules, stations, trips, .. } = self.scenario;
        let mut listed = vec![0; trips.rows().len()];
        let mut used = vec![vec![0; rules.pack.levels.len()]; stations.len()];
        let (mut cost, mut final_soc, mut detour) = (Money::ZERO, Soc::ZERO, Km::ZERO);
        assert!(plan.rows().is_sorted_by_key(|row| row.trip), "seed {seed}");
        for row in plan.rows() {
            let (trip, times) = (&trips.rows()[row.trip], f64::from(row.vehicles));
            listed[row.trip] += row.vehicles;
            let is_direct = rules.reach_destination(trip.soc, self.direct(trip)).is_some();
            let is_unreachable = !is_direct && !self.has_a_choice(trip);
            assert_eq!(row.status == Status::Direct, is_direct, "seed {seed}");
            assert_eq!(row.status == Status::Unreachable, is_unreachable, "seed {seed}");
            assert_eq!(row.stops.len(), usize::from(row.status == Status::Assigned), "seed {seed}");
            for stop in row.stops {
                used[stop.station()][stop.level()] += u64::from(row.vehicles);
                let itinerary = self.itinerary(trip, stop.station(), stop.level()).unwrap();
                let figures = row.figures(self.scenario).unwrap();
                assert_close(figures.cost.total().0, itinerary.cost.total().0, seed);
                cost += itinerary.cost.total() * times;
                final_soc += itinerary.final_soc * times;
                detour += itinerary.detour * times;
            }
        }
        assert!(listed.iter().eq(trips.rows().iter().map(|trip| &trip.count)), "seed {seed}");
        let totals = &plan.totals;
        for ((station, used), &swaps) in stations.iter().zip(&used).zip(&totals.swaps_by_station) {
            assert_eq!(swaps, used.iter().sum(), "seed {seed}");
            assert!(swaps <= station.stock.total().into(), "seed {seed}");
            let is_within = |level| used[level] <= u64::from(station.stock.of_level(level));
            assert!((0..used.len()).all(is_within), "seed {seed}");
        }
        assert_eq!(totals.vehicles.total(), trips.vehicles(), "seed {seed}");
        assert_eq!(totals.swaps(), totals.vehicles.assigned, "seed {seed}");
        assert_close(totals.cost.total().0, cost.0, seed);
        assert_close(totals.final_soc.0, final_soc.0, seed);
        let per_vehicle = |km: Km| km.0 / totals.swaps().max(1) as f64;
        assert_close(per_vehicle(totals.detour), per_vehicle(detour), seed);
    }
}
