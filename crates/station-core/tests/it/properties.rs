//! Random curves, limits, prices and arrivals, through the core and the simulated station.

use std::collections::BTreeSet;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::time;
use jiff::tz::TimeZone;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_charging::{Daily, Day, Site, Tariff};
use swapgrid_model::{Curve, CurveForm, Hours, Kw, Kwh, Money, Soc};
use swapgrid_proto::{promise_digest, v1};
use swapgrid_station_core::action::CheckedPack;
use swapgrid_station_core::hardware::{Half, Signal, SlotStatus};
use swapgrid_station_core::{Action, Input, Refusal, Settings, SiteLimit, wire};

use crate::asks::ask;
use crate::fixtures::{at, pack, settings};
use crate::station::Station;

const LEVELS: [f64; 3] = [60.0, 80.0, 100.0];

/// `SWAPGRID_SEEDS=5000` tries more.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SWAPGRID_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

fn by_the_hour<T: Copy>(rng: &mut ChaCha8Rng, value: impl Fn(&mut ChaCha8Rng) -> T) -> Daily<T> {
    let steps = [0, 1, 2, 4, 5].map(|hour| (time(hour, 0, 0, 0), value(rng)));
    Daily { zone: TimeZone::UTC, usual: Day::new(steps.into()).unwrap(), seasons: Vec::new() }
}

fn random_settings(rng: &mut ChaCha8Rng) -> Settings {
    let charge = |rng: &mut ChaCha8Rng| match rng.random_bool(0.5) {
        true => *LEVELS.choose(rng).unwrap(),
        false => rng.random_range(0.0..100.0),
    };
    let packs: Vec<_> = (0..rng.random_range(1..8)).map(|_| charge(rng)).collect();
    let mut settings = settings(&packs);
    // It may rise, fall and step.
    let mut corners: Vec<f64> = (0..4).map(|_| f64::from(rng.random_range(1..10) * 10)).collect();
    corners.extend([0.0, 100.0]);
    corners.sort_by(f64::total_cmp);
    let points: Vec<_> = corners.iter().map(|&pct| (pct, rng.random_range(20.0..250.0))).collect();
    settings.rules.pack.curve = match rng.random_bool(0.2) {
        true => Curve::paper(Kwh(100.0)).unwrap(),
        false => Curve::new(CurveForm::Kw, &points, Kwh(rng.random_range(40.0..100.0))).unwrap(),
    };
    settings.charger = rng.random_bool(0.6).then(|| Kw(rng.random_range(40.0..120.0)));
    settings.chargers = rng.random_bool(0.3).then(|| rng.random_range(1..4));
    settings.bays = rng.random_bool(0.3).then(|| rng.random_range(1..3));
    settings.swap_time = Duration::from_secs(180);
    settings.site_limit = match rng.random_range(0..3) {
        0 => None,
        1 => Some(SiteLimit::Constant(Kw(rng.random_range(40.0..300.0)))),
        _ => Some(SiteLimit::Daily(by_the_hour(rng, |rng| Kw(rng.random_range(10.0..300.0))))),
    };
    settings.efficiency = rng.random_range(0.85..=1.0);
    settings.safety_margin = Duration::from_secs(*[0, 0, 120].choose(rng).unwrap());
    settings.incoming_margin = Soc::from_pct(*[0.0, 5.0].choose(rng).unwrap());
    settings.ready = vec![(Soc::FULL, rng.random_range(0..3)), (Soc(0.8), rng.random_range(0..3))];
    if rng.random_bool(0.15) {
        // Some searches run out of time, and all are seldom enough to keep the test short.
        settings.solver_steps = Some(rng.random_range(0..8));
        settings.replan_pace = Duration::from_secs(1800);
        let prices = by_the_hour(rng, |rng| Money(rng.random_range(-0.1..0.6)));
        settings.tariff = Some(Tariff::daily(prices).unwrap());
    }
    settings
}

