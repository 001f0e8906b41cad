//! What a schedule costs under a tariff, on the exact curve.

use std::collections::BTreeMap;

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Kwh, Money};

use crate::job::{Job, Schedule};
use crate::site::Site;
use crate::tariff::{Tariff, next_quarter_hour};

/// Energy and power are counted at the grid, losses included.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bill {
    pub energy: Kwh,
    pub energy_cost: Money,
    /// The highest mean draw over a quarter-hour of the clock.
    pub peak: Kw,
    /// The charge on the part of `peak` that exceeds the billing period's peak so far.
    pub peak_cost: Money,
}

impl Bill {
    pub fn total(&self) -> Money {
        self.energy_cost + self.peak_cost
    }
}

pub fn bill(
    site: &Site,
    tariff: &Tariff,
    now: Timestamp,
    jobs: &[Job],
    schedule: &Schedule,
    peak_so_far: Kw,
) -> Bill {
    let (bill, quarters) = meter(site, tariff, now, jobs, schedule);
    let peak = peak(now, &quarters);
    Bill { peak, peak_cost: tariff.peak_charge() * (peak - peak_so_far).0.max(0.0), ..bill }
}

/// Of the quarter-hour under way only the rest is known, so that stands for the whole.
pub(crate) fn peak(now: Timestamp, quarters: &BTreeMap<Timestamp, Kwh>) -> Kw {
    let mean = |(&end, energy): (_, &Kwh)| Kw(energy.0 / Hours::between(now, end).0.min(0.25));
    quarters.iter().map(mean).fold(Kw::ZERO, Kw::max)
}

/// The energy and its cost, and the energy of each quarter-hour by that quarter's end.
pub(crate) fn meter(
    site: &Site,
    tariff: &Tariff,
    now: Timestamp,
    jobs: &[Job],
    schedule: &Schedule,
) -> (Bill, BTreeMap<Timestamp, Kwh>) {
    let ends = schedule.charges.iter().filter_map(|charge| charge.periods.last());
    let prices = tariff.prices(now, ends.map(|period| period.end).max().unwrap_or(now));
    let per_soc = site.curve().capacity() / site.efficiency();
    let mut quarters = BTreeMap::<Timestamp, Kwh>::new();
    let mut bill = Bill::default();
    for (job, charge) in jobs.iter().zip(&schedule.charges) {
        let job = job.at(now);
        let mut soc = job.from;
        for period in &charge.periods {
            let mut time = period.start.max(job.release);
            while time < period.end
                && soc < job.to
                && let Some(price) = prices.get(prices.partition_point(|price| price.end <= time))
            {
                let quarter = next_quarter_hour(time);
                let until = period.end.min(price.end).min(quarter);
                let after = site.soc_after(soc, job.to, period.limit, Hours::between(time, until));
                let energy = per_soc * (after - soc);
                bill.energy += energy;
                bill.energy_cost += price.per_kwh * energy.0;
                *quarters.entry(quarter).or_default() += energy;
                (soc, time) = (after, until);
            }
        }
    }
    (bill, quarters)
}
