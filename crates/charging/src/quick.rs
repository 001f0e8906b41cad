//! Earliest deadline first: the quick test of whether jobs can be kept, and the solver's fallback.

use jiff::Timestamp;

use crate::headroom::Headroom;
use crate::job::{Charge, Job, Schedule, Urgency};
use crate::pace::Grain;
use crate::replay::follow;
use crate::site::Site;
use crate::spread::{Scarce, Spread};

/// Charges every job as early as it can, the earliest deadline first. If that leaves a hard job
/// late it tries the least slack first, and then spreading each job over its window. Late hard
/// jobs go on charging with what the others leave, and soft jobs come after them.
///
/// This is a heuristic: it can fail on jobs that it kept a minute ago. To hold on to promises,
/// keep the schedule and carry it forward with [`mend`].
pub fn earliest_deadline_first(site: &Site, now: Timestamp, jobs: &[Job]) -> Schedule {
    let jobs: Vec<_> = jobs.iter().map(|job| job.at(now)).collect();
    let empty = Draft::new(site, now, &jobs);
    let by_due = in_order(&jobs, Urgency::Hard);
    let mut best = empty.clone().place(&by_due, None);
    if best.missed == 0 || !empty.headroom.is_shared() {
        return best.complete();
    }
    let (by_due, hopeless): (Vec<_>, Vec<_>) =
        by_due.into_iter().partition(|&index| empty.headroom.fit(&jobs[index]).on_time);
    best.missed -= hopeless.len().min(best.missed);
    let mut by_slack = by_due.clone();
    by_slack.sort_by_cached_key(|&index| {
        let job = &jobs[index];
        site.curve().time_between(job.to, job.from).after(job.due)
    });
    let spread = |scarce| Some(Spread { scarce, grain: Grain::Coarse, rounds: 10 });
    let mut ways = vec![(&by_slack, None), (&by_due, spread(Scarce::Power))];
    if site.chargers().is_some() {
        ways.push((&by_due, spread(Scarce::Chargers)));
    }
    for (order, spread) in ways {
        if best.missed > 0 {
            let draft = Draft { give_up_at: best.missed, ..empty.clone() }.place(order, spread);
            best = if draft.missed < best.missed { draft } else { best };
        }
    }
    best.complete()
}

/// Carries a standing schedule forward to `now` and to the present `jobs`, with which its charges
/// must line up. Each hard job keeps its periods if they still bring it to its level in time and
/// fit the site. The others, new ones among them, are fitted into what is left. Soft jobs are
/// placed last, and keep their periods if they can.
///
/// When nothing has failed, every hard job that was on time stays on time.
pub fn mend(site: &Site, now: Timestamp, jobs: &[Job], standing: &Schedule) -> Schedule {
    let jobs: Vec<_> = jobs.iter().map(|job| job.at(now)).collect();
    let mut draft = Draft::new(site, now, &jobs);
    let hard = draft.retain(Urgency::Hard, standing);
    draft = draft.place(&hard, None);
    draft.fit_rest(Urgency::Hard);
    draft.retain(Urgency::Soft, standing);
    draft.fit_rest(Urgency::Soft);
    draft.retain(Urgency::Spare, standing);
    draft.complete()
}

/// The admission test: a schedule that keeps every hard job, if one is found quickly. It tries
/// [`mend`] first, which disturbs no charger, and then plans afresh.
pub fn admit(site: &Site, now: Timestamp, jobs: &[Job], standing: &Schedule) -> Option<Schedule> {
    Some(mend(site, now, jobs, standing))
        .filter(|schedule| schedule.keeps(jobs))
        .or_else(|| Some(earliest_deadline_first(site, now, jobs)))
        .filter(|schedule| schedule.keeps(jobs))
}

