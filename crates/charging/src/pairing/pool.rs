//! Packs that are here, ranked by charge, and the ways of giving them to promises.

use std::collections::BinaryHeap;

use jiff::Timestamp;
use swapgrid_model::Soc;

use crate::headroom::Headroom;
use crate::job::Job;
use crate::promise::{Promise, Tolerance};
use crate::site::Site;

/// Promises, by index, in the order in which they get the packs from the fullest down.
pub(super) type Assignment = Vec<usize>;

pub(super) struct Pool<'a> {
    pub site: &'a Site,
    pub now: Timestamp,
    pub packs: &'a [Soc],
    pub promises: &'a [Promise],
    tolerance: Tolerance,
    /// The packs' indices, fullest first.
    ranked: Vec<usize>,
    /// For each promise, how many of the fullest packs could be ready for it with the site to
    /// themselves.
    able: Vec<usize>,
}

impl<'a> Pool<'a> {
    pub fn new(
        site: &'a Site,
        now: Timestamp,
        packs: &'a [Soc],
        promises: &'a [Promise],
        tolerance: Tolerance,
    ) -> Self {
        let mut ranked: Vec<_> = (0..packs.len()).collect();
        let charge = |pack: usize| packs[pack].max(Soc::ZERO).0;
        ranked.sort_by(|&a, &b| charge(b).total_cmp(&charge(a)));
        let alone = Headroom::for_packs(site, now, 1);
        let able = promises.iter().map(|promise| {
            let job = |pack: usize| tolerance.job(packs[pack], now, promise);
            ranked.partition_point(|&pack| alone.fit(&job(pack)).on_time)
        });
        Self { site, now, packs, promises, tolerance, able: able.collect(), ranked }
    }

    /// The packs' indices, fullest first. A pack's rank is its position here.
    pub fn ranked(&self) -> &[usize] {
        &self.ranked
    }

    /// How many packs could be ready for `promise`.
    pub fn choice(&self, promise: usize) -> usize {
        self.able[promise]
    }

    /// Whether the pack could be ready in time, and is not too full.
    pub fn can_keep(&self, rank: usize, promise: usize) -> bool {
        let most = self.tolerance.most(self.promises[promise].level);
        rank < self.able[promise] && self.soc(rank).max(Soc::ZERO) <= most
    }

    pub fn job(&self, rank: usize, promise: usize) -> Job {
        self.tolerance.job(self.soc(rank), self.now, &self.promises[promise]).at(self.now)
    }

    /// Assignments by three rules of thumb: the fullest packs go to the highest levels, which takes
    /// the least energy; to the earliest promises; or to those that the fewest packs can keep.
    pub fn by_rules(&self, promises: &[usize]) -> Vec<Assignment> {
        let mut by_level = promises.to_vec();
        by_level.sort_by(|&a, &b| {
            let (first, second) = (self.promises[a], self.promises[b]);
            (second.level.0.total_cmp(&first.level.0))
                .then(first.deadline.cmp(&second.deadline))
                .then(a.cmp(&b))
        });
        let (mut by_due, mut by_choice) = (by_level.clone(), by_level.clone());
        by_due.sort_by_key(|&promise| self.promises[promise].deadline);
        by_choice.sort_by_key(|&promise| {
            let Promise { level, deadline, .. } = self.promises[promise];
            (-self.site.curve().time_to(level)).after(deadline)
        });
        let mut all = Vec::new();
        for found in [by_level, by_due, by_choice].iter().filter_map(|order| self.nearest(order)) {
            if !all.contains(&found) {
                all.push(found);
            }
        }
        all
    }

    /// The assignments that differ from this one, in earnest, by one exchange of packs.
    pub fn exchanges(&self, assignment: &[usize]) -> Vec<Assignment> {
        let count = assignment.len();
        let pairs = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
        let wants = |rank: usize| {
            let promise = &self.promises[assignment[rank]];
            (promise.level, promise.deadline)
        };
        let useful = pairs.filter(|&(a, b)| {
            let alike = self.soc(a) == self.soc(b) || wants(a) == wants(b);
            !alike && self.can_keep(b, assignment[a]) && self.can_keep(a, assignment[b])
        });
        let exchanged = useful.map(|(a, b)| {
            let mut exchanged = assignment.to_vec();
            exchanged.swap(a, b);
            exchanged
        });
        exchanged.collect()
    }

    fn soc(&self, rank: usize) -> Soc {
        self.packs[self.ranked[rank]]
    }

    /// The assignment nearest to `order` in which each pack can keep its promise, if it finds one.
    /// From the emptiest pack up, each takes the last promise in the order that it can be ready
    /// for.
    fn nearest(&self, order: &[usize]) -> Option<Assignment> {
        let mut waiting: Vec<_> = (0..order.len()).collect();
        waiting.sort_by_key(|&position| self.able[order[position]]);
        let (mut open, mut assignment) = (BinaryHeap::new(), vec![0; order.len()]);
        for rank in (0..order.len()).rev() {
            while let Some(position) = waiting.pop_if(|it| rank < self.able[order[*it]]) {
                open.push(position);
            }
            assignment[rank] = Some(order[open.pop()?]).filter(|&it| self.can_keep(rank, it))?;
        }
        Some(assignment)
    }
}
