//! From a request to its promises: wait for the window, decide, ask the stations, and start over
//! if one declines. An itinerary is promised at all its stations or at none.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use jiff::SignedDuration;
use swapgrid_model::time::shifted;
use swapgrid_proto::v1::{self, FailureCode, LegState, Status};

use super::calls::failure;
use super::link::Ask;
use super::records::Record;
use super::recovery::Cause;
use super::{CallId, Core};
use crate::dispatch::{self, Choice, Decision, NotBefore, Outcome, Plan, Request, Source, Stop};

const WINDOW_REQUESTS: usize = 1000;
/// How often stations may decline before the request is refused.
const MAX_TRIES: u8 = 8;
/// After a decline, the same level is asked of that station only this much later, times the tries.
const RETRY_LATER: SignedDuration = SignedDuration::from_mins(3);

pub struct Attempt {
    /// No other change is made to the reservation while the attempt lasts.
    pub record: Record,
    pub request: Request,
    pub cause: Cause,
    /// The calls that wait for the outcome.
    pub calls: Vec<CallId>,
    started: Duration,
    tries: u8,
    asking: Option<Asking>,
}

struct Asking {
    ticket: u64,
    plan: Plan,
    /// One for each stop.
    legs: Vec<v1::Leg>,
    unanswered: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Promised,
    Declined,
    Silence,
}

/// The attempts under way, by reservation.
#[derive(Default)]
pub struct Attempts {
    by_id: BTreeMap<String, Attempt>,
    /// Those that wait for the window, which closes at `closes`.
    window: VecDeque<String>,
    closes: Duration,
    /// How many would be new reservations.
    new_by_caller: HashMap<String, u32>,
    tickets: u64,
}

impl Attempts {
    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    pub fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    pub fn get_mut(&mut self, id: &str) -> Option<&mut Attempt> {
        self.by_id.get_mut(id)
    }

    pub fn contains(&self, id: &str) -> bool {
        self.by_id.contains_key(id)
    }

    pub fn new_of(&self, caller: &str) -> u32 {
        self.new_by_caller.get(caller).copied().unwrap_or(0)
    }

    pub fn is_asking_for(&self, id: &str, promise: &str) -> bool {
        let asking = self.by_id.get(id).and_then(|attempt| attempt.asking.as_ref());
        asking.is_some_and(|asking| asking.legs.iter().any(|leg| leg.promise == promise))
    }

    pub fn window_closes(&self) -> Option<Duration> {
        (!self.window.is_empty()).then_some(self.closes)
    }

    fn insert(&mut self, attempt: Attempt) {
        if attempt.cause == Cause::New {
            *self.new_by_caller.entry(attempt.record.caller.clone()).or_default() += 1;
        }
        self.by_id.insert(attempt.record.reservation.id.clone(), attempt);
    }

    fn remove(&mut self, id: &str) -> Option<Attempt> {
        let attempt = self.by_id.remove(id)?;
        if attempt.cause == Cause::New
            && let Some(count) = self.new_by_caller.get_mut(&attempt.record.caller)
        {
            *count -= 1;
        }
        Some(attempt)
    }
}

impl Core {
    pub(super) fn attempt(&self, record: Record, request: Request, cause: Cause) -> Attempt {
        let started = self.now.uptime;
        Attempt { record, request, cause, calls: Vec::new(), started, tries: 0, asking: None }
    }

    /// Has the attempt decided with the next window.
    pub(super) fn queue(&mut self, attempt: Attempt) {
        if self.attempts.window.is_empty() {
            self.attempts.closes =
                self.now.uptime + Duration::from_millis(self.tuning.window_ms.into());
        }
        self.attempts.window.push_back(attempt.record.reservation.id.clone());
        self.attempts.insert(attempt);
    }

