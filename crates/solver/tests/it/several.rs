//! Plans with several swaps, against every itinerary listed and every plan tried.

use std::collections::BTreeMap;
use std::time::Duration;

use swapgrid_model::{Km, Money, NodeId, PlannedLeg, Soc, Stock, Trip, Trips};
use swapgrid_roads::{Link, Node, Roads};
use swapgrid_solver::{
    Gap, MAX_SWAPS, Method, Plan, Scenario, SolveError, Status, solve, solve_several,
};

use crate::audit::Oracle;
use crate::cases::{self, Shape, plain_rules, station};

const AMPLE_TIME: &dyn Fn() -> Duration = &|| Duration::from_secs(600);
const SEEDS: u64 = 150;
const TINY: Shape = Shape { nodes: 8, stations: 5, trips: 9, most_count: 2, most_stock: 3 };

/// Stations and levels.
type Stops = Vec<(usize, usize)>;

struct Listing<'a> {
    scenario: &'a Scenario,
    distances: Vec<Vec<Km>>,
    max_swaps: usize,
}

impl<'a> Listing<'a> {
    fn new(scenario: &'a Scenario, max_swaps: usize) -> Self {
        Self { scenario, distances: Oracle::new(scenario).distances, max_swaps }
    }

    fn distance(&self, from: NodeId, to: NodeId) -> Km {
        self.distances[from.index()][to.index()]
    }

    fn is_direct(&self, trip: &Trip) -> bool {
        let direct = self.distance(trip.origin, trip.destination);
        self.scenario.rules.reach_destination(trip.soc, direct).is_some()
    }

    fn cost(&self, trip: &Trip, stops: &[(usize, usize)]) -> Option<f64> {
        let Scenario { rules, stations, .. } = self.scenario;
        let (mut at, mut legs) = (trip.origin, Vec::new());
        for &(station, level) in stops {
            let distance = self.distance(at, stations[station].node);
            legs.push(PlannedLeg { distance, level: rules.pack.levels[level] });
            at = stations[station].node;
        }
        let [onward, direct] = [at, trip.origin].map(|from| self.distance(from, trip.destination));
        Some(rules.itinerary(trip.soc, &legs, onward, direct)?.cost.total().0)
    }

    /// Every list of distinct stations, each with a level.
    fn all_stops(&self) -> Vec<Stops> {
        let (mut all, mut next) = (vec![Stops::new()], 0);
        while let Some(stops) = all.get(next).cloned().filter(|s| s.len() < self.max_swaps) {
            let stations = 0..self.scenario.stations.len();
            for station in stations.filter(|&new| stops.iter().all(|stop| stop.0 != new)) {
                let levels = 0..self.scenario.rules.pack.levels.len();
                all.extend(levels.map(|level| [&stops[..], &[(station, level)]].concat()));
            }
            next += 1;
        }
        all.split_off(1)
    }

    /// The vehicles that have an itinerary, the most that can be served, and the least cost of that.
    /// It keeps the best way to each state of the stock, one vehicle after another.
    fn optimum(&self) -> (u64, u64, f64) {
        let Scenario { rules, stations, trips, .. } = self.scenario;
        let (levels, all_stops) = (rules.pack.levels.len(), self.all_stops());
        let packs = |stock: &Stock| -> Vec<_> {
            (0..levels).map(|level| stock.of_level(level)).chain([stock.total()]).collect()
        };
        let start: Vec<_> = stations.iter().map(|station| packs(&station.stock)).collect();
        let mut states = BTreeMap::from([(start, (0_i64, 0.0))]);
        let mut reachable = 0;
        for trip in trips.rows().iter().filter(|trip| !self.is_direct(trip)) {
            let priced = |stops| Some((stops, self.cost(trip, stops)?));
            let mut options: Vec<_> =
                all_stops.iter().map(Vec::as_slice).filter_map(priced).collect();
            reachable += if options.is_empty() { 0 } else { u64::from(trip.count) };
            options
                .retain(|(stops, _)| stops.iter().all(|s| stations[s.0].stock.of_level(s.1) > 0));
            for _ in 0..trip.count {
                for (state, (unserved, paid)) in states.clone() {
                    for (stops, cost) in &options {
                        let Some(after) = take(&state, stops) else { continue };
                        let value = (unserved - 1, paid + cost);
                        let known = states.entry(after).or_insert(value);
                        *known = if value < *known { value } else { *known };
                    }
                }
            }
        }
        let best = states.into_values().min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap();
        (reachable, best.0.unsigned_abs(), best.1)
    }

