//! The gateway's calls that change nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use swapgrid_model::{NodeId, Soc};
use swapgrid_proto::v1::{self, FailureCode, LegState, Status, Verdict};
use swapgrid_proto::{Invalid, Message, check};
use swapgrid_roads::Roads;

use super::Core;
use super::calls::failure;
use super::records::Record;
use crate::dispatch::{Decision, Outcome, Request};

/// A reply is cut short at this size, under the broker's 1 MiB.
const REPLY_BYTES: usize = 800 << 10;
/// How many reservations one page of a search looks at.
const SCAN: usize = 5000;
const ROUTE_POINTS: usize = 1000;
/// How many of the stations that were no choice an explanation names.
const RULED_OUT: usize = 8;

impl Core {
    pub(super) fn quote(&self, request: v1::QuoteRequest) -> Result<v1::Reservation, Invalid> {
        let (mut record, request) = self.draft(check::given("trip", request.trip)?)?;
        let decision = self.dispatcher().decide(&[&request]).pop();
        let status = match decision.map(|Decision { outcome, .. }| outcome) {
            Some(Outcome::Served(plan)) => {
                let legs = plan.stops.iter().map(|stop| self.leg(stop)).collect();
                self.set_itinerary(&mut record, &plan, legs);
                record.reservation.route = self.route(&record.reservation, &request);
                return Ok(record.reservation);
            }
            Some(Outcome::NoStock) => Status::NoStock,
            _ => Status::Unreachable,
        };
        record.reservation.set_status(status);
        record.reservation.advice = Some(self.advice(&request, status));
        Ok(record.reservation)
    }

    /// From the start of `request` through the legs that have a pack.
    fn route(&self, reservation: &v1::Reservation, request: &Request) -> Vec<v1::Waypoint> {
        let roads = &self.network.roads;
        let stops: Vec<(NodeId, Soc)> = (reservation.legs.iter())
            .filter_map(|leg| Some((roads.find(&leg.node)?, Soc::from_pct(leg.level_pct))))
            .collect();
        let start = (request.origin, request.soc);
        let route =
            crate::dispatch::route(&self.atlas, &request.rules, start, &stops, request.destination);
        let every = route.len().div_ceil(ROUTE_POINTS);
        let matters = |node| node == request.destination || stops.iter().any(|stop| stop.0 == node);
        (route.iter().enumerate())
            .filter(|(place, point)| place % every == 0 || matters(point.node))
            .map(|(_, point)| v1::Waypoint {
                node: roads.node(point.node).id.clone(),
                km: point.distance.0,
                soc_pct: point.soc.pct(),
            })
            .collect()
    }

    pub(super) fn explain(&self, mut record: Record) -> v1::Explanation {
        let mut choices = std::mem::take(&mut record.choices);
        let mut reservation = record.reservation.clone();
        // The route starts at the last fix while there are swaps ahead, and else at the origin.
        if reservation.status().is_open() {
            record.reservation.legs.retain(|leg| leg.state() != LegState::Swapped);
        } else {
            let soc_pct = reservation.trip.as_ref().and_then(|trip| trip.soc_pct).unwrap_or(0.0);
            record.fix = v1::Fix { node: reservation.origin.clone(), soc_pct, ..record.fix };
        }
        if let Some(request) = self.request_from(&record) {
            if reservation.arrival.is_some() {
                reservation.route = self.route(&record.reservation, &request);
            }
            if reservation.status() != Status::Direct {
                let ruled_out = self.ruled_out(&request, &choices);
                choices.extend(ruled_out);
            }
        }
        v1::Explanation { reservation: Some(reservation), choices }
    }

    /// The nearest stations at which the roads do not allow the trip's one swap.
    fn ruled_out(&self, request: &Request, named: &[v1::Choice]) -> Vec<v1::Choice> {
        let home = self.atlas.to(request.destination);
        let fullest = request.rules.pack.levels.last().copied().unwrap_or(Soc::FULL);
        let choice = |(station, distance): (usize, _)| {
            let id = &self.links[station].record.id;
            let onward = home.distance(self.supplies[station].node?);
            let verdict = match request.reach_first_station(distance) {
                _ if named.iter().any(|choice| &choice.station == id) => return None,
                None => Verdict::OutOfReach,
                Some(_) if request.reach_destination(fullest, onward).is_some() => return None,
                Some(_) => Verdict::TooFarFromDestination,
            };
            Some(v1::Choice { station: id.clone(), verdict: verdict.into(), ..<_>::default() })
        };
        let nearest = self.dispatcher().nearest_stations(request);
        nearest.into_iter().filter_map(choice).take(RULED_OUT).collect()
    }

    pub(super) fn list(
        &self,
        caller: &v1::Caller,
        request: &v1::ListReservationsRequest,
    ) -> Result<v1::ListReservationsResponse, Invalid> {
        let before = match request.page_token.as_str() {
            "" => u64::MAX,
            token => token.parse().map_err(|_| Invalid::new("page_token", "is not from a page"))?,
        };
        let search = check::text("search", &request.search)?.to_lowercase();
        let size = page_size(request.page_size, 50, 200);
        let of_status =
            |status| request.status() == Status::Unspecified || request.status() == status;
        let mut older = self.book.scan(..before).rev().filter(|kept| of_status(kept.1)).peekable();
        let (mut page, mut bytes) = (v1::ListReservationsResponse::default(), 0);
        for looked_at in 1.. {
            let Some((number, _, encoded)) = older.next() else { break };
            let record = Record::from(v1::ReservationRecord::decode(encoded).unwrap_or_default());
            if (caller.sees_all || record.caller == caller.name)
                && mentions(&record.reservation, &self.network.roads, &search)
            {
                bytes += encoded.len();
                page.reservations.push(record.reservation);
            }
            let is_full =
                page.reservations.len() == size || looked_at == SCAN || bytes > REPLY_BYTES;
            if is_full && older.peek().is_some() {
                page.next_page_token = number.to_string();
                break;
            }
        }
        Ok(page)
    }

