//! What a plan comes to, as the JSON that every command shares and as tables.

use serde::{Serialize, Serializer};
use swapgrid_model::{Cost, Soc};
use swapgrid_solver::{Scenario, Totals, Vehicles};

use crate::Table;
use crate::text::{decimal, percent, thousands};

/// Flatten this into a command's JSON for the keys `vehicles`, `cost` and `swaps_by_level`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Summary {
    pub vehicles: VehicleCounts,
    pub cost: CostParts,
    pub swaps_by_level: ByLevel<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct VehicleCounts {
    pub direct: u64,
    pub assigned: u64,
    pub unreachable: u64,
    pub no_stock: u64,
}

/// `total` is `detour + recharge - residual`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct CostParts {
    pub total: f64,
    pub detour: f64,
    pub recharge: f64,
    pub residual: f64,
}

/// A value for each level, lowest first. In JSON, an object keyed by the level in percent.
#[derive(Clone, Debug, PartialEq)]
pub struct ByLevel<T>(pub Vec<(Soc, T)>);

/// Means over the swaps, or over the vehicles that swap. `None` where there are none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Means {
    pub soc_before_swap_pct: Option<f64>,
    pub soc_after_swap_pct: Option<f64>,
    pub soc_at_destination_pct: Option<f64>,
    pub charging_minutes: Option<f64>,
    pub detour_km: Option<f64>,
    pub cost_per_vehicle: Option<f64>,
}

impl Summary {
    pub fn new(scenario: &Scenario, totals: &Totals) -> Self {
        let swaps = totals.swaps_by_level.iter().copied();
        Self {
            vehicles: totals.vehicles.into(),
            cost: totals.cost.into(),
            swaps_by_level: ByLevel::new(&scenario.rules.pack.levels, swaps),
        }
    }

    /// Vehicles by status, swaps by level, and the cost in its parts.
    pub fn tables(&self, currency: &str) -> [Table; 3] {
        let VehicleCounts { direct, assigned, unreachable, no_stock } = self.vehicles;
        let statuses = [
            ("Need no swap (direct)", direct),
            ("Get a pack (assigned)", assigned),
            ("No swap gets them there (unreachable)", unreachable),
            ("No pack is left (no_stock)", no_stock),
        ];
        let vehicles = statuses.map(|(status, count)| (status.to_owned(), count));
        let swaps = self.swaps_by_level.0.iter().map(|&(level, count)| (level_name(level), count));
        let mut cost = Table::new(["Cost", currency]);
        let CostParts { total, detour, recharge, residual } = self.cost;
        cost.row(["Detours".to_owned(), decimal(detour, 2)]);
        cost.row(["Recharging".to_owned(), decimal(recharge, 2)]);
        cost.row(["Charge left at the destination".to_owned(), decimal(-residual, 2)]);
        cost.row(["Total".to_owned(), decimal(total, 2)]);
        [
            shares(["Vehicles", "Count"], vehicles.into()),
            shares(["Level", "Swaps"], swaps.collect()),
            cost,
        ]
    }
}

fn shares(header: [&str; 2], counts: Vec<(String, u64)>) -> Table {
    let whole = counts.iter().map(|row| row.1).sum();
    let mut table = Table::new(header.into_iter().chain(["Share"]));
    for (name, count) in counts {
        table.row([name, thousands(count), share(count, whole)]);
    }
    table
}

/// In percent. Only all is 100 % and only none is 0 %, however close the rest comes.
pub fn share(part: u64, whole: u64) -> String {
    let pct = 100.0 * part as f64 / whole as f64;
    percent(if part == 0 || part >= whole { pct } else { pct.clamp(0.1, 99.9) })
}

pub fn level_name(level: Soc) -> String {
    format!("{} %", level.pct())
}

impl VehicleCounts {
    pub fn needing_a_swap(&self) -> u64 {
        self.assigned + self.unserved()
    }

    pub fn unserved(&self) -> u64 {
        self.unreachable + self.no_stock
    }
}

impl From<Vehicles> for VehicleCounts {
    fn from(Vehicles { direct, assigned, unreachable, no_stock }: Vehicles) -> Self {
        Self { direct, assigned, unreachable, no_stock }
    }
}

impl From<Cost> for CostParts {
    fn from(cost: Cost) -> Self {
        let Cost { detour, recharge, residual } = cost;
        Self { total: cost.total().0, detour: detour.0, recharge: recharge.0, residual: residual.0 }
    }
}

impl<T> ByLevel<T> {
    pub fn new(levels: &[Soc], values: impl IntoIterator<Item = T>) -> Self {
        Self(levels.iter().copied().zip(values).collect())
    }
}

impl ByLevel<u64> {
    pub fn total(&self) -> u64 {
        self.0.iter().map(|entry| entry.1).sum()
    }

    /// Zero for a level that is not offered.
    pub fn at(&self, level: Soc) -> u64 {
        self.0.iter().find(|entry| entry.0 == level).map_or(0, |entry| entry.1)
    }
}

/// Every level that one of `counts` has, lowest first.
pub fn all_levels<'a>(counts: impl IntoIterator<Item = &'a ByLevel<u64>>) -> Vec<Soc> {
    let mut levels: Vec<_> = counts.into_iter().flat_map(|c| &c.0).map(|entry| entry.0).collect();
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    levels.dedup();
    levels
}

impl<T: Serialize> Serialize for ByLevel<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(level, value)| (level.pct().to_string(), value)))
    }
}

impl Means {
    pub fn new(totals: &Totals) -> Self {
        let over = |count: u64| move |sum: f64| (count > 0).then(|| sum / count as f64);
        let (per_swap, per_vehicle) = (over(totals.swaps()), over(totals.vehicles.assigned));
        Self {
            soc_before_swap_pct: per_swap(100.0 * totals.handed_in.0),
            soc_after_swap_pct: per_swap(100.0 * totals.handed_out.0),
            soc_at_destination_pct: per_vehicle(100.0 * totals.final_soc.0),
            charging_minutes: per_swap(60.0 * totals.charging.0),
            detour_km: per_vehicle(totals.detour.0),
            cost_per_vehicle: per_vehicle(totals.cost.total().0),
        }
    }
}
