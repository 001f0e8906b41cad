//! The policy `priced`: has each station's packs priced against the demand to come, and tells the
//! stations what to keep ready.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{NodeId, Soc, Station, Stock, Trip};
use swapgrid_proto::{Message, v1};
use swapgrid_solver::{Outlook, Prices, Pricing};

use super::{Core, Effect, Network, instant, shift};
use crate::dispatch::{Offer, Request, Supply};
use crate::ledger::Book;
use crate::{Policy, Tuning};

/// How many of the ledger's latest requests a new leader learns from.
const REMEMBERED: usize = 100_000;

pub struct Lookahead {
    outlook: Outlook,
    /// The uptime before which no pricing starts; `None` while one runs.
    next: Option<Duration>,
    /// The packs of each level that each station was last told to keep ready.
    told: Vec<Vec<u32>>,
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

/// The stations as a pricing sees them: with the packs that they offer by `until` as their stock.
pub fn stations_for_pricing(
    supplies: &[Supply],
    levels: usize,
    (uptime, until): (Duration, Timestamp),
) -> Vec<Station> {
    let station = |supply: &Supply| {
        let in_use = supply.node.is_some() && supply.is_online(uptime);
        let packs = |level: Option<usize>| {
            let serves = |offer: &&Offer| {
                offer.windows.iter().any(|w| w.from <= until && level.is_none_or(|l| l == w.level))
            };
            let offers = supply.offers.iter().filter(|_| in_use).filter(serves);
            Some(offers.fold(0, |sum: u32, offer| sum.saturating_add(offer.packs)))
        };
        let by_level: Vec<_> = (0..levels).map(Some).map(packs).collect();
        let (node, stock) = (supply.node.unwrap_or(NodeId(0)), Stock::new(packs(None), &by_level));
        Station { id: String::new(), node, stock, charger: None, site: None, bays: None }
    };
    supplies.iter().map(station).collect()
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
        let Network { rules, roads, .. } = &self.network;
        let until = (now.uptime, shift(now.wall, horizon));
        let stations = stations_for_pricing(&self.supplies, rules.battery.levels.len(), until);
        let demand = lookahead.outlook.demand_within(now.wall, horizon);
        self.effects.push(Effect::Price(Box::new(Pricing::new(rules, roads, stations, demand))));
    }

    pub(super) fn set_prices(&mut self, prices: &Prices) {
        let Some(mut lookahead) = self.lookahead.take() else { return };
        let rest = Duration::from_secs(self.tuning.reprice_seconds.into());
        lookahead.next = Some(self.now.uptime + rest);
        let levels = self.network.rules.battery.levels.clone();
        lookahead.told.resize(self.links.len(), vec![0; levels.len()]);
        for (station, told) in lookahead.told.iter_mut().enumerate() {
            self.supplies[station].set_prices(prices, station, levels.len());
            let packs = |level| prices.expected_swaps(station, level).round() as u32;
            let wanted: Vec<u32> = (0..levels.len()).map(packs).collect();
            if wanted != *told {
                let readiness = self.readiness(&levels, &wanted);
                self.stir(station).keep_ready(readiness);
                *told = wanted;
            }
        }
        self.lookahead = Some(lookahead);
    }

    /// Of the packs expected to go within the horizon, half are wanted now and the rest by its middle.
    fn readiness(&self, levels: &[Soc], packs: &[u32]) -> v1::Readiness {
        let (now, midway) = (self.now.wall, shift(self.now.wall, self.horizon() / 2));
        let steps = levels.iter().zip(packs).flat_map(|(level, &packs)| {
            [(packs.div_ceil(2), now), (packs / 2, midway)].map(|(packs, by)| v1::ReadyPacks {
                level_pct: level.pct(),
                packs,
                by: Some(by.into()),
            })
        });
        v1::Readiness { wanted: steps.filter(|step| step.packs > 0).collect() }
    }
}
