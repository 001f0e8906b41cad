//! When the station reports, and how its events get through.

use std::time::Duration;

use swapgrid_proto::limits::{REPORT_EVENTS, REPORT_OFFERS};
use swapgrid_proto::{Message, promise_digest, v1};
use swapgrid_station_core::Input;

use crate::asks::ask;
use crate::fixtures::{at, settings};
use crate::station::Station;

fn acknowledge(station: &mut Station, store: &str, sequence: u64) -> v1::Report {
    let acknowledged = Some(v1::EventMark { store: store.into(), sequence });
    station.command(v1::Command { acknowledged, ..v1::Command::default() });
    station.reports.last().unwrap().clone()
}

#[test]
fn until_they_are_acknowledged_the_oldest_event_is_in_every_report_and_all_in_ever_fewer() {
    let mut settings = settings(&[100.0; 2]);
    settings.heartbeat = Duration::from_secs(3);
    let mut station = Station::new(settings);
    station.swap("", "x", 20.0).unwrap();
    station.reports.clear();
    station.swap("", "y", 20.0).unwrap();
    station.run_until(0.6);
    let events: Vec<_> = station.reports.iter().map(|report| report.events.len()).collect();
    assert_eq!(events, [2, 2, 1, 2, 1, 1, 1, 2, 1, 1, 1, 2, 1]);
    acknowledge(&mut station, "an earlier database", 2);
    assert_eq!(station.events().len(), 2);
    acknowledge(&mut station, "store", 2);
    assert!(station.events().is_empty() && station.report().events.is_empty());
}

#[test]
fn a_backlog_goes_out_in_order_one_report_after_each_acknowledgement() {
    let mut station = Station::with(&[100.0; 250]);
    station.asks((0..250).map(|n| ask(&n.to_string(), 100.0, 0.0)).collect::<Vec<_>>());
    station.run_until(11.0);
    let sequences =
        |report: v1::Report| report.events.iter().map(|it| it.sequence).collect::<Vec<_>>();
    assert_eq!(sequences(station.report()), (1..=REPORT_EVENTS as u64).collect::<Vec<_>>());
    assert_eq!(sequences(acknowledge(&mut station, "store", 200)), (201..=250).collect::<Vec<_>>());
}

#[test]
fn a_later_run_reports_the_same_holdings_and_digest() {
    let mut station = Station::with(&[100.0]);
    station.asks([ask("a", 100.0, 0.0), ask("b", 60.0, 60.0)]);
    station.restart();
    station.command(v1::Command { list_holdings: true, ..v1::Command::default() });
    let report = station.reports.pop().unwrap();
    assert_eq!((report.run, report.promise_digest), (2, promise_digest("a") ^ promise_digest("b")));
    let holdings = report.outcome.unwrap().holdings.unwrap();
    let held: Vec<_> = holdings.promises.iter().map(|it| (&*it.promise, &*it.pack)).collect();
    assert_eq!((held, holdings.packs), (vec![("a", "p1"), ("b", "")], vec!["p1".to_owned()]));
}

#[test]
fn a_pack_that_becomes_ready_in_a_jump_of_the_clock_is_reported_at_once() {
    let mut station = Station::with(&[20.0]);
    station.now.wall = at(45.0);
    station.input(Input::Tick).unwrap();
    assert_eq!(station.reports.last().unwrap().inventory.as_ref().unwrap().ready[0].packs, 1);
    assert_eq!(station.charges(), [60.0]);
}

#[test]
fn a_large_stations_offers_are_grouped_and_each_can_be_had() {
    let mut station = Station::with(&[100.0; 600]);
    let asks = (0..400).map(|n| v1::Ask {
        incoming_soc_pct: f64::from(n % 50),
        ..ask(&n.to_string(), 100.0, f64::from(n) / 7.0)
    });
    assert!(station.asks(asks.collect::<Vec<_>>()).is_empty());
    let report = station.report();
    assert!(report.offers.len() <= REPORT_OFFERS && report.encoded_len() < 8192);
    assert_eq!(report.offers.iter().map(|offer| offer.packs).sum::<u32>(), 600);
    let each = report.offers.iter().flat_map(|offer| (0..offer.packs).map(|_| offer.windows[0]));
    let asks = each.zip(0..500).map(|(window, n)| {
        ask(&format!("more {n}"), window.level_pct, f64::from(window.from_seconds) / 60.0)
    });
    assert_eq!(station.asks(asks.collect::<Vec<_>>()), [""; 0]);
}
