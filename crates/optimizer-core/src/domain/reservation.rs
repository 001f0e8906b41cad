//! A trip, the network's answer to it, and all that has become of it since.

use jiff::Timestamp;
use swapgrid_model::{Cost, Km, Money, Soc};

use super::leg::{Leg, LegState, Promise};
use super::network::{Network, NodeRef};
use super::swap::Swap;
use super::trip::{Fix, Trip};
use super::units::Minutes;
use crate::dispatch::Verdict;
use crate::ids::{PromiseId, ReservationId, StationId};

#[derive(Clone, Debug, PartialEq)]
pub struct Reservation {
    pub id: ReservationId,
    /// Counts reservations in the order in which they were first saved.
    pub number: u64,
    /// Rises with each save.
    pub version: u32,
    pub caller: String,
    /// W3C trace context of the call that made it.
    pub traceparent: String,
    pub trip: Trip,
    /// The nodes that stand for the trip's ends.
    pub origin: NodeRef,
    pub destination: NodeRef,
    pub fix: Fix,
    pub state: State,
    /// The swaps made, then those ahead.
    pub legs: Vec<Leg>,
    /// What the stations measured and billed.
    pub swaps: Vec<Swap>,
    /// `None` without an itinerary.
    pub arrival: Option<Arrival>,
    /// Of the latest itinerary; `None` if there never was one.
    pub totals: Option<Totals>,
    /// What that itinerary would cost if every pack were full.
    pub full_packs_cost: Money,
    pub currency: String,
    /// The best choices when it was last decided.
    pub considered: Vec<Considered>,
    /// The first change and the latest ones, oldest first.
    pub history: Vec<Change>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum State {
    /// It is being decided for the first time. It is never stored so.
    Undecided,
    Direct,
    Assigned,
    /// A promise fell through. There is advice once a search for another has failed.
    Interrupted(Option<Advice>),
    Refused(Refusal, Advice),
    Completed,
    /// With the advice that it had if it was interrupted.
    Cancelled(Option<Advice>),
    NoShow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    /// No station could serve the trip, whatever its stock.
    Unreachable,
    NoStock,
}

/// A [`State`] without its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Undecided,
    Direct,
    Assigned,
    Interrupted,
    Refused(Refusal),
    Completed,
    Cancelled,
    NoShow,
}

/// At the destination.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arrival {
    pub time: Timestamp,
    pub soc: Soc,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Totals {
    pub detour: Km,
    /// The driver pays the recharge.
    pub cost: Cost,
}

/// Why a trip is not served, and what would work.
#[derive(Clone, Debug, PartialEq)]
pub struct Advice {
    pub message: String,
    pub nearest_station: Option<(StationId, Km)>,
    pub soc_needed: Option<Soc>,
    pub depart_after: Option<Timestamp>,
}

/// A station at which the trip might have made its one swap.
#[derive(Clone, Debug, PartialEq)]
pub struct Considered {
    pub station: StationId,
    pub verdict: Verdict,
    /// The best level there and its cost, unless the roads rule the station out.
    pub best: Option<(Soc, Money)>,
    /// What the look-ahead added.
    pub station_price: Money,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub time: Timestamp,
    pub status: Status,
    /// In words for the driver. May be empty.
    pub message: String,
}

impl Status {
    /// Whether the reservation still holds, or looks for, a promise.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Assigned | Self::Interrupted)
    }
}

impl Reservation {
    /// For a vehicle that starts at `fix`. As yet it is nobody's, as a quote stays.
    pub fn new(network: &Network, trip: Trip, fix: Fix, destination: NodeRef) -> Self {
        Self {
            id: ReservationId::default(),
            number: 0,
            version: 0,
            caller: String::new(),
            traceparent: String::new(),
            trip,
            origin: fix.node.clone(),
            destination,
            fix,
            state: State::Undecided,
            legs: Vec::new(),
            swaps: Vec::new(),
            arrival: None,
            totals: None,
            full_packs_cost: Money::ZERO,
            currency: network.currency().into(),
            considered: Vec::new(),
            history: Vec::new(),
        }
    }

