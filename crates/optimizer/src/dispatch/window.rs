//! Solves a window of requests together: as many as possible are served, at the least cost.

use std::collections::HashMap;

use swapgrid_model::Money;
use swapgrid_proto::v1::Verdict;
use swapgrid_roads::Search;

use super::stops::Packs;
use super::{Dispatcher, Plan, Request, Source, Supply};

#[derive(Clone, Debug)]
pub enum Outcome {
    Served(Plan),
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
    pub station: usize,
    pub level: usize,
    pub verdict: Verdict,
    pub cost: Money,
    pub rank: Money,
}

/// A request's plans of one swap, cheapest first, and what to say of each station.
#[derive(Default)]
struct Options {
    plans: Vec<Plan>,
    choices: Vec<Choice>,
}

impl Dispatcher<'_> {
    /// Plans of one swap compete exactly, as a flow. Trips that need several then take, in turn,
    /// from the packs that are left.
    pub fn decide(&self, requests: &[&Request]) -> Vec<Decision> {
        let options: Vec<Options> = requests.iter().map(|request| self.options(request)).collect();
        let mut plans = self.share_out(&options);
        let mut left: Option<Vec<Supply>> = None;
        for (place, request) in requests.iter().enumerate() {
            if plans[place].is_none() && request.max_swaps > 1 {
                let left = left.get_or_insert_with(|| {
                    let mut left = self.stations.to_vec();
                    plans.iter().flatten().for_each(|plan| take(&mut left, plan));
                    left
                });
                let rest = Dispatcher { stations: left, ..*self };
                plans[place] = rest.best_itinerary(request, Packs::Offered);
                plans[place].iter().for_each(|plan| take(left, plan));
            }
        }
        (requests.iter().zip(options).zip(plans))
            .map(|((request, options), plan)| self.decision(request, options.choices, plan))
            .collect()
    }

    fn options(&self, request: &Request) -> Options {
        let (roads, home) = (self.atlas.from(request.origin), self.atlas.to(request.destination));
        let mut options = Options::default();
        if let Some(direct) = self.finish(request, &[], &home) {
            options.plans.push(direct);
            return options;
        }
        for station in 0..self.stations.len() {
            self.add_station(&mut options, request, (&roads, &home), station);
        }
        options.plans.sort_by(by_rank);
        options
    }

    fn add_station(
        &self,
        options: &mut Options,
        request: &Request,
        (roads, home): (&Search, &Search),
        station: usize,
    ) -> Option<()> {
        let at = self.arrive(request, None, roads, station)?;
        let plans = |packs| {
            let stops = self.stops(request, at, packs).into_iter();
            stops.filter_map(|stop| self.finish(request, &[stop], home))
        };
        let ideal = plans(Packs::Unlimited).min_by(by_rank)?;
        let first = options.plans.len();
        options.plans.extend(plans(Packs::Offered));
        let (best, verdict) = match options.plans[first..].iter().min_by(|a, b| by_rank(a, b)) {
            Some(best) => (best, Verdict::Dearer),
            None if !self.stations[station].is_online(self.uptime) => (&ideal, Verdict::Offline),
            None if request.not_before.iter().any(|bar| bar.station == station) => {
                (&ideal, Verdict::Declined)
            }
            None => (&ideal, Verdict::NoPack),
        };
        options.choices.push(Choice::of(best, verdict)?);
        Some(())
    }

    /// The plan of one swap, or none, that each request gets.
    fn share_out(&self, options: &[Options]) -> Vec<Option<Plan>> {
        let mut buckets: HashMap<(usize, usize), usize> = HashMap::new();
        let mut capacities: Vec<u32> = Vec::new();
        let mut listed: Vec<Vec<&Plan>> = Vec::new();
        let mut choices: Vec<Vec<(usize, Money)>> = Vec::new();
        for Options { plans, .. } in options {
            let (mut kept, mut costs, mut room) = (Vec::new(), Vec::new(), 0);
            for plan in plans {
                let mut new_bucket = |packs| {
                    capacities.push(packs);
                    capacities.len() - 1
                };
                let bucket = match plan.stops.first().map(|stop| (stop.station, stop.source)) {
                    Some((station, Source::Offer(offer))) => *buckets
                        .entry((station, offer))
                        .or_insert_with(|| new_bucket(self.stations[station].offers[offer].packs)),
                    _ => new_bucket(u32::MAX),
                };
                if costs.iter().all(|&(known, _)| known != bucket) {
                    kept.push(plan);
                    costs.push((bucket, plan.rank()));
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
        listed.iter().zip(chosen).map(|(plans, place)| Some(plans[place?].clone())).collect()
    }

    fn decision(
        &self,
        request: &Request,
        mut choices: Vec<Choice>,
        plan: Option<Plan>,
    ) -> Decision {
        let chosen = plan.as_ref().filter(|plan| plan.stops.len() == 1);
        let chosen = chosen.and_then(|plan| Choice::of(plan, Verdict::Chosen));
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
                    && self.best_itinerary(request, Packs::Unlimited).is_some())
        };
        let outcome = match plan {
            Some(plan) => Outcome::Served(plan),
            None if reachable() => Outcome::NoStock,
            None => Outcome::Unreachable,
        };
        Decision { outcome, choices }
    }
}

impl Choice {
    fn of(plan: &Plan, verdict: Verdict) -> Option<Self> {
        let stop = plan.stops.first()?;
        let (cost, rank) = (plan.cost.total(), plan.rank());
        Some(Self { station: stop.station, level: stop.level, verdict, cost, rank })
    }
}

fn by_rank(a: &Plan, b: &Plan) -> std::cmp::Ordering {
    a.rank().0.total_cmp(&b.rank().0)
}

/// Takes a plan's packs out of the offers that it was made from.
pub fn take(stations: &mut [Supply], plan: &Plan) {
    for stop in &plan.stops {
        if let Source::Offer(offer) = stop.source {
            let packs = &mut stations[stop.station].offers[offer].packs;
            *packs = packs.saturating_sub(1);
        }
    }
}
