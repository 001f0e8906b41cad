//! What the planner takes over from a search, and what it refuses.

use jiff::SignedDuration;
use jiff::tz::TimeZone;
use swapgrid_model::{Curve, CurveForm, Kwh, Money, Soc};

use super::*;
use crate::job::Period;
use crate::pairing::{Effort, Terms, place};
use crate::promise::Promise;
use crate::proposal::Key;
use crate::search::{Outlook, Search};
use crate::shelf::{Entry, Shelf};
use crate::tariff::{Price, Tariff};

fn minute(minutes: i64) -> Timestamp {
    Timestamp::constant(1_767_571_200, 0) + SignedDuration::from_mins(minutes)
}

/// Packs of 100 kWh that take 60 kW up to 80 %, and 30 kW from there.
fn site(kw: f64) -> Site {
    let points = [(0., 60.), (80., 60.), (80., 30.), (100., 30.)];
    let curve = Curve::new(CurveForm::Kw, &points, Kwh(100.)).unwrap();
    Site::new(&curve, Kw(60.)).unwrap().with_limit(Kw(kw)).unwrap()
}

fn shelf<'a>(site: &'a Site, packs: &[f64], promises: &[(f64, i64)]) -> Shelf<'a> {
    let packs: Vec<_> = packs.iter().copied().map(Soc::from_pct).collect();
    let mut shelf = Shelf::new(site, minute(0), &packs);
    for (index, &(pct, due)) in promises.iter().enumerate() {
        let promise = Promise::new(Soc::from_pct(pct), minute(due));
        let entry = Entry { index, promise, charge: Charge::default() };
        assert!(place(&mut Planner::new(site, &mut shelf), &entry, Terms::Strict));
    }
    shelf
}

/// Under one price for the first hour, and 0.1 after it.
fn search(site: &Site, shelf: &Shelf, first_hour: f64) -> Proposal<usize> {
    let price = |start, end, per_kwh| Price { start: minute(start), end: minute(end), per_kwh };
    let prices = vec![price(0, 60, Money(first_hour)), price(60, 600, Money(0.1))];
    let tariff = Tariff::market(prices, TimeZone::UTC, None).unwrap();
    let effort = Effort::Steady;
    let outlook = Outlook { tariff, peak_so_far: Kw::ZERO, start: minute(0), effort };
    Search::new(site, shelf, Vec::new(), outlook).run(&|| Duration::MAX)
}

fn entries(shelf: &Shelf) -> Vec<Entry> {
    shelf.entries().map(|(_, entry)| entry.clone()).collect()
}

fn charge(start: i64, end: i64, kw: f64) -> Charge {
    let periods = vec![Period { start: minute(start), end: minute(end), limit: Kw(kw) }];
    Charge { periods, finish: Some(minute(end)), on_time: true }
}

/// The promise that can wait is made first, and takes the fuller pack.
const PACKS: [f64; 2] = [20., 50.];
const PROMISES: [(f64, i64); 2] = [(100., 180), (60., 60)];

#[test]
fn packs_change_places_when_that_is_cheaper_and_then_stay() {
    let site = site(600.);
    let mut shelf = shelf(&site, &PACKS, &PROMISES);
    let order = |shelf: &Shelf| entries(shelf).iter().map(|it| it.index).collect::<Vec<_>>();
    assert_eq!(order(&shelf), [1, 0]);
    let proposal = search(&site, &shelf, 0.5);
    Planner::new(&site, &mut shelf).adopt(&proposal, Vec::new()).unwrap();
    assert_eq!(order(&shelf), [0, 1]);
    assert!(search(&site, &shelf, 0.5).moves.is_empty());
}

#[test]
fn packs_do_not_change_places_for_a_trifle() {
    let site = site(600.);
    assert!(search(&site, &shelf(&site, &PACKS, &PROMISES), 0.1001).moves.is_empty());
}

#[test]
fn a_pairing_is_refused_if_one_of_its_promises_has_gone() {
    let site = site(600.);
    let mut shelf = shelf(&site, &PACKS, &PROMISES);
    let proposal = search(&site, &shelf, 0.5);
    shelf.set_chain(0, Vec::new());
    let before = entries(&shelf);
    assert_eq!(Planner::new(&site, &mut shelf).adopt(&proposal, Vec::new()), Err(Breach::Outdated));
    assert_eq!(entries(&shelf), before);
}

#[test]
fn a_schedule_that_would_cost_a_promise_is_refused_and_the_one_in_force_stays() {
    let site = site(60.);
    let mut shelf = shelf(&site, &[20., 20.], &[(80., 60), (80., 120)]);
    let (before, mut proposal) = (entries(&shelf), search(&site, &shelf, 0.5));
    // The later promise takes all the power of the only hour that the earlier one has.
    proposal.charges.insert(Key::Promise(0), charge(60, 120, 60.));
    proposal.charges.insert(Key::Promise(1), charge(0, 60, 60.));
    let refusal = Planner::new(&site, &mut shelf).adopt(&proposal, Vec::new());
    assert_eq!(refusal, Err(Breach::Late { due: minute(60) }));
    assert_eq!(entries(&shelf), before);
}

#[test]
fn periods_that_overload_the_site_never_reach_a_pack() {
    let site = site(60.);
    let mut shelf = shelf(&site, &[20., 20.], &[(80., 120), (80., 121)]);
    let mut proposal = search(&site, &shelf, 0.5);
    proposal.charges.values_mut().for_each(|it| *it = charge(60, 120, 60.));
    Planner::new(&site, &mut shelf).adopt(&proposal, Vec::new()).unwrap();
    let periods: Vec<_> = entries(&shelf).into_iter().map(|it| it.charge.periods).collect();
    assert_eq!(periods, [charge(60, 120, 60.).periods, charge(0, 60, 60.).periods]);
}

#[test]
fn replay_believes_nothing_that_a_charge_says_of_itself() {
    let site = site(90.);
    let mut shelf = shelf(&site, &[], &[]);
    let planner = Planner::new(&site, &mut shelf);
    let job = Job::hard(Soc(0.7), Soc::FULL, minute(0), minute(50));
    let replay = |charges: &[Charge]| {
        planner.replay(&vec![job; charges.len()], &charges.iter().cloned().collect())
    };
    assert_eq!(replay(&[charge(0, 50, 60.)]), Ok(()));
    // 30 kWh would take 30 minutes at 60 kW, but the curve steps down.
    assert_eq!(replay(&[charge(0, 30, 60.)]), Err(Breach::Late { due: minute(50) }));
    let both = [charge(0, 50, 60.), charge(0, 50, 60.)];
    assert_eq!(replay(&both), Err(Breach::Overload { at: minute(0) }));
}
