//! The power and the chargers that are still free over time, and fitting one more job into them.

use jiff::Timestamp;
use swapgrid_model::{Hours, Kw, Soc};

use crate::job::{Charge, Job, Period, append};
use crate::pace::{Grain, tidy};
use crate::site::Site;

/// Less than this is rounding, not power.
pub(crate) const TRICKLE: Kw = Kw(1e-4);

/// What a site has left once some charges are taken from it.
#[derive(Clone, Debug)]
pub struct Headroom<'a> {
    pub(crate) site: &'a Site,
    pub(crate) now: Timestamp,
    /// In order, the first at `now`. The last holds for ever.
    steps: Vec<Step>,
    /// Whether packs compete at all. If not, nothing needs to be counted.
    shared: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub start: Timestamp,
    /// At the packs.
    pub power: Kw,
    /// A count, but infinite where there is no limit.
    pub chargers: f64,
}

/// A pack part of the way through its job, and the periods that brought it there.
#[derive(Clone, Debug)]
pub(crate) struct Progress {
    pub soc: Soc,
    pub to: Soc,
    pub periods: Vec<Period>,
    pub finish: Option<Timestamp>,
}

impl Progress {
    pub fn new(job: &Job) -> Self {
        let finish = job.is_done_at(job.from).then_some(job.release);
        Self { soc: job.from, to: job.to, periods: Vec::new(), finish }
    }

    pub fn into_charge(self, job: &Job) -> Charge {
        let on_time = self.finish.is_some_and(|finish| finish <= job.due.max(job.release));
        Charge { periods: self.periods, finish: self.finish, on_time }
    }
}

impl<'a> Headroom<'a> {
    /// All that the site has from `now` on.
    pub fn new(site: &'a Site, now: Timestamp) -> Self {
        let chargers = site.chargers().map_or(f64::INFINITY, |count| count as f64);
        let step = |(start, limit): (Timestamp, Kw)| {
            let power = limit * site.efficiency();
            let ample = power >= site.pack_peak() * chargers;
            Step { start, power: if ample { Kw::UNLIMITED } else { power }, chargers }
        };
        let steps: Vec<_> = site.limits_from(now).map(step).collect();
        let shared = chargers.is_finite() || steps.iter().any(|step| step.power.0.is_finite());
        Self { site, now, steps, shared }
    }

