//! What one policy's run comes to. The names of the fields are the JSON keys.

use serde::Serialize;
use swapgrid_render::summary::{Means, Summary};
use swapgrid_solver::{Plan, Scenario};

use crate::policy::Policy;

#[derive(Serialize)]
pub struct Outcome {
    pub policy: Policy,
    #[serde(flatten)]
    pub summary: Summary,
    pub means: Means,
    pub packs: PackUse,
    #[serde(flatten)]
    pub timed: Option<Timed>,
    /// What `plan` is to be read with.
    #[serde(skip)]
    pub scenario: Scenario,
    #[serde(skip)]
    pub plan: Plan,
}

#[derive(Serialize)]
pub struct PackUse {
    pub total: u64,
    pub swaps_per_pack: Option<f64>,
}

/// What only a run with a clock has.
#[derive(Serialize)]
pub struct Timed {
    pub drivers: Drivers,
    /// Of the vehicles that were served, over all their swaps. `None` if there are none.
    pub wait_minutes: Option<Waits>,
    pub electricity: Electricity,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Drivers {
    /// Of `no_stock`, those who were told so before they left.
    pub refused: u64,
    /// Of `no_stock`, those who had set off.
    pub stranded: u64,
    /// Those who had a station and were sent, or went, to another.
    pub redirected: u64,
    /// Reservations that were confirmed for vehicles that never came.
    pub no_shows: u64,
}

#[derive(Clone, Copy, Serialize)]
pub struct Waits {
    pub mean: f64,
    pub p95: f64,
    pub max: f64,
}

#[derive(Serialize)]
pub struct Electricity {
    /// The energy that vehicles took away.
    pub kwh: f64,
    pub bill: f64,
    /// The highest means over a quarter-hour.
    pub network_peak_kw: f64,
    pub station_peak_kw: f64,
    /// The network's mean draw in each quarter-hour from the start.
    pub kw_by_quarter_hour: Vec<f64>,
}

impl Outcome {
    pub fn new(policy: Policy, scenario: Scenario, plan: Plan, timed: Option<Timed>) -> Self {
        let total = scenario.stations.iter().map(|station| u64::from(station.stock.total())).sum();
        let swaps_per_pack = (total > 0).then(|| plan.totals.swaps() as f64 / total as f64);
        Self {
            policy,
            summary: Summary::new(&scenario, &plan.totals),
            means: Means::new(&plan.totals),
            packs: PackUse { total, swaps_per_pack },
            timed,
            scenario,
            plan,
        }
    }
}

impl Waits {
    pub fn of(mut minutes: Vec<f64>) -> Option<Self> {
        minutes.sort_by(f64::total_cmp);
        let (max, count) = (*minutes.last()?, minutes.len());
        let p95 = minutes[(count * 95).div_ceil(100) - 1];
        Some(Self { mean: minutes.iter().sum::<f64>() / count as f64, p95, max })
    }
}
