//! Tariffs and the recharge scheduler. Nothing here reads a file or a clock.
//!
//! A [`Job`] is one pack to bring to a level in a window, and a [`Schedule`] gives each job its
//! periods of power. A schedule that keeps its jobs goes on keeping them while no pack falls
//! behind it, so a station holds its promises by always holding such a schedule:
//!
//! - [`admit`] says whether one more promise fits, and gives the schedule that proves it.
//! - [`mend`] carries the schedule forward as time passes and jobs come and go.
//! - [`cheapest`] looks for a cheaper one. If the jobs changed meanwhile, `mend` its answer and
//!   take it only if it [keeps](Schedule::keeps) them.
//! - [`Headroom`] tells how soon another pack could be ready, for offers.

mod backend;
mod bill;
mod cheapest;
mod daily;
mod headroom;
mod job;
mod optimise;
mod pace;
mod pairing;
mod quick;
mod replay;
mod rescue;
mod site;
mod spread;
mod station;
mod tariff;

pub use bill::{Bill, bill};
pub use cheapest::{Plan, Request, Source, cheapest};
pub use daily::{Daily, Day, Season};
pub use headroom::Headroom;
pub use job::{Charge, Job, Period, Schedule, Urgency};
pub use pairing::{Pairing, Promise, pair};
pub use quick::{admit, earliest_deadline_first, mend};
pub use replay::{Breach, replay};
pub use site::{Site, SiteError};
pub use station::{Station, StationPlan};
pub use tariff::{Price, Tariff, TariffError};
