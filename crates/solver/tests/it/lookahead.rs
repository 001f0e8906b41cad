//! Prices from the trips to come, on a road where one station is worth keeping.
//!
//! Trips from the west can swap only at the west station. Trips from the middle like it best too,
//! but can take a short detour to the other one.

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Km, Money, NodeId, Soc, Station, Stock, Trip, Trips};
use swapgrid_roads::{Link, Node, Roads};
use swapgrid_solver::{Demand, Outlook, Prices, Pricing};

use crate::cases::{plain_rules, station};

const WEST: usize = 0;
const OTHER: usize = 1;
const HOUR: SignedDuration = SignedDuration::from_hours(1);

const CAPTIVE: Trip = Trip { origin: NodeId(0), destination: NodeId(3), soc: Soc(0.2), count: 1 };
const FLEXIBLE: Trip = Trip { origin: NodeId(1), destination: NodeId(3), soc: Soc(0.25), count: 1 };
/// Starts at the other station, and can swap only there.
const MOVED: Trip = Trip { origin: NodeId(2), ..CAPTIVE };
const DIRECT: Trip = Trip { soc: Soc::FULL, ..CAPTIVE };

/// What the detour to the other station costs a flexible trip, near enough.
const DETOUR: Money = Money(26.0);

fn priced_with(stocks: [Stock; 2], levels: &[Soc], demand: Demand) -> Prices {
    let links = [(0, 1, 5.0), (1, 2, 15.0), (1, 3, 100.0)];
    let links = links.map(|(a, b, km)| Link::new(NodeId(a), NodeId(b), Km(km)));
    let nodes = (0..4).map(|n| Node::new(format!("n{n}"))).collect();
    let roads = Roads::new(nodes, links.iter().flat_map(|&link| [link, link.reversed()]).collect());
    let [west, other] = stocks;
    let stations: Vec<Station> = vec![station(0, NodeId(0), west), station(1, NodeId(2), other)];
    let mut rules = plain_rules();
    rules.pack.levels = levels.to_vec();
    let job = Pricing::new(&rules, &roads, stations, demand);
    std::thread::spawn(|| job.run()).join().unwrap().unwrap()
}

fn priced(packs: [u32; 2], demand: Demand) -> Prices {
    priced_with(packs.map(|packs| Stock::new(Some(packs), &[None])), &[Soc::FULL], demand)
}

/// The swaps expected at each station where stock sets no limit.
fn swaps(demand: Demand) -> [f64; 2] {
    let prices = priced([1_000_000; 2], demand);
    [WEST, OTHER].map(|station| prices.expected_swaps(station, 0))
}

#[track_caller]
fn assert_about(found: [f64; 2], wanted: [f64; 2]) {
    let is_near = |n: usize| (found[n] - wanted[n]).abs() <= 0.1 * (wanted[0] + wanted[1]);
    assert!(is_near(WEST) && is_near(OTHER), "{found:?} is not about {wanted:?}");
}

fn time(text: &str) -> Timestamp {
    text.parse().unwrap()
}

/// So many like trips, evenly through the hours from `start`.
fn stream(trip: Trip, count: i32, start: &str, hours: i32) -> Vec<(Trip, Option<Timestamp>)> {
    (0..count).map(|n| (trip, Some(time(start) + HOUR * hours * n / count))).collect()
}

fn outlook(forecast: &[(Trip, Option<Timestamp>)], seen: &[(Trip, Option<Timestamp>)]) -> Outlook {
    let mut trips = Trips::default();
    forecast.iter().for_each(|&(trip, departure)| trips.push("f", trip, departure));
    let mut outlook = Outlook::new((!forecast.is_empty()).then_some(&trips));
    seen.iter().for_each(|&(trip, departure)| outlook.observe(trip, departure));
    outlook
}

#[test]
fn packs_are_free_where_stock_is_ample() {
    let prices = priced([500, 500], Demand::forecast(&[CAPTIVE; 100]));
    assert_eq!([prices.of(WEST, 0), prices.of(OTHER, 0)], [Money::ZERO; 2]);
    assert_eq!(priced([1, 1], Demand::default()).of(WEST, 0), Money::ZERO);
    assert_eq!([prices.of(9, 0), prices.of(WEST, 9), Prices::default().of(0, 0)], [Money::ZERO; 3]);
}

#[test]
fn a_pack_is_worth_the_detour_that_it_spares_a_later_trip() {
    let prices = priced([30, 500], Demand::forecast(&[FLEXIBLE; 100]));
    assert!((prices.of(WEST, 0) - DETOUR).0.abs() < 4.0, "{prices:?}");
    assert_eq!(prices.expected_swaps(WEST, 0).round(), 30.0);
}

#[test]
fn even_the_last_pack_is_kept_for_a_trip_with_no_other_choice() {
    assert!(priced([1, 500], Demand::forecast(&[CAPTIVE])).of(WEST, 0) > DETOUR);
}

#[test]
fn a_level_that_runs_out_has_its_own_price() {
    let stocks = [Stock::new(Some(500), &[Some(10), None]), Stock::new(Some(500), &[None, None])];
    let prices = priced_with(stocks, &[Soc(0.6), Soc::FULL], Demand::forecast(&[CAPTIVE; 100]));
    assert!(prices.of(WEST, 0) > Money(20.0) && prices.of(WEST, 1) == Money::ZERO, "{prices:?}");
    assert_about([0, 1].map(|level| prices.expected_swaps(WEST, level)), [10.0, 90.0]);
}

