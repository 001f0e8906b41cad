//! Turns what a driver says into a request that can be dispatched, and a refusal into advice.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::time::shifted;
use swapgrid_model::{Hours, Km, NodeId, Rules, Soc};
use swapgrid_proto::v1::{self, LegState, Status};
use swapgrid_proto::{CheckedTrip, Invalid, Place};
use swapgrid_roads::Link;

use super::records::{Record, promised};
use super::{Core, instant};
use crate::dispatch::{Held, Request, later, level_index};

/// How long after leaving a driver may still give that departure.
const LATEST_NOTICE: SignedDuration = SignedDuration::from_mins(15);
/// A position this near to a node is at it.
const AT_NODE: Km = Km(1.0);

impl Core {
    /// A reservation for `trip`, yet to be decided.
    pub(super) fn draft(&self, trip: v1::Trip) -> Result<(Record, Request), Invalid> {
        let checked = trip.checked()?;
        let depart = self.departure(checked.depart)?;
        let (origin, gap) = self.place(("origin", "origin_position"), checked.origin, None)?;
        let (destination, _) = self.destination(&checked)?;
        let id = |node| self.network.roads.node(node).id.clone();
        let record = Record {
            fix: self.fix(&checked, (origin, gap), checked.soc, depart),
            reservation: v1::Reservation {
                origin: id(origin),
                destination: id(destination),
                currency: self.network.currency.clone(),
                trip: Some(trip.clone()),
                ..v1::Reservation::default()
            },
            ..Record::default()
        };
        let request = self.request_from(&record);
        Ok((record, request.ok_or_else(|| Invalid::new("trip", "is not on the roads"))?))
    }

    fn departure(&self, depart: Option<Timestamp>) -> Result<Timestamp, Invalid> {
        let (now, days) = (self.now.wall, self.tuning.horizon_days);
        let depart = depart.unwrap_or(now);
        let problem = if depart < shifted(now, -LATEST_NOTICE) {
            "is in the past; leave it out to depart now".to_owned()
        } else if depart > shifted(now, SignedDuration::from_hours(24 * i64::from(days))) {
            format!("is more than {days} days ahead, which is as far as bookings go")
        } else {
            return Ok(depart);
        };
        Err(Invalid::new("depart", format!("{depart} {problem}")))
    }

    fn destination(&self, trip: &CheckedTrip) -> Result<(NodeId, Km), Invalid> {
        self.place(("destination", "destination_position"), trip.destination, None)
    }

    /// The node that stands for a place, and the straight line to it. Between two nodes, a vehicle
    /// is taken to make for the one that is best on the way `towards` its next stop.
    pub(super) fn place(
        &self,
        (node_field, position_field): (&'static str, &'static str),
        place: Place,
        towards: Option<NodeId>,
    ) -> Result<(NodeId, Km), Invalid> {
        let position = match place {
            Place::Near(position) => position,
            Place::Node(id) => {
                let node = self.network.roads.find(id).map(|node| (node, Km::ZERO));
                return node.ok_or_else(|| Invalid::new(node_field, self.unknown_node(id)));
            }
        };
        let onward = towards.map(|node| self.atlas.to(node));
        let way = |&(node, gap): &(NodeId, Km)| {
            (gap + onward.as_ref().map_or(Km::ZERO, |search| search.distance(node).min(Km(1e9)))).0
        };
        let entries = self.network.roads.entries(position, Km(self.tuning.snap_km));
        let at_node =
            entries.iter().find(|&&(_, gap)| gap < AT_NODE).map(|&(node, _)| (node, Km::ZERO));
        at_node.or(entries.into_iter().min_by(|a, b| way(a).total_cmp(&way(b)))).ok_or_else(|| {
            let problem = match self.network.roads.snap(position) {
                None => format!("this network's nodes have no coordinates; give {node_field}"),
                Some((node, gap)) => {
                    let id = &self.network.roads.node(node).id;
                    format!("is far from any road: the nearest node, {id}, is {:.0} km away", gap.0)
                }
            };
            Invalid::new(position_field, problem)
        })
    }