    pub(super) fn stations(&self, request: &v1::ListStationsRequest) -> v1::ListStationsResponse {
        let after = (Bound::Excluded(request.page_token.as_str()), Bound::Unbounded);
        let rest = self.places.range::<str, _>(after).map(|(_, &station)| station);
        let mut rest = rest.filter(|&station| !self.links[station].record.retired).peekable();
        let (size, mut bytes) = (page_size(request.page_size, 1000, 1000), 0);
        let mut stations = Vec::new();
        while let Some(station) = rest.next_if(|_| stations.len() < size && bytes < REPLY_BYTES) {
            let station = self.station(station);
            bytes += station.encoded_len();
            stations.push(station);
        }
        let last = rest.peek().and(stations.last());
        let next_page_token = last.map(|station| station.id.clone()).unwrap_or_default();
        v1::ListStationsResponse { stations, next_page_token, time: Some(self.now.wall.into()) }
    }

    pub(super) fn station(&self, station: usize) -> v1::Station {
        let (link, supply) = (&self.links[station], &self.supplies[station]);
        let silent = self.now.uptime.saturating_sub(link.heard).as_secs_f64();
        v1::Station {
            id: link.record.id.clone(),
            node: link.record.node.clone(),
            online: supply.is_online(self.now.uptime),
            silent_seconds: link.inventory.as_ref().map(|_| silent),
            inventory: link.inventory.clone(),
            swaps: link.record.swaps,
            billed: link.record.billed,
            price: supply.prices.iter().map(|price| price.0).reduce(f64::min).unwrap_or(0.0),
        }
    }

    pub(super) fn summary(&self) -> v1::Summary {
        let load = self.load();
        v1::Summary {
            swaps: self.links.iter().map(|link| link.record.swaps).sum(),
            billed: self.links.iter().fold(0.0, |sum, link| sum + link.record.billed),
            stations: load.stations as u32,
            stations_online: load.stations_online as u32,
            time: Some(self.now.wall.into()),
            ..self.book.summary()
        }
    }

    pub(super) fn pack(&self, serial: &str) -> Result<v1::PackHistory, v1::Failure> {
        let missing =
            || failure(FailureCode::NotFound, format!("no swap of pack {serial:?} is known"));
        self.packs.get(check::id("serial", serial)?).ok_or_else(missing)
    }

    pub(super) fn describe_network(&self) -> v1::Network {
        let (roads, rules) = (&self.network.roads, &self.network.rules);
        let node = |node: &swapgrid_roads::Node| v1::Node {
            id: node.id.clone(),
            name: node.name.clone().unwrap_or_default(),
            position: node.position.map(|at| v1::Position { lat: at.lat, lon: at.lon }),
        };
        let mut network = v1::Network {
            name: self.network.name.clone(),
            currency: self.network.currency.clone(),
            levels_pct: rules.pack.levels.iter().map(|level| level.pct()).collect(),
            reserve_pct: rules.reserve.pct(),
            ..v1::Network::default()
        };
        // No node or road takes less than this, so a larger network need not be tried.
        if 8 * (roads.nodes().len() + roads.links().len()) < REPLY_BYTES {
            let ends =
                |link: &swapgrid_roads::Link| (link.from.min(link.to), link.from.max(link.to));
            let pairs: BTreeMap<_, _> = roads.links().iter().map(|l| (ends(l), l.length)).collect();
            let road = |((a, b), km): ((NodeId, NodeId), swapgrid_model::Km)| v1::Road {
                from: a.0,
                to: b.0,
                km: km.0,
            };
            network.nodes = roads.nodes().iter().map(node).collect();
            network.roads = pairs.into_iter().map(road).collect();
            if network.encoded_len() < REPLY_BYTES {
                return network;
            }
        }
        let sites: BTreeSet<NodeId> =
            self.supplies.iter().filter_map(|supply| supply.node).collect();
        let mut bytes = 0;
        let fits = |node: &v1::Node| {
            bytes += node.encoded_len() + 4;
            bytes < REPLY_BYTES
        };
        let nodes = sites.into_iter().map(|site| node(roads.node(site))).take_while(fits).collect();
        v1::Network { nodes, roads: Vec::new(), partial: true, ..network }
    }
}

fn page_size(asked: u32, default: usize, most: usize) -> usize {
    if asked == 0 { default } else { (asked as usize).min(most) }
}

/// `search` is in lower case.
fn mentions(reservation: &v1::Reservation, roads: &Roads, search: &str) -> bool {
    let ends = [&reservation.origin, &reservation.destination].into_iter();
    let places = ends.filter_map(|end| roads.node(roads.find(end)?).name.as_ref());
    let vehicle = reservation.trip.iter().map(|trip| &trip.vehicle);
    let stations = reservation.legs.iter().map(|leg| &leg.station);
    let names = [&reservation.id, &reservation.origin, &reservation.destination];
    names
        .into_iter()
        .chain(vehicle)
        .chain(stations)
        .chain(places)
        .any(|name| name.to_lowercase().contains(search))
}
