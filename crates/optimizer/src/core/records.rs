//! Reads and writes reservations, and keeps the stations' promises in step with them.

use swapgrid_model::{Cost, Km, Money, NodeId, Soc};
use swapgrid_proto::Message;
use swapgrid_proto::v1::{self, LegState, Status};

use super::{Core, Deferred, Effect, instant};
use crate::dispatch::{Choice, Plan, Stop, later};

const MAX_HISTORY: usize = 12;
const MAX_CHOICES: usize = 6;

/// A `ReservationRecord` with its parts present.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub reservation: v1::Reservation,
    /// Zero until it is first saved.
    pub number: u64,
    pub caller: String,
    pub fix: v1::Fix,
    pub choices: Vec<v1::Choice>,
    pub full_packs_cost: f64,
    pub traceparent: String,
}

impl From<v1::ReservationRecord> for Record {
    fn from(stored: v1::ReservationRecord) -> Self {
        Self {
            reservation: stored.reservation.unwrap_or_default(),
            number: stored.number,
            caller: stored.caller,
            fix: stored.fix.unwrap_or_default(),
            choices: stored.choices,
            full_packs_cost: stored.full_packs_cost,
            traceparent: stored.traceparent,
        }
    }
}

impl From<Record> for v1::ReservationRecord {
    fn from(record: Record) -> Self {
        Self {
            reservation: Some(record.reservation),
            number: record.number,
            caller: record.caller,
            fix: Some(record.fix),
            choices: record.choices,
            full_packs_cost: record.full_packs_cost,
            traceparent: record.traceparent,
        }
    }
}

pub fn promised(reservation: &v1::Reservation) -> impl Iterator<Item = &v1::Leg> {
    reservation.legs.iter().filter(|leg| leg.state() == LegState::Promised)
}

/// Ends a reservation without the swaps that were still ahead.
pub fn release_legs(reservation: &mut v1::Reservation, status: Status) {
    for leg in reservation.legs.iter_mut().filter(|leg| leg.state() == LegState::Promised) {
        leg.set_state(LegState::Released);
    }
    reservation.set_status(status);
}

impl Core {
    pub(super) fn record(&self, id: &str) -> Option<Record> {
        self.book.get(id).map(Record::from)
    }

    /// Makes `record` the reservation's next version: in memory now, and for the driver and the
    /// stations once it is in the ledger. A `message` enters the history.
    pub(super) fn save(&mut self, record: &mut Record, message: Option<String>) {
        let before = self.record(&record.reservation.id).unwrap_or_default().reservation;
        let reservation = &mut record.reservation;
        reservation.version = before.version.saturating_add(1);
        if message.is_some() || before.status != reservation.status {
            let (time, status) = (Some(self.now.wall.into()), reservation.status);
            reservation.history.push(v1::Change {
                time,
                status,
                message: message.unwrap_or_default(),
            });
            if reservation.history.len() > MAX_HISTORY {
                reservation.history.remove(1);
            }
        }
        if record.number == 0 {
            record.number = self.book.next_number();
        }
        let stored = v1::ReservationRecord::from(record.clone());
        let encoded = stored.encode_to_vec().into_boxed_slice();
        self.journal.batch().reservation(&encoded);
        self.book.put(&stored, encoded);

        let has =
            |reservation, leg: &v1::Leg| promised(reservation).any(|l| l.promise == leg.promise);
        for leg in promised(&before).filter(|leg| !has(&record.reservation, leg)) {
            if let Some(&station) = self.places.get(&leg.station) {
                self.release(station, &leg.promise);
            }
        }
        for leg in promised(&record.reservation).filter(|leg| !has(&before, leg)) {
            if let Some(&station) = self.places.get(&leg.station) {
                self.links[station].confirm(&leg.promise, &record.reservation.id);
            }
        }
        let (reservation, traceparent) =
            (stored.reservation.unwrap_or_default(), stored.traceparent);
        let publish = Effect::Publish {
            reservation: Box::new(reservation),
            before: before.status(),
            traceparent,
        };
        self.journal.after_commit(Deferred::Effect(publish));
    }

    /// A stop as the driver sees it, before anything is promised.
    pub(super) fn leg(&self, stop: &Stop) -> v1::Leg {
        let station = &self.links[stop.station].record;
        v1::Leg {
            station: station.id.clone(),
            node: station.node.clone(),
            level_pct: self.network.rules.pack.levels[stop.level].pct(),
            arrival: Some(stop.arrival.into()),
            arrival_soc_pct: stop.arrival_soc.pct(),
            wait_minutes: stop.due.duration_since(stop.arrival).as_secs_f64() / 60.0,
            price: stop.recharge.0,
            state: LegState::Quoted.into(),
            ..v1::Leg::default()
        }
    }

