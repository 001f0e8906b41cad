//! Prices by the local clock, and what stands in for missing ones.

use jiff::Timestamp;
use jiff::civil::{Weekday, time};
use jiff::tz::TimeZone;
use swapgrid_charging::*;
use swapgrid_model::{Hours, Money};

use crate::support::*;

fn day(steps: &[(i8, i8, f64)]) -> Day<Money> {
    Day::new(steps.iter().map(|&(h, m, price)| (time(h, m, 0, 0), Money(price))).collect()).unwrap()
}

fn berlin(usual: Day<Money>, seasons: Vec<Season<Money>>) -> Tariff {
    Tariff::daily(Daily { zone: TimeZone::get("Europe/Berlin").unwrap(), usual, seasons }).unwrap()
}

fn at(text: &str) -> Timestamp {
    text.parse().unwrap()
}

fn hours(tariff: &Tariff, start: &str, end: &str) -> Vec<(f64, f64)> {
    let prices = tariff.prices(at(start), at(end));
    prices.iter().map(|price| (Hours::between(price.start, price.end).0, price.per_kwh.0)).collect()
}

#[test]
fn the_days_on_which_the_clocks_change_have_23_and_25_hours() {
    let tariff = berlin(day(&[(0, 0, 0.1), (6, 0, 0.3)]), vec![]);
    assert_eq!(
        hours(&tariff, "2026-03-29T00:00+01", "2026-03-30T00:00+02"),
        [(5., 0.1), (18., 0.3)]
    );
    assert_eq!(
        hours(&tariff, "2026-10-25T00:00+02", "2026-10-26T00:00+01"),
        [(7., 0.1), (18., 0.3)]
    );
}

#[test]
fn a_period_that_starts_in_the_changed_hour_follows_the_wall_clock() {
    let tariff = berlin(day(&[(0, 0, 0.1), (2, 30, 0.3)]), vec![]);
    assert_eq!(
        hours(&tariff, "2026-03-29T00:00+01", "2026-03-29T04:00+02"),
        [(2., 0.1), (1., 0.3)]
    );
    let autumn = hours(&tariff, "2026-10-25T00:00+02", "2026-10-25T04:00+01");
    assert_eq!(autumn, [(2.5, 0.1), (0.5, 0.3), (0.5, 0.1), (1.5, 0.3)]);
}

#[test]
fn the_last_period_of_a_day_runs_past_midnight() {
    let tariff = berlin(day(&[(7, 0, 0.3), (22, 0, 0.1)]), vec![]);
    let (start, end) = ("2026-01-05T21:00+01", "2026-01-06T09:00+01");
    assert_eq!(hours(&tariff, start, end), [(1., 0.3), (9., 0.1), (2., 0.3)]);
    assert_near(tariff.mean_price(at(start), at(end)).0, 0.15, 1e-12);
}

#[test]
fn the_first_season_that_covers_a_local_date_holds() {
    let season =
        |months, weekdays, price| Season { months, weekdays, day: Day::constant(Money(price)) };
    let seasons = vec![season(vec![], vec![Weekday::Sunday], 1.), season(vec![7, 8], vec![], 2.)];
    let tariff = berlin(Day::constant(Money(3.)), seasons);
    let price = |text| tariff.price_at(at(text)).0;
    assert_eq!(price("2026-07-05T00:30+02"), 1.);
    assert_eq!(price("2026-07-01T00:30+02"), 2.);
    assert_eq!(price("2026-06-30T23:30+02"), 3.);
}

#[test]
fn missing_prices_are_the_mean_of_the_days_before_with_a_warning() {
    let tariff = prices(720, &[0.1, 0.5, 0.3, 0.7]);
    assert_eq!(tariff.warning(START, minute(2880)), None);
    for days in [2, 300] {
        assert_near(tariff.price_at(minute(days * 1440 + 60)).0, 0.2, 1e-12);
        assert_near(tariff.price_at(minute(days * 1440 + 800)).0, 0.6, 1e-12);
    }
    let warning = tariff.warning(START, minute(3000)).unwrap();
    assert!(
        warning
            .starts_with("no prices from 2026-01-07 00:00 UTC to 2026-01-07 02:00 UTC; the mean")
    );
}

#[test]
fn a_missing_price_is_never_taken_to_be_free() {
    let tariff = prices(480, &[0.0, -0.2, 0.4]);
    for minutes in [-2000, 1500, 2000] {
        assert!(tariff.price_at(minute(minutes)) > Money(0.19));
    }
}

#[test]
fn daily_prices_stand_in_where_they_are_given() {
    let known = vec![Price { start: minute(60), end: minute(120), per_kwh: Money(0.1) }];
    let daily = Daily { zone: TimeZone::UTC, usual: Day::constant(Money(0.4)), seasons: vec![] };
    let tariff = Tariff::market(known, TimeZone::UTC, Some(daily)).unwrap();
    let day = hours(&tariff, "2026-01-05T00:00Z", "2026-01-05T04:00Z");
    assert_eq!(day, [(1., 0.4), (1., 0.1), (2., 0.4)]);
    assert!(tariff.warning(START, minute(90)).unwrap().ends_with("daily prices stand in"));
}

#[test]
fn prices_that_overlap_or_are_not_numbers_are_refused() {
    let price = |start, end| Price { start: minute(start), end: minute(end), per_kwh: Money(1.) };
    let overlapping = Tariff::market(vec![price(0, 60), price(30, 90)], TimeZone::UTC, None);
    assert_eq!(overlapping, Err(TariffError::Order(minute(30))));
    assert!(matches!(Tariff::flat(Money(f64::NAN)), Err(TariffError::Price(_))));
}