    /// Every vehicle is listed once, can drive its itinerary, and finds its packs in stock.
    fn audit(&self, plan: &Plan, seed: u64) {
        let Scenario { stations, trips, .. } = self.scenario;
        let mut stock: Vec<_> = stations.iter().map(|station| station.stock.clone()).collect();
        let (mut listed, mut cost) = (vec![0; trips.rows().len()], 0.0);
        for row in plan.rows() {
            let trip = &trips.rows()[row.trip];
            listed[row.trip] += row.vehicles;
            assert_eq!(row.status == Status::Direct, self.is_direct(trip), "seed {seed}");
            let stops: Stops =
                row.stops.iter().map(|stop| (stop.station(), stop.level())).collect();
            let distinct: BTreeMap<_, _> = stops.iter().copied().collect();
            assert!(distinct.len() == stops.len() && stops.len() <= self.max_swaps, "seed {seed}");
            for _ in (0..row.vehicles).filter(|_| row.status == Status::Assigned) {
                assert!(stops.iter().all(|stop| stock[stop.0].take(stop.1)), "seed {seed}");
                cost += self.cost(trip, &stops).unwrap();
            }
        }
        assert!(listed.iter().eq(trips.rows().iter().map(|trip| &trip.count)), "seed {seed}");
        assert!(is_near(plan.totals.cost.total().0, cost), "seed {seed}");
    }
}

/// A station's state is its packs of each level, and then its total.
fn take(state: &[Vec<u32>], stops: &[(usize, usize)]) -> Option<Vec<Vec<u32>>> {
    let mut after = stops.iter().all(|stop| state[stop.0][stop.1] > 0).then(|| state.to_vec())?;
    for &(station, level) in stops {
        let total = after[station].last()? - 1;
        after[station][level] -= 1;
        after[station].iter_mut().for_each(|packs| *packs = total.min(*packs));
    }
    Some(after)
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-5 + 2e-7 * a.abs()
}

fn solved(scenario: &Scenario, max_swaps: usize) -> (Plan, Gap) {
    solve_several(scenario, max_swaps, AMPLE_TIME).unwrap()
}

/// Nodes on a ring road, each with a station of so many full packs.
fn ring(nodes: u32, km: f64, packs: u32, trips: &[(u32, u32, u32)]) -> Scenario {
    let links = (0..nodes).map(|n| Link::new(NodeId(n), NodeId((n + 1) % nodes), Km(km)));
    let roads =
        Roads::new((0..nodes).map(|n| Node::new(format!("n{n}"))).collect(), links.collect());
    let stations = (0..nodes).map(|n| station(n, NodeId(n), Stock::new(Some(packs), &[None])));
    let mut rows = Trips::default();
    for &(from, to, count) in trips {
        let trip = Trip { origin: NodeId(from), destination: NodeId(to), soc: Soc(0.2), count };
        rows.push("t", trip, None);
    }
    let (name, currency) = Default::default();
    Scenario {
        name,
        currency,
        rules: plain_rules(),
        roads,
        stations: stations.collect(),
        trips: rows,
    }
}

#[test]
fn small_plans_are_the_best_of_all_plans() {
    let (mut helped, mut with_three) = (0, 0);
    for seed in 0..SEEDS {
        let (scenario, max_swaps) = (cases::scenario(seed, TINY), 2 + seed as usize % 2);
        let (plan, gap) = solved(&scenario, max_swaps);
        let listing = Listing::new(&scenario, max_swaps);
        listing.audit(&plan, seed);
        let (reachable, served, cost) = listing.optimum();
        let vehicles = plan.totals.vehicles;
        assert_eq!(
            (vehicles.assigned, vehicles.no_stock),
            (served, reachable - served),
            "seed {seed}"
        );
        assert!(is_near(plan.totals.cost.total().0, cost), "seed {seed}: {cost}, {gap:?}");
        assert!(gap.optimal && gap.most_assigned == served, "seed {seed}: {gap:?}");
        helped += u64::from(plan.totals.swaps() > served);
        with_three += u64::from(plan.rows().any(|row| row.stops.len() == 3));
    }
    assert!(helped > SEEDS / 10 && with_three > 0, "{helped} and {with_three} of the cases");
}

