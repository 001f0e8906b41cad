//! The slow search for a whole station: the pairing by price, and its cheapest schedule.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::Kw;

use crate::chains::{Booking, Chains, Supply};
use crate::cheapest::Request;
use crate::job::Job;
use crate::pairing::{Effort, Pair, Paired, by_price};
use crate::promise::Tolerance;
use crate::proposal::{Key, Move, Proposal};
use crate::site::Site;
use crate::tariff::Tariff;
use crate::workload::{Unpromised, Workload};

/// What a search goes by, besides the station's packs and promises.
#[derive(Clone, Debug)]
pub struct Outlook {
    pub tariff: Tariff,
    /// The billing period's highest draw so far, up to which the peak charge is already owed.
    pub peak_so_far: Kw,
    /// When its schedule takes over. One that began before the search ended would come out short.
    pub start: Timestamp,
    pub effort: Effort,
}

/// A copy of all that the search needs, so that it can run on another thread.
#[derive(Debug)]
pub struct Search<Id> {
    site: Site,
    outlook: Outlook,
    tolerance: Tolerance,
    /// As the present schedule will have left it at the start.
    workload: Workload,
    keys: Vec<Key<Id>>,
    pairs: Vec<Pair>,
}

impl<Id: Clone + Ord> Search<Id> {
    /// Whole chains may change places, among the slots whose packs are here and promised. A pack
    /// that has been granted stays with its promise, and so does that of a delayed one.
    pub fn new<C>(site: &Site, chains: &C, unpromised: Vec<Unpromised>, outlook: Outlook) -> Self
    where
        C: Chains<Booking: Booking<Id = Id>>,
    {
        let mut workload = Workload::promised(chains, &[], |job, at| job.is_open() || at == 0);
        workload.extend(unpromised);
        let Workload { places, jobs, standing } = &mut workload;
        let mut pairs = Vec::new();
        for (index, (job, &(slot, place))) in jobs.iter_mut().zip(&*places).enumerate() {
            let charges = job.is_open();
            job.from = standing.charges[index].soc_at(site, chains.now(), job, outlook.start);
            if let (Some(0), Supply::Pack(soc)) = (place, chains.supply(slot)) {
                let promise = chains.promise(&chains.chain(slot)[0]);
                let pair = Pair { job: index, soc: if charges { job.from } else { soc }, promise };
                pairs.extend((promise.deadline <= promise.due).then_some(pair));
            }
        }
        let keys = places.iter().map(|&place| Key::of(chains.chain(place.0), place)).collect();
        Self { site: site.clone(), outlook, tolerance: chains.tolerance(), workload, keys, pairs }
    }

    /// Whether no pack needs charging, so that there is nothing to gain.
    pub fn is_idle(&self) -> bool {
        !self.workload.jobs.iter().any(Job::is_open)
    }

    /// `time_left` tells how long it may still take, since this crate reads no clock.
    /// `&|| Duration::MAX` gives the same answer on every machine.
    pub fn run(self, time_left: &dyn Fn() -> Duration) -> Proposal<Id> {
        let Self { site, outlook, tolerance, workload, keys, pairs } = self;
        let Outlook { ref tariff, peak_so_far, start, effort } = outlook;
        let (jobs, standing) = (&workload.jobs[..], Some(&workload.standing));
        let request = Request { site: &site, tariff, now: start, jobs, standing, peak_so_far };
        let Paired { promises, priced } = by_price(&request, &pairs, tolerance, effort, time_left);

        let (mut owners, mut moves) = (keys.clone(), Vec::new());
        for (pack, promise) in pairs.iter().zip(promises) {
            let (from, to) = (pairs[promise].job, pack.job);
            if let Key::Promise(first) = &keys[from]
                && from != to
            {
                owners[to] = keys[from].clone();
                let (from, to) = (workload.places[from].0, workload.places[to].0);
                moves.push(Move { first: first.clone(), from, to });
            }
        }
        let charges = owners.into_iter().zip(priced.schedule.charges).collect();
        Proposal { start, moves, charges, source: priced.source }
    }
}
