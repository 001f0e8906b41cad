//! The policy `priced`: has each station's packs priced against the demand to come, and tells the
//! stations what to keep ready.

use std::time::Duration;

use jiff::SignedDuration;
use swapgrid_model::time::shifted;
use swapgrid_model::{Hours, Kw, NodeId, Soc, Station, Stock, Trip};
use swapgrid_proto::{Message, v1};
use swapgrid_solver::{Outlook, Prices, Pricing};

use super::{Core, Effect, Network, instant};
use crate::dispatch::{Offer, Request, later};
use crate::ledger::Book;
use crate::{Policy, Tuning};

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
    told: Vec<Steps>,
}

impl Lookahead {
    pub fn new(network: &Network, tuning: &Tuning, book: &Book) -> Option<Self> {
        if tuning.policy != Policy::Priced {
            return None;
        }
        let past = |(_, _, encoded): (_, _, &[u8])| {
            let reservation = v1::ReservationRecord::decode(encoded).ok()?.reservation?;
            let asked = reservation.trip?;
            let trip = Trip {
                origin: network.roads.find(&reservation.origin)?,
                destination: network.roads.find(&reservation.destination)?,
                soc: Soc::from_pct(asked.soc_pct?),
                count: 1,
            };
            Some((trip, instant(asked.depart.or(reservation.history.first()?.time))))
        };
        let latest: Vec<_> = book.scan(..).rev().take(REMEMBERED).filter_map(past).collect();
        let mut outlook = Outlook::new(network.forecast.as_deref());
        latest.into_iter().rev().for_each(|(trip, depart)| outlook.observe(trip, Some(depart)));
        Some(Self { outlook, next: Some(Duration::ZERO), told: Vec::new() })
    }
}

impl Core {
    pub(super) fn observe(&mut self, request: &Request) {
        if let Some(lookahead) = &mut self.lookahead {
            let Request { origin, destination, soc, depart, .. } = *request;
            lookahead.outlook.observe(Trip { origin, destination, soc, count: 1 }, Some(depart));
        }
    }

    fn horizon(&self) -> SignedDuration {
        SignedDuration::from_mins(self.tuning.lookahead_minutes.into())
    }

    pub(super) fn reprice(&mut self) {
        let (now, horizon) = (self.now, self.horizon());
        let Some(lookahead) = &mut self.lookahead else { return };
        let is_due = lookahead.next.is_some_and(|next| now.uptime >= next);
        if !is_due || self.supplies.is_empty() || !lookahead.outlook.is_due(Some(now.wall)) {
            return;
        }
        lookahead.next = None;
        let demand = lookahead.outlook.demand_within(now.wall, horizon);
        let Network { rules, roads, .. } = &self.network;
        let any_level = vec![None; rules.pack.levels.len()];
        let station = |station: usize| {
            let node = self.supplies[station].node.unwrap_or(NodeId(0));
            let stock = Stock::new(Some(self.swaps_possible(station)), &any_level);
            Station { id: String::new(), node, stock, charger: None, site: None, bays: None }
        };
        let stations = (0..self.supplies.len()).map(station).collect();
        self.effects.push(Effect::Price(Box::new(Pricing::new(rules, roads, stations, demand))));
    }

    /// About how many more swaps a station can make within the horizon. Counting each pack once
    /// would price packs that are not scarce, and send vehicles on needless detours.
    fn swaps_possible(&self, station: usize) -> u32 {
        let (supply, rules) = (&self.supplies[station], &self.network.rules);
        if supply.node.is_none() || !supply.is_online(self.now.uptime) {
            return 0;
        }
        let (now, end) = (self.now.wall, shifted(self.now.wall, self.horizon()));
        // A slot serves again once its hold is over and the pack handed in is charged.
        let recharge = rules.pack.curve.time_between(rules.reserve, Soc::FULL);
        let turn = Hours::between(now, later(shifted(now, self.tuning.grace()), recharge));
        let turns = |offer: &Offer| {
            let window = offer.windows.first().filter(|window| window.from <= end)?;
            let open = Hours::between(window.from.max(now), window.until.min(end));
            Some(f64::from(offer.packs) * (1.0 + open.0.max(0.0) / turn.0))
        };
        let by_slots: f64 = supply.offers.iter().filter_map(turns).sum();
        // The power may run out first. A swap is taken to need about half a pack's energy.
        let by_power = self.links[station].inventory.as_ref().and_then(|inventory| {
            let energy = Kw(inventory.site_limit_kw?) * Hours::between(now, end);
            let unpromised = f64::from(inventory.packs) - f64::from(inventory.promised);
            Some(unpromised + 2.0 * energy.0 / rules.pack.capacity().0)
        });
        by_slots.min(by_power.unwrap_or(f64::INFINITY)) as u32
    }

    pub(super) fn set_prices(&mut self, prices: &Prices) {
        let Some(mut lookahead) = self.lookahead.take() else { return };
        let rest = Duration::from_secs(self.tuning.reprice_seconds.into());
        lookahead.next = Some(self.now.uptime + rest);
        let levels = self.network.rules.pack.levels.len();
        lookahead.told.resize(self.links.len(), Steps::new());
        for (station, told) in lookahead.told.iter_mut().enumerate() {
            self.supplies[station].set_prices(prices, station, levels);
            let swaps = |level| prices.expected_swaps(station, level).round();
            let packs = self.links[station].inventory.as_ref().map_or(0, |it| it.packs);
            let wanted = steps(&(0..levels).map(swaps).collect::<Vec<_>>(), packs);
            if wanted != *told {
                let readiness = self.readiness(&wanted);
                self.stir(station).keep_ready(readiness);
                *told = wanted;
            }
        }
        self.lookahead = Some(lookahead);
    }

    fn readiness(&self, steps: &Steps) -> v1::Readiness {
        let times = [0, 1, 2].map(|halves| shifted(self.now.wall, self.horizon() / 2 * halves));
        let levels = self.network.rules.pack.levels.iter();
        let wanted = levels.zip(steps).flat_map(|(level, packs)| {
            packs.iter().zip(times).map(|(&packs, by)| v1::ReadyPacks {
                level_pct: level.pct(),
                packs,
                by: Some(by.into()),
            })
        });
        v1::Readiness { wanted: wanted.filter(|step| step.packs > 0).collect() }
    }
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
