//! All the charging that a station has to do, lined up for the scheduler.

use crate::chains::{Booking, Chains};
use crate::job::{Charge, Job, Schedule};

/// A pack that no promise counts on: what is wanted of it, and how it charges at present.
#[derive(Clone, Debug, PartialEq)]
pub struct Unpromised {
    pub slot: usize,
    pub job: Job,
    pub charge: Charge,
}

#[derive(Debug, Default)]
pub struct Workload {
    /// For each job its slot, and for a promise its place in the chain.
    pub places: Vec<(usize, Option<usize>)>,
    pub jobs: Vec<Job>,
    pub standing: Schedule,
}

impl Workload {
    /// The jobs whose packs have yet to reach their levels.
    pub fn open<C: Chains>(chains: &C, unpromised: Vec<Unpromised>) -> Self {
        let mut workload = Self::promised(chains, &[], |job, _| job.is_open());
        workload.extend(unpromised);
        workload
    }

    /// The promises that `wanted` picks by job and place, as they would be after `edits`. One that
    /// would have no pack is left out.
    pub(crate) fn promised<C: Chains>(
        chains: &C,
        edits: &[(usize, Vec<C::Booking>)],
        wanted: impl Fn(&Job, usize) -> bool,
    ) -> Self {
        let mut workload = Self::default();
        for (slot, chain) in edited(chains, edits).into_iter().enumerate() {
            for (place, booking) in chain.iter().enumerate() {
                if let Some(job) = chains.job(slot, chain, place).filter(|job| wanted(job, place)) {
                    workload.push((slot, Some(place)), job, booking.charge().clone());
                }
            }
        }
        workload
    }

    pub(crate) fn extend(&mut self, unpromised: Vec<Unpromised>) {
        for Unpromised { slot, job, charge } in unpromised {
            self.push((slot, None), job, charge);
        }
    }

    fn push(&mut self, place: (usize, Option<usize>), job: Job, charge: Charge) {
        self.places.push(place);
        self.jobs.push(job);
        self.standing.charges.push(charge);
    }
}

/// Each slot's chain as it would be after `edits`.
pub(crate) fn edited<'a, C: Chains>(
    chains: &'a C,
    edits: &'a [(usize, Vec<C::Booking>)],
) -> Vec<&'a [C::Booking]> {
    let mut all: Vec<_> = (0..chains.slot_count()).map(|slot| chains.chain(slot)).collect();
    edits.iter().for_each(|(slot, chain)| all[*slot] = chain);
    all
}
