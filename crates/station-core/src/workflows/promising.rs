//! Weighs the optimizer's asks. A promise is made only together with a pack, a bay and power.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{Charge, Margin, Planner, Terms, place, relocate};
use swapgrid_model::time::{earlier, later, shifted};
use swapgrid_proto::Invalid;
use swapgrid_proto::limits::{COMMAND_ITEMS, STATION_PROMISES};

use super::rivals;
use crate::command::Ask;
use crate::parts::{Grid, Outbox, SwapLog};
use crate::rack::{ChainIndex, Rack};
use crate::report::{Closed, Decline, DeclineReason};
use crate::state::{Promise, Stage};

const HORIZON: Duration = Duration::from_secs(366 * 24 * 3600);
/// An ask that is sent again takes a different time to come. That does not widen its promise.
const JITTER: Duration = Duration::from_secs(1);

pub struct Promising<'a> {
    pub rack: &'a mut Rack,
    pub grid: &'a Grid,
    pub outbox: &'a Outbox,
    pub swaps: &'a SwapLog,
    pub closed: Option<Closed>,
}

impl Promising<'_> {
    /// Promises what it can, in order, and gives the asks that it declines.
    pub fn weigh(self, asks: &[Ask]) -> Vec<Decline> {
        if asks.is_empty() {
            return Vec::new();
        }
        let draft = |(count, ask): (usize, &Ask)| match count {
            COMMAND_ITEMS.. => Err(DeclineReason::TooManyAsks),
            _ if self.has_ended(&ask.promise) => Err(DeclineReason::Ended),
            _ => Ok(draft(self.rack, ask)?),
        };
        let drafts: Vec<_> = asks.iter().enumerate().map(draft).collect();
        let span = self.rack.settings().span;
        let planner = &mut self.grid.planner(self.rack);
        let declines = asks.iter().zip(drafts).filter_map(|(ask, draft)| {
            let _span = span("promise", &ask.traceparent).entered();
            let reason = draft.and_then(|promise| weigh(planner, promise, self.closed)).err();
            let declined = reason.as_ref().map(ToString::to_string);
            tracing::info!(ask.promise, declined, "weighed an ask");
            Some(Decline { promise: ask.promise.clone(), reason: reason? })
        });
        declines.collect()
    }

    /// Whether the station itself has ended the promise, which the optimizer may not know yet.
    fn has_ended(&self, id: &str) -> bool {
        !id.is_empty()
            && self.rack.find_promise(id).is_none()
            && (self.swaps.find(|it| it.swap.promise == id).is_some() || self.outbox.has_ended(id))
    }
}

/// The promise that is asked for, on the agent's clock and as yet without power.
fn draft(rack: &Rack, ask: &Ask) -> Result<Promise, Invalid> {
    let (terms, settings, now) = (ask.terms.clone()?, rack.settings(), rack.now());
    let (due, hold_until) = (shifted(now, terms.due_in), shifted(now, terms.hold_for));
    if hold_until < due.max(now) || hold_until > later(now, HORIZON) {
        let problem = "must not have passed, be before `due`, or be more than a year ahead";
        return Err(Invalid::new("hold_until", problem));
    }
    let level = (rack.rules().find_level(terms.level))
        .ok_or_else(|| Invalid::new("level_pct", "is not one of this station's levels"))?;
    Ok(Promise {
        id: ask.promise.clone(),
        reservation: terms.reservation,
        vehicle: terms.vehicle,
        level: rack.rules().level(level),
        incoming: terms.incoming,
        due,
        hold_until,
        rates: terms.rates.unwrap_or_else(|| (&settings.rules.costs).into()),
        traceparent: ask.traceparent.clone(),
        deadline: earlier(due, settings.safety_margin),
        charge: Charge::default(),
        delay: 0,
        stage: Stage::Waiting,
    })
}