#[test]
fn the_same_input_gives_the_same_prices() {
    let [first, second] = [(); 2].map(|()| priced([50, 50], Demand::forecast(&[FLEXIBLE; 99])));
    assert_eq!(first, second);
}

#[test]
fn a_forecast_follows_the_number_and_place_of_the_requests() {
    let after =
        |seen: &[Trip]| swaps(Demand::forecast(&[CAPTIVE; 400]).corrected(seen, &[CAPTIVE; 800]));
    assert_about(after(&[CAPTIVE; 400]), [200.0, 0.0]);
    assert_about(after(&[CAPTIVE; 1600]), [800.0, 0.0]);
    assert_about(after(&[MOVED; 800]), [0.0, 400.0]);
    assert_about(after(&[[CAPTIVE; 800], [DIRECT; 800]].concat()), [400.0, 0.0]);
}

#[test]
fn a_few_requests_do_not_upset_a_forecast() {
    let demand = Demand::forecast(&[CAPTIVE; 400]).corrected(&[CAPTIVE; 2], &[CAPTIVE; 5]);
    assert_about(swaps(demand), [400.0, 0.0]);
}

#[test]
fn a_forecast_that_changes_place_is_not_held_to_its_past() {
    let demand = Demand::forecast(&[MOVED; 400]).corrected(&[CAPTIVE; 400], &[CAPTIVE; 400]);
    assert_about(swaps(demand), [0.0, 400.0]);
}

#[test]
fn huge_counts_and_unknown_nodes_do_no_harm() {
    let trips = [Trip { count: u32::MAX, ..CAPTIVE }, Trip { origin: NodeId(99), ..CAPTIVE }];
    assert_eq!(priced([5, 5], Demand::forecast(&trips)).expected_swaps(WEST, 0), 5.0);
}

#[test]
fn a_run_with_no_times_advances_by_count() {
    let mut outlook = outlook(&[(CAPTIVE, None); 500], &[(CAPTIVE, None); 200]);
    assert_about(swaps(outlook.demand_to_end()), [300.0, 0.0]);
}

#[test]
fn a_run_on_another_date_advances_by_the_time_of_day() {
    let forecast = stream(CAPTIVE, 800, "2019-05-06T08:00:00Z", 4);
    let seen = stream(CAPTIVE, 400, "2026-01-05T08:00:00Z", 1);
    assert_about(swaps(outlook(&forecast, &seen).demand_to_end()), [1200.0, 0.0]);
}

#[test]
fn an_old_forecast_is_a_daily_pattern() {
    let forecast = stream(CAPTIVE, 600, "2019-05-06T23:30:00Z", 1);
    let within_an_hour = |now| swaps(outlook(&forecast, &[]).demand_within(time(now), HOUR));
    assert_about(within_an_hour("2026-01-05T23:00:00Z"), [300.0, 0.0]);
    assert_about(within_an_hour("2026-01-06T00:15:00Z"), [150.0, 0.0]);
    assert_eq!(within_an_hour("2026-01-06T12:00:00Z"), [0.0; 2]);
}

#[test]
fn a_current_forecast_keeps_its_dates() {
    let days = [
        stream(CAPTIVE, 2400, "2026-01-05T00:00:00Z", 24),
        stream(MOVED, 4800, "2026-01-06T00:00:00Z", 24),
    ];
    let within = |now| swaps(outlook(&days.concat(), &[]).demand_within(time(now), HOUR * 2));
    assert_about(within("2026-01-06T10:00:00Z"), [0.0, 400.0]);
    assert_about(within("2026-03-01T10:00:00Z"), [100.0, 200.0]);
}

#[test]
fn with_no_forecast_the_recent_rate_goes_on() {
    let mut outlook = outlook(&[], &stream(MOVED, 300, "2026-01-05T08:00:00Z", 2));
    assert_about(
        swaps(outlook.demand_within(time("2026-01-05T10:00:00Z"), HOUR * 2)),
        [0.0, 300.0],
    );
}

#[test]
fn with_no_forecast_a_daily_rush_is_learnt() {
    let rushes =
        ["05", "06"].map(|day| stream(CAPTIVE, 300, &format!("2026-01-{day}T17:00:00Z"), 1));
    let mut outlook = outlook(&[], &rushes.concat());
    assert_about(
        swaps(outlook.demand_within(time("2026-01-07T16:30:00Z"), HOUR * 2)),
        [300.0, 0.0],
    );
    assert_eq!(swaps(outlook.demand_within(time("2026-01-07T03:00:00Z"), HOUR * 2)), [0.0; 2]);
}

#[test]
fn trips_that_are_booked_already_are_not_expected_again() {
    let hour = |count| stream(CAPTIVE, count, "2026-01-05T08:00:01Z", 1);
    let demand = outlook(&hour(500), &hour(200)).demand_within(time("2026-01-05T08:00:00Z"), HOUR);
    assert_about(swaps(demand), [300.0, 0.0]);
}

#[test]
fn prices_fall_due_with_requests_and_with_time() {
    let (mut outlook, now) =
        (outlook(&[(CAPTIVE, None); 24_000], &[]), time("2026-01-05T08:00:00Z"));
    assert!(outlook.is_due(None));
    outlook.demand_within(now, HOUR);
    outlook.observe(CAPTIVE, Some(now));
    assert!(!outlook.is_due(Some(now)) && outlook.is_due(Some(now + HOUR / 30)));
    outlook.observe(Trip { count: 50, ..CAPTIVE }, Some(now));
    assert!(outlook.is_due(None));
}
