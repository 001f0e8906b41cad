//! Completes one job in its cheapest intervals. It gives the solver its start and mends its
//! answers.

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Money};

use super::intervals::{self, Interval};
use crate::headroom::{Headroom, Progress, whole_second_after};
use crate::job::{Charge, Job, Period, Urgency};
use crate::pace::Grain;

/// Adds to `own`, which `headroom` must not hold, as few of the job's cheapest intervals as finish
/// it.
pub(super) fn complete(
    headroom: &Headroom,
    intervals: &[Interval],
    job: &Job,
    own: &Charge,
) -> Charge {
    let gains = intervals::gains(headroom.site, intervals, job, own);
    let used = |index: usize| gains.get(index).is_some_and(|gain| gain.0 > 0.0);
    let nearly_done = gains.iter().fold(job.to - job.from, |left, &gain| left - gain).0 < 2e-4;
    let mut order: Vec<_> = intervals::window(intervals, job)
        .filter(|&index| job.urgency != Urgency::Spare || intervals[index].price < Money::ZERO)
        .collect();
    // A last few watt-hours are not worth another start of the charger.
    let apart = |index: usize| nearly_done && !used(index);
    order.sort_by(|&a, &b| {
        let by_price = intervals[a].price.0.total_cmp(&intervals[b].price.0);
        apart(a).cmp(&apart(b)).then(by_price).then(used(b).cmp(&used(a)))
    });

    let spans =
        |count: usize| order[..count].iter().map(|&i| (intervals[i].start, intervals[i].end));
    let attempt = |open: Vec<_>| run(headroom, job, &own.periods, open);
    let mut best = attempt(spans(order.len()).collect());
    if best.finish.is_none() || order.is_empty() {
        return best.into_charge(job);
    }
    let mut bisect = |mut short: i64, mut enough: i64, open: &dyn Fn(i64) -> Vec<_>| {
        while enough - short > 1 {
            let middle = short.midpoint(enough);
            let progress = attempt(open(middle));
            match progress.finish {
                Some(_) => (enough, best) = (middle, progress),
                None => short = middle,
            }
        }
        enough
    };
    let whole =
        bisect(0, order.len() as i64, &|count| spans(count as usize).collect()) as usize - 1;

    // Of the dearest interval, take the end that joins a neighbour.
    let (last, interval) = (order[whole], intervals[order[whole]]);
    let charges_in = |index: usize| used(index) || order[..whole].contains(&index);
    let from_end = charges_in(last + 1) && !last.checked_sub(1).is_some_and(charges_in);
    let seconds = (interval.hours.0 * 3600.0).ceil() as i64;
    bisect(0, seconds, &|part| {
        let offset = if from_end { seconds - part } else { part };
        let cut =
            whole_second_after(interval.start, Hours(offset as f64 / 3600.0)).min(interval.end);
        spans(whole)
            .chain([if from_end { (cut, interval.end) } else { (interval.start, cut) }])
            .collect()
    });
    best.into_charge(job)
}

/// Charges flat out in the `open` spans, and by `own` between them.
fn run(
    headroom: &Headroom,
    job: &Job,
    own: &[Period],
    mut open: Vec<(Timestamp, Timestamp)>,
) -> Progress {
    open.sort();
    open.dedup_by(|next, span| {
        let joins = span.1 == next.0;
        span.1 = if joins { next.1 } else { span.1 };
        joins
    });
    let (mut progress, mut time) = (Progress::new(job), job.release);
    for (start, end) in open.into_iter().chain([(job.due, job.due)]) {
        let ahead = &own[own.partition_point(|period| period.end <= time)..];
        for period in ahead.iter().take_while(|period| period.start < start) {
            let window = (period.start.max(time), period.end.min(start));
            headroom.run(&mut progress, window, Grain::Whole, |_| period.limit);
        }
        headroom.run(&mut progress, (start, end), Grain::Coarse, |_| Kw::UNLIMITED);
        time = end;
    }
    progress
}
