//! How the optimizer decides, how long it waits and how much it keeps.

use std::ops::RangeInclusive;
use std::time::Duration;

use jiff::SignedDuration;
use serde::Deserialize;
use swapgrid_model::{Costs, Money};
use swapgrid_roads::Link;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "snake_case")]
pub enum Policy {
    /// The cheapest choice that has a pack
    Greedy,
    /// Adds to each choice what its pack is worth to the trips still to come
    #[default]
    Priced,
}

/// The `[dispatch]` table. docs/configuration.md explains each key.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    pub policy: Policy,
    pub window_ms: u32,
    pub max_swaps: u32,
    pub grace_minutes: u32,
    pub horizon_days: u32,
    pub wait_per_minute: Option<f64>,
    pub follow_tariffs: bool,
    pub snap_km: f64,
    pub lookahead_minutes: u32,
    pub reprice_seconds: u32,
    pub answer_timeout_ms: u32,
    pub stale_seconds: u32,
    pub move_after_seconds: u32,
    pub max_pending: usize,
    pub keep_days: u32,
    pub keep_finished: usize,
    pub snapshot_after_kb: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            policy: Policy::default(),
            window_ms: 10,
            max_swaps: 1,
            grace_minutes: 15,
            horizon_days: 14,
            wait_per_minute: None,
            follow_tariffs: false,
            snap_km: 25.0,
            lookahead_minutes: 180,
            reprice_seconds: 5,
            answer_timeout_ms: 1500,
            stale_seconds: 12,
            move_after_seconds: 120,
            max_pending: 10_000,
            keep_days: 30,
            keep_finished: 250_000,
            snapshot_after_kb: 16_384,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("`dispatch.{key}` is {value}; it must be from {} to {}", range.start(), range.end())]
pub struct TuningError {
    key: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
}

impl Tuning {
    pub fn check(&self) -> Result<(), TuningError> {
        let limits = [
            ("window_ms", self.window_ms.into(), 0.0..=2000.0),
            ("max_swaps", self.max_swaps.into(), 1.0..=8.0),
            ("grace_minutes", self.grace_minutes.into(), 1.0..=1440.0),
            ("horizon_days", self.horizon_days.into(), 1.0..=366.0),
            ("wait_per_minute", self.wait_per_minute.unwrap_or(0.0), 0.0..=1e6),
            ("snap_km", self.snap_km, 0.0..=1000.0),
            ("lookahead_minutes", self.lookahead_minutes.into(), 1.0..=1440.0),
            ("answer_timeout_ms", self.answer_timeout_ms.into(), 10.0..=60_000.0),
            ("stale_seconds", self.stale_seconds.into(), 1.0..=86_400.0),
            ("max_pending", self.max_pending as f64, 1.0..=1e6),
            ("keep_days", self.keep_days.into(), 1.0..=3660.0),
            ("keep_finished", self.keep_finished as f64, 1.0..=1e8),
            ("snapshot_after_kb", self.snapshot_after_kb as f64, 1.0..=1e8),
        ];
        match limits.into_iter().find(|(_, value, range)| !range.contains(value)) {
            Some((key, value, range)) => Err(TuningError { key, value, range }),
            None => Ok(()),
        }
    }

    /// Unless it is set, a minute of waiting costs as much as a minute of detour.
    pub(crate) fn wait_cost(&self, costs: &Costs) -> Money {
        let like_detour = costs.detour_per_km * (Link::DEFAULT_KM_PER_HOUR / 60.0);
        self.wait_per_minute.map_or(like_detour, Money).max(Money(1e-6))
    }

    pub(crate) fn grace(&self) -> SignedDuration {
        SignedDuration::from_mins(self.grace_minutes.into())
    }

    pub(crate) fn lookahead(&self) -> SignedDuration {
        SignedDuration::from_mins(self.lookahead_minutes.into())
    }

    pub(crate) fn answer_timeout(&self) -> Duration {
        Duration::from_millis(self.answer_timeout_ms.into())
    }

    pub(crate) fn stale_after(&self) -> Duration {
        Duration::from_secs(self.stale_seconds.into())
    }
}