    /// What `charges` leave free. Pass the hard jobs' alone to see what a new promise could have.
    pub fn left_by<'c>(
        site: &'a Site,
        now: Timestamp,
        charges: impl IntoIterator<Item = &'c Charge>,
    ) -> Self {
        let mut headroom = Self::new(site, now);
        charges.into_iter().for_each(|charge| headroom.take(charge));
        headroom
    }

    /// For at most `packs` jobs, which spares the counting if they cannot get in each other's way.
    pub(crate) fn for_packs(site: &'a Site, now: Timestamp, packs: usize) -> Self {
        if !site.is_ample_for(packs, now) {
            return Self::new(site, now);
        }
        let steps = vec![Step { start: now, power: Kw::UNLIMITED, chargers: f64::INFINITY }];
        Self { site, now, steps, shared: false }
    }

    /// The quickest charge for `job` in what is free, late or not. Nothing is taken yet.
    pub fn fit(&self, job: &Job) -> Charge {
        let job = job.at(self.now);
        let mut progress = Progress::new(&job);
        // Stopping at the due time lets a pack within tolerance then count as on time.
        let due = job.due.max(job.release);
        for window in [(job.release, due), (due, Timestamp::MAX)] {
            self.run(&mut progress, window, Grain::Coarse, |_| Kw::UNLIMITED);
        }
        progress.into_charge(&job)
    }

    /// The earliest time at which a pack at `from`, free from `release`, could have each of
    /// `levels`. A hard job that is due then fits.
    pub fn earliest(
        &self,
        from: Soc,
        release: Timestamp,
        levels: &[Soc],
    ) -> Vec<Option<Timestamp>> {
        let finish = |&to: &Soc| self.fit(&Job::hard(from, to, release, Timestamp::MAX)).finish;
        levels.iter().map(finish).collect()
    }

    /// Marks a charge's power and its charger as used.
    pub fn take(&mut self, charge: &Charge) {
        self.shift(&charge.periods, -1.0);
    }

    /// Undoes `take`.
    pub fn give_back(&mut self, charge: &Charge) {
        self.shift(&charge.periods, 1.0);
    }

    /// Whether all of a charge's periods lie within what is free.
    pub fn has_room_for(&self, charge: &Charge) -> bool {
        self.first_overload(&charge.periods).is_none()
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.shared
    }

    pub(crate) fn first_overload(&self, periods: &[Period]) -> Option<Timestamp> {
        periods.iter().filter(|period| period.limit > Kw::ZERO).find_map(|period| {
            self.within((period.start, period.end))
                .find(|(step, _)| step.chargers < 1.0 || step.power + TRICKLE < period.limit)
                .map(|(step, _)| step.start)
        })
    }

    pub(crate) fn shift(&mut self, periods: &[Period], sign: f64) {
        if !self.shared {
            return;
        }
        for period in periods {
            if period.end > period.start.max(self.now) && period.limit > Kw::ZERO {
                let (first, last) = (self.split(period.start), self.split(period.end));
                for step in &mut self.steps[first..last] {
                    step.power += period.limit.min(Kw(1e9)) * sign;
                    step.chargers += sign;
                }
                self.join(last);
                self.join(first);
            }
        }
    }

    /// The index of the step that starts at `time`, which is made if need be.
    fn split(&mut self, time: Timestamp) -> usize {
        let index = self.index_at(time);
        let step = self.steps[index];
        if step.start >= time {
            return index;
        }
        self.steps.insert(index + 1, Step { start: time, ..step });
        index + 1
    }

    fn join(&mut self, index: usize) {
        if let Some([before, step]) = self.steps.get(index.saturating_sub(1)..=index)
            && before.chargers == step.chargers
            && (before.power == step.power || (before.power - step.power).0.abs() < 1e-10)
        {
            self.steps.remove(index);
        }
    }

    fn index_at(&self, time: Timestamp) -> usize {
        self.steps.partition_point(|step| step.start <= time).saturating_sub(1)
    }

    /// The steps cut to a window, each with its end.
    pub(crate) fn within(
        &self,
        (start, end): (Timestamp, Timestamp),
    ) -> impl Iterator<Item = (Step, Timestamp)> {
        (self.index_at(start)..self.steps.len()).map_while(move |index| {
            let step = Step { start: self.steps[index].start.max(start), ..self.steps[index] };
            let until = self.steps.get(index + 1).map_or(end, |next| next.start.min(end));
            (step.start < end).then_some((step, until))
        })
    }

    /// Charges through a window with what is free, and at most what `cap` allows in each step.
    pub(crate) fn run(
        &self,
        progress: &mut Progress,
        window: (Timestamp, Timestamp),
        grain: Grain,
        cap: impl Fn(&Step) -> Kw,
    ) {
        let pace = &self.site.pace;
        let mut last = None;
        for (step, end) in self.within(window) {
            if progress.finish.is_some() {
                return;
            }
            let free = step.power.min(cap(&step));
            if step.chargers < 1.0 || free < TRICKLE {
                continue;
            }
            let grain = if step.power == Kw::UNLIMITED { Grain::Whole } else { grain };
            let (free, mut start) = (tidy(free), step.start);
            while start < end && progress.finish.is_none() {
                let stage = pace.stage(progress.soc, grain);
                let (limit, goal) = (stage.limit.min(free), stage.end.min(progress.to));
                let span = Hours::between(start, end);
                let (mut soc, taken) = pace.advance(progress.soc, goal, limit, span);
                let stop =
                    if taken < span { whole_second_after(start, taken).min(end) } else { end };
                if stop < end || soc >= goal {
                    let rest = Hours::between(start, stop) - taken;
                    soc = pace.advance(soc, progress.to, limit, rest.max(Hours::ZERO)).0;
                }
                append(&mut progress.periods, Period { start, end: stop, limit });
                progress.finish = soc.at_least(progress.to).then_some(stop);
                (progress.soc, start, last) = (soc, stop, Some(stop));
            }
        }
        if progress.soc >= progress.to - Job::TOLERANCE / 2.0 {
            progress.finish = progress.finish.or(last);
        }
    }
}

/// Chargers take their profiles in whole seconds. The result is always later than `start`.
pub(crate) fn whole_second_after(start: Timestamp, time: Hours) -> Timestamp {
    let fraction = f64::from(start.subsec_nanosecond()) / 1e9;
    let seconds = (fraction + time.0 * 3600.0 - 1e-7).ceil().max(1.0) as i64;
    Timestamp::from_second(start.as_second().saturating_add(seconds)).unwrap_or(Timestamp::MAX)
}
