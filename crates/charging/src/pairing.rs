//! Which pack keeps which promise, and which promises to give up when not all can be kept.

use std::cell::Cell;
use std::collections::BinaryHeap;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::Soc;

use crate::rescue::rescue;
use crate::{Headroom, Job, Schedule, Site, Urgency, earliest_deadline_first};

/// Up to this many promises, exchanges of two packs are tried as well as the rules of thumb.
const FEW: usize = 8;
/// Beyond this many, there is no time to try promises one by one.
const MANY: usize = 120;
/// The solver is asked until the squares of its problems' sizes add up to this.
const EFFORT: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Promise {
    pub level: Soc,
    pub due: Timestamp,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pairing {
    /// For each promise the index of its pack, or `None` if it cannot be kept.
    pub packs: Vec<Option<usize>>,
    /// One for each pack: hard if it is promised, and otherwise spare.
    pub jobs: Vec<Job>,
    /// Keeps all the hard jobs.
    pub schedule: Schedule,
}

/// Pairs `packs`, all here now, with as many promises as it can find a schedule for. It uses the
/// fullest packs, and prefers the pairing that takes the least energy. The solver is asked only
/// where the quick scheduler fails, and never if `time_left` is zero.
pub fn pair(
    site: &Site,
    now: Timestamp,
    packs: &[Soc],
    promises: &[Promise],
    time_left: &dyn Fn() -> Duration,
) -> Pairing {
    let pool = Pool::new(site, now, packs, promises);
    let (line, schedule) = pool.keep_most(time_left);
    Pairing { packs: pool.packs_of(&line), jobs: pool.jobs(&line), schedule }
}

/// Promises, by index, in the order in which they get the packs from the fullest down.
pub(crate) type Line = Vec<usize>;

pub(crate) struct Pool<'a> {
    site: &'a Site,
    now: Timestamp,
    packs: &'a [Soc],
    promises: &'a [Promise],
    /// The packs' indices, fullest first.
    ranked: Vec<usize>,
    /// For each promise, how many of the fullest packs could keep it with the site to themselves.
    able: Vec<usize>,
    spent: Cell<usize>,
}

impl<'a> Pool<'a> {
    pub fn new(site: &'a Site, now: Timestamp, packs: &'a [Soc], promises: &'a [Promise]) -> Self {
        let mut ranked: Vec<_> = (0..packs.len()).collect();
        let charge = |pack: usize| packs[pack].max(Soc::ZERO).0;
        ranked.sort_by(|&a, &b| charge(b).total_cmp(&charge(a)));
        let alone = Headroom::for_packs(site, now, 1);
        let able = promises.iter().map(|promise| {
            let job = |pack: usize| Job::hard(packs[pack], promise.level, now, promise.due);
            ranked.partition_point(|&pack| alone.fit(&job(pack)).on_time)
        });
        Self { site, now, packs, promises, able: able.collect(), ranked, spent: Cell::new(0) }
    }

    pub fn can_keep(&self, place: usize, promise: usize) -> bool {
        place < self.able[promise]
    }

    /// The job of the pack at `place` in the ranking if it keeps `promise`.
    pub fn job(&self, place: usize, promise: usize) -> Job {
        let Promise { level, due } = self.promises[promise];
        Job::hard(self.packs[self.ranked[place]], level, self.now, due).at(self.now)
    }

    /// The packs that `line` leaves, fullest first.
    pub fn unpromised(&self, line: &[usize]) -> &[usize] {
        &self.ranked[line.len()..]
    }

    pub fn packs_of(&self, line: &[usize]) -> Vec<Option<usize>> {
        let mut packs = vec![None; self.promises.len()];
        line.iter().zip(&self.ranked).for_each(|(&promise, &pack)| packs[promise] = Some(pack));
        packs
    }

    pub fn jobs(&self, line: &[usize]) -> Vec<Job> {
        let last = self.promises.iter().map(|promise| promise.due).max().unwrap_or(self.now);
        let spare =
            |&soc| Job { urgency: Urgency::Spare, ..Job::soft(soc, Soc::FULL, self.now, last) };
        let mut jobs: Vec<_> = self.packs.iter().map(|soc| spare(soc).at(self.now)).collect();
        for (place, &promise) in line.iter().enumerate() {
            jobs[self.ranked[place]] = self.job(place, promise);
        }
        jobs
    }

    /// Takes promises in order of due time. One that does not fit replaces one that needs more
    /// energy, if that helps: Moore and Hodgson's rule.
    pub fn keep_most(&self, time_left: &dyn Fn() -> Duration) -> (Line, Schedule) {
        let mut wanted: Vec<_> = (0..self.promises.len()).filter(|&p| self.able[p] > 0).collect();
        wanted.sort_by_key(|&promise| self.promises[promise].due);
        if let Some(all) = self.keep(&wanted, time_left) {
            return all;
        }
        if wanted.len() > MANY {
            return self.shed(wanted);
        }
        let mut best = (Line::new(), earliest_deadline_first(self.site, self.now, &self.jobs(&[])));
        let mut dropped = Vec::new();
        for promise in wanted {
            let with = [&best.0[..], &[promise]].concat();
            if let Some(more) = self.keep(&with, time_left) {
                best = more;
                continue;
            }
            let level = |promise: usize| self.promises[promise].level.0;
            let mut larger = best.0.clone();
            larger.retain(|&other| level(other) > level(promise));
            larger.sort_by(|&a, &b| {
                level(b).total_cmp(&level(a)).then(self.able[a].cmp(&self.able[b]))
            });
            let exchange = larger.into_iter().take(3).find_map(|other| {
                let rest: Vec<_> = with.iter().copied().filter(|&kept| kept != other).collect();
                Some((other, self.keep(&rest, time_left)?))
            });
            dropped.push(exchange.as_ref().map_or(promise, |&(other, _)| other));
            best = exchange.map_or(best, |(_, kept)| kept);
        }
        // An exchange may have made room for one that was dropped before it.
        for promise in dropped {
            best = self.keep(&[&best.0[..], &[promise]].concat(), time_left).unwrap_or(best);
        }
        if self.promises.len() <= FEW {
            while let Some(more) = self.any_of_size(best.0.len() + 1, time_left) {
                best = more;
            }
        }
        best
    }

