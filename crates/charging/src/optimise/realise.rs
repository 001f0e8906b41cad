//! Turns the solver's energy per interval into periods that hold on the exact curve.

use swapgrid_model::Soc;

use super::greedy;
use super::intervals::Interval;
use super::shift::LoadShift;
use crate::headroom::{Headroom, Progress, Step};
use crate::job::{Charge, Urgency, append};
use crate::pace::Grain;
use crate::replay::follow;
use crate::spread::{Scarce, Spread};

const NOISE: Soc = Soc(1e-7);

/// One pack's part in one interval.
struct Share {
    job: usize,
    soc: Soc,
    target: Soc,
    to: Soc,
}

/// The charges, and for each interval the part of its planned gain for which it had no room.
pub(super) fn realise(shift: &LoadShift, gains: &[Vec<Soc>]) -> (Vec<Charge>, Vec<Soc>) {
    let LoadShift { jobs, intervals, .. } = shift;
    let (site, mut headroom) = (shift.headroom.site, shift.headroom.clone());
    let mut socs: Vec<_> = jobs.iter().map(|job| job.from).collect();
    let mut planned = socs.clone();
    let mut periods = vec![Vec::new(); jobs.len()];
    let mut crowded = Vec::with_capacity(intervals.len());
    for (index, interval) in intervals.iter().enumerate() {
        let mut shares = Vec::new();
        for (job, gains) in gains.iter().enumerate() {
            planned[job] += gains[index];
            let (soc, to) = (socs[job], jobs[job].to);
            let wanted = if planned[job] + NOISE >= to { to } else { planned[job] };
            if gains[index] > NOISE && wanted > soc + NOISE {
                shares.push(Share {
                    job,
                    soc,
                    target: wanted.min(soc + interval.gain(site, soc)),
                    to,
                });
            }
        }
        // Whoever needs the most of the interval has the least choice.
        let needed = |share: &Share| site.curve().time_between(share.soc, share.target).0;
        shares.sort_by(|a, b| needed(b).total_cmp(&needed(a)));
        let (missing, runs) = share_out(&mut headroom, interval, &shares);
        // What packs fail to make up from earlier intervals is not this interval's fault.
        let given: Soc = shares.iter().zip(&runs).map(|(share, run)| run.soc - share.soc).sum();
        crowded.push(missing.min(gains.iter().map(|gains| gains[index]).sum::<Soc>() - given));
        for (share, run) in shares.iter().zip(runs) {
            socs[share.job] = run.soc;
            run.periods.into_iter().for_each(|period| append(&mut periods[share.job], period));
        }
    }

    let played = jobs.iter().zip(&periods).map(|(job, periods)| follow(site, job, periods));
    let mut charges: Vec<_> = played.collect();
    let mut headroom = shift.headroom.clone();
    charges.iter().for_each(|charge| headroom.take(charge));
    for (job, charge) in jobs.iter().zip(&mut charges) {
        if !charge.on_time && job.urgency != Urgency::Spare {
            headroom.give_back(charge);
            *charge = greedy::complete(&headroom, intervals, job, charge);
            headroom.take(charge);
        }
    }
    (charges, crowded)
}

/// Tries ever finer ways to share an interval until every pack has its part. Steady power comes
/// first, as it takes the fewest periods.
fn share_out(
    headroom: &mut Headroom,
    interval: &Interval,
    shares: &[Share],
) -> (Soc, Vec<Progress>) {
    let enough_chargers = |(step, _): (Step, _)| step.chargers >= shares.len() as f64;
    let scarce = match headroom.within((interval.start, interval.end)).all(enough_chargers) {
        true => Scarce::Power,
        false => Scarce::Chargers,
    };
    let mut best = (Soc(f64::INFINITY), Vec::new());
    for grain in [Grain::Whole, Grain::Coarse, Grain::Fine] {
        let spread = Spread { scarce, grain, rounds: 28 };
        let mut missing = Soc::ZERO;
        let mut runs = Vec::with_capacity(shares.len());
        for &Share { soc, target, to, .. } in shares {
            let run = spread.run(headroom, (soc, target, to), (interval.start, interval.end));
            headroom.shift(&run.periods, -1.0);
            missing += (target - run.soc).max(Soc::ZERO);
            runs.push(run);
        }
        runs.iter().for_each(|run| headroom.shift(&run.periods, 1.0));
        if missing + NOISE < best.0 {
            best = (missing, runs);
        }
        if best.0 < NOISE {
            break;
        }
    }
    best
}