    pub fn status(&self) -> Status {
        match self.state {
            State::Undecided => Status::Undecided,
            State::Direct => Status::Direct,
            State::Assigned => Status::Assigned,
            State::Interrupted(_) => Status::Interrupted,
            State::Refused(refusal, _) => Status::Refused(refusal),
            State::Completed => Status::Completed,
            State::Cancelled(_) => Status::Cancelled,
            State::NoShow => Status::NoShow,
        }
    }

    pub fn advice(&self) -> Option<&Advice> {
        match &self.state {
            State::Refused(_, advice) => Some(advice),
            State::Interrupted(advice) | State::Cancelled(advice) => advice.as_ref(),
            _ => None,
        }
    }

    /// `None` before it is first saved.
    pub fn last_change(&self) -> Option<Timestamp> {
        self.history.last().map(|change| change.time)
    }

    /// The legs that the vehicle counts on, in order, each with its promise.
    pub fn promised(&self) -> impl DoubleEndedIterator<Item = (&Leg, &Promise)> {
        self.legs.iter().filter_map(|leg| Some((leg, leg.open_promise()?)))
    }

    pub fn next_leg(&self) -> Option<&Leg> {
        self.promised().next().map(|(leg, _)| leg)
    }

    /// The place in `legs` and the end of the hold, if the vehicle counts on this promise.
    pub fn find_promise(&self, id: &PromiseId) -> Option<(usize, Timestamp)> {
        self.legs.iter().enumerate().find_map(|(place, leg)| {
            leg.open_promise().filter(|it| it.id == *id).map(|it| (place, it.hold_until))
        })
    }

    /// Replaces whatever lay ahead with `legs`.
    pub fn set_legs_ahead(&mut self, legs: Vec<Leg>) {
        self.legs.retain(Leg::is_swapped);
        self.state = match (legs.is_empty(), self.legs.is_empty()) {
            (false, _) => State::Assigned,
            (true, false) => State::Completed,
            (true, true) => State::Direct,
        };
        self.legs.extend(legs);
    }

    /// Drops whatever lay ahead, since no way to the destination is known.
    pub fn strand(&mut self, state: State) {
        self.legs.retain(Leg::is_swapped);
        (self.state, self.arrival) = (state, None);
    }

    pub fn cancel(&mut self) {
        self.release_legs(State::Cancelled(self.advice().cloned()));
    }

    pub fn end_as_no_show(&mut self) {
        self.release_legs(State::NoShow);
    }

    fn release_legs(&mut self, state: State) {
        for leg in &mut self.legs {
            if let Some(promise) = leg.open_promise() {
                leg.state = LegState::Released(promise.clone());
            }
        }
        self.state = state;
    }

    /// Enters a swap at `node`, and gives whether it was planned. It counts even if its promise was
    /// cancelled or replaced while the station was cut off, and then completes what had ended.
    pub fn add_swap(
        &mut self,
        network: &Network,
        swap: Swap,
        node: NodeRef,
        now: Timestamp,
    ) -> bool {
        let made = self.legs.iter().take_while(|leg| leg.is_swapped()).count();
        let planned = self.legs[made..].iter().enumerate().find_map(|(skipped, leg)| {
            leg.promise().filter(|it| it.id == swap.promise).map(|it| (skipped, it.clone()))
        });
        let was_planned = planned.is_some();
        if let Some((skipped, promise)) = planned {
            self.legs.drain(made..made + skipped);
            let leg = &mut self.legs[made];
            (leg.state, leg.arrival_soc) = (LegState::Swapped(promise), swap.soc_in());
        } else {
            self.legs.insert(made, unplanned_leg(network, &swap, node.clone()));
        }
        // The station's clock is believed only as far as it fits what is known.
        self.fix = Fix::new(node, swap.soc_out(), swap.time.clamp(self.fix.time.min(now), now));
        self.swaps.push(swap);
        if (was_planned && made + 1 == self.legs.len()) || !self.status().is_open() {
            self.set_legs_ahead(Vec::new());
        }
        was_planned
    }
}

fn unplanned_leg(network: &Network, swap: &Swap, node: NodeRef) -> Leg {
    Leg {
        station: swap.station.clone(),
        node,
        level: network.level_at(Soc::from_pct(swap.soc_out().pct().round())),
        arrival: swap.time,
        arrival_soc: swap.soc_in(),
        wait: Minutes::default(),
        price: swap.bill,
        state: LegState::SwappedUnplanned(swap.promise.clone()),
    }
}
