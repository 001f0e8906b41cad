//! The small facts of several parts, which are stored as one record.

use serde::{Deserialize, Serialize};
use swapgrid_model::{Kw, Money};

use super::visit::Visit;
use crate::format;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// Made at random with the database.
    pub store: String,
    /// Counts the agent's starts.
    pub run: u64,
    /// The last command obeyed.
    pub command: CommandId,
    pub last_event: u64,
    pub swaps: u64,
    #[serde(with = "format::MoneyAsNumber")]
    pub billed: Money,
    pub draining: bool,
    /// The operator's limit.
    #[serde(default, rename = "site_cap_kw", with = "format::optional_kw")]
    pub site_cap: Option<Kw>,
    pub peak: Peak,
    pub visits: Vec<Visit>,
}

/// A command's place in the order of all commands: by the optimizer's epoch, and then within it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "(u64, u64)", into = "(u64, u64)")]
pub struct CommandId {
    pub epoch: u64,
    pub sequence: u64,
}

impl From<(u64, u64)> for CommandId {
    fn from((epoch, sequence): (u64, u64)) -> Self {
        Self { epoch, sequence }
    }
}

impl From<CommandId> for (u64, u64) {
    fn from(id: CommandId) -> Self {
        (id.epoch, id.sequence)
    }
}

/// A month's highest draw over a quarter-hour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "(i32, f64)", into = "(i32, f64)")]
pub struct Peak {
    /// As `100 * year + month`, and 0 until something has been metered.
    pub month: i32,
    pub draw: Kw,
}

impl From<(i32, f64)> for Peak {
    fn from((month, kw): (i32, f64)) -> Self {
        Self { month, draw: Kw(kw) }
    }
}

impl From<Peak> for (i32, f64) {
    fn from(peak: Peak) -> Self {
        (peak.month, peak.draw.0)
    }
}