    fn unknown_node(&self, id: &str) -> String {
        let wanted = id.to_lowercase();
        let likeness = |name: &str| strsim::jaro_winkler(&wanted, &name.to_lowercase());
        // A large network is not searched whole for every slip.
        let nodes = self.network.roads.nodes().iter().take(5000);
        let named = |node: &&swapgrid_roads::Node| {
            node.name
                .as_ref()
                .is_some_and(|name| name.to_lowercase().split(' ').any(|w| w == wanted))
        };
        let similar = || {
            let scored = nodes.clone().map(|node| (likeness(&node.id), node));
            scored
                .filter(|(score, _)| *score > 0.88)
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|s| s.1)
        };
        match nodes.clone().find(named).or_else(similar) {
            Some(node) => format!("there is no node {id:?}; did you mean {:?}?", node.id),
            None => format!("there is no node {id:?}"),
        }
    }

    /// Where a vehicle joins the roads, after driving the `gap` to that node.
    pub(super) fn fix(
        &self,
        trip: &CheckedTrip,
        (node, gap): (NodeId, Km),
        soc: Soc,
        time: Timestamp,
    ) -> v1::Fix {
        v1::Fix {
            node: self.network.roads.node(node).id.clone(),
            soc_pct: self.rules_for(trip).after(soc, gap).max(Soc::ZERO).pct(),
            time: Some(later(time, Hours(gap.0 / Link::DEFAULT_KM_PER_HOUR)).into()),
        }
    }

    fn rules_for(&self, trip: &CheckedTrip) -> Arc<Rules> {
        let mut rules = Arc::clone(&self.network.rules);
        if let Some(per_km) = trip.per_km {
            Arc::make_mut(&mut rules).vehicle.per_km = self.network.rules.pack.capacity() * per_km;
        }
        rules
    }

    /// The rest of a trip, from its last fix. `None` if the roads have since lost one of its nodes.
    pub(super) fn request_from(&self, record: &Record) -> Option<Request> {
        let Record { reservation, fix, .. } = record;
        let trip = reservation.trip.as_ref()?.checked().ok()?;
        let roads = &self.network.roads;
        let ends = (roads.find(&fix.node)?, roads.find(&reservation.destination)?);
        let rules = self.rules_for(&trip);
        let wanted = trip.destination_soc.unwrap_or_default().max(rules.reserve);
        let beyond = self.destination(&trip).map_or(Km::ZERO, |(_, gap)| gap);
        let made = reservation.legs.iter().filter(|leg| leg.state() == LegState::Swapped).count();
        let held = |leg: &v1::Leg| {
            Some(Held {
                promise: leg.promise.clone(),
                station: *self.places.get(&leg.station)?,
                level: level_index(&rules.pack.levels, leg.level_pct)?,
                due: later(instant(leg.arrival), Hours(leg.wait_minutes / 60.0)),
                hold_until: instant(leg.hold_until),
                extendable: true,
            })
        };
        Some(Request {
            destination_soc: wanted + rules.per_km() * beyond.0,
            max_wait: trip.max_wait.unwrap_or_default(),
            max_swaps: (self.tuning.max_swaps as usize).saturating_sub(made).max(1),
            held: promised(reservation).filter_map(held).collect(),
            ..Request::new(Arc::clone(&rules), ends, Soc::from_pct(fix.soc_pct), instant(fix.time))
        })
    }

    /// Says why `request` gets `status`, and what would work.
    pub(super) fn advice(&self, request: &Request, status: Status) -> v1::Advice {
        let dispatcher = self.dispatcher();
        let stations = dispatcher.nearest_stations(request);
        let nearest = stations.first().map(|&(s, km)| (self.links[s].record.id.clone(), km.0));
        let soc = dispatcher.soc_needed(request, &stations).map(Soc::pct);
        let depart =
            (status == Status::NoStock).then(|| dispatcher.later_departure(request)).flatten();

        let in_reach = stations.first().and_then(|&(_, km)| request.reach_first_station(km));
        let mut message = if status == Status::NoStock {
            "No station on the way has a pack and a bay for this arrival.".to_owned()
        } else if self.atlas.to(request.destination).distance(request.origin) == Km::INFINITE {
            "No road leads to the destination.".to_owned()
        } else if in_reach.is_none() {
            "No station is within reach above the reserve.".to_owned()
        } else {
            let swaps = if request.max_swaps == 1 { "one swap" } else { "the swaps allowed" };
            format!("The destination is too far for {swaps}.")
        };
        if let Some((station, km)) = nearest.as_ref().filter(|_| status != Status::NoStock) {
            message += &format!(" The nearest station is {station}, {km:.0} km away.");
        }
        if let Some(soc) = soc {
            message += &format!(" It would work with {soc} % at departure.");
        }
        if let Some(depart) = depart {
            message += &format!(" There are packs for a departure at {depart}.");
        }
        v1::Advice {
            message,
            nearest_station_km: nearest.as_ref().map(|nearest| nearest.1),
            nearest_station: nearest.map(|nearest| nearest.0).unwrap_or_default(),
            soc_needed_pct: soc,
            depart_after: depart.map(Into::into),
        }
    }
}