    /// Replaces whatever lay ahead with `legs`, the stops of `plan`.
    pub(super) fn set_itinerary(&self, record: &mut Record, plan: &Plan, legs: Vec<v1::Leg>) {
        let reservation = &mut record.reservation;
        reservation.legs.retain(|leg| leg.state() == LegState::Swapped);
        reservation.set_status(match (legs.is_empty(), reservation.legs.is_empty()) {
            (false, _) => Status::Assigned,
            (true, false) => Status::Completed,
            (true, true) => Status::Direct,
        });
        reservation.legs.extend(legs);
        reservation.advice = None;
        reservation.arrival = Some(plan.arrival.into());
        self.total_up(record, plan.distance, plan.final_soc);
    }

    /// Works out the figures again from the last swap, with the charge that was measured there.
    pub(super) fn settle_figures(&self, record: &mut Record) {
        let Some(request) = self.request_from(record) else { return };
        let home = self.atlas.to(request.destination);
        let Some(time) = home.time(request.origin) else { return };
        let onward = home.distance(request.origin);
        record.reservation.arrival = Some(later(instant(record.fix.time), time).into());
        self.total_up(record, onward, request.rules.after(request.soc, onward));
    }

    /// The totals of the whole trip, of which `ahead` lies beyond the vehicle's last fix.
    fn total_up(&self, record: &mut Record, ahead: Km, final_soc: Soc) {
        let detour = self.detour(record, ahead).unwrap_or_default();
        let (rules, reservation) = (&self.network.rules, &mut record.reservation);
        reservation.destination_soc_pct = Some(final_soc.pct());
        let Some(last) = reservation.legs.last() else {
            (reservation.detour_km, reservation.price) = (0.0, 0.0);
            reservation.cost = Some(v1::Cost::default());
            return;
        };
        let cost = Cost {
            detour: rules.detour_cost(detour),
            recharge: reservation.legs.iter().map(|leg| Money(leg.price)).sum(),
            residual: rules.residual_value(final_soc),
        };
        // With full packs, each later station is reached with what the pack before had to spare.
        let (mut spare, mut full) = (Soc::ZERO, cost.total());
        for leg in &reservation.legs {
            let (handed_in, level) =
                (Soc::from_pct(leg.arrival_soc_pct), Soc::from_pct(leg.level_pct));
            full += rules.recharge_cost(handed_in + spare, Soc::FULL);
            full -= rules.recharge_cost(handed_in, level);
            spare = Soc::FULL - level;
        }
        record.full_packs_cost =
            (full - rules.residual_value(Soc::FULL - Soc::from_pct(last.level_pct))).0;
        (reservation.detour_km, reservation.price) = (detour.0, cost.recharge.0);
        reservation.cost = Some(cost.into());
    }

    /// The way so far is taken to be the shortest through the swaps made and on to the fix.
    fn detour(&self, record: &Record, ahead: Km) -> Option<Km> {
        let (reservation, find) = (&record.reservation, |id: &str| self.network.roads.find(id));
        let made = reservation.legs.iter().filter(|leg| leg.state() == LegState::Swapped);
        let passed = made.map(|leg| leg.node.as_str()).chain([record.fix.node.as_str()]);
        let origin = find(&reservation.origin)?;
        let step = |(at, driven): (NodeId, Km), id| {
            find(id).map(|next| (next, driven + self.atlas.from(at).distance(next)))
        };
        let (_, driven) = passed.into_iter().try_fold((origin, ahead), step)?;
        let direct = self.atlas.to(find(&reservation.destination)?).distance(origin);
        // Sums of the same links in another order differ in the last bit.
        Some(driven - direct).filter(|&detour| detour > Km(1e-9) && detour < Km::INFINITE)
    }

    pub(super) fn choices(&self, choices: &[Choice]) -> Vec<v1::Choice> {
        let stored = |choice: &Choice| v1::Choice {
            station: self.links[choice.station].record.id.clone(),
            verdict: choice.verdict.into(),
            level_pct: Some(self.network.rules.pack.levels[choice.level].pct()),
            cost: Some(choice.cost.0),
            station_price: self.supplies[choice.station].price(choice.level).0,
        };
        choices.iter().take(MAX_CHOICES).map(stored).collect()
    }
}