/// When not all jobs can be kept, two small ones are worth more than one large. Those that would
/// be late get no power.
pub(crate) fn smallest_first(site: &Site, now: Timestamp, jobs: &[Job]) -> Schedule {
    let mut order: Vec<_> = (0..jobs.len()).collect();
    let size = |index: usize| (jobs[index].to - jobs[index].from).0.max(0.0);
    order.sort_by(|&a, &b| size(a).total_cmp(&size(b)).then(jobs[a].due.cmp(&jobs[b].due)));
    let draft = Draft::new(site, now, jobs).place(&order, None);
    draft.charges.into_iter().map(Option::unwrap_or_default).collect()
}

/// Hard and soft jobs in one order of due time, so that a pack wanted now need not wait for a
/// promise of tomorrow. Hard jobs may come out late.
pub(crate) fn soft_in_turn(site: &Site, now: Timestamp, jobs: &[Job]) -> Schedule {
    let alike = |job: &Job| match job.urgency {
        Urgency::Hard => Job { urgency: Urgency::Soft, ..job.at(now) },
        _ => job.at(now),
    };
    Draft::new(site, now, &jobs.iter().map(alike).collect::<Vec<_>>()).complete()
}

/// The indices of the jobs of one urgency, earliest due first, then the shortest.
pub(crate) fn in_order(jobs: &[Job], urgency: Urgency) -> Vec<usize> {
    let mut order: Vec<_> = (0..jobs.len()).filter(|&i| jobs[i].urgency == urgency).collect();
    // The shortest only gets shorter as it charges, so planning again keeps the order.
    let size = |job: &Job| (job.to - job.from).0;
    order.sort_by(|&a, &b| {
        jobs[a].due.cmp(&jobs[b].due).then(size(&jobs[a]).total_cmp(&size(&jobs[b])))
    });
    order
}

#[derive(Clone)]
struct Draft<'a> {
    jobs: &'a [Job],
    headroom: Headroom<'a>,
    charges: Vec<Option<Charge>>,
    missed: usize,
    give_up_at: usize,
}

impl<'a> Draft<'a> {
    fn new(site: &'a Site, now: Timestamp, jobs: &'a [Job]) -> Self {
        let headroom = Headroom::for_packs(site, now, jobs.len());
        Self { jobs, headroom, charges: vec![None; jobs.len()], missed: 0, give_up_at: usize::MAX }
    }

    fn set(&mut self, index: usize, charge: Charge) {
        self.headroom.take(&charge);
        self.charges[index] = Some(charge);
    }

    /// Places the jobs that can be on time. A late one would only make others late too.
    fn place(mut self, order: &[usize], spread: Option<Spread>) -> Self {
        for &index in order {
            let job = &self.jobs[index];
            let charge = match spread {
                Some(spread) if !job.is_done_at(job.from) => spread
                    .run(&self.headroom, (job.from, job.to, job.to), (job.release, job.due))
                    .into_charge(job),
                _ => self.headroom.fit(job),
            };
            if charge.on_time {
                self.set(index, charge);
                continue;
            }
            self.missed += 1;
            if self.missed >= self.give_up_at {
                break;
            }
        }
        self
    }

    /// Places the standing charges that still do their job, and gives the jobs that are left.
    fn retain(&mut self, urgency: Urgency, standing: &Schedule) -> Vec<usize> {
        let mut left = in_order(self.jobs, urgency);
        left.retain(|&index| {
            let periods = standing.charges.get(index).map_or(&[][..], |charge| &charge.periods);
            let charge = follow(self.headroom.site, &self.jobs[index], periods);
            let in_time = match urgency {
                Urgency::Spare => charge.periods.iter().all(|p| p.end <= self.jobs[index].due),
                _ => charge.on_time,
            };
            let holds = in_time && self.headroom.has_room_for(&charge);
            if holds {
                self.set(index, charge);
            }
            !holds
        });
        left
    }

    fn fit_rest(&mut self, urgency: Urgency) {
        for index in in_order(self.jobs, urgency) {
            if self.charges[index].is_none() {
                self.set(index, self.headroom.fit(&self.jobs[index]));
            }
        }
    }

    fn complete(mut self) -> Schedule {
        self.fit_rest(Urgency::Hard);
        self.fit_rest(Urgency::Soft);
        self.charges.into_iter().map(Option::unwrap_or_default).collect()
    }
}
