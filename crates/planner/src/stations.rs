//! How each station fares in a plan, and where one more pack would pay.

use std::cmp::Reverse;

use serde::Serialize;
use swapgrid_render::Table;
use swapgrid_render::summary::{ByLevel, level_name};
use swapgrid_render::text::{NONE, decimal, money, printable, thousands};
use swapgrid_solver::{Plan, Price, Scenario};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct StationUse {
    pub id: String,
    pub stock: u32,
    pub swaps: u64,
    /// `None` if the plan has no proof.
    pub price: Option<OneMorePack>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub price_by_level: Option<ByLevel<OneMorePack>>,
}

/// What one more pack would do. Greater is better.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct OneMorePack {
    /// Whether one more vehicle would be served.
    pub serves: bool,
    /// How far the total cost would fall.
    pub saves: f64,
}

impl From<Price> for OneMorePack {
    fn from(price: Price) -> Self {
        Self { serves: price.serves, saves: price.saves.0 + 0.0 }
    }
}

impl StationUse {
    pub fn all(scenario: &Scenario, plan: &Plan) -> Vec<Self> {
        let stations = scenario.stations.iter().zip(&plan.totals.swaps_by_station).enumerate();
        let levels = &scenario.rules.pack.levels;
        let uses = stations.map(|(index, (station, &swaps))| {
            let prices = plan.proof.as_ref().and_then(|proof| proof.stations.get(index));
            let by_level = prices.map(|p| &p.by_level).filter(|by_level| !by_level.is_empty());
            Self {
                id: station.id.clone(),
                stock: station.stock.total(),
                swaps,
                price: prices.map(|prices| prices.price.into()),
                price_by_level: by_level.map(|p| ByLevel::new(levels, p.iter().map(|&p| p.into()))),
            }
        });
        uses.collect()
    }

    pub fn runs_out(&self) -> bool {
        self.swaps >= self.stock.into()
    }

    /// The price, if one more pack would serve a vehicle or save enough to show.
    pub fn gain(&self) -> Option<OneMorePack> {
        self.price.filter(|price| price.serves || price.saves >= 0.005)
    }

    /// Where stock is given by level, the lowest level at which the pack does most.
    fn best_level(&self) -> Option<String> {
        let mut prices = self.price_by_level.iter().flat_map(|by_level| &by_level.0);
        prices.find(|(_, price)| Some(*price) == self.price).map(|&(level, _)| level_name(level))
    }

    /// A sentence on what one more pack here would do, if anything.
    pub fn advice(&self, currency: &str) -> Option<String> {
        let OneMorePack { serves, saves } = self.gain()?;
        let effect = match (serves, saves > 0.0) {
            (true, false) => "serve one more vehicle, for",
            (true, true) => "serve one more vehicle and save",
            (false, _) => "save",
        };
        let (level, id, amount) = (
            self.best_level().map_or_else(String::new, |level| format!(" of {level}")),
            printable(&self.id),
            money(saves.abs(), currency),
        );
        Some(format!("One more pack{level} at {id} would {effect} {amount}."))
    }
}

/// Those where one more pack does most come first, then the busiest.
pub(crate) fn ranked(stations: &[StationUse]) -> Vec<&StationUse> {
    let mut ranked: Vec<_> = stations.iter().collect();
    ranked.sort_by_key(|station| {
        let gain = station.gain().map(|gain| (gain.serves, (gain.saves * 1e6).round() as i64));
        Reverse((gain, station.swaps))
    });
    ranked
}

pub(crate) fn station_table(stations: &[&StationUse], currency: &str) -> Table {
    let change = format!("Cost change {currency}");
    let header =
        ["Station", "Stock", "Swaps", "Left", "One more pack", change.trim_end(), "Its level"];
    let columns = match stations {
        _ if stations.iter().any(|station| station.price_by_level.is_some()) => header.len(),
        _ if stations.iter().any(|station| station.price.is_some()) => header.len() - 1,
        _ => header.len() - 3,
    };
    let mut table = Table::new(header.into_iter().take(columns));
    for station in stations {
        let stock = u64::from(station.stock);
        let counts = [stock, station.swaps, stock.saturating_sub(station.swaps)].map(thousands);
        let price = station.gain().map_or([NONE; 3].map(String::from), |gain| {
            let effect = if gain.serves { "serves one more" } else { "lowers the cost" };
            let sign = if gain.saves <= -0.005 { "+" } else { "" };
            let level = station.best_level().unwrap_or_else(|| "any".to_owned());
            [effect.to_owned(), format!("{sign}{}", decimal(-gain.saves, 2)), level]
        });
        table.row([station.id.clone()].into_iter().chain(counts).chain(price).take(columns));
    }
    table
}

/// For each station, its swaps at each level.
pub(crate) fn swaps_by_level(scenario: &Scenario, plan: &Plan) -> Vec<Vec<u64>> {
    let mut swaps = vec![vec![0; scenario.rules.pack.levels.len()]; scenario.stations.len()];
    for row in plan.rows() {
        for stop in row.stops {
            swaps[stop.station()][stop.level()] += u64::from(row.vehicles);
        }
    }
    swaps
}
