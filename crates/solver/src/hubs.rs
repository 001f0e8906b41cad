//! The stations' stock as hubs and pipes.
//!
//! A station with a total alone is one hub. One that limits its levels has a hub for each: a vehicle
//! enters at the lowest level that it can use, may pass up to a higher one for nothing, and leaves
//! by the pipe of the level that it takes.

use swapgrid_model::Money;

use crate::flow::{Hub, Pipe, SINK, Scale};
use crate::levels::Levels;
use crate::reach::Way;
use crate::{Price, Scenario, StationPrices};

#[derive(Clone, Copy, Debug)]
struct Site {
    first_hub: Hub,
    by_level: bool,
}

pub(crate) struct Hubs<'a> {
    pub scale: Scale,
    pub count: usize,
    pub pipes: Vec<Pipe>,
    levels: &'a Levels<'a>,
    level_count: usize,
    sites: Vec<Site>,
    /// For the hub of a level, the pipe that its packs leave by.
    exits: Vec<Option<usize>>,
}

impl<'a> Hubs<'a> {
    pub fn new(scenario: &Scenario, levels: &'a Levels<'a>, largest_cost: Money) -> Self {
        let level_count = scenario.rules.pack.levels.len();
        let limited = scenario.stations.iter().filter(|s| s.stock.limits_levels()).count();
        let scale =
            Scale::new(largest_cost, 1 + scenario.stations.len() + limited * level_count, 1);
        let (mut pipes, mut sites, mut exits) = (Vec::new(), Vec::new(), vec![None]);
        for station in &scenario.stations {
            let (stock, first_hub) = (&station.stock, exits.len() as Hub);
            let by_level = stock.limits_levels();
            sites.push(Site { first_hub, by_level });
            let packs = |level| i64::from(stock.of_level(level));
            let total = i64::from(stock.total());
            let total_binds = !by_level || total < (0..level_count).map(packs).sum();
            let level_hubs = if by_level { level_count } else { 0 };
            let outlet = if total_binds { first_hub + level_hubs as Hub } else { SINK };
            for (level, from) in (0..level_hubs).zip(first_hub..) {
                exits.push(Some(pipes.len()));
                let cost = scale.units(levels.premium(level));
                pipes.push(Pipe { from, to: outlet, capacity: packs(level), cost });
                if level + 1 < level_count {
                    pipes.push(Pipe { from, to: from + 1, capacity: Pipe::UNLIMITED, cost: 0 });
                }
            }
            if total_binds {
                exits.push(None);
                pipes.push(Pipe { from: outlet, to: SINK, capacity: total, cost: 0 });
            }
        }
        Self { scale, count: exits.len(), pipes, levels, level_count, sites, exits }
    }

    /// The hub at which `way` enters.
    #[inline]
    pub fn entrance(&self, way: &Way) -> Hub {
        let site = self.sites[way.station];
        site.first_hub + if site.by_level { way.lowest as Hub } else { 0 }
    }

    /// The part of the level's premium that no pipe charges for.
    #[inline]
    pub fn premium_on_entry(&self, way: &Way) -> Money {
        if self.sites[way.station].by_level {
            Money::ZERO
        } else {
            self.levels.premium(self.levels.cheapest(way))
        }
    }

    /// The packs that each level's hub gives out when the pipes carry `carried`.
    pub fn packs_given(&self, carried: &[i64]) -> Vec<u32> {
        self.exits.iter().map(|exit| exit.map_or(0, |pipe| carried[pipe] as u32)).collect()
    }

    /// Whether the levels at the station of `way` have hubs of their own.
    #[inline]
    pub fn is_by_level(&self, way: &Way) -> bool {
        self.sites[way.station].by_level
    }

    pub fn station_prices(&self, hub_prices: &[i64]) -> Vec<StationPrices> {
        let price = |units: i64| {
            let serves = units > self.scale.penalty() / 2;
            let saved = if serves { units - self.scale.penalty() } else { units.max(0) };
            Price { serves, saves: self.scale.money(saved.into()) }
        };
        let station = |site: &Site| {
            let at = &hub_prices[site.first_hub as usize..];
            if !site.by_level {
                return StationPrices { price: price(at[0]), by_level: Vec::new() };
            }
            let worth = |level| at[level] - self.scale.units(self.levels.premium(level));
            let worths = (0..self.level_count).map(worth);
            let best = worths.clone().max().unwrap_or(0);
            StationPrices { price: price(best), by_level: worths.map(price).collect() }
        };
        self.sites.iter().map(station).collect()
    }
}
