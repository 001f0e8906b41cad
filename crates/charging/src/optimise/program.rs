//! The linear program: how much each pack gains in each interval, in percent of a pack.
//!
//! What a pack can gain in an interval depends on its charge at the interval's start, through a
//! curve of any shape. The program takes that dependence as straight around a known schedule, and
//! may move each gain only so far from it.

use std::collections::BTreeMap;
use std::time::Duration;

use good_lp::{Constraint, Expression, ProblemVariables, Solution, Variable, variable};
use swapgrid_model::{Hours, Money, Soc};

use super::intervals::{self, Interval};
use super::shift::LoadShift;
use crate::backend;
use crate::job::{Job, Urgency};
use crate::site::Site;
use crate::tariff::next_quarter_hour;

const PCT: f64 = 100.0;

/// The gains of each job in each interval, within `reach` (1 is everything) of those in `around`.
pub(super) fn solve(
    shift: &LoadShift,
    around: &[Vec<Soc>],
    reach: f64,
    time_left: Duration,
) -> Result<Vec<Vec<Soc>>, String> {
    let mut program = Program::new(shift);
    for (index, around) in around.iter().enumerate() {
        program.add_job(index, around, reach);
    }
    program.add_site();
    program.add_peak();
    let Program { variables, cost, rows, columns, .. } = program;
    let solution = backend::minimise(variables, cost, rows, time_left)?;
    let mut gains = vec![vec![Soc::ZERO; shift.intervals.len()]; around.len()];
    for (interval, columns) in columns.iter().enumerate() {
        for column in columns {
            gains[column.job][interval] = Soc(solution.value(column.gain).max(0.0) / PCT);
        }
    }
    Ok(gains)
}

struct Program<'a> {
    shift: &'a LoadShift<'a>,
    variables: ProblemVariables,
    cost: Expression,
    rows: Vec<Constraint>,
    /// By interval.
    columns: Vec<Vec<Column>>,
    /// The unit of money, which keeps the solver's numbers near 1 in any currency.
    unit: f64,
    /// Prefers the earlier of two intervals at one price. Less than any real difference of prices.
    haste: f64,
}

#[derive(Clone)]
struct Column {
    job: usize,
    gain: Variable,
    most: Soc,
    /// The hours that it holds a charger, if chargers are counted.
    busy: Expression,
}

impl<'a> Program<'a> {
    fn new(shift: &'a LoadShift<'a>) -> Self {
        let mut prices: Vec<_> = shift.intervals.iter().map(|interval| interval.price.0).collect();
        let mean = prices.iter().map(|price| price.abs()).sum::<f64>() / prices.len().max(1) as f64;
        let unit = if mean > 0.0 { mean } else { 1.0 };
        prices.sort_by(f64::total_cmp);
        let gaps = prices.windows(2).map(|pair| (pair[1] - pair[0]) / unit);
        let haste = gaps.filter(|&gap| gap > 0.0).fold(2e-3, f64::min) / 4.0;
        let columns = vec![Vec::new(); prices.len()];
        let (variables, cost, rows) = Default::default();
        Self { shift, variables, cost, rows, columns, unit, haste }
    }

    fn add_job(&mut self, index: usize, around: &[Soc], reach: f64) {
        let LoadShift { jobs, intervals, headroom, .. } = self.shift;
        let (site, job) = (headroom.site, &jobs[index]);
        let (need, spare) = (job.to - job.from, job.urgency == Urgency::Spare);
        // Jobs are in order of due time. Weighing the first more keeps each one's intervals
        // together.
        let haste = self.haste * (2.0 - index as f64 / jobs.len() as f64) / intervals.len() as f64;
        let (mut soc, mut so_far) = (job.from, Expression::default());
        for position in intervals::window(intervals, job) {
            let (interval, known) = (&intervals[position], around[position]);
            let full = interval.gain(site, soc);
            if full.0 > 1e-9 && (!spare || interval.price < Money::ZERO) {
                let flat_out = Soc((interval.limit * interval.hours).0 / site.curve().capacity().0);
                let step = flat_out.min(need) * reach;
                let slopes = match known.0 > 1e-9 {
                    true => slopes(site, interval, job, soc, step.min(Soc(0.15 * reach))),
                    false => Vec::new(),
                };
                let rises = slopes.iter().all(|&slope| slope != 0.0) && !slopes.is_empty();
                let most = (known + step).min(if rises { flat_out } else { full });
                let least = (known - step).max(Soc::ZERO).min(most);
                let gain = self.variables.add(variable().min(least.0 * PCT).max(most.0 * PCT));
                for slope in slopes.into_iter().filter(|&slope| slope != 0.0) {
                    let at_known = full - (soc - job.from) * slope;
                    self.rows.push((gain - so_far.clone() * slope).leq(at_known.0 * PCT));
                }
                self.cost.add_mul(interval.price.0 / self.unit + haste * position as f64, gain);
                let mut busy = Expression::default();
                if interval.chargers.is_finite() {
                    let pace = |soc: Soc| hours_per_pct(site, interval, job, soc, step / 2.0);
                    let (first, last) = (pace(soc), pace(soc + known));
                    let ahead = so_far.clone() - (soc - job.from).0 * PCT;
                    let taken =
                        site.pace.advance(soc, soc + known, interval.limit, interval.hours).1;
                    busy = (gain - known.0 * PCT) * last + taken.0;
                    if first != last {
                        busy.add_mul(last - first, ahead);
                    }
                }
                self.columns[position].push(Column { job: index, gain, most, busy });
                so_far += gain;
            }
            soc += known;
        }
        let short = self.variables.add(variable().min(0.0));
        self.cost.add_mul(if spare { 0.0 } else { self.shift.penalty.0 / self.unit }, short);
        self.rows.push((so_far + short).eq(need.0 * PCT));
    }

