//! The policy `priced`: has each station's packs priced against the demand to come, and tells the
//! stations what to keep ready. Its rule: one pricing runs at a time, with a rest after it.

use std::collections::HashMap;
use std::time::Duration;

use swapgrid_model::time::shifted;
use swapgrid_model::{Hours, NodeId, Soc, Stock, Trip};
use swapgrid_solver::{Outlook, Prices, Pricing};

use super::reservations::Reservations;
use super::stations::{Station, Stations};
use crate::context::Context;
use crate::dispatch::{Offer, Request, whole_second_after};
use crate::domain::command::ReadyPacks;
use crate::domain::reservation::Reservation;
use crate::ids::StationIndex;

/// How many of the ledger's latest requests a new leader learns from.
const REMEMBERED: usize = 100_000;
/// A station's own demand decides its mix of levels once it is well above this many swaps.
const FEW_SWAPS: f64 = 3.0;

/// For each level, the packs wanted now, by the middle of the horizon, and by its end.
type Steps = Vec<[u32; 3]>;

pub struct Lookahead {
    outlook: Outlook,
    /// The uptime before which no pricing starts; `None` while one runs.
    next: Option<Duration>,
    /// What each station was last told to keep ready.
    told: HashMap<StationIndex, Steps>,
}

impl Lookahead {
    pub fn new(cx: &Context, reservations: &Reservations) -> Self {
        let past = |(reservation, _): (Reservation, _)| {
            let Reservation { trip, origin, destination, history, .. } = reservation;
            let depart = trip.depart.or(history.first().map(|change| change.time));
            let (origin, destination) = (origin.id?, destination.id?);
            Some((Trip { origin, destination, soc: trip.soc.soc(), count: 1 }, depart))
        };
        let latest = reservations.newest_first(.., None).take(REMEMBERED).filter_map(past);
        let mut outlook = Outlook::new(cx.network.forecast());
        for (trip, depart) in Vec::from_iter(latest).into_iter().rev() {
            outlook.observe(trip, depart);
        }
        Self { outlook, next: Some(Duration::ZERO), told: HashMap::new() }
    }

    pub fn observe(&mut self, request: &Request) {
        let Request { origin, destination, soc, depart, .. } = *request;
        self.outlook.observe(Trip { origin, destination, soc, count: 1 }, Some(depart));
    }

    /// The pricing to run, if one is due.
    pub fn next_pricing(&mut self, cx: &Context, stations: &Stations) -> Option<Pricing> {
        let has_rested = self.next.is_some_and(|next| cx.now.uptime >= next);
        if !has_rested || stations.all().is_empty() || !self.outlook.is_due(Some(cx.now.wall)) {
            return None;
        }
        self.next = None;
        let demand = self.outlook.demand_within(cx.now.wall, cx.tuning.lookahead());
        let any_level = vec![None; cx.network.pack().levels.len()];
        let station = |station: &Station| swapgrid_model::Station {
            id: String::new(),
            node: station.supply().node.unwrap_or(NodeId(0)),
            stock: Stock::new(Some(swaps_possible(cx, station)), &any_level),
            charger: None,
            site: None,
            bays: None,
        };
        let stations = stations.all().iter().map(station).collect();
        Some(Pricing::new(cx.network.rules(), cx.network.roads(), stations, demand))
    }

    /// Takes what the pricing came to.
    pub fn set_prices(&mut self, cx: &Context, stations: &mut Stations, prices: &Prices) {
        self.next = Some(cx.now.uptime + Duration::from_secs(cx.tuning.reprice_seconds.into()));
        let levels = cx.network.pack().levels.len();
        for index in stations.indexes() {
            let station = &mut stations[index];
            station.set_prices(prices, levels);
            let swaps = |level| prices.expected_swaps(index.0, level).round();
            let packs = station.inventory().map_or(0, |inventory| inventory.packs);
            let wanted = steps(&Vec::from_iter((0..levels).map(swaps)), packs);
            let told = self.told.entry(index).or_default();
            if wanted != *told {
                station.keep_ready(readiness(cx, &wanted));
                *told = wanted;
            }
        }
    }
}

