//! When packs charge: toward which levels, within which limits, and at which prices.

use jiff::civil::time;
use jiff::tz::TimeZone;
use swapgrid_charging::{Daily, Day, Price, Tariff};
use swapgrid_model::{Hours, Kw, Money, Soc};
use swapgrid_proto::v1;
use swapgrid_station_core::{Input, Settings, SiteLimit};

use crate::asks::ask;
use crate::fixtures::{at, settings};
use crate::station::{Station, limited};

/// One price for each quarter-hour from minute 0.
pub fn quarters(prices: &[f64]) -> Tariff {
    let price = |(&price, quarter): (&f64, u8)| {
        let start = f64::from(quarter) * 15.0;
        Price { start: at(start), end: at(start + 15.0), per_kwh: Money(price) }
    };
    Tariff::market(prices.iter().zip(0..).map(price).collect(), TimeZone::UTC, None).unwrap()
}

pub fn priced(mut settings: Settings, tariff: Tariff) -> Station {
    settings.tariff = Some(tariff);
    Station::new(settings)
}

/// The power in the middle of each of the next `count` spans of `minutes`, counted from minute 0.
fn power_by_span(station: &mut Station, minutes: f64, count: u8) -> Vec<f64> {
    let sample = |span| {
        station.run_until((f64::from(span) + 0.5) * minutes);
        station.power().round()
    };
    (0..count).map(sample).collect()
}

#[test]
fn a_negative_price_and_a_cheap_quarter_hour_between_dear_ones_are_used() {
    let mut station = priced(settings(&[70.0]), quarters(&[0.5, -0.1, 0.5, 0.1, 0.5]));
    station.promise("r", 100.0, 75.0);
    assert_eq!(power_by_span(&mut station, 15.0, 5), [0.0, 60.0, 0.0, 60.0, 0.0]);
    assert_eq!(station.collect("r").1, 100.0);
}

#[test]
fn two_packs_share_a_connection_that_has_room_for_one_in_the_cheap_hour() {
    let prices = [[0.3; 4], [0.1; 4], [0.5; 4]].concat();
    let mut station = priced(limited(&[60.0, 60.0], 60.0), quarters(&prices));
    assert!(station.asks([ask("a", 100.0, 180.0), ask("b", 100.0, 180.0)]).is_empty());
    station.run_until(0.1);
    let cost = station.schedule().energy_cost.unwrap();
    assert!((cost - (20.0 * 0.3 + 60.0 * 0.1)).abs() < 0.1, "{cost}");
    assert!(power_by_span(&mut station, 1.0, 180).iter().all(|&kw| kw <= 60.0));
    assert_eq!([station.collect("a").1, station.collect("b").1], [100.0; 2]);
}

#[test]
fn the_draw_in_a_schedule_adds_up_to_its_energy_and_stays_within_the_limit() {
    let mut station = Station::new(limited(&[60.0, 60.0], 60.0));
    assert!(station.asks([ask("a", 100.0, 180.0), ask("b", 100.0, 180.0)]).is_empty());
    let schedule = station.schedule();
    let time = |time: Option<swapgrid_proto::Time>| time.unwrap().timestamp().unwrap();
    let kwh =
        |span: &v1::TimedValue| span.value * Hours::between(time(span.start), time(span.end)).0;
    assert!((schedule.draw.iter().map(kwh).sum::<f64>() - 80.0).abs() < 0.1);
    assert!(schedule.draw.iter().all(|span| span.value < 60.0 + 1e-6));
}

#[test]
fn at_a_flat_price_planning_again_every_minute_stops_and_starts_no_charger() {
    let flat = || Tariff::flat(Money(0.3)).unwrap();
    let mut station = priced(limited(&[60.0, 62.0, 20.0, 25.0], 100.0), flat());
    station.asks([ask("a", 100.0, 100.0), ask("b", 100.0, 150.0)]);
    let (mut charging, mut starts) = ([false; 5], [0; 5]);
    for minute in 1..150 {
        station.run_until(f64::from(minute));
        station.input(Input::Tariff(flat())).unwrap();
        let before = std::mem::take(&mut charging);
        for (slot, _) in station.rig.station().draws(station.now.wall) {
            charging[slot as usize] = true;
            starts[slot as usize] += u8::from(!before[slot as usize]);
        }
    }
    assert_eq!(starts[1..], [1; 4]);
}

#[test]
fn a_charger_is_not_started_for_a_promise_that_will_wait_for_a_lower_price() {
    let mut settings = settings(&[60.0]);
    settings.tariff = Some(quarters(&[0.5, 0.5, 0.1, 0.1]));
    let mut station = Station::new(settings);
    station.promise("r", 80.0, 60.0);
    station.run_until(29.9);
    assert_eq!(station.rig.station().soc(1, station.now.wall), Some(Soc(0.6)));
}

