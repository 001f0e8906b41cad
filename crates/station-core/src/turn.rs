//! What the core is given in one turn, and what it gives back.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::Tariff;
use swapgrid_model::Now;

use crate::action::{Action, Consequences};
use crate::command::Command;
use crate::hardware::{Grant, Order, Signal};
use crate::planning::replan::{PlanJob, Planned};
use crate::refusal::Refusal;
use crate::report::Report;
use crate::state::{Change, Swap};

#[derive(Clone, Debug)]
pub enum Input {
    /// Only time has passed.
    Tick,
    /// As a tick, and a report or a refill that was being put off happens now.
    Flush,
    Command(Command),
    Signal(Signal),
    /// Signals that need no answer, in one turn.
    Signals(Vec<Signal>),
    Action(Action),
    Planned(Planned),
    Tariff(Tariff),
    /// The optimizer can be reached again, so what was sent before may have been lost.
    Reconnected,
    /// After [`Core::roll_back`](crate::Core::roll_back): the disk has room again.
    DiskRecovered,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Done(Consequences),
    Granted(Grant),
    Swapped(Swap),
}

impl Default for Answer {
    fn default() -> Self {
        Self::Done(Consequences::default())
    }
}

/// Store the changes first. Only then may the rest be done.
#[derive(Debug)]
#[must_use]
pub struct Effects {
    pub changes: Vec<Change>,
    pub orders: Vec<Order>,
    pub report: Option<Report>,
    /// No other comes until the core has had this one's result.
    pub plan: Option<PlanJob>,
    /// To a signal or an action.
    pub answer: Result<Answer, Refusal>,
}

/// The core wants a tick when either clock gets this far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wake {
    pub wall: Option<Timestamp>,
    pub uptime: Duration,
}

impl Wake {
    /// How long that is from `now`, if both clocks run.
    pub fn wait(&self, now: Now) -> Duration {
        let wall =
            self.wall.map(|wall| wall.duration_since(now.wall).try_into().unwrap_or_default());
        self.uptime.saturating_sub(now.uptime).min(wall.unwrap_or(Duration::MAX))
    }
}