/// About how many more swaps a station can make within the horizon. Counting each pack once would
/// price packs that are not scarce, and send vehicles on needless detours.
fn swaps_possible(cx: &Context, station: &Station) -> u32 {
    if station.supply().node.is_none() || !station.is_online(cx.now.uptime) {
        return 0;
    }
    let (now, end) = (cx.now.wall, shifted(cx.now.wall, cx.tuning.lookahead()));
    let pack = cx.network.pack();
    // A slot serves again once its hold is over and the pack handed in is charged.
    let recharge = pack.curve.time_between(cx.network.rules().reserve, Soc::FULL);
    let turn = Hours::between(now, whole_second_after(shifted(now, cx.tuning.grace()), recharge));
    let turns = |offer: &Offer| {
        let window = offer.windows.first().filter(|window| window.from <= end)?;
        let open = Hours::between(window.from.max(now), window.until.min(end));
        Some(f64::from(offer.packs) * (1.0 + open.0.max(0.0) / turn.0))
    };
    let by_slots: f64 = station.supply().offers.iter().filter_map(turns).sum();
    // The power may run out first. A swap is taken to need about half a pack's energy.
    let by_power = station.inventory().and_then(|inventory| {
        let energy = inventory.site_limit? * Hours::between(now, end);
        let unpromised = f64::from(inventory.packs) - f64::from(inventory.promised);
        Some(unpromised + 2.0 * energy.0 / pack.capacity().0)
    });
    by_slots.min(by_power.unwrap_or(f64::INFINITY)) as u32
}

fn readiness(cx: &Context, steps: &Steps) -> Vec<ReadyPacks> {
    let times = [0, 1, 2].map(|halves| shifted(cx.now.wall, cx.tuning.lookahead() / 2 * halves));
    let wanted = cx.network.pack().level_ids().zip(steps).flat_map(|(level, packs)| {
        packs.iter().zip(times).map(move |(&packs, by)| ReadyPacks { level, packs, by })
    });
    wanted.filter(|step| step.packs > 0).collect()
}

/// Shares all of a station's `packs` among the levels, by the `swaps` expected at each. Half of those
/// swaps' packs are wanted now and half midway. The others are wanted by the end, so that a thin
/// forecast leaves none uncharged. With no swap expected, the station keeps its own mix.
fn steps(swaps: &[f64], packs: u32) -> Steps {
    let expected: f64 = swaps.iter().sum();
    if expected < 1.0 {
        return Steps::new();
    }
    let (mut shares, mut given) = (0.0, 0);
    let step = |at_level: &f64| {
        let share = (at_level + FEW_SWAPS / swaps.len() as f64) / (expected + FEW_SWAPS);
        shares += share;
        let so_far = (shares * f64::from(packs)).round() as u32;
        let all = so_far - std::mem::replace(&mut given, so_far);
        let half = expected * share / 2.0;
        let now = all.min(half.ceil() as u32);
        let midway = (all - now).min(half as u32);
        [now, midway, all - now - midway]
    };
    swaps.iter().map(step).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{minute, network, second, stations};
    use crate::tuning::Tuning;

    #[test]
    fn a_pricing_starts_only_when_the_last_has_ended_and_rested() {
        let mut cx = Context::new(network(), Tuning::default(), second(0));
        let mut lookahead = Lookahead::new(&cx, &Reservations::new(network(), 1));
        let (rules, ends) = (network().rules().clone(), (NodeId(0), NodeId(2)));
        let (request, mut stations) =
            (Request::new(rules, ends, Soc(0.5), minute(0)), stations([]));
        let started = [0, 60, 64, 65].map(|at| {
            cx.now = second(at);
            (0..1000).for_each(|_| lookahead.observe(&request));
            let started = lookahead.next_pricing(&cx, &stations).is_some();
            if at == 60 {
                lookahead.set_prices(&cx, &mut stations, &Prices::default());
            }
            started
        });
        assert_eq!(started, [true, false, false, true]);
    }

    #[test]
    fn however_thin_the_forecast_every_pack_is_wanted_at_some_level() {
        assert_eq!(steps(&[1.0, 0.0, 0.0], 20), [[1, 0, 9], [1, 0, 4], [1, 0, 4]]);
        assert_eq!(steps(&[79.0, 18.0, 0.0], 20), [[16, 0, 0], [4, 0, 0], [0, 0, 0]]);
    }

    #[test]
    fn a_station_that_expects_nobody_keeps_its_own_mix() {
        assert!(steps(&[0.0, 0.0], 20).is_empty());
    }
}
