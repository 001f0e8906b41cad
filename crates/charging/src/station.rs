//! Plans a whole station: the pairing of packs with promises and the schedule, at the least cost.

use std::cell::Cell;
use std::time::Duration;

use good_lp::{Expression, ProblemVariables, Solution, variable};
use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Soc};

use crate::optimise::{Peak, Problem};
use crate::pairing::{Line, Pool};
use crate::{
    Bill, Headroom, Job, Plan, Promise, Request, Schedule, Site, Source, Tariff, Urgency, backend,
    bill, cheapest, earliest_deadline_first,
};

/// Beyond this many promises, only the rules of thumb propose pairings.
const MANY: usize = 60;
/// Up to this many, each pairing is planned in full, and exchanges of two packs are tried.
const SEVERAL: usize = 16;
/// No further pairing is tried after this many, or once solves times promises reach `EFFORT`.
const MOST_TRIED: usize = 100;
const EFFORT: usize = 1500;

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
    /// One for each pack, as are the plan's charges.
    pub jobs: Vec<Job>,
    pub plan: Plan,
    /// The bill for the same pairing if each pack charged as early as it can.
    pub at_once: Bill,
}

impl Station {
    /// Keeps as many promises as it can, and among such plans looks for the cheapest.
    pub fn plan(&self, time_left: &dyn Fn() -> Duration) -> StationPlan {
        let (promises, line, proof) = self.with_margin(time_left);
        let pool = Pool::new(&self.site, self.now, &self.packs, &promises);
        let mut lines = pool.lines(&line);
        lines.extend(self.cheapest_lines(&pool, &line, time_left()));

        let solves = Cell::new(0);
        let mut search = Search { station: self, pool: &pool, tried: Vec::new(), solves: &solves };
        if line.len() > SEVERAL {
            // There is time to solve one pairing only, so quick schedules choose which.
            let no_solver = &|| Duration::ZERO;
            let mut best = search.plan(line, Some(&proof), no_solver);
            search.improve(&mut best, lines, no_solver);
            let best = search.plan(best.line, Some(&best.plan.schedule), time_left);
            return self.conclude(&pool, best);
        }
        // The time is asked for once a solve, which makes a measure of work without a clock.
        let counted = &|| {
            solves.set(solves.get() + 1);
            time_left()
        };
        let mut best = search.plan(line, Some(&proof), counted);
        search.improve(&mut best, lines, counted);
        while !time_left().is_zero() {
            let exchanges = pool.exchanges(&best.line);
            if !search.improve(&mut best, exchanges, counted) {
                break;
            }
        }
        self.conclude(&pool, best)
    }

    /// The promises with as much of the margin as each can have, and a way to keep them.
    fn with_margin(&self, time_left: &dyn Fn() -> Duration) -> (Vec<Promise>, Line, Schedule) {
        let pool = Pool::new(&self.site, self.now, &self.packs, &self.promises);
        let (line, proof) = pool.keep_most(time_left);
        let mut promises = self.promises.clone();
        if self.margin > Hours::ZERO {
            promises.iter_mut().for_each(|promise| promise.due = (-self.margin).after(promise.due));
            let early =
                Pool::new(&self.site, self.now, &self.packs, &promises).keep_most(time_left);
            if early.0.len() >= line.len() {
                return (promises, early.0, early.1);
            }
            for (promise, pack) in promises.iter_mut().zip(pool.packs_of(&line)) {
                let finish = pack.and_then(|pack| proof.charges[pack].finish);
                promise.due = finish.map_or(promise.due, |finish| finish.max(promise.due));
            }
        }
        (promises, line, proof)
    }

    /// Lines that are best by what each pair would cost with the site to itself, without and with
    /// a surcharge on the power that it needs.
    fn cheapest_lines(&self, pool: &Pool, line: &[usize], time_left: Duration) -> Vec<Line> {
        if !(3..=MANY).contains(&line.len()) {
            return Vec::new();
        }
        let (alone, peak) = (Headroom::for_packs(&self.site, self.now, 1), Peak::default());
        let pairs = (0..line.len()).flat_map(|place| (0..line.len()).map(move |at| (place, at)));
        let pairs: Vec<_> = pairs.filter(|&(place, at)| pool.can_keep(place, line[at])).collect();
        let measures = pairs.iter().map(|&(place, at)| {
            let job = pool.job(place, line[at]);
            let job = Job { due: job.due.min(Hours(168.0).after(self.now)), ..job };
            if job.is_done_at(job.from) || job.due <= self.now {
                return (0.0, 0.0);
            }
            let jobs = [job];
            let problem = Problem::new(&alone, &self.tariff, &jobs, &peak);
            let mut cost = problem.greedy().cost;
            if line.len() <= SEVERAL {
                cost = cost.min(problem.paths(false).cost);
            }
            (cost.0, (job.to - job.from).0 / Hours::between(self.now, job.due).0.sqrt())
        });
        let (costs, loads): (Vec<_>, Vec<_>) = measures.unzip();
        let size = |values: &[f64]| values.iter().map(|value| value.abs()).fold(1e-12, f64::max);
        let (cost_size, load_size) = (size(&costs), size(&loads));
        let crowded =
            !self.site.is_ample_for(line.len(), self.now) || self.tariff.peak_charge().0 > 0.0;
        let surcharges: &[f64] = if crowded { &[1e-4, 0.3, 3.0] } else { &[1e-4] };
        let assigned = surcharges.iter().filter_map(|surcharge| {
            let weights = costs.iter().zip(&loads);
            let weights =
                weights.map(|(cost, load)| cost / cost_size + surcharge * load / load_size);
            assign(line, pairs.iter().copied().zip(weights), time_left)
        });
        assigned.collect()
    }