#[test]
fn new_prices_move_the_charging_and_a_restart_does_not() {
    let mut station = priced(settings(&[85.0]), quarters(&[0.5, 0.1, 0.5, 0.5]));
    station.promise("r", 100.0, 60.0);
    station.run_until(1.0);
    station.restart();
    station.run_until(2.0);
    assert_eq!(station.charges(), [85.0]);
    station.input(Input::Tariff(quarters(&[0.5, 0.5, 0.1, 0.5]))).unwrap();
    assert_eq!(power_by_span(&mut station, 15.0, 4), [0.0, 0.0, 60.0, 0.0]);
}

#[test]
fn the_cheap_hour_is_used_twice_when_the_clocks_go_back_and_not_when_they_skip_it() {
    let steps =
        [(0, 0.3), (2, 0.1), (3, 0.5)].map(|(hour, price)| (time(hour, 0, 0, 0), Money(price)));
    let (zone, usual) = (TimeZone::get("Europe/Berlin").unwrap(), Day::new(steps.into()).unwrap());
    let tariff = Tariff::daily(Daily { zone, usual, seasons: Vec::new() }).unwrap();
    for (midnight, price) in [("2026-10-25T00:00+02:00", 0.1), ("2026-03-29T00:00+01:00", 0.3)] {
        let mut station = priced(limited(&[60.0], 24.0), tariff.clone());
        let start = Hours::between(at(0.0), midnight.parse().unwrap()).0 * 60.0;
        station.now.wall = at(start);
        station.promise("r", 100.0, start + 360.0);
        station.run_until(start + 0.1);
        let cost = station.schedule().energy_cost.unwrap();
        assert!((cost - 40.0 * price).abs() < 0.05, "{midnight}: {cost}");
    }
}

#[test]
fn when_the_scheduler_runs_out_of_time_promises_are_kept_and_the_operator_is_told() {
    let mut settings = limited(&[60.0, 60.0], 60.0);
    settings.solver_steps = Some(0);
    let mut station = priced(settings, quarters(&[[0.3; 4], [0.1; 4], [0.5; 4]].concat()));
    station.asks([ask("a", 100.0, 180.0), ask("b", 100.0, 180.0)]);
    station.run_until(1.0);
    assert!(station.warns_of("the scheduler"));
    station.run_until(180.0);
    assert_eq!([station.collect("a").1, station.collect("b").1], [100.0; 2]);
}

#[test]
fn missing_prices_get_a_warning_and_never_count_as_free() {
    let mut station = priced(settings(&[60.0]), quarters(&[0.4; 4]));
    assert!(station.warns_of("no prices from 2026-01-05 01:00"));
    let prices = station.report().energy_prices;
    assert!(prices.len() == 24 && prices.iter().all(|price| (price - 0.4).abs() < 1e-6));
}

#[test]
fn the_months_peak_is_metered_and_stored() {
    let tariff = Tariff::flat(Money(0.3)).unwrap().with_peak_charge(Money(10.0)).unwrap();
    let mut station = priced(settings(&[60.0]), tariff);
    station.promise("r", 100.0, 40.0);
    station.run_until(60.0);
    let (month, kw): (i32, f64) = station.rig.stored().header.peak.into();
    assert_eq!((month, kw.round()), (202_601, 60.0));
}

#[test]
fn a_limit_that_changes_over_the_day_binds_offers_and_charging() {
    let mut settings = settings(&[60.0]);
    let usual = Day::new(vec![(time(0, 0, 0, 0), Kw(0.0)), (time(1, 0, 0, 0), Kw(30.0))]).unwrap();
    let daily = Daily { zone: TimeZone::UTC, usual, seasons: Vec::new() };
    settings.site_limit = Some(SiteLimit::Daily(daily));
    let mut station = Station::new(settings);
    assert_eq!(station.offers(80.0), [(1, 100)]);
    station.promise("r", 80.0, 100.0);
    assert_eq!(power_by_span(&mut station, 20.0, 5), [0.0, 0.0, 0.0, 30.0, 30.0]);
    assert_eq!(station.schedule().site_limits.len(), 3);
}

#[test]
fn unpromised_packs_stop_at_the_configured_levels_until_the_optimizer_wants_others() {
    let mut settings = settings(&[10.0, 20.0, 30.0, 65.0]);
    settings.ready = vec![(Soc(0.6), 1), (Soc::FULL, 1)];
    let mut station = Station::new(settings);
    station.run_until(100.0);
    assert_eq!(station.charges(), [60.0, 60.0, 60.0, 100.0]);
    let wanted = vec![v1::ReadyPacks { level_pct: 80.0, packs: 2, by: Some(at(150.0).into()) }];
    station
        .command(v1::Command { readiness: Some(v1::Readiness { wanted }), ..Default::default() });
    station.restart();
    station.run_until(150.0);
    let ready = station.report().inventory.unwrap().ready;
    assert_eq!(ready.iter().map(|level| level.packs).collect::<Vec<_>>(), [1, 2, 1]);
}

#[test]
fn an_unpromised_pack_gives_its_charger_to_a_promise_and_gets_it_back() {
    let mut settings = settings(&[10.0, 60.0]);
    settings.chargers = Some(1);
    let mut station = Station::new(settings);
    station.run_until(10.0);
    station.promise("r", 80.0, 30.0);
    station.run_until(40.0);
    assert_eq!(station.charges(), [30.0, 80.0]);
}
