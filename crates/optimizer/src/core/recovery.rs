//! Plans a trip again from where the vehicle is. The new promises are taken before the old ones
//! are released.

use std::time::Duration;

use jiff::SignedDuration;
use swapgrid_model::Soc;
use swapgrid_model::time::shifted;
use swapgrid_proto::v1::{self, LegState, Status};

use super::attempt::Attempt;
use super::records::{Record, promised, release_legs};
use super::{CallId, Core, instant};
use crate::dispatch::{Held, Stop, later};

/// A vehicle that passed a node this recently can still turn there.
const JUST_PASSED: SignedDuration = SignedDuration::from_mins(2);
/// How long the optimizer looks for a pack for an interrupted trip.
const PERSISTENCE: SignedDuration = SignedDuration::from_hours(2);
/// How long after a promise ran out its station may still say what became of it.
const NO_WORD: SignedDuration = SignedDuration::from_hours(48);
/// Of interrupted reservations, and of those at silent stations, how many one sweep takes up.
const PER_SWEEP: usize = 500;
/// The station is told when the pack handed in will be emptier than it expects by this much.
const NOTABLY_LOWER: Soc = Soc(0.02);

/// Why a reservation is being decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    New,
    /// The vehicle has said where it is, or has made one of its swaps.
    Progress,
    /// It has swapped at a station that it was no longer sent to.
    Strayed,
    /// A promise has fallen through.
    Interrupted,
    /// A station stands at another node now.
    Moved,
    /// A pack will be late. The promise is kept unless there is something better.
    Delayed,
    /// A station has long been silent. Its promise is kept unless there is another.
    Silent(usize),
}

impl Cause {
    /// What to tell the driver of the change from `before` to `after`, if anything.
    pub(super) fn news(self, before: &v1::Reservation, after: &v1::Reservation) -> Option<String> {
        if self == Self::New {
            return None;
        }
        let same = |(a, b): (&v1::Leg, &v1::Leg)| (&a.promise, &a.node) == (&b.promise, &b.node);
        let unchanged = before.status == after.status
            && before.legs.len() == after.legs.len()
            && before.legs.iter().zip(&after.legs).all(same);
        if unchanged {
            let mut legs = before.legs.iter().zip(&after.legs);
            let (_, leg) = legs.find(|(a, b)| instant(a.hold_until) < instant(b.hold_until))?;
            return Some(format!("The pack at {} is held for the later arrival.", leg.station));
        }
        let swaps: Vec<String> =
            promised(after).map(|leg| format!("{} % at {}", leg.level_pct, leg.station)).collect();
        Some(match swaps.as_slice() {
            [] => "No further swap is needed.".to_owned(),
            _ => format!("New itinerary: {}.", swaps.join(", then ")),
        })
    }
}

impl Core {
    /// Keeps the itinerary if the vehicle can still drive it, and otherwise looks for another.
    pub(super) fn review(&mut self, record: Record, cause: Cause, call: Option<CallId>) {
        let Some(mut request) = self.request_from(&record) else {
            let reply = v1::reply::Kind::Reservation(record.reservation);
            return call.into_iter().for_each(|call| self.reply(call, Ok(reply.clone())));
        };
        if record.reservation.status() == Status::Interrupted {
            request.depart = request.depart.max(self.now.wall);
        }
        if let Cause::Silent(station) = cause {
            request.held.retain(|held| held.station != station);
        }
        let may_stand = matches!(cause, Cause::Progress | Cause::Moved)
            && record.reservation.status() == Status::Assigned;
        let standing = may_stand.then(|| self.dispatcher().held_itinerary(&request)).flatten();
        let mut attempt = self.attempt(record, request, cause);
        attempt.calls.extend(call);
        match standing {
            Some(plan) => self.ask(attempt, plan),
            None => self.queue(attempt),
        }
    }

    /// Whether the station should hear that the vehicle comes later, or emptier, than it expects.
    pub(super) fn needs_widening(&self, record: &Record, held: &Held, stop: &Stop) -> bool {
        let leg = promised(&record.reservation).find(|leg| leg.promise == held.promise);
        let expected = leg.map_or(Soc::ZERO, |leg| Soc::from_pct(leg.arrival_soc_pct));
        let is_tight = shifted(stop.due, self.tuning.grace() / 2) > held.hold_until;
        held.extendable
            && self.supplies[held.station].is_online(self.now.uptime)
            && (is_tight || stop.arrival_soc < expected - NOTABLY_LOWER)
    }

    /// A promise has fallen through. That is stored and told at once, whatever comes of the search.
    pub(super) fn interrupt(&mut self, id: &str, promise: &str, reason: &str) {
        let Some((mut record, leg)) = self.relying_on(id, promise) else { return };
        self.reckon(&mut record);
        let station = record.reservation.legs.remove(leg).station;
        record.reservation.set_status(Status::Interrupted);
        self.save(
            &mut record,
            Some(format!("No swap at {station}: {reason}. Looking for another.")),
        );
        self.review(record, Cause::Interrupted, None);
    }

