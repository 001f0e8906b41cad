//! From a request to its promises: wait for the window, decide, ask the stations, and start over
//! if one declines. An itinerary is promised at all its stations or at none.

use jiff::SignedDuration;
use swapgrid_model::Soc;
use swapgrid_model::time::shifted;

use super::news;
use crate::context::Context;
use crate::dispatch::{self, Choice, Decision, Held, NotBefore, Outcome, Proposal, Source, Stop};
use crate::domain::call::Failure;
use crate::domain::command::Ask;
use crate::domain::leg::{LegState, Promise};
use crate::domain::reservation::{Refusal, Reservation, State};
use crate::ids::{PromiseId, ReservationId, StationIndex};
use crate::parts::attempts::{Asking, Attempt, Attempts, Cause};
use crate::parts::journal::{Journal, Transaction};
use crate::parts::reservations::Reservations;
use crate::parts::stations::Stations;
use crate::planning::advice::advise;
use crate::planning::itinerary;

/// How often stations may decline before the request is refused.
const MAX_FAILURES: u8 = 8;
/// After a decline, the same level is asked of that station only this much later, times the tries.
const RETRY_LATER: SignedDuration = SignedDuration::from_mins(3);
/// How long the optimizer looks for a pack for an interrupted trip.
const PERSISTENCE: SignedDuration = SignedDuration::from_hours(2);
/// The station is told when the pack handed in will be emptier than it expects by this much.
const NOTABLY_LOWER: Soc = Soc(0.02);

/// The three parts that any change of a reservation must keep in step.
pub struct Booking<'a> {
    pub cx: &'a Context,
    /// The proven one, for the ids of new promises: an epoch that is not in the ledger yet may
    /// become another leader's. No window closes before there is one.
    pub epoch: u64,
    pub reservations: &'a mut Reservations,
    pub stations: &'a mut Stations,
    pub attempts: &'a mut Attempts,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Promised,
    Declined,
    Silence,
}

