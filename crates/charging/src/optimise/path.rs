//! The cheapest path of one pack through the intervals, by dynamic programming.
//!
//! A linear program only improves on a schedule step by step. On a curve that steps or bends up,
//! the best schedule can lie beyond worse ones, and this search, coarse but complete, finds it.

use swapgrid_model::{Hours, Kw, Money, Soc};

use super::intervals::{self, Interval};
use super::shift::LoadShift;
use crate::job::{Job, Urgency};
use crate::site::Site;

const MAX_STATES: f64 = 200.0;

/// Gives each job in turn its cheapest path through what those before it leave.
pub(super) fn gains(shift: &LoadShift, last_first: bool) -> Vec<Vec<Soc>> {
    let site = shift.headroom.site;
    let mut free = shift.intervals.clone();
    if shift.peak.per_kw > Money::ZERO {
        let paid = Soc(shift.peak.paid.0 * site.efficiency() / site.curve().capacity().0);
        free.iter_mut()
            .for_each(|interval| interval.room = interval.room.min(paid * interval.hours.0));
    }
    let mut gains = vec![Vec::new(); shift.jobs.len()];
    let mut turns: Vec<_> = shift.jobs.iter().zip(&mut gains).collect();
    if last_first {
        turns.reverse();
    }
    for (job, gains) in turns {
        *gains = cheapest_path(site, &free, job, shift.penalty);
        let mut soc = job.from;
        for (interval, &gain) in free.iter_mut().zip(&*gains).filter(|(_, gain)| gain.0 > 0.0) {
            interval.room -= gain;
            interval.chargers -= site.curve().time_between(soc, soc + gain).0 / interval.hours.0;
            soc += gain;
        }
    }
    gains
}

fn cheapest_path(site: &Site, intervals: &[Interval], job: &Job, penalty: Money) -> Vec<Soc> {
    let states = states(site, job);
    // A spare pack stays as it is unless charging earns something.
    let penalty = if job.urgency == Urgency::Spare { -1e-7 } else { penalty.0 };
    let mut to_go: Vec<_> = states.iter().map(|&soc| penalty * (job.to - soc).0).collect();
    let window = intervals::window(intervals, job);
    let (mut choices, mut reach, mut reach_of) = (Vec::new(), Vec::new(), None);
    for interval in intervals[window.clone()].iter().rev() {
        let hours = interval.hours * interval.chargers.clamp(0.0, 1.0);
        let limit = interval.limit.min(Kw((site.curve().capacity() * interval.room).0 / hours.0));
        if reach_of.replace((limit, hours)) != Some((limit, hours)) {
            let after = |&soc: &Soc| nearest(&states, site.soc_after(soc, job.to, limit, hours));
            reach = states.iter().map(after).collect();
        }
        choices.push(step_back(&mut to_go, &states, &reach, interval.price));
    }
    let (mut gains, mut state) = (vec![Soc::ZERO; intervals.len()], 0);
    for (gain, choices) in gains[window].iter_mut().zip(choices.iter().rev()) {
        (*gain, state) = (states[choices[state]] - states[state], choices[state]);
    }
    gains
}

/// Adds an interval before those that `to_go` covers, and gives the state to move to from each
/// state.
fn step_back(to_go: &mut [f64], states: &[Soc], reach: &[usize], price: Money) -> Vec<usize> {
    let value: Vec<_> =
        states.iter().zip(&*to_go).map(|(soc, rest)| price.0 * soc.0 + rest).collect();
    // The reachable states are a window that only slides up; `best` holds its rising minima.
    let (mut best, mut next) = (std::collections::VecDeque::<usize>::new(), 0);
    let choose = |(state, &reach): (usize, &usize)| {
        while next <= reach.max(state) {
            // Of equal choices the fullest wins, which charges early and without a break.
            while best.back().is_some_and(|&last| value[last] >= value[next] - 1e-12) {
                best.pop_back();
            }
            best.push_back(next);
            next += 1;
        }
        while best.front().is_some_and(|&first| first < state) {
            best.pop_front();
        }
        let choice = best.front().copied().unwrap_or(state);
        to_go[state] = value[choice] - price.0 * states[state].0;
        choice
    };
    reach.iter().enumerate().map(choose).collect()
}

/// Charges equally far apart in charging time, by a step that divides an interval, so that an
/// interval at full power leads from one exactly to another.
fn states(site: &Site, job: &Job) -> Vec<Soc> {
    let needed = site.curve().time_between(job.from, job.to).0.max(1e-9);
    let step = (60.0 * needed / MAX_STATES).log2().ceil().exp2() / 60.0;
    let inner = (0..(needed / step).ceil() as u32).skip(1);
    let inner = inner.map(|index| site.curve().soc_after(job.from, Hours(step * f64::from(index))));
    [job.from].into_iter().chain(inner).chain([job.to]).collect()
}

fn nearest(states: &[Soc], soc: Soc) -> usize {
    let above = states.partition_point(|&state| state < soc).min(states.len() - 1);
    let below = above.saturating_sub(1);
    if states[above] - soc <= soc - states[below] { above } else { below }
}