struct Vehicle {
    ask: v1::Ask,
    /// `None` for one that never comes.
    arrival: Option<Timestamp>,
    soc_pct: f64,
}

struct Run {
    seed: u64,
    rng: ChaCha8Rng,
    station: Station,
    site: Site,
    vehicles: Vec<Vehicle>,
    names: u32,
    kept: u32,
}

impl Run {
    fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let settings = random_settings(&mut rng);
        let site = settings.site(at(0.0), None).unwrap();
        let station = Station::new(settings);
        Self { seed, rng, station, site, vehicles: Vec::new(), names: 0, kept: 0 }
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn minute(&self) -> f64 {
        Hours::between(at(0.0), self.station.now.wall).0 * 60.0
    }

    fn book(&mut self, level_pct: f64, due: f64) -> bool {
        let incoming_soc_pct = self.rng.random_range(5.0..55.0);
        let ask = v1::Ask { incoming_soc_pct, ..ask(&self.name(), level_pct, due) };
        if !self.station.accepts(ask.clone()) {
            return false;
        }
        let lateness = [0.0, 0.0, 10.0, self.rng.random_range(-60.0..10.0)];
        let arrival = at(due + lateness.choose(&mut self.rng).unwrap());
        let margin = self.station.rig.core().settings().incoming_margin.pct();
        let soc_pct = incoming_soc_pct - margin + [0.0, 10.0].choose(&mut self.rng).unwrap();
        let arrival = self.rng.random_bool(0.85).then_some(arrival);
        self.vehicles.push(Vehicle { ask, arrival, soc_pct });
        true
    }

    /// Asks at an edge of a window that is on offer, where the bays are not full.
    fn book_an_offer(&mut self) {
        let report = self.station.report();
        let windows: Vec<_> = report.offers.iter().flat_map(|offer| &offer.windows).collect();
        let Some(window) = windows.choose(&mut self.rng) else { return };
        let end = window.until_seconds.filter(|_| self.rng.random_bool(0.5));
        let seconds = end.unwrap_or(window.from_seconds);
        let is_full = |span: &v1::Span| (span.from_seconds..=span.until_seconds).contains(&seconds);
        if !report.bays_full.iter().any(is_full) {
            let accepted = self.book(window.level_pct, self.minute() + f64::from(seconds) / 60.0);
            assert!(accepted, "seed {}: {window:?} was on offer, and is declined", self.seed);
        }
    }

    fn act(&mut self) {
        match self.rng.random_range(0..10) {
            0..=3 => {
                let ahead = self.rng.random_range(0.0..1.0_f64).powi(2) * 300.0;
                let level = *LEVELS.choose(&mut self.rng).unwrap();
                self.book(level, self.minute() + ahead);
            }
            4..=6 => self.book_an_offer(),
            7 if !self.vehicles.is_empty() => {
                let cancelled = self.rng.random_range(0..self.vehicles.len());
                self.station.release(&self.vehicles.remove(cancelled).ask.promise);
            }
            8 => self.station.restart(),
            _ => {
                let serial = self.name();
                self.station.swap("", &serial, self.rng.random_range(0.0..50.0)).ok();
            }
        }
    }

    /// Runs the clock, and checks the limits at every wake and at least every few minutes.
    fn wait_until(&mut self, end: Timestamp) {
        loop {
            let (now, draws) = (self.station.now.wall, self.station.rig.station());
            let limit = self.site.limit_at(now).0 * self.site.efficiency();
            assert!(self.station.power() <= limit + 1e-3, "seed {}: over the limit", self.seed);
            let chargers = self.site.chargers().unwrap_or(usize::MAX);
            assert!(draws.draws(now).count() <= chargers, "seed {}: too few chargers", self.seed);
            if now >= end {
                return;
            }
            self.station.step_toward(end.min(now + Duration::from_secs(211)));
        }
    }

