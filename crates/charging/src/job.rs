//! The unit of work, one pack to bring to a level in a window, and the periods that do it.

use jiff::Timestamp;
use swapgrid_model::{Kw, Soc};

/// How much depends on a job. When power is short, the kinds are served in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// A promise depends on it.
    Hard,
    /// Wanted by its due time, or as soon after as the hard jobs allow: a pack to keep ready.
    /// Due now, it means "as soon as possible, whatever the price".
    Soft,
    /// Nobody waits for it. It charges only while that earns money, and never past its due time.
    Spare,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Job {
    /// The pack's charge at `release`, or now if that has passed.
    pub from: Soc,
    /// The charge at which the pack stops.
    pub to: Soc,
    pub release: Timestamp,
    pub due: Timestamp,
    pub urgency: Urgency,
}

impl Job {
    /// A pack this close to its level has reached it.
    pub const TOLERANCE: Soc = Soc(1e-6);

    pub fn hard(from: Soc, to: Soc, release: Timestamp, due: Timestamp) -> Self {
        Self { from, to, release, due, urgency: Urgency::Hard }
    }

    pub fn soft(from: Soc, to: Soc, release: Timestamp, due: Timestamp) -> Self {
        Self { from, to, release, due, urgency: Urgency::Soft }
    }

    /// The job as it stands at `now`. Odd readings are clamped, and no reading counts as empty.
    pub(crate) fn at(&self, now: Timestamp) -> Self {
        let sane = |soc: Soc| soc.max(Soc::ZERO).min(Soc::FULL);
        Self { from: sane(self.from), to: sane(self.to), release: self.release.max(now), ..*self }
    }

    /// Whether its pack is below its level at all.
    pub(crate) fn is_open(&self) -> bool {
        self.from < self.to
    }

    pub(crate) fn is_done_at(&self, soc: Soc) -> bool {
        soc >= self.to - Self::TOLERANCE
    }
}

/// A limit on one charger from `start` until `end`. The pack takes the lesser of it and its curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub start: Timestamp,
    pub end: Timestamp,
    /// At the pack, after losses.
    pub limit: Kw,
}

/// How one job is charged. Outside its periods the charger is off.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Charge {
    /// In order of time, without overlap.
    pub periods: Vec<Period>,
    /// When the pack reaches its level; `None` if these periods never bring it there.
    pub finish: Option<Timestamp>,
    /// Whether it has its level when it is due. A pack that has it already is never late.
    pub on_time: bool,
}

impl Charge {
    /// For a pack that has had its level since `time`.
    pub(crate) fn done(time: Timestamp) -> Self {
        Self { periods: Vec::new(), finish: Some(time), on_time: true }
    }

    pub fn limit_at(&self, time: Timestamp) -> Kw {
        match self.periods.get(self.periods.partition_point(|period| period.end <= time)) {
            Some(period) if period.start <= time => period.limit,
            _ => Kw::ZERO,
        }
    }
}

/// One charge for each job, in the jobs' order. A caller whose jobs come and go keeps each charge
/// with its job and collects them again; a new job gets `Charge::default()`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    pub charges: Vec<Charge>,
}

impl Schedule {
    /// The indices of the hard jobs that are not on time.
    pub fn late<'a>(&'a self, jobs: &'a [Job]) -> impl Iterator<Item = usize> + 'a {
        (0..jobs.len()).filter(|&index| {
            jobs[index].urgency == Urgency::Hard
                && !self.charges.get(index).is_some_and(|charge| charge.on_time)
        })
    }

    /// Whether every hard job is on time.
    pub fn keeps(&self, jobs: &[Job]) -> bool {
        self.late(jobs).next().is_none()
    }
}

impl FromIterator<Charge> for Schedule {
    fn from_iter<I: IntoIterator<Item = Charge>>(charges: I) -> Self {
        Self { charges: charges.into_iter().collect() }
    }
}

/// The periods, or their parts, that lie after `now`.
pub fn ahead(periods: &[Period], now: Timestamp) -> impl Iterator<Item = Period> {
    let left = periods.iter().filter(move |period| period.end > now);
    left.map(move |period| Period { start: period.start.max(now), ..*period })
}

/// Appends a period, joining it to the last if it only continues it.
pub(crate) fn append(periods: &mut Vec<Period>, period: Period) {
    match periods.last_mut() {
        Some(last) if last.end == period.start && (last.limit - period.limit).0.abs() < 1e-7 => {
            last.end = period.end;
        }
        _ => periods.push(period),
    }
}
