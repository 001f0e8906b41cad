//! Plans a whole station at one moment, by the steps that an agent takes over time: each promise
//! gets a pack, and then a search lowers the bill.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Soc};

use crate::bill::{Bill, bill};
use crate::chains::Chains;
use crate::cheapest::{PricedSchedule, Source};
use crate::job::{Charge, Job, Schedule, Urgency};
use crate::pairing::{Effort, Pairing, keep_most};
use crate::planner::Planner;
use crate::promise::Promise;
use crate::quick::earliest_deadline_first;
use crate::search::{Outlook, Search};
use crate::shelf::{Entry, Shelf};
use crate::site::Site;
use crate::tariff::Tariff;
use crate::workload::Unpromised;

/// Packs that are all here now, and what is asked of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub site: Site,
    pub tariff: Tariff,
    pub now: Timestamp,
    pub packs: Vec<Soc>,
    pub promises: Vec<Promise>,
    /// How many packs without a promise to bring to each level as soon as can be.
    pub ready: Vec<(Soc, usize)>,
    /// How long before it is due a pack should be ready. It gives way before a promise does.
    pub margin: Hours,
    pub peak_so_far: Kw,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StationPlan {
    /// For each promise the index of its pack, or `None` if it cannot be kept.
    pub packs: Vec<Option<usize>>,
    /// One for each pack, as are the schedule's charges.
    pub jobs: Vec<Job>,
    pub priced: PricedSchedule,
    /// The bill for the same pairing if each pack charged as early as it can.
    pub at_once: Bill,
}

impl Station {
    /// Keeps as many promises as it can, and among such plans looks for the cheapest.
    pub fn plan(&self, time_left: &dyn Fn() -> Duration) -> StationPlan {
        let Self { ref site, ref tariff, now, peak_so_far, .. } = *self;
        let (promises, pairing) = self.with_margin(time_left);
        let mut shelf = Shelf::new(site, now, &self.packs);
        for (index, (&promise, &pack)) in promises.iter().zip(&pairing.packs).enumerate() {
            if let Some(pack) = pack {
                let charge = pairing.schedule.charges[pack].clone();
                shelf.set_chain(pack, vec![Entry { index, promise, charge }]);
            }
        }
        let unpromised = self.unpromised(&pairing.jobs);

        let effort = Effort::Thorough;
        let outlook = Outlook { tariff: tariff.clone(), peak_so_far, start: now, effort };
        let proposal = Search::new(site, &shelf, unpromised.clone(), outlook).run(time_left);
        let adopted = Planner::new(site, &mut shelf).adopt(&proposal, unpromised.clone());
        match adopted {
            Ok(unpromised) => self.conclude(&shelf, unpromised, proposal.source),
            Err(breach) => self.conclude(&shelf, unpromised, Source::refused(&breach)),
        }
    }

    /// The promises with as much of the margin as each can have, and a way to keep them.
    fn with_margin(&self, time_left: &dyn Fn() -> Duration) -> (Vec<Promise>, Pairing) {
        let mut promises = self.promises.clone();
        let pairing = keep_most(&self.site, self.now, &self.packs, &promises, time_left);
        if self.margin > Hours::ZERO {
            promises.iter_mut().for_each(|it| it.deadline = (-self.margin).after(it.due));
            let early = keep_most(&self.site, self.now, &self.packs, &promises, time_left);
            if early.kept().len() >= pairing.kept().len() {
                return (promises, early);
            }
            for (promise, pack) in promises.iter_mut().zip(&pairing.packs) {
                let finish = pack.and_then(|pack| pairing.schedule.charges[pack].finish);
                promise.deadline = promise.deadline.max(finish.unwrap_or(Timestamp::MIN));
            }
        }
        (promises, pairing)
    }

    /// The fullest of the spare packs are brought to the highest of the levels to keep ready.
    fn unpromised(&self, jobs: &[Job]) -> Vec<Unpromised> {
        let mut slots: Vec<_> = (0..jobs.len()).collect();
        slots.retain(|&slot| jobs[slot].urgency == Urgency::Spare);
        slots.sort_by(|&a, &b| jobs[b].from.0.total_cmp(&jobs[a].from.0));
        let mut ready = self.ready.clone();
        ready.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
        let mut levels =
            ready.into_iter().flat_map(|(level, count)| std::iter::repeat_n(level, count));
        let unpromised = |slot: usize| {
            let wanted = |level| Job::soft(jobs[slot].from, level, self.now, self.now);
            let job = levels.next().map_or(jobs[slot], wanted);
            Unpromised { slot, job, charge: Charge::default() }
        };
        slots.into_iter().map(unpromised).collect()
    }

    fn conclude(&self, shelf: &Shelf, unpromised: Vec<Unpromised>, source: Source) -> StationPlan {
        let (mut packs, mut all) = (vec![None; self.promises.len()], Vec::new());
        for (slot, entry) in shelf.entries() {
            packs[entry.index] = Some(slot);
            let job = shelf.job(slot, shelf.chain(slot), 0);
            all.extend(job.map(|job| (slot, job, entry.charge.clone())));
        }
        all.extend(unpromised.into_iter().map(|it| (it.slot, it.job, it.charge)));
        all.sort_by_key(|&(slot, ..)| slot);
        let (jobs, charges): (Vec<_>, _) = all.into_iter().map(|(_, job, it)| (job, it)).unzip();

        let Self { ref site, ref tariff, now, peak_so_far, .. } = *self;
        let price = |schedule: &Schedule| bill(site, tariff, now, &jobs, schedule, peak_so_far);
        let at_once = price(&earliest_deadline_first(site, now, &jobs));
        let schedule = Schedule { charges };
        let priced = PricedSchedule { bill: price(&schedule), schedule, source };
        StationPlan { packs, jobs, priced, at_once }
    }
}