    /// Drops any attempt for this reservation, which is about to change. Its callers try again.
    pub(super) fn abandon(&mut self, id: &str) {
        let Some(mut attempt) = self.attempts.remove(id) else { return };
        self.attempts.window.retain(|waiting| waiting != id);
        self.withdraw(&mut attempt);
        for call in attempt.calls {
            self.reply(
                call,
                Err(failure(FailureCode::Unavailable, "the reservation just changed")),
            );
        }
    }

    pub(super) fn close_window(&mut self) {
        if self.attempts.window_closes().is_none_or(|closes| closes > self.now.uptime) {
            return;
        }
        let size = self.attempts.window.len().min(WINDOW_REQUESTS);
        let ids: Vec<String> = self.attempts.window.drain(..size).collect();
        let window: Vec<Attempt> = ids.iter().filter_map(|id| self.attempts.remove(id)).collect();
        let requests: Vec<&Request> = window.iter().map(|attempt| &attempt.request).collect();
        let decisions = self.dispatcher().decide(&requests);
        // All packs are taken first, so that the advice in a refusal does not count on them.
        for decision in &decisions {
            if let Outcome::Served(plan) = &decision.outcome {
                dispatch::take(&mut self.supplies, plan);
            }
        }
        for (mut attempt, Decision { outcome, choices }) in window.into_iter().zip(decisions) {
            self.journal.begin();
            attempt.record.choices = self.choices(&choices);
            match outcome {
                Outcome::Served(plan) => self.ask(attempt, plan),
                Outcome::NoStock if self.may_soon_have_stock(&attempt, &choices) => {
                    self.queue(attempt)
                }
                Outcome::NoStock => self.refuse(attempt, Status::NoStock),
                Outcome::Unreachable => self.refuse(attempt, Status::Unreachable),
            }
        }
    }

    /// Whether a station that could serve is about to free a pack, or to come online.
    fn may_soon_have_stock(&self, attempt: &Attempt, choices: &[Choice]) -> bool {
        let patience = self.tuning.answer_timeout();
        let is_unsettled = |choice: &Choice| match &self.links[choice.station] {
            link if link.answers() => link.is_releasing(),
            link => link.inventory.is_some() && self.now.uptime < link.heard + patience,
        };
        self.now.uptime < attempt.started + patience && choices.iter().any(is_unsettled)
    }

    /// Asks each station of `plan` for what the vehicle does not hold already.
    pub(super) fn ask(&mut self, attempt: Attempt, plan: Plan) {
        self.attempts.tickets += 1;
        let ticket = self.attempts.tickets;
        let (mut legs, mut unanswered) = (Vec::new(), 0);
        for (place, stop) in plan.stops.iter().enumerate() {
            let mut leg = self.leg(stop);
            leg.set_state(LegState::Promised);
            let mut hold_until = shifted(stop.due, self.tuning.grace());
            let mut takes = Some((stop.level, stop.due));
            let mut is_needed = true;
            if let Source::Held(held) = stop.source {
                let held = &attempt.request.held[held];
                is_needed = self.needs_widening(&attempt.record, held, stop);
                hold_until =
                    if is_needed { hold_until.max(held.hold_until) } else { held.hold_until };
                (leg.promise, takes) = (held.promise.clone(), None);
            } else {
                leg.promise =
                    format!("{}-{}-{ticket}-{place}", attempt.record.reservation.id, self.epoch);
            }
            leg.hold_until = Some(hold_until.into());
            if is_needed {
                let message = ask_for(&attempt.record, &leg, stop);
                self.stir(stop.station).ask(Ask { message, ticket, takes });
                unanswered += 1;
            }
            legs.push(leg);
        }
        let asking = Asking { ticket, plan, legs, unanswered };
        self.await_answers(attempt, asking);
    }

    fn await_answers(&mut self, mut attempt: Attempt, asking: Asking) {
        if asking.unanswered > 0 {
            attempt.asking = Some(asking);
            return self.attempts.insert(attempt);
        }
        let before = attempt.record.reservation.clone();
        self.set_itinerary(&mut attempt.record, &asking.plan, asking.legs);
        let message = attempt.cause.news(&before, &attempt.record.reservation);
        self.save(&mut attempt.record, message);
        self.conclude(attempt);
    }

