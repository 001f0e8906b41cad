//! Solves a window of requests together: as many as possible are served, at the least cost.

use std::collections::HashMap;

use swapgrid_model::{LevelId, Money};

use super::itinerary;
use super::proposal::{Proposal, Source};
use super::request::Request;
use super::search::{Arrival, Dispatcher, Packs, TripSearch};
use super::supply::Supply;
use crate::ids::StationIndex;

#[derive(Clone, Debug)]
pub enum Outcome {
    Served(Proposal),
    Unreachable,
    NoStock,
}

#[derive(Clone, Debug)]
pub struct Decision {
    pub outcome: Outcome,
    /// Each station at which the roads allow one swap; the chosen first, then by cost.
    pub choices: Vec<Choice>,
}

/// The best that one station could do for a request.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub station: StationIndex,
    pub level: LevelId,
    pub verdict: Verdict,
    pub cost: Money,
    rank: Money,
}

/// Why a trip does or does not make its one swap at a station. reservation.proto explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Chosen,
    Dearer,
    Taken,
    NoPack,
    Offline,
    Declined,
    OutOfReach,
    TooFarFromDestination,
}

/// A request's proposals of one swap, cheapest first, and what to say of each station.
#[derive(Default)]
struct Options {
    proposals: Vec<Proposal>,
    choices: Vec<Choice>,
}

/// Proposals of one swap compete exactly, as a flow. Trips that need several then take, in turn,
/// from the packs that are left.
pub fn decide<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    requests: &[&Request],
) -> Vec<Decision> {
    let options: Vec<_> = requests.iter().map(|it| Options::of(&dispatcher.search(it))).collect();
    let mut served = share_out(dispatcher, &options);
    let take = |left: &mut [Supply], proposal: &Proposal| {
        proposal.stops.iter().for_each(|stop| left[stop.station.0].take(stop.source));
    };
    let mut left: Option<Vec<Supply>> = None;
    for (place, request) in requests.iter().enumerate() {
        if served[place].is_none() && request.max_swaps > 1 {
            let Dispatcher { routes, stations, uptime, wait_per_minute } = *dispatcher;
            let left = left.get_or_insert_with(|| {
                let mut left = Vec::from_iter(stations.iter().map(|it| it.as_ref().clone()));
                served.iter().flatten().for_each(|proposal| take(&mut left, proposal));
                left
            });
            let rest = Dispatcher { routes, stations: left, uptime, wait_per_minute };
            served[place] = itinerary::best(&rest, request, Packs::Offered);
            served[place].iter().for_each(|proposal| take(left, proposal));
        }
    }
    (requests.iter().zip(options).zip(served))
        .map(|((request, options), served)| decision(dispatcher, request, options.choices, served))
        .collect()
}

impl Options {
    fn of<S: AsRef<Supply>>(search: &TripSearch<S>) -> Self {
        let mut options = Self::default();
        if let Some(direct) = search.finish(&[]) {
            options.proposals.push(direct);
            return options;
        }
        for at in search.arrivals(None, |_| true) {
            options.add_station(search, at);
        }
        options.proposals.sort_by(Proposal::by_rank);
        options
    }

    fn add_station<S: AsRef<Supply>>(&mut self, search: &TripSearch<S>, at: Arrival) {
        let TripSearch { dispatcher, request, .. } = search;
        let proposals =
            |packs| search.stops(at, packs).into_iter().filter_map(|stop| search.finish(&[stop]));
        let Some(ideal) = proposals(Packs::Unlimited).min_by(Proposal::by_rank) else { return };
        let first = self.proposals.len();
        self.proposals.extend(proposals(Packs::Offered));
        let (best, verdict) = match self.proposals[first..].iter().min_by(|a, b| a.by_rank(b)) {
            Some(best) => (best, Verdict::Dearer),
            None if !dispatcher.supply(at.station).is_online(dispatcher.uptime) => {
                (&ideal, Verdict::Offline)
            }
            None if request.not_before.iter().any(|bar| bar.station == at.station) => {
                (&ideal, Verdict::Declined)
            }
            None => (&ideal, Verdict::NoPack),
        };
        self.choices.extend(Choice::of(best, verdict));
    }
}

/// The proposal of one swap, or none, that each request gets.
fn share_out<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    options: &[Options],
) -> Vec<Option<Proposal>> {
    let mut buckets: HashMap<(StationIndex, usize), usize> = HashMap::new();
    let mut capacities: Vec<u32> = Vec::new();
    let mut listed: Vec<Vec<&Proposal>> = Vec::new();
    let mut choices: Vec<Vec<(usize, Money)>> = Vec::new();
    for Options { proposals, .. } in options {
        let (mut kept, mut costs, mut room) = (Vec::new(), Vec::new(), 0);
        for proposal in proposals {
            let mut new_bucket = |packs| {
                capacities.push(packs);
                capacities.len() - 1
            };
            let bucket = match proposal.stops.first().map(|stop| (stop.station, stop.source)) {
                Some((station, Source::Offer(offer))) => *buckets
                    .entry((station, offer))
                    .or_insert_with(|| new_bucket(dispatcher.supply(station).offers[offer].packs)),
                _ => new_bucket(u32::MAX),
            };
            if costs.iter().all(|&(known, _)| known != bucket) {
                kept.push(proposal);
                costs.push((bucket, proposal.rank()));
                room += u64::from(capacities[bucket]);
            }
            // With room for the whole window in cheaper choices, no dearer one can be needed.
            if room >= options.len() as u64 {
                break;
            }
        }
        listed.push(kept);
        choices.push(costs);
    }
    let chosen = swapgrid_solver::assign(&capacities, &choices).chosen;
    listed.iter().zip(chosen).map(|(kept, place)| Some(kept[place?].clone())).collect()
}

fn decision<S: AsRef<Supply>>(
    dispatcher: &Dispatcher<S>,
    request: &Request,
    mut choices: Vec<Choice>,
    served: Option<Proposal>,
) -> Decision {
    let chosen = served.as_ref().filter(|proposal| proposal.stops.len() == 1);
    let chosen = chosen.and_then(|proposal| Choice::of(proposal, Verdict::Chosen));
    for choice in &mut choices {
        match chosen {
            Some(chosen) if chosen.station == choice.station => *choice = chosen,
            Some(chosen) if chosen.rank <= choice.rank => {}
            _ if choice.verdict == Verdict::Dearer => choice.verdict = Verdict::Taken,
            _ => {}
        }
    }
    choices.sort_by(|a, b| {
        let passed_over = |choice: &Choice| choice.verdict != Verdict::Chosen;
        passed_over(a).cmp(&passed_over(b)).then(a.rank.0.total_cmp(&b.rank.0))
    });
    let reachable = || {
        !choices.is_empty()
            || (request.max_swaps > 1
                && itinerary::best(dispatcher, request, Packs::Unlimited).is_some())
    };
    let outcome = match served {
        Some(proposal) => Outcome::Served(proposal),
        None if reachable() => Outcome::NoStock,
        None => Outcome::Unreachable,
    };
    Decision { outcome, choices }
}

impl Choice {
    fn of(proposal: &Proposal, verdict: Verdict) -> Option<Self> {
        let stop = proposal.stops.first()?;
        let (cost, rank) = (proposal.itinerary.cost.total(), proposal.rank());
        Some(Self { station: stop.station, level: stop.level, verdict, cost, rank })
    }
}