    fn conclude(&self, pool: &Pool, best: Candidate) -> StationPlan {
        let Candidate { line, jobs, mut plan } = best;
        let quick = earliest_deadline_first(&self.site, self.now, &jobs);
        let at_once = bill(&self.site, &self.tariff, self.now, &jobs, &quick, self.peak_so_far);
        if plan.source == Source::Standing {
            plan.source = if plan.schedule == quick { Source::AtOnce } else { Source::Solver };
        }
        StationPlan { packs: pool.packs_of(&line), jobs, plan, at_once }
    }
}

/// The line of least weight. A pair is a place in the line and a position in `promises`.
fn assign(
    promises: &[usize],
    pairs: impl Iterator<Item = ((usize, usize), f64)>,
    time_left: Duration,
) -> Option<Line> {
    let (mut variables, mut cost) = (ProblemVariables::new(), Expression::default());
    let (mut once, mut choices) = (vec![Expression::default(); 2 * promises.len()], Vec::new());
    for ((place, at), weight) in pairs {
        let chosen = variables.add(variable().min(0.0).max(1.0));
        cost.add_mul(weight, chosen);
        once[place] += chosen;
        once[promises.len() + at] += chosen;
        choices.push((promises[at], chosen));
    }
    // The corners of an assignment program are whole, and `pairs` are in order of place.
    let rows = once.into_iter().map(|sum| sum.eq(1.0)).collect();
    let solution = backend::minimise(variables, cost, rows, time_left).ok()?;
    choices.retain(|&(_, chosen)| solution.value(chosen) > 0.9);
    (choices.len() == promises.len()).then(|| choices.iter().map(|&(promise, _)| promise).collect())
}

struct Candidate {
    line: Line,
    jobs: Vec<Job>,
    plan: Plan,
}

struct Search<'a> {
    station: &'a Station,
    pool: &'a Pool<'a>,
    tried: Vec<Vec<Job>>,
    solves: &'a Cell<usize>,
}

impl Search<'_> {
    fn jobs(&self, line: &[usize]) -> Vec<Job> {
        let mut jobs = self.pool.jobs(line);
        let mut ready = self.station.ready.clone();
        ready.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
        let levels = ready.into_iter().flat_map(|(level, count)| std::iter::repeat_n(level, count));
        for (&pack, to) in self.pool.unpromised(line).iter().zip(levels) {
            jobs[pack] = Job { to, due: self.station.now, urgency: Urgency::Soft, ..jobs[pack] };
        }
        jobs
    }

    fn plan(
        &mut self,
        line: Line,
        standing: Option<&Schedule>,
        time_left: &dyn Fn() -> Duration,
    ) -> Candidate {
        let Station { ref site, ref tariff, now, peak_so_far, .. } = *self.station;
        let jobs = self.jobs(&line);
        let request = Request { site, tariff, now, jobs: &jobs, standing, peak_so_far };
        let plan = cheapest(&request, time_left);
        self.tried.push(sorted(&jobs));
        Candidate { line, jobs, plan }
    }

    /// Plans new lines while the effort lasts, and tells whether one was better.
    fn improve(
        &mut self,
        best: &mut Candidate,
        lines: Vec<Line>,

        time_left: &dyn Fn() -> Duration,
    ) -> bool {
        let before = best.plan.bill.total();
        for line in lines {
            let spent = self.tried.len() >= MOST_TRIED || self.solves.get() * line.len() >= EFFORT;
            if !spent && !self.tried.contains(&sorted(&self.jobs(&line))) {
                let other = self.plan(line, None, time_left);
                let saving = best.plan.bill.total() - other.plan.bill.total();
                if other.plan.schedule.keeps(&other.jobs) && saving.0 > 1e-5 * before.0.abs() {
                    *best = other;
                }
            }
        }
        best.plan.bill.total() < before
    }
}

/// Pairings that differ only among equal packs come to the same jobs.
fn sorted(jobs: &[Job]) -> Vec<Job> {
    let mut jobs = jobs.to_vec();
    jobs.sort_by(|a, b| {
        a.due.cmp(&b.due).then(a.to.0.total_cmp(&b.to.0)).then(a.from.0.total_cmp(&b.from.0))
    });
    jobs
}