    /// Drops the promises for which there is no pack, then those that come out late, until none does.
    fn shed(&self, mut wanted: Vec<usize>) -> (Line, Schedule) {
        wanted.sort_by_key(|&promise| self.able[promise]);
        let mut line = Line::new();
        for promise in wanted {
            line.extend(self.can_keep(line.len(), promise).then_some(promise));
        }
        loop {
            let jobs = self.jobs(&line);
            let schedule = earliest_deadline_first(self.site, self.now, &jobs);
            if schedule.keeps(&jobs) {
                return (line, schedule);
            }
            let mut packs = self.ranked.iter();
            line.retain(|_| packs.next().is_some_and(|&pack| schedule.charges[pack].on_time));
        }
    }

    fn any_of_size(
        &self,
        size: usize,
        time_left: &dyn Fn() -> Duration,
    ) -> Option<(Line, Schedule)> {
        let count = self.promises.len();
        let sets = (0..1_usize << count).filter(|set| set.count_ones() as usize == size);
        sets.map(|set| (0..count).filter(|promise| set >> promise & 1 == 1).collect::<Vec<_>>())
            .find_map(|promises| self.keep(&promises, time_left))
    }

    /// A line and a schedule that keep all of `promises`.
    fn keep(
        &self,
        promises: &[usize],
        time_left: &dyn Fn() -> Duration,
    ) -> Option<(Line, Schedule)> {
        let mut lines = self.lines(promises);
        if promises.len() <= FEW {
            for line in lines.clone().iter().flat_map(|line| self.exchanges(line)) {
                if !lines.contains(&line) {
                    lines.push(line);
                }
            }
        }
        let quick = lines.iter().find_map(|line| {
            let jobs = self.jobs(line);
            let schedule = earliest_deadline_first(self.site, self.now, &jobs);
            schedule.keeps(&jobs).then(|| (line.clone(), schedule))
        });
        quick.or_else(|| {
            // The time is asked for once a solve, which makes a measure of work without a clock.
            let rationed = &|| {
                let spent = self.spent.replace(self.spent.get() + promises.len().pow(2));
                if spent < EFFORT { time_left() } else { Duration::ZERO }
            };
            lines.into_iter().find_map(|line| {
                let schedule = rescue(self.site, self.now, &self.jobs(&line), rationed)?;
                Some((line, schedule))
            })
        })
    }

    /// Lines by three rules of thumb: the fullest packs go to the highest levels, which takes the
    /// least energy; to the earliest promises; or to those that the fewest packs can keep.
    pub fn lines(&self, promises: &[usize]) -> Vec<Line> {
        let mut by_level = promises.to_vec();
        by_level.sort_by(|&a, &b| {
            let (first, second) = (self.promises[a], self.promises[b]);
            second
                .level
                .0
                .total_cmp(&first.level.0)
                .then(first.due.cmp(&second.due))
                .then(a.cmp(&b))
        });
        let (mut by_due, mut by_choice) = (by_level.clone(), by_level.clone());
        by_due.sort_by_key(|&promise| self.promises[promise].due);
        by_choice.sort_by_key(|&promise| {
            let Promise { level, due } = self.promises[promise];
            (-self.site.curve().time_to(level)).after(due)
        });
        let mut lines = Vec::new();
        for line in [by_level, by_due, by_choice].iter().filter_map(|order| self.nearest(order)) {
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
        lines
    }

    /// The line nearest to `order` in which each pack could keep its promise, if there is one.
    /// From the emptiest pack up, each takes the last promise in the order that it can keep.
    fn nearest(&self, order: &[usize]) -> Option<Line> {
        let mut waiting: Vec<_> = (0..order.len()).collect();
        waiting.sort_by_key(|&position| self.able[order[position]]);
        let (mut open, mut line) = (BinaryHeap::new(), vec![0; order.len()]);
        for place in (0..order.len()).rev() {
            while let Some(position) = waiting.pop_if(|p| self.can_keep(place, order[*p])) {
                open.push(position);
            }
            line[place] = order[open.pop()?];
        }
        Some(line)
    }

    /// The lines that differ from `line`, in earnest, by one exchange of packs.
    pub fn exchanges(&self, line: &[usize]) -> Vec<Line> {
        let pairs = (0..line.len()).flat_map(|a| (a + 1..line.len()).map(move |b| (a, b)));
        let soc = |place: usize| self.packs[self.ranked[place]];
        let useful = pairs.filter(|&(a, b)| {
            let alike = soc(a) == soc(b) || self.promises[line[a]] == self.promises[line[b]];
            !alike && self.can_keep(b, line[a])
        });
        let exchanged = useful.map(|(a, b)| {
            let mut line = line.to_vec();
            line.swap(a, b);
            line
        });
        exchanged.collect()
    }
}