impl Booking<'_> {
    /// Stores the reservation's next version, and releases the promises that it has dropped.
    pub fn save(
        &mut self,
        tx: &mut Transaction,
        reservation: &mut Reservation,
        news: Option<String>,
    ) {
        let before = self.reservations.save(tx, reservation, news, self.cx.now.wall);
        self.stations.follow(tx, before.as_ref(), reservation);
    }

    /// Has the attempt decided with the next window.
    pub fn queue(&mut self, attempt: Box<Attempt>) {
        self.attempts.queue(attempt, self.cx.now.uptime);
    }

    /// Drops any attempt for this reservation, which is about to change. Its callers try again.
    pub fn abandon(&mut self, tx: &mut Transaction, id: &ReservationId) {
        let Some((attempt, asking)) = self.attempts.take(id) else { return };
        if let Some(asking) = asking {
            self.withdraw(tx, &asking);
        }
        for call in attempt.calls {
            tx.reply(call, Err(Failure::Unavailable("the reservation just changed")));
        }
    }

    /// Decides the attempts that wait, if their window has closed.
    pub fn close_window(&mut self, journal: &mut Journal) {
        let window = self.attempts.take_window(self.cx.now.uptime);
        if window.is_empty() {
            return;
        }
        let requests = Vec::from_iter(window.iter().map(|attempt| &attempt.request));
        let decisions = dispatch::decide(&self.cx.dispatcher(self.stations.all()), &requests);
        // All packs are taken first, so that the advice in a refusal does not count on them.
        for decision in &decisions {
            if let Outcome::Served(Proposal { stops, .. }) = &decision.outcome {
                stops.iter().for_each(|stop| self.stations[stop.station].take_pack(stop.source));
            }
        }
        for (mut attempt, Decision { outcome, choices }) in window.into_iter().zip(decisions) {
            let tx = &mut journal.transaction();
            attempt.reservation.considered =
                itinerary::considered(self.cx, self.stations, &choices);
            match outcome {
                Outcome::Served(proposal) => self.ask(tx, attempt, proposal),
                Outcome::NoStock if self.is_worth_waiting(&attempt, &choices) => {
                    self.queue(attempt)
                }
                Outcome::NoStock => self.refuse(tx, attempt, Refusal::NoStock),
                Outcome::Unreachable => self.refuse(tx, attempt, Refusal::Unreachable),
            }
        }
    }

    /// Whether a station that could serve is about to free a pack, or to come online.
    fn is_worth_waiting(&self, attempt: &Attempt, choices: &[Choice]) -> bool {
        let (uptime, patience) = (self.cx.now.uptime, self.cx.tuning.answer_timeout());
        uptime < attempt.started + patience
            && choices
                .iter()
                .any(|it| self.stations[it.station].may_soon_offer_more(uptime, patience))
    }

    /// Asks each station of `proposal` for what the vehicle does not hold already.
    pub fn ask(&mut self, tx: &mut Transaction, attempt: Box<Attempt>, proposal: Proposal) {
        let Attempt { reservation, request, .. } = &*attempt;
        let ticket = self.attempts.next_ticket();
        let (mut legs, mut unanswered) = (Vec::new(), 0);
        for (place, stop) in proposal.stops.iter().enumerate() {
            let held = request.held_for(stop.source);
            let is_asked = held.is_none_or(|held| self.needs_widening(reservation, held, stop));
            let wanted = shifted(stop.due, self.cx.tuning.grace());
            let (id, hold_until) = match held {
                None => (PromiseId::new(&reservation.id, self.epoch, ticket, place), wanted),
                Some(held) if is_asked => (held.promise.clone(), wanted.max(held.hold_until)),
                Some(held) => (held.promise.clone(), held.hold_until),
            };
            let promise = Promise { id, hold_until };
            if is_asked {
                self.stations[stop.station].ask(ask_for(reservation, stop, &promise, ticket));
                unanswered += 1;
            }
            legs.push(itinerary::leg(self.cx, self.stations, stop, LegState::Promised(promise)));
        }
        self.proceed(tx, attempt, Box::new(Asking { ticket, proposal, legs, unanswered }));
    }

    /// Whether the station should hear that the vehicle comes later, or emptier, than it expects.
    fn needs_widening(&self, reservation: &Reservation, held: &Held, stop: &Stop) -> bool {
        let leg = reservation.find_promise(&held.promise).map(|(leg, _)| &reservation.legs[leg]);
        let is_emptier = leg.is_some_and(|leg| stop.arrival_soc < leg.arrival_soc - NOTABLY_LOWER);
        let is_tight = shifted(stop.due, self.cx.tuning.grace() / 2) > held.hold_until;
        held.extendable
            && self.stations[held.station].is_online(self.cx.now.uptime)
            && (is_tight || is_emptier)
    }

    /// Confirms the itinerary, unless a station has yet to answer.
    fn proceed(&mut self, tx: &mut Transaction, mut attempt: Box<Attempt>, asking: Box<Asking>) {
        if asking.unanswered > 0 {
            return self.attempts.await_answers(attempt, asking);
        }
        let reservation = &mut attempt.reservation;
        let before = (attempt.cause != Cause::New).then(|| reservation.clone());
        itinerary::adopt(self.cx, reservation, &asking.proposal, asking.legs);
        let news = before.and_then(|before| news::of_itinerary(&before, reservation));
        self.save(tx, reservation, news);
        conclude(tx, *attempt);
    }

    pub fn answered(
        &mut self,
        tx: &mut Transaction,
        station: StationIndex,
        ask: &Ask,
        answer: Answer,
    ) {
        let waiting = self.attempts.take_answered(&ask.reservation, ask.ticket);
        let Some((attempt, mut asking)) = waiting else { return };
        let Asking { proposal, legs, .. } = &mut *asking;
        let asked = proposal.stops.iter().zip(legs).find(|(stop, _)| stop.station == station);
        if let Some((&stop, leg)) = asked.filter(|_| answer != Answer::Promised) {
            // A promise that cannot be widened stays as it was, which may still do.
            match attempt.request.held_for(stop.source).filter(|it| stop.arrival <= it.hold_until) {
                Some(Held { promise, hold_until, .. }) => {
                    let promise = Promise { id: promise.clone(), hold_until: *hold_until };
                    leg.state = LegState::Promised(promise);
                }
                None => {
                    self.withdraw(tx, &asking);
                    return self.try_again(tx, attempt, &stop, answer);
                }
            }
        }
        asking.unanswered -= 1;
        self.proceed(tx, attempt, asking);
    }

    fn try_again(
        &mut self,
        tx: &mut Transaction,
        mut attempt: Box<Attempt>,
        failed: &Stop,
        answer: Answer,
    ) {
        attempt.failures += 1;
        if let Source::Held(held) = failed.source {
            attempt.request.held[held].extendable = false;
        } else if answer == Answer::Declined {
            let time = shifted(failed.due, RETRY_LATER * i32::from(attempt.failures));
            let (station, level) = (failed.station, failed.level);
            attempt.request.not_before.push(NotBefore { station, level, time });
        }
        if attempt.failures < MAX_FAILURES {
            self.queue(attempt);
        } else {
            self.refuse(tx, attempt, Refusal::NoStock);
        }
    }

    /// Gives back the new promises that have been asked for.
    fn withdraw(&mut self, tx: &mut Transaction, asking: &Asking) {
        for (stop, leg) in asking.proposal.stops.iter().zip(&asking.legs) {
            if let (Source::Offer(_), Some(promise)) = (stop.source, leg.promise()) {
                self.stations[stop.station].release(tx, &promise.id);
            }
        }
    }

    /// No itinerary was found.
    fn refuse(&mut self, tx: &mut Transaction, mut attempt: Box<Attempt>, refusal: Refusal) {
        match attempt.cause {
            Cause::New => {
                let advice = advise(self.cx, self.stations, &attempt.request, refusal);
                attempt.reservation.state = State::Refused(refusal, advice);
                self.save(tx, &mut attempt.reservation, None);
            }
            // The promise that it has is the best that there is.
            Cause::Delayed | Cause::Silent(_) => {}
            _ if !attempt.request.spends_reserve => {
                attempt.request.spends_reserve = true;
                return self.queue(attempt);
            }
            _ => self.strand(tx, &mut attempt, refusal),
        }
        conclude(tx, *attempt);
    }

    /// A trip that had an itinerary has none, even on its reserve. The driver is told the first
    /// time, and when the search ends.
    fn strand(&mut self, tx: &mut Transaction, attempt: &mut Attempt, refusal: Refusal) {
        let Attempt { reservation, request, cause, .. } = attempt;
        request.spends_reserve = false;
        let is_news = reservation.advice().is_none();
        let since = reservation.last_change().into_iter().fold(reservation.fix.time, Ord::max);
        let gives_up = !is_news && self.cx.now.wall > shifted(since, PERSISTENCE);
        if is_news || gives_up || *cause == Cause::Progress {
            let advice = advise(self.cx, self.stations, request, refusal);
            let news = (is_news || gives_up).then(|| advice.message.clone());
            reservation.strand(match gives_up {
                true => State::Refused(refusal, advice),
                false => State::Interrupted(Some(advice)),
            });
            self.save(tx, reservation, news);
        }
    }
}

/// Answers the calls that wait.
fn conclude(tx: &mut Transaction, Attempt { reservation, calls, .. }: Attempt) {
    for (call, reservation) in calls.iter().zip(std::iter::repeat_n(reservation, calls.len())) {
        tx.reply(*call, Ok(reservation.into()));
    }
}

fn ask_for(reservation: &Reservation, stop: &Stop, promise: &Promise, ticket: u64) -> Ask {
    Ask {
        promise: promise.clone(),
        is_new: !matches!(stop.source, Source::Held(_)),
        ticket,
        reservation: reservation.id.clone(),
        vehicle: reservation.trip.vehicle.clone(),
        level: stop.level,
        due: stop.due,
        incoming_soc: stop.arrival_soc,
        rates: stop.rates,
        traceparent: reservation.traceparent.clone(),
    }
}