#[test]
fn with_no_time_the_plan_is_feasible_and_the_bounds_hold() {
    let mut cut_short = 0;
    for seed in 0..40 {
        let scenario = cases::scenario(seed, Shape { trips: 60, most_stock: 20, ..TINY });
        let (plan, gap) = solve_several(&scenario, 2, &|| Duration::ZERO).unwrap();
        Listing::new(&scenario, 2).audit(&plan, seed);
        let (best, one_swap) = (solved(&scenario, 2).0, solve(&scenario, Method::Flow).unwrap());
        let served = [&one_swap, &plan, &best].map(|plan| plan.totals.vehicles.assigned);
        assert!(served.is_sorted() && served[2] <= gap.most_assigned, "seed {seed}");
        assert!(gap.least_cost <= best.totals.cost.total() + Money(1e-6), "seed {seed}");
        assert_eq!(gap.out_of_time, !gap.optimal, "seed {seed}");
        cut_short += u32::from(gap.out_of_time);
    }
    assert!(cut_short > 5);
}

#[test]
fn with_one_swap_allowed_it_agrees_with_the_flow() {
    for seed in 0..20 {
        let shape = Shape { nodes: 14, stations: 9, trips: 150, most_count: 4, most_stock: 30 };
        let scenario = cases::scenario(seed, shape);
        let ((plan, gap), flow) = (solved(&scenario, 1), solve(&scenario, Method::Flow).unwrap());
        assert_eq!(plan.totals.vehicles, flow.totals.vehicles, "seed {seed}");
        assert!(
            gap.optimal && is_near(gap.least_cost.0, flow.totals.cost.total().0),
            "seed {seed}"
        );
    }
}

#[test]
fn halves_of_vehicles_are_not_counted_as_served() {
    // Each trip needs two neighbouring stations of a triangle, so half of each could go. A second
    // triangle makes the halves add up to a whole vehicle.
    let mut scenario =
        ring(6, 300.0, 1, &[(0, 2, 1), (1, 0, 1), (2, 1, 1), (3, 5, 1), (4, 3, 1), (5, 4, 1)]);
    let links = (0..6).map(|n| Link::new(NodeId(n), NodeId(n / 3 * 3 + (n + 1) % 3), Km(300.0)));
    scenario.roads = Roads::new(scenario.roads.nodes().to_vec(), links.collect());
    let (plan, gap) = solved(&scenario, 2);
    assert_eq!((plan.totals.vehicles.assigned, gap.most_assigned, gap.optimal), (2, 2, true));
}

#[test]
fn a_second_swap_is_made_where_it_is_merely_cheaper() {
    // The top of a pack charges slowly, so two packs at 60 % beat one at 100 %.
    let mut scenario = ring(3, 150.0, 5, &[(0, 2, 1)]);
    scenario.rules.pack.levels = vec![Soc(0.6), Soc::FULL];
    scenario.rules.costs.charging_per_hour = Money(100.0);
    scenario.stations.iter_mut().for_each(|s| s.stock = Stock::new(Some(5), &[None, None]));
    let (one, two) = (solved(&scenario, 1).0.totals, solved(&scenario, 2).0.totals);
    assert_eq!((one.swaps_by_level, two.swaps_by_level), (vec![0, 1], vec![2, 0]));
    assert!(two.cost.total() < one.cost.total());
}

#[test]
fn a_long_trip_takes_as_many_swaps_as_it_needs() {
    let scenario = ring(40, 300.0, 4, &[(0, 30, 3), (0, 35, 1)]);
    let totals = solved(&scenario, MAX_SWAPS).0.totals;
    assert_eq!((totals.vehicles.assigned, totals.vehicles.unreachable, totals.swaps()), (3, 1, 90));
}

#[test]
fn billions_of_vehicles_are_counted_exactly() {
    let scenario = ring(5, 300.0, u32::MAX, &[(0, 2, u32::MAX), (1, 3, u32::MAX), (2, 4, 7)]);
    let (plan, gap) = solved(&scenario, 2);
    assert_eq!(plan.totals.vehicles.assigned, u64::from(u32::MAX) + 7, "{gap:?}");
    assert_eq!(plan.totals.vehicles.total(), scenario.trips.vehicles());
}

#[test]
fn a_number_of_swaps_out_of_range_is_refused() {
    for swaps in [0, MAX_SWAPS + 1] {
        let error = solve_several(&ring(3, 300.0, 1, &[]), swaps, AMPLE_TIME).unwrap_err();
        assert_eq!((error.is_bad_input(), error), (true, SolveError::Swaps(swaps)));
    }
}

#[test]
fn no_trips_and_no_stations_make_an_optimal_plan() {
    let mut scenario = ring(3, 300.0, 1, &[]);
    assert!(solved(&scenario, 2).1.optimal);
    scenario = Scenario { stations: Vec::new(), ..ring(3, 300.0, 1, &[(0, 1, 2)]) };
    let (plan, gap) = solved(&scenario, 2);
    assert_eq!((plan.totals.vehicles.unreachable, gap.optimal), (2, true));
}
