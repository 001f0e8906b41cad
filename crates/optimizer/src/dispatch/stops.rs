//! The swaps that a vehicle could make at one station, and the plan that a list of them comes to.

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Cost, Costs, Hours, Km, Money, Rules, Soc};
use swapgrid_roads::Search;

use super::{Dispatcher, Request};

/// Where a stop's pack comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// A place in the station's offers.
    Offer(usize),
    /// A place in the request's held promises.
    Held(usize),
    /// Nowhere: the question is only whether the roads allow the stop.
    Imagined,
}

/// Whether stops are limited by what the stations offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packs {
    Offered,
    Unlimited,
}

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub station: usize,
    pub level: usize,
    pub source: Source,
    /// From the stop before, or from the origin.
    pub distance: Km,
    pub arrival: Timestamp,
    pub arrival_soc: Soc,
    /// When the swap starts: the arrival, or the end of a wait.
    pub due: Timestamp,
    /// The unit costs at this station and hour.
    pub rates: Costs,
    pub recharge: Money,
    /// The station's price and the cost of waiting, which steer the choice but are not paid.
    pub surcharge: Money,
}

/// A feasible way to the destination. Without stops, the trip is direct.
#[derive(Clone, Debug)]
pub struct Plan {
    pub stops: Vec<Stop>,
    pub arrival: Timestamp,
    pub final_soc: Soc,
    /// From the request's origin.
    pub distance: Km,
    pub cost: Cost,
}

impl Plan {
    /// What the choice between plans minimises.
    pub fn rank(&self) -> Money {
        self.cost.total() + self.stops.iter().map(|stop| stop.surcharge).sum()
    }
}

/// A vehicle at a station, before its swap.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub station: usize,
    pub distance: Km,
    pub time: Timestamp,
    pub soc: Soc,
}

/// `time` after `start`, rounded up to the second.
pub fn later(start: Timestamp, time: Hours) -> Timestamp {
    let exact = start.as_millisecond() as f64 / 1e3 + time.0 * 3600.0;
    Timestamp::from_second((exact - 1e-3).ceil() as i64).unwrap_or(Timestamp::MAX)
}

impl Dispatcher<'_> {
    /// The vehicle at `station`, having come from its origin or from the stop `before`. `roads` is
    /// the search from there.
    pub(super) fn arrive(
        &self,
        request: &Request,
        before: Option<&Stop>,
        roads: &Search,
        station: usize,
    ) -> Option<Arrival> {
        let node = self.stations[station].node?;
        let distance = roads.distance(node);
        let (soc, left) = match before {
            None => (request.reach_first_station(distance)?, request.depart),
            Some(stop) => {
                let level = request.rules.pack.levels[stop.level];
                (request.rules.reach_station(level, distance)?, self.leaves(stop))
            }
        };
        Some(Arrival { station, distance, time: later(left, roads.time(node)?), soc })
    }

    fn leaves(&self, stop: &Stop) -> Timestamp {
        stop.due.checked_add(self.stations[stop.station].swap_time).unwrap_or(Timestamp::MAX)
    }

    /// Every level, from every source, that the vehicle can have within its patience.
    pub(super) fn stops(&self, request: &Request, at: Arrival, packs: Packs) -> Vec<Stop> {
        let supply = &self.stations[at.station];
        let levels = &request.rules.pack.levels;
        let mut stops = Vec::new();
        let mut add = |level: usize, source: Source, due: Timestamp| {
            if Rules::is_gain(at.soc, levels[level]) {
                stops.push(self.stop(request, at, level, source, due));
            }
        };
        if packs == Packs::Unlimited {
            (0..levels.len()).for_each(|level| add(level, Source::Imagined, at.time));
            return stops;
        }
        let online = supply.is_online(self.uptime);
        for (place, held) in request.held.iter().enumerate() {
            let in_time = at.time <= held.hold_until || (held.extendable && online);
            if held.station == at.station && in_time {
                add(held.level, Source::Held(place), at.time.max(held.due));
            }
        }
        let patience = later(at.time, request.max_wait);
        for (place, offer) in supply.offers.iter().enumerate().filter(|o| online && o.1.packs > 0) {
            for window in offer.windows.iter().filter(|window| window.from <= patience) {
                let declined = (request.not_before.iter())
                    .filter(|bar| (bar.station, bar.level) == (at.station, window.level))
                    .map(|bar| bar.time);
                let due = supply.next_bay(declined.fold(at.time.max(window.from), Ord::max));
                if due <= patience.min(window.until) {
                    add(window.level, Source::Offer(place), due);
                }
            }
        }
        stops
    }

    fn stop(
        &self,
        request: &Request,
        at: Arrival,
        level: usize,
        source: Source,
        due: Timestamp,
    ) -> Stop {
        let (rules, supply) = (&request.rules, &self.stations[at.station]);
        let energy_per_kwh = supply.energy_price(due).unwrap_or(rules.costs.energy_per_kwh);
        let rates = Costs { energy_per_kwh, ..rules.costs };
        let wait = due.duration_since(at.time).div_duration_f64(SignedDuration::from_mins(1));
        Stop {
            station: at.station,
            level,
            source,
            distance: at.distance,
            arrival: at.time,
            arrival_soc: at.soc,
            due,
            rates,
            recharge: rules.recharge_cost_at(&rates, at.soc, rules.pack.levels[level]),
            surcharge: supply.price(level) + self.wait_per_minute * wait,
        }
    }

    /// The plan that drives on from the last of `stops`. `home` is the search to the destination.
    pub(super) fn finish(&self, request: &Request, stops: &[Stop], home: &Search) -> Option<Plan> {
        let rules = &request.rules;
        let (node, soc, left) = match stops.last() {
            None => (request.origin, request.soc, request.depart),
            Some(stop) => {
                let node = self.stations[stop.station].node?;
                (node, rules.pack.levels[stop.level], self.leaves(stop))
            }
        };
        let final_soc = request.reach_destination(soc, home.distance(node))?;
        let distance = home.distance(node) + stops.iter().map(|stop| stop.distance).sum();
        let cost = match stops {
            [] => Cost::default(),
            _ => Cost {
                detour: rules.detour_cost(distance - home.distance(request.origin).min(distance)),
                recharge: stops.iter().map(|stop| stop.recharge).sum(),
                residual: rules.residual_value(final_soc),
            },
        };
        let arrival = later(left, home.time(node)?);
        Some(Plan { stops: stops.to_vec(), arrival, final_soc, distance, cost })
    }
}
