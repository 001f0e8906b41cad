//! Each round solves the linear program around the best schedule so far, turns the answer into
//! periods, and prices those on the exact curve. A round that gains little narrows the next one's
//! reach.

use std::time::Duration;

use swapgrid_model::{Kwh, Money};

use super::shift::{Answer, LoadShift, Peak};
use super::{greedy, intervals, path, program, realise};
use crate::backend;
use crate::headroom::Headroom;
use crate::job::{Charge, Job};
use crate::tariff::Tariff;

const MAX_ROUNDS: usize = 20;
const MAX_SPLITS: usize = 3;
const NARROWING: f64 = 0.4;
const LEAST_REACH: f64 = 0.03;
/// A program with more variables would take minutes.
const MAX_SIZE: usize = 40_000;
/// Up to this many variables there is time to descend from several starts.
const SMALL_SIZE: usize = 800;

/// The best answer found from `known` charges, and why the solver stopped early if it did.
/// With `any`, the first answer that keeps every job will do.
pub(crate) fn solve(
    mut shift: LoadShift,
    known: Vec<Charge>,
    any: bool,
    time_left: &dyn Fn() -> Duration,
) -> (Answer, Option<String>) {
    let mut best = shift.better(shift.price(known), by_price(&shift));
    let size =
        shift.jobs.iter().map(|job| intervals::window(&shift.intervals, job).len()).sum::<usize>();
    if size > MAX_SIZE {
        return (best, Some("there are too many jobs for the solver".into()));
    }
    if time_left().is_zero() {
        return (best, Some(backend::LATE.into()));
    }
    let mut starts = vec![by_paths(&shift, false)];
    if size <= SMALL_SIZE && shift.jobs.len() > 1 {
        starts.push(best.clone());
        // Who gets a charger first matters more than who gets power, which can be shared.
        starts.extend(shift.headroom.site.chargers().map(|_| by_paths(&shift, true)));
    } else {
        starts = starts.into_iter().map(|start| shift.better(best.clone(), start)).collect();
    }
    for mut answer in starts {
        let stopped = descend(&mut shift, &mut answer, any, time_left).err();
        best = shift.better(best, answer);
        if stopped.is_some() || (any && best.short == Kwh::ZERO) {
            return (best, stopped);
        }
    }
    (best, None)
}

/// What one job costs in its cheapest intervals, without a peak charge.
pub(crate) fn cost_alone(headroom: &Headroom, tariff: &Tariff, job: &Job) -> Money {
    by_price(&LoadShift::new(headroom, tariff, std::slice::from_ref(job), &Peak::default())).cost
}

/// Each job in turn takes the cheapest intervals that are left.
fn by_price(shift: &LoadShift) -> Answer {
    let mut headroom = shift.headroom.clone();
    let charges = shift.jobs.iter().map(|job| {
        let charge = greedy::complete(&headroom, &shift.intervals, job, &Charge::default());
        headroom.take(&charge);
        charge
    });
    shift.price(charges.collect())
}

/// Each job in turn takes its cheapest path through what is left.
fn by_paths(shift: &LoadShift, last_first: bool) -> Answer {
    shift.price(realise::realise(shift, &path::gains(shift, last_first)).0)
}

fn descend(
    shift: &mut LoadShift,
    best: &mut Answer,
    any: bool,
    time_left: &dyn Fn() -> Duration,
) -> Result<(), String> {
    *best = shift.price(std::mem::take(&mut best.charges));
    let (mut reach, mut splits) = (1.0, 0);
    for _ in 0..MAX_ROUNDS {
        if reach < LEAST_REACH || (any && best.short == Kwh::ZERO) {
            break;
        }
        let gains = program::solve(shift, &best.gains, reach, time_left())?;
        let slight = 3e-4 * best.cost.0.abs();
        let foreseen = shift.saving(best, &shift.total(Vec::new(), gains.clone()));
        if foreseen <= slight && reach < 1.0 {
            break;
        }
        let (charges, crowded) = realise::realise(shift, &gains);
        let answer = shift.price(charges);
        let broken = answer.short > Kwh::ZERO;
        let saving = shift.saving(best, &answer);
        if saving > 0.0 {
            *best = answer;
        }
        if saving <= slight.max(foreseen / 2.0) {
            // Near the best schedule the program errs only in what happens within an interval.
            let near = reach < NARROWING || best.short > Kwh::ZERO;
            if near && splits < MAX_SPLITS && shift.split(&crowded) {
                splits += 1;
                *best = shift.price(std::mem::take(&mut best.charges));
                continue;
            }
            if near && broken {
                shift.narrow(&gains, &crowded);
            }
            reach *= NARROWING;
        }
    }
    Ok(())
}