    fn add_site(&mut self) {
        // The known schedule may not fit an interval that has been narrowed since. At a price, it
        // can.
        let mut excess = || {
            let excess = self.variables.add(variable().min(0.0));
            self.cost.add_mul(10.0 * self.shift.penalty.0 / self.unit, excess);
            excess
        };
        for (interval, columns) in self.shift.intervals.iter().zip(&self.columns) {
            if columns.iter().map(|column| column.most).sum::<Soc>() > interval.room {
                let gains: Expression = columns.iter().map(|column| column.gain).sum();
                self.rows.push((gains - excess()).leq(interval.room.0 * PCT));
            }
            if columns.len() as f64 > interval.chargers {
                let busy: Expression = columns.iter().map(|column| column.busy.clone()).sum();
                self.rows.push((busy / interval.hours.0 - excess() / PCT).leq(interval.chargers));
            }
        }
    }

    fn add_peak(&mut self) {
        let LoadShift { intervals, headroom, peak, .. } = self.shift;
        if peak.per_kw <= Money::ZERO {
            return;
        }
        let site = headroom.site;
        let kwh_per_pct = site.curve().capacity().0 / site.efficiency() / PCT;
        let mut quarters = BTreeMap::<_, Expression>::new();
        for (interval, columns) in intervals.iter().zip(&self.columns) {
            let gains: Expression = columns.iter().map(|column| column.gain).sum();
            *quarters.entry(next_quarter_hour(interval.start)).or_default() += gains;
        }
        // In percent of a pack per hour.
        let highest = self.variables.add(variable().min(peak.paid.0 / kwh_per_pct));
        self.cost.add_mul(peak.per_kw.0 / self.unit, highest);
        for (end, gains) in quarters {
            let hours = Hours::between(peak.now, end).0.min(0.25);
            let others = peak.others.get(&end).map_or(0.0, |energy| energy.0 / kwh_per_pct);
            self.rows.push((gains - highest * hours).leq(-others));
        }
    }
}

/// How an interval's greatest gain changes with the charge at its start, measured `step` to each
/// side. Where it bends down both slopes bound it. Where it bends up only one line can.
fn slopes(site: &Site, interval: &Interval, job: &Job, soc: Soc, step: Soc) -> Vec<f64> {
    let here = interval.gain(site, soc);
    let towards = |other: Soc| {
        let slope = (interval.gain(site, other) - here).0 / (other - soc).0;
        ((other - soc).0.abs() > 1e-7).then_some(if slope.abs() < 1e-6 { 0.0 } else { slope })
    };
    match (towards((soc - step).max(job.from)), towards((soc + step).min(job.to))) {
        (Some(below), Some(above)) if below > above + 1e-4 => vec![below, above],
        (Some(below), Some(above)) => vec![below.midpoint(above)],
        (below, above) => below.or(above).into_iter().collect(),
    }
}

/// The time that one percent takes in an interval, on average within `step` of `soc`.
fn hours_per_pct(site: &Site, interval: &Interval, job: &Job, soc: Soc, step: Soc) -> f64 {
    let (low, high) = ((soc - step).max(job.from), (soc + step).min(job.to));
    let hours = site.pace.advance(low, high, interval.limit, Hours(f64::INFINITY)).1;
    (hours.0 / ((high - low).0 * PCT).max(1e-12) * 1e9).round() / 1e9
}