    pub(super) fn answered(&mut self, station: usize, ask: Ask, answer: Answer) {
        let id = &ask.message.reservation;
        let waits =
            |attempt: &Attempt| attempt.asking.as_ref().is_some_and(|a| a.ticket == ask.ticket);
        if !self.attempts.by_id.get(id).is_some_and(waits) {
            return;
        }
        let Some(mut attempt) = self.attempts.remove(id) else { return };
        let Some(mut asking) = attempt.asking.take() else { return };
        let Some(place) = asking.plan.stops.iter().position(|stop| stop.station == station) else {
            return;
        };
        self.journal.begin();
        let stop = asking.plan.stops[place];
        match (answer, stop.source) {
            (Answer::Promised, _) => {}
            (_, Source::Held(held)) if stop.arrival <= attempt.request.held[held].hold_until => {
                asking.legs[place].hold_until = Some(attempt.request.held[held].hold_until.into());
            }
            _ => {
                attempt.asking = Some(asking);
                return self.try_again(attempt, &stop, answer);
            }
        }
        asking.unanswered -= 1;
        self.await_answers(attempt, asking);
    }

    fn try_again(&mut self, mut attempt: Attempt, failed: &Stop, answer: Answer) {
        self.withdraw(&mut attempt);
        attempt.tries += 1;
        if let Source::Held(held) = failed.source {
            attempt.request.held[held].extendable = false;
        } else if answer == Answer::Declined {
            let time = shifted(failed.due, RETRY_LATER * i32::from(attempt.tries));
            let (station, level) = (failed.station, failed.level);
            attempt.request.not_before.push(NotBefore { station, level, time });
        }
        if attempt.tries < MAX_TRIES {
            self.queue(attempt)
        } else {
            self.refuse(attempt, Status::NoStock)
        }
    }

    /// Gives back the new promises that the attempt has asked for.
    fn withdraw(&mut self, attempt: &mut Attempt) {
        let Some(Asking { plan, legs, .. }) = attempt.asking.take() else { return };
        for (stop, leg) in plan.stops.iter().zip(&legs) {
            if !matches!(stop.source, Source::Held(_)) {
                self.release(stop.station, &leg.promise);
            }
        }
    }

    fn refuse(&mut self, mut attempt: Attempt, status: Status) {
        if attempt.cause != Cause::New {
            return self.fail_to_recover(attempt, status);
        }
        attempt.record.reservation.set_status(status);
        attempt.record.reservation.advice = Some(self.advice(&attempt.request, status));
        self.save(&mut attempt.record, None);
        self.conclude(attempt);
    }

    /// Answers the calls that wait.
    pub(super) fn conclude(&mut self, attempt: Attempt) {
        for call in attempt.calls {
            let reservation = attempt.record.reservation.clone();
            self.reply(call, Ok(v1::reply::Kind::Reservation(reservation)));
        }
    }
}

fn ask_for(record: &Record, leg: &v1::Leg, stop: &Stop) -> v1::Ask {
    v1::Ask {
        promise: leg.promise.clone(),
        reservation: record.reservation.id.clone(),
        vehicle: record.reservation.trip.as_ref().map(|t| t.vehicle.clone()).unwrap_or_default(),
        level_pct: leg.level_pct,
        due: Some(stop.due.into()),
        hold_until: leg.hold_until,
        incoming_soc_pct: leg.arrival_soc_pct,
        rates: Some(v1::Rates {
            charging_per_hour: stop.rates.charging_per_hour.0,
            energy_per_kwh: stop.rates.energy_per_kwh.0,
            per_swap: stop.rates.per_swap.0,
        }),
        traceparent: record.traceparent.clone(),
    }
}