fn weigh(
    planner: &mut Planner<Rack>,
    mut asked: Promise,
    closed: Option<Closed>,
) -> Result<(), DeclineReason> {
    let rack = planner.chains();
    let held_due = rack.find_promise(&asked.id).map(|at| rack.promise(at).due);
    if let Some(closed) = closed.filter(|_| held_due.is_none()) {
        return Err(closed.into());
    }
    if held_due.is_none_or(|due| later(asked.due, JITTER) < due) {
        make_rivals_ready(planner, &mut asked)?;
    }
    match planner.chains().find_promise(&asked.id) {
        Some(at) => widen(planner, at, &asked),
        None => admit(planner, &asked),
    }
}

/// Has the fuller of `asked` and each of its rivals ready when the emptier is due.
fn make_rivals_ready(
    planner: &mut Planner<Rack>,
    asked: &mut Promise,
) -> Result<(), DeclineReason> {
    for fuller in rivals::align(planner.chains(), asked) {
        if let Some(at) = planner.chains().find_promise(&fuller.id) {
            widen(planner, at, &fuller)?;
        }
    }
    // Widening does not hurry one that is delayed.
    let rack = planner.chains();
    match rivals::fuller_ready_by(rack, asked) {
        Some(time) if time > later(asked.due.max(rack.now()), JITTER) => {
            Err(DeclineReason::RivalIsLate)
        }
        _ => Ok(()),
    }
}

fn has_bay(rack: &Rack, promise: &Promise, replaces: Option<Timestamp>) -> bool {
    rack.bookings().bays().has_room(promise.due, replaces) || rivals::shares_bay(rack, promise)
}

fn admit(planner: &mut Planner<Rack>, promise: &Promise) -> Result<(), DeclineReason> {
    let rack = planner.chains();
    if rack.bookings().count() >= STATION_PROMISES {
        return Err(DeclineReason::TooManyPromises);
    }
    if !has_bay(rack, promise, None) {
        return Err(DeclineReason::NoBay);
    }
    place(planner, promise, Terms::Strict).then_some(()).ok_or(DeclineReason::NoPack)
}

fn widen(
    planner: &mut Planner<Rack>,
    at: ChainIndex,
    asked: &Promise,
) -> Result<(), DeclineReason> {
    let (rack, held) = (planner.chains(), planner.chains().promise(at));
    if held.is_released() {
        return Err(DeclineReason::Ended);
    }
    if rack.rules().find_level(asked.level) != rack.rules().find_level(held.level) {
        return Err(DeclineReason::OtherLevel);
    }
    let mut wider = Promise { incoming: asked.incoming, ..held.clone() };
    if later(asked.due, JITTER) < held.due {
        (wider.due, wider.deadline) = (asked.due, asked.deadline);
    }
    if asked.hold_until > later(held.hold_until, JITTER) {
        wider.hold_until = asked.hold_until;
    }
    if wider == *held {
        return Ok(());
    }
    if wider.due != held.due && !has_bay(rack, &wider, Some(held.due)) {
        return Err(DeclineReason::NoBay);
    }
    let mut chain = rack.slots()[at.slot].chain.clone();
    if !held.is_waiting() {
        // Its pack is ready and stays where it is. But the swap may yet fall through, and then the
        // next promise would have to wait for the end of the longer hold.
        if wider.hold_until != held.hold_until && at.place + 1 < chain.len() {
            return Err(DeclineReason::NoPack);
        }
        chain[at.place] = Promise { incoming: held.incoming, ..wider };
        planner.chains_mut().edit_chain(at.slot, |standing| *standing = chain);
        return Ok(());
    }
    chain[at.place] = wider.clone();
    let fits = planner.attempt(vec![(at.slot, chain.clone())], Margin::Keep)
        || relocate(planner, (at.slot, at.place), &wider, Terms::Strict)
        || planner.attempt_afresh(vec![(at.slot, chain)]);
    fits.then_some(()).ok_or(DeclineReason::NoPack)
}