    /// A station does not hold a promise that the ledger has, and has not said why.
    pub(super) fn lost(&mut self, id: &str, promise: &str) {
        match self.relying_on(id, promise) {
            Some((record, leg))
                if instant(record.reservation.legs[leg].hold_until) < self.now.wall =>
            {
                self.end_unheard(record);
            }
            _ => self.interrupt(id, promise, "the station has lost the promise"),
        }
    }

    /// The hold is over, and nobody will say what became of it.
    fn end_unheard(&mut self, mut record: Record) {
        self.abandon(&record.reservation.id);
        release_legs(&mut record.reservation, Status::NoShow);
        self.save(&mut record, Some("The station has reported no swap.".into()));
    }

    /// Moves the fix to the node that the vehicle reaches next, if it drives as planned.
    pub(super) fn reckon(&self, record: &mut Record) {
        let next = promised(&record.reservation).next();
        let next = next.and_then(|leg| self.network.roads.find(&leg.node));
        let (Some(request), Some(next)) = (self.request_from(record), next) else { return };
        let route = crate::dispatch::route(
            &self.atlas,
            &request.rules,
            (request.origin, request.soc),
            &[],
            next,
        );
        let passed = shifted(self.now.wall, -JUST_PASSED);
        let ahead = route.iter().find(|point| later(request.depart, point.time) >= passed);
        if let Some(point) = ahead.or(route.last()) {
            record.fix = v1::Fix {
                node: self.network.roads.node(point.node).id.clone(),
                soc_pct: point.soc.pct(),
                time: Some(later(request.depart, point.time).max(self.now.wall).into()),
            };
        }
    }

    /// No itinerary was found for a reservation that had one.
    pub(super) fn fail_to_recover(&mut self, mut attempt: Attempt, status: Status) {
        if matches!(attempt.cause, Cause::Delayed | Cause::Silent(_)) {
            return;
        }
        if !attempt.request.spends_reserve {
            attempt.request.spends_reserve = true;
            return self.queue(attempt);
        }
        attempt.request.spends_reserve = false;
        let advice = self.advice(&attempt.request, status);
        let reservation = &mut attempt.record.reservation;
        let since = instant(reservation.history.last().and_then(|change| change.time));
        let is_news = reservation.advice.is_none();
        let gives_up = !is_news
            && self.now.wall > shifted(since.max(instant(attempt.record.fix.time)), PERSISTENCE);
        if is_news || gives_up || attempt.cause == Cause::Progress {
            reservation.legs.retain(|leg| leg.state() == LegState::Swapped);
            reservation.set_status(if gives_up { status } else { Status::Interrupted });
            (reservation.arrival, reservation.destination_soc_pct) = (None, None);
            let message = (is_news || gives_up).then(|| advice.message.clone());
            reservation.advice = Some(advice);
            self.save(&mut attempt.record, message);
        }
        self.conclude(attempt);
    }

    /// Looks again at the reservations that count on this station.
    pub(super) fn review_all_at(&mut self, station: usize, cause: Cause) {
        let ids: Vec<String> = self.links[station].confirmed().map(|(_, id)| id.into()).collect();
        for id in ids {
            let is_optional = matches!(cause, Cause::Silent(_));
            if is_optional && (self.attempts.contains(&id) || self.attempts.len() >= PER_SWEEP) {
                continue;
            }
            let Some(mut record) = self.record(&id) else { continue };
            // One that is due may have swapped already: the station works on while it is cut off.
            let next = promised(&record.reservation).next();
            if is_optional && next.is_none_or(|leg| instant(leg.arrival) <= self.now.wall) {
                continue;
            }
            self.journal.begin();
            self.abandon(&id);
            self.reckon(&mut record);
            self.review(record, cause, None);
        }
    }

    /// What the passing of time asks for.
    pub(super) fn sweep(&mut self) {
        let wall = self.now.wall;
        let kept = SignedDuration::from_hours(24 * i64::from(self.tuning.keep_days));
        self.book.forget_finished_before(shifted(wall, -kept));

        let overdue: Vec<_> =
            self.book.held_until_before(shifted(wall, -NO_WORD)).take(PER_SWEEP).collect();
        for record in overdue {
            self.journal.begin();
            self.end_unheard(record.into());
        }

        let interrupted = self.book.interrupted().map(Record::from);
        let idle = interrupted.filter(|record| !self.attempts.contains(&record.reservation.id));
        for record in idle.take(PER_SWEEP).collect::<Vec<_>>() {
            self.review(record, Cause::Interrupted, None);
        }

        // Once when a station has been silent that long, and again each time as long.
        let patience = Duration::from_secs(self.tuning.move_after_seconds.into());
        for station in 0..self.links.len() {
            let periods = |at: Duration| {
                at.saturating_sub(self.links[station].heard)
                    .as_millis()
                    .checked_div(patience.as_millis())
            };
            let is_due = periods(self.now.uptime) > periods(self.swept.uptime);
            if is_due && !self.supplies[station].is_online(self.now.uptime) {
                self.review_all_at(station, Cause::Silent(station));
            }
        }
    }
}