    /// Serves the vehicles that come until `end`. Only one that is early may be sent away.
    fn serve_until(&mut self, end: Timestamp) {
        let next = |vehicles: &[Vehicle]| {
            let arrivals = vehicles.iter().enumerate().filter_map(|(n, it)| Some((it.arrival?, n)));
            arrivals.min().filter(|&(arrival, _)| arrival <= end)
        };
        while let Some((arrival, index)) = next(&self.vehicles) {
            self.wait_until(arrival);
            let (Vehicle { ask, soc_pct, .. }, now) =
                (&self.vehicles[index], self.station.now.wall);
            let due = ask.due.unwrap().timestamp().unwrap();
            let stored = self.station.rig.stored().slots.iter().zip(1..);
            let true_charges: Vec<_> = stored
                .filter_map(|(slot, id)| {
                    Some((slot.pack.clone()?, self.station.rig.station().soc(id, now)?))
                })
                .collect();
            match self.station.swap(&ask.reservation, &ask.reservation, *soc_pct) {
                Ok(swap) => {
                    let serial = swap.handed_out.unwrap().serial;
                    let (_, soc) =
                        true_charges.iter().find(|(pack, _)| pack.serial == serial).unwrap();
                    assert!(soc.pct() >= ask.level_pct - 1e-3, "seed {}: short {soc:?}", self.seed);
                    self.vehicles.remove(index);
                    self.kept += 1;
                }
                Err(Refusal::NotReady(_)) if now < due => self.vehicles[index].arrival = Some(due),
                Err(refusal) => panic!("seed {}: {} is refused: {refusal}", self.seed, ask.promise),
            }
        }
        self.wait_until(end);
    }

    fn pause(&mut self) -> Timestamp {
        self.station.now.wall + Duration::from_millis(self.rng.random_range(0..1_200_000))
    }

    fn fault(&mut self) -> Input {
        let (name, rng, stored) = (self.name(), &mut self.rng, self.station.rig.stored());
        let slot = rng.random_range(1..=stored.slots.len() as u32 + 1).min(9);
        let packs: Vec<_> = stored.packs().map(|pack| pack.serial.clone()).chain([name]).collect();
        let serial = packs.choose(rng).unwrap().clone();
        let vehicles = self.vehicles.iter().map(|vehicle| vehicle.ask.vehicle.clone());
        let vehicles: Vec<_> = vehicles.rev().take(3).chain(["walk-in".to_owned()]).collect();
        let (vehicle, flag) = (vehicles.choose(rng).unwrap().clone(), rng.random_bool(0.5));
        let pack = pack(&serial, rng.random_range(-2.0..103.0));
        let half =
            Half { request: flag.to_string(), vehicle: vehicle.clone(), slot, pack: pack.clone() };
        let statuses = [SlotStatus::Empty, SlotStatus::Occupied, SlotStatus::Faulted];
        // A request that is refused at the edge does not reach the core.
        let checked = |action: Result<_, _>| action.map_or(Input::Tick, Input::Action);
        match rng.random_range(0..14) {
            0 => Input::Signal(Signal::Status { slot, status: *statuses.choose(rng).unwrap() }),
            1 => Input::Signal(Signal::Identified { slot, pack }),
            2 => Input::Signal(Signal::Authorize { vehicle }),
            3 | 4 => Input::Signal(Signal::PackIn(half)),
            5 | 6 => Input::Signal(Signal::PackOut(half)),
            7 => Input::Signal(Signal::Abandoned { vehicle }),
            8 => {
                let pack = CheckedPack::new(&serial, pack.soc.pct(), None);
                checked(pack.map(|pack| Action::AddPack { pack, slot: flag.then_some(slot) }))
            }
            9 => Input::Action(Action::RemovePack { serial }),
            10 => Input::Action(Action::SetQuarantine { serial, quarantined: flag }),
            11 => Input::Action(Action::SetSlotService { slot, in_service: flag }),
            12 => checked(wire::manual_swap(&vehicle, &serial, pack.soc)),
            _ => Input::Action(Action::SetSiteLimit {
                kw: flag.then(|| Kw(rng.random_range(0.0..99.0))),
            }),
        }
    }
}

