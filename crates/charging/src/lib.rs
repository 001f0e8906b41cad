//! Tariffs, the pairing of packs with promises, and the recharge scheduler. Nothing here reads a
//! file or a clock.
//!
//! A station keeps its promises in [`Chains`], each promise with the power that its pack needs.
//! They change in two steps, which an agent takes over time and [`Station::plan`] takes at once:
//!
//! 1. [`place`] finds one more promise a pack and the power to charge it, without a solver.
//! 2. A [`Search`] looks for a cheaper pairing and schedule. It may run on another thread, and
//!    [`Planner::adopt`] takes its answer only if that still keeps every promise.
//!
//! Both go through a [`Planner`], which replays every charge before a pack gets it. Beneath them,
//! a [`Job`] is one pack to bring to a level in a window, and a [`Schedule`] gives each job its
//! periods of power: [`earliest_deadline_first`] quickly, and [`cheapest`] at the least cost.

#![deny(clippy::disallowed_methods, clippy::disallowed_types)]

mod backend;
mod bill;
mod chains;
mod cheapest;
mod daily;
mod headroom;
mod job;
mod openings;
mod optimise;
mod pace;
mod pairing;
mod planner;
mod promise;
mod proposal;
mod quick;
mod replay;
mod rescue;
mod search;
mod shelf;
mod site;
mod spread;
mod station;
mod tariff;
mod workload;

pub use bill::{Bill, bill};
pub use chains::{Booking, Chains, Edits, Supply};
pub use cheapest::{PricedSchedule, Request, Source, cheapest};
pub use daily::{Daily, Day, DayError, Season};
pub use headroom::Headroom;
pub use job::{Charge, Job, Period, Schedule, Urgency, ahead};
pub use openings::{Next, Opening, Openings, Target};
pub use pairing::{Effort, Pairing, Terms, keep_most, place, relocate};
pub use planner::{Margin, Planner, headroom};
pub use promise::{HandIn, Promise, Tolerance};
pub use proposal::Proposal;
pub use quick::{admit, earliest_deadline_first, mend};
pub use replay::{Breach, replay};
pub use search::{Outlook, Search};
pub use site::{Site, SiteError};
pub use station::{Station, StationPlan};
pub use tariff::{Price, Tariff, TariffError};
pub use workload::{Unpromised, Workload};
