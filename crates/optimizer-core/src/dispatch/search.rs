//! The steps of a search for one trip: reach a station, swap there, and drive on to the
//! destination. Dispatch asks the roads nowhere else.

use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::time::shifted;
use swapgrid_model::{Costs, Km, LevelId, Money, NodeId, Rules, Soc};
use swapgrid_roads::{RouteCache, Search};

use super::proposal::{Proposal, Source, Stop, whole_second_after};
use super::request::Request;
use super::supply::Supply;
use crate::ids::StationIndex;

/// One look at the network. A [`StationIndex`] is a place in `stations`.
pub struct Dispatcher<'a, S> {
    pub routes: &'a RouteCache,
    pub stations: &'a [S],
    pub uptime: Duration,
    pub wait_per_minute: Money,
}

/// The network as one request sees it.
pub(super) struct TripSearch<'a, S> {
    pub dispatcher: &'a Dispatcher<'a, S>,
    pub request: &'a Request,
    to_destination: Arc<Search>,
}

/// Whether stops are limited by what the stations offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packs {
    Offered,
    Unlimited,
}

/// A vehicle at a station, before its swap.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub station: StationIndex,
    distance: Km,
    time: Timestamp,
    soc: Soc,
}

impl<S: AsRef<Supply>> Dispatcher<'_, S> {
    pub(super) fn supply(&self, station: StationIndex) -> &Supply {
        self.stations[station.0].as_ref()
    }

    pub(super) fn search<'a>(&'a self, request: &'a Request) -> TripSearch<'a, S> {
        let to_destination = self.routes.to(request.destination);
        TripSearch { dispatcher: self, request, to_destination }
    }

    /// The stations that are on the roads.
    fn sites(&self) -> impl Iterator<Item = (StationIndex, NodeId)> {
        let supplies = self.stations.iter().map(S::as_ref).enumerate();
        supplies.filter_map(|(station, supply)| Some((StationIndex(station), supply.node?)))
    }

    /// The stations to which a road leads from `node`, nearest first.
    pub(crate) fn nearest_stations(&self, node: NodeId) -> Vec<(StationIndex, Km)> {
        let roads = self.routes.from(node);
        let mut stations: Vec<_> = (self.sites())
            .map(|(station, node)| (station, roads.distance(node)))
            .filter(|&(_, distance)| distance < Km::INFINITE)
            .collect();
        stations.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        stations
    }
}

impl<S: AsRef<Supply>> TripSearch<'_, S> {
    /// The shortest road from the origin to the destination.
    pub fn direct(&self) -> Km {
        self.to_destination.distance(self.request.origin)
    }

    /// The shortest road from a station to the destination.
    pub fn onward(&self, station: StationIndex) -> Km {
        let node = self.dispatcher.supply(station).node;
        node.map_or(Km::INFINITE, |node| self.to_destination.distance(node))
    }

    /// Where, with what charge and when the vehicle leaves the stop `before`, or else its origin.
    fn departure(&self, before: Option<&Stop>) -> Option<(NodeId, Soc, Timestamp)> {
        let request = self.request;
        let Some(stop) = before else { return Some((request.origin, request.soc, request.depart)) };
        let supply = self.dispatcher.supply(stop.station);
        Some((supply.node?, request.soc_of(stop.level), shifted(stop.due, supply.terms.swap_time)))
    }

    /// The vehicle at each `wanted` station that it can reach from the stop `before`, or else from
    /// its origin.
    pub fn arrivals(
        &self,
        before: Option<&Stop>,
        wanted: impl Fn(StationIndex) -> bool,
    ) -> Vec<Arrival> {
        let Some((here, soc, left)) = self.departure(before) else { return Vec::new() };
        let roads = self.dispatcher.routes.from(here);
        let arrive = |(station, node)| {
            let distance = roads.distance(node);
            let soc = match before {
                None => self.request.reach_first_station(distance)?,
                Some(_) => self.request.rules.reach_station(soc, distance)?,
            };
            let time = whole_second_after(left, roads.time(node)?);
            Some(Arrival { station, distance, time, soc })
        };
        self.dispatcher.sites().filter(|site| wanted(site.0)).filter_map(arrive).collect()
    }

    /// Every level, from every source, that the vehicle can have within its patience.
    pub fn stops(&self, at: Arrival, packs: Packs) -> Vec<Stop> {
        let (request, supply) = (self.request, self.dispatcher.supply(at.station));
        let mut stops = Vec::new();
        let mut add = |level: LevelId, source: Source, due: Timestamp| {
            if Rules::is_gain(at.soc, request.soc_of(level)) {
                stops.push(self.stop(at, level, source, due));
            }
        };
        if packs == Packs::Unlimited {
            request.levels().for_each(|level| add(level, Source::Assumed, at.time));
            return stops;
        }
        let online = supply.is_online(self.dispatcher.uptime);
        for (place, held) in request.held.iter().enumerate() {
            let in_time = at.time <= held.hold_until || (held.extendable && online);
            if held.station == at.station && in_time {
                add(held.level, Source::Held(place), at.time.max(held.due));
            }
        }
        let patience = whole_second_after(at.time, request.max_wait);
        for (place, offer) in supply.offers.iter().enumerate().filter(|o| online && o.1.packs > 0) {
            for window in offer.windows.iter().filter(|window| window.from <= patience) {
                let declined = (request.not_before.iter())
                    .filter(|bar| (bar.station, bar.level) == (at.station, window.level))
                    .map(|bar| bar.time);
                let due = supply.terms.next_bay(declined.fold(at.time.max(window.from), Ord::max));
                if due <= patience.min(window.until) {
                    add(window.level, Source::Offer(place), due);
                }
            }
        }
        stops
    }

    fn stop(&self, at: Arrival, level: LevelId, source: Source, due: Timestamp) -> Stop {
        let (rules, supply) = (&self.request.rules, self.dispatcher.supply(at.station));
        let energy_per_kwh = supply.terms.energy_price(due).unwrap_or(rules.costs.energy_per_kwh);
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
            recharge: rules.recharge_cost_at(&rates, at.soc, self.request.soc_of(level)),
            surcharge: supply.price(level) + self.dispatcher.wait_per_minute * wait,
        }
    }

    /// The proposal that drives on from the last of `stops`, if the charge allows.
    pub fn finish(&self, stops: &[Stop]) -> Option<Proposal> {
        let (node, soc, left) = self.departure(stops.last())?;
        let onward = self.to_destination.distance(node);
        let final_soc = self.request.reach_destination(soc, onward)?;
        let distance = onward + stops.iter().map(|stop| stop.distance).sum();
        let prices = stops.iter().map(|stop| stop.recharge);
        Some(Proposal {
            stops: stops.to_vec(),
            arrival: whole_second_after(left, self.to_destination.time(node)?),
            distance,
            itinerary: self.request.rules.evaluate(distance, self.direct(), prices, final_soc),
        })
    }
}