#[test]
fn every_accepted_promise_is_kept_when_nothing_fails() {
    let mut kept = 0;
    for seed in seeds(40) {
        let mut run = Run::new(seed);
        let packs = run.station.rig.stored().packs().count();
        for _ in 0..40 {
            run.act();
            let end = run.pause();
            run.serve_until(end);
        }
        let holds = run.station.rig.stored().promises().map(|promise| promise.hold_until);
        run.serve_until(holds.max().unwrap_or(at(0.0)) + Duration::from_secs(1));
        let events = run.station.events();
        let is_fine = |event: &String| event.ends_with(":swapped") || event.ends_with(":no_show");
        assert!(events.iter().all(is_fine), "seed {seed}: {events:?}");
        let stored = run.station.rig.stored();
        assert_eq!((stored.packs().count(), stored.promises().count()), (packs, 0), "seed {seed}");
        kept += run.kept;
    }
    assert!(kept > 400, "only {kept} promises were tried");
}

#[test]
fn whatever_breaks_no_pack_counts_twice_and_each_promise_stands_or_is_reported_ended_once() {
    for seed in seeds(40) {
        let mut run = Run::new(seed);
        for turn in 0..60 {
            let (level, ahead) = (LEVELS[turn % 3], run.rng.random_range(0.0..90.0));
            run.book(level, run.minute() + ahead);
            let fault = run.fault();
            run.station.input(fault.clone()).ok();
            match run.rng.random_range(0..8) {
                0 => run.station.restart(),
                1 | 2 => {
                    let end = run.pause();
                    run.wait_until(end);
                }
                _ => run.wait_until(run.station.now.wall),
            }

            let digest = run.station.report().promise_digest;
            let (stored, events) = (run.station.rig.stored(), run.station.events());
            let context = format!("seed {seed} after {fault:?}");
            let serials: BTreeSet<_> = stored.packs().map(|pack| &pack.serial).collect();
            assert_eq!(serials.len(), stored.packs().count(), "{context}");
            let open = stored.promises().fold(0, |digest, it| digest ^ promise_digest(&it.id));
            assert_eq!(open, digest, "{context}");
            for Vehicle { ask: v1::Ask { promise, .. }, .. } in &run.vehicles {
                let count =
                    |kind| events.iter().filter(|it| **it == format!("{promise}:{kind}")).count();
                let open = stored.promises().filter(|it| it.id == *promise).count();
                let swapping = stored.header.visits.iter().any(|it| it.promise == *promise);
                // A pack can leave for a promise that has been reported as lost.
                let (swapped, lost) = (count("swapped"), count("broken") + count("no_show"));
                let fates = open + swapped.max(lost);
                assert!(fates == 1 || (fates == 0 && swapping), "{context}: {promise} {events:?}");
            }
            let may_keep = |slot: &swapgrid_station_core::state::Slot| {
                let has_pack = slot.pack.as_ref().is_some_and(|pack| !pack.quarantined);
                slot.swapping || (has_pack && !slot.faulted && !slot.out_of_service)
            };
            assert!(stored.slots.iter().all(|it| it.chain.is_empty() || may_keep(it)), "{context}");
            let cap = stored.header.site_cap.unwrap_or(Kw::UNLIMITED).0;
            assert!(run.station.power() <= cap + 1e-3, "{context}");
        }
    }
}

#[test]
fn the_same_inputs_give_the_same_reports_and_the_same_state() {
    let play = || {
        let mut run = Run::new(3);
        for _ in 0..40 {
            run.act();
            let end = run.pause();
            run.serve_until(end);
        }
        (run.station.rig.stored().clone(), run.station.reports)
    };
    assert_eq!(play(), play());
}
