//! Pairs promises that come all together, and chooses which to give up when not all can be kept.

use std::cell::Cell;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::Soc;

use super::place::{Terms, place};
use super::pool::{Assignment, Pool};
use crate::job::{Charge, Job, Schedule, Urgency};
use crate::planner::Planner;
use crate::promise::{Promise, Tolerance};
use crate::quick::earliest_deadline_first;
use crate::rescue::rescue;
use crate::shelf::{Entry, Shelf};
use crate::site::Site;

/// Up to this many promises, exchanges of two packs are tried as well as the rules of thumb.
const FEW: usize = 8;
/// Beyond this many, there is no time to try promises one by one.
const MANY: usize = 120;
/// The solver is asked until the squares of its programs' sizes add up to this.
const MOST_WORK: usize = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Pairing {
    /// For each promise the index of its pack, or `None` if it cannot be kept.
    pub packs: Vec<Option<usize>>,
    /// One for each pack: hard if it is promised, and otherwise spare.
    pub jobs: Vec<Job>,
    /// Keeps all the hard jobs.
    pub schedule: Schedule,
}

impl Pairing {
    /// The indices of the promises that have a pack.
    pub(crate) fn kept(&self) -> Vec<usize> {
        (0..self.packs.len()).filter(|&promise| self.packs[promise].is_some()).collect()
    }
}

/// Pairs `packs`, all here now, with as many promises as it can find a schedule for. The solver is
/// asked only where the quick scheduler fails, and never if `time_left` is zero. What the promises'
/// vehicles hand in is not counted on.
pub fn keep_most(
    site: &Site,
    now: Timestamp,
    packs: &[Soc],
    promises: &[Promise],
    time_left: &dyn Fn() -> Duration,
) -> Pairing {
    let pool = Pool::new(site, now, packs, promises, Tolerance::AT_LEAST);
    let mut wanted: Vec<_> = (0..promises.len()).filter(|&it| pool.choice(it) > 0).collect();
    wanted.sort_by_key(|&promise| promises[promise].deadline);
    let selection = Selection { pool, time_left, work: Cell::new(0) };

    if wanted.len() > MANY {
        return selection.keep(&wanted).unwrap_or_else(|| selection.shed(wanted));
    }
    let placed = selection.place_in_turn(&wanted);
    // An agent saves its fullest packs for asks yet to come. Here none will, so they are used.
    let placed = selection.keep_quickly(&placed.kept()).unwrap_or(placed);
    if placed.kept().len() == wanted.len() {
        return placed;
    }
    // An agent cannot take a promise back for the sake of later ones. Here none is made yet.
    let chosen = selection.keep(&wanted).unwrap_or_else(|| selection.choose(wanted));
    if placed.kept().len() > chosen.kept().len() { placed } else { chosen }
}

struct Selection<'a> {
    pool: Pool<'a>,
    time_left: &'a dyn Fn() -> Duration,
    work: Cell<usize>,
}

