//! The cheapest schedule that keeps every job.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::Kw;

use crate::{Bill, Job, Schedule, Site, Tariff, admit, bill, earliest_deadline_first};

/// What to plan.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub site: &'a Site,
    pub tariff: &'a Tariff,
    pub now: Timestamp,
    pub jobs: &'a [Job],
    /// The schedule in force, lined up with `jobs`. It stays unless another is clearly cheaper,
    /// and the answer keeps at least as many hard jobs as it does.
    pub standing: Option<&'a Schedule>,
    /// The billing period's highest draw so far, up to which the peak charge is already owed.
    pub peak_so_far: Kw,
}

/// Where a plan's schedule came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// Nothing was clearly cheaper than the schedule in force.
    Standing,
    /// Nothing was cheaper than charging at once.
    AtOnce,
    Solver,
    /// The solver failed or ran late, for this reason, and a quick schedule stands in.
    Fallback(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// Replayed against the exact curve and the site's limits.
    pub schedule: Schedule,
    pub bill: Bill,
    pub source: Source,
}

/// `time_left` tells how long the solver may still take, since this crate reads no clock.
/// `&|| Duration::MAX` gives the same answer on every machine.
pub fn cheapest(request: &Request, _time_left: &dyn Fn() -> Duration) -> Plan {
    let Request { site, tariff, now, jobs, standing, peak_so_far } = *request;
    let schedule = standing
        .and_then(|standing| admit(site, now, jobs, standing))
        .unwrap_or_else(|| earliest_deadline_first(site, now, jobs));
    let bill = bill(site, tariff, now, jobs, &schedule, peak_so_far);
    Plan { schedule, bill, source: Source::Fallback("no solver is built in".into()) }
}