impl Selection<'_> {
    /// What an agent would accept, if it were asked in this order.
    fn place_in_turn(&self, wanted: &[usize]) -> Pairing {
        let Pool { site, now, packs, promises, .. } = self.pool;
        let mut shelf = Shelf::new(site, now, packs);
        let mut planner = Planner::new(site, &mut shelf);
        for &index in wanted {
            let promise = Promise { hand_in: None, ..promises[index] };
            let entry = Entry { index, promise, charge: Charge::default() };
            place(&mut planner, &entry, Terms::Strict);
        }
        let mut pairing = self.unscheduled(shelf.entries().map(|(pack, it)| (pack, it.index)));
        pairing.schedule.charges.resize(packs.len(), Charge::default());
        shelf.entries().for_each(|(pack, it)| pairing.schedule.charges[pack] = it.charge.clone());
        pairing
    }

    /// Takes promises in order. One that does not fit replaces one that needs more energy, if that
    /// helps: Moore and Hodgson's rule.
    fn choose(&self, wanted: Vec<usize>) -> Pairing {
        let mut best = self.place_in_turn(&[]);
        let with = |best: &Pairing, promise: usize| [best.kept(), vec![promise]].concat();
        let level = |promise: usize| self.pool.promises[promise].level.0;
        let mut dropped = Vec::new();
        for promise in wanted {
            let all = with(&best, promise);
            if let Some(more) = self.keep(&all) {
                best = more;
                continue;
            }
            let mut larger = best.kept();
            larger.retain(|&other| level(other) > level(promise));
            larger.sort_by(|&a, &b| {
                level(b).total_cmp(&level(a)).then(self.pool.choice(a).cmp(&self.pool.choice(b)))
            });
            let exchange = larger.into_iter().take(3).find_map(|other| {
                let rest: Vec<_> = all.iter().copied().filter(|&kept| kept != other).collect();
                Some((other, self.keep(&rest)?))
            });
            dropped.push(exchange.as_ref().map_or(promise, |&(other, _)| other));
            best = exchange.map_or(best, |(_, kept)| kept);
        }
        // An exchange may have made room for one that was dropped before it.
        for promise in dropped {
            best = self.keep(&with(&best, promise)).unwrap_or(best);
        }
        if self.pool.promises.len() <= FEW {
            while let Some(more) = self.any_of_size(best.kept().len() + 1) {
                best = more;
            }
        }
        best
    }

    /// Drops the promises for which there is no pack, then those that come out late, until none
    /// does.
    fn shed(&self, mut wanted: Vec<usize>) -> Pairing {
        wanted.sort_by_key(|&promise| self.pool.choice(promise));
        let mut assignment = Assignment::new();
        for promise in wanted {
            assignment.extend(self.pool.can_keep(assignment.len(), promise).then_some(promise));
        }
        loop {
            let pairing = self.of_fullest(assignment.clone());
            let schedule = earliest_deadline_first(self.pool.site, self.pool.now, &pairing.jobs);
            if schedule.keeps(&pairing.jobs) {
                return Pairing { schedule, ..pairing };
            }
            let mut packs = self.pool.ranked().iter();
            assignment.retain(|_| packs.next().is_some_and(|&pack| schedule.charges[pack].on_time));
        }
    }

    fn any_of_size(&self, size: usize) -> Option<Pairing> {
        let count = self.pool.promises.len();
        let sets = (0..1_usize << count).filter(|set| set.count_ones() as usize == size);
        sets.map(|set| (0..count).filter(|promise| set >> promise & 1 == 1).collect::<Vec<_>>())
            .find_map(|promises| self.keep(&promises))
    }

    /// A pairing that keeps all of `promises`.
    fn keep(&self, promises: &[usize]) -> Option<Pairing> {
        // The time is asked for once a solve, which makes a measure of work without a clock.
        let rationed = &|| {
            let work = self.work.replace(self.work.get() + promises.len().pow(2));
            if work < MOST_WORK { (self.time_left)() } else { Duration::ZERO }
        };
        self.keep_quickly(promises).or_else(|| {
            self.candidates(promises).find_map(|pairing| {
                let schedule = rescue(self.pool.site, self.pool.now, &pairing.jobs, rationed)?;
                Some(Pairing { schedule, ..pairing })
            })
        })
    }

    fn keep_quickly(&self, promises: &[usize]) -> Option<Pairing> {
        self.candidates(promises).find_map(|pairing| {
            let schedule = earliest_deadline_first(self.pool.site, self.pool.now, &pairing.jobs);
            schedule.keeps(&pairing.jobs).then_some(Pairing { schedule, ..pairing })
        })
    }

    /// Ways to give `promises` the fullest packs, the one that takes the least energy first.
    fn candidates(&self, promises: &[usize]) -> impl Iterator<Item = Pairing> {
        let mut all = self.pool.by_rules(promises);
        if promises.len() <= FEW {
            for other in all.clone().iter().flat_map(|it| self.pool.exchanges(it)) {
                if !all.contains(&other) {
                    all.push(other);
                }
            }
        }
        all.into_iter().map(|it| self.of_fullest(it))
    }

    fn of_fullest(&self, assignment: Assignment) -> Pairing {
        self.unscheduled(self.pool.ranked().iter().copied().zip(assignment))
    }

    /// From pairs of a pack and a promise.
    fn unscheduled(&self, pairs: impl Iterator<Item = (usize, usize)>) -> Pairing {
        let Pool { now, packs, promises, .. } = self.pool;
        let last = promises.iter().map(|promise| promise.deadline).max().unwrap_or(now);
        let spare = |&soc| Job { urgency: Urgency::Spare, ..Job::soft(soc, Soc::FULL, now, last) };
        let mut jobs: Vec<_> = packs.iter().map(|soc| spare(soc).at(now)).collect();
        let mut chosen = vec![None; promises.len()];
        for (pack, promise) in pairs {
            jobs[pack] = Tolerance::AT_LEAST.job(packs[pack], now, &promises[promise]).at(now);
            chosen[promise] = Some(pack);
        }
        Pairing { packs: chosen, jobs, schedule: Schedule::default() }
    }
}
