//! Obeys the optimizer's commands: releases, asks, acknowledgements and readiness.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_charging::Charge;
use swapgrid_model::Soc;
use swapgrid_model::time::{earlier, later, shifted};
use swapgrid_proto::limits::{COMMAND_ITEMS, STATION_PROMISES};
use swapgrid_proto::{Invalid, check, v1};

use super::Core;
use super::bays::Bays;
use super::pairing::Terms;
use super::planner::{Margin, Planner};
use crate::state::{Change, Promise, RECENT_SWAPS, Rates, Wanted};

const HORIZON: Duration = Duration::from_secs(366 * 24 * 3600);
/// Entries of one `Readiness`.
const WANTS: usize = 1024;
/// An ask that is sent again takes a different time to come. That does not widen its promise.
const JITTER: Duration = Duration::from_secs(1);

const NO_BAY: &str = "the bays are booked at that time";
const NO_PACK: &str = "no pack can have that level by then without failing another promise";

impl Core {
    pub(super) fn is_next(&self, command: &v1::Command) -> bool {
        #[cfg(feature = "sabotage")]
        if self.settings.obey_stale_commands {
            return true;
        }
        (command.epoch, command.sequence) > self.header.command
    }

    pub(super) fn obey(&mut self, command: &v1::Command) {
        if !self.is_next(command) {
            tracing::debug!(command.epoch, command.sequence, "ignored a command that is not new");
            return;
        }
        self.header.command = (command.epoch, command.sequence);
        if let Some(mark) = command.acknowledged.as_ref().filter(|it| it.store == self.header.store)
        {
            let events = self.outbox.partition_point(|event| event.sequence <= mark.sequence);
            let last = self.outbox.drain(..events).next_back();
            self.effects.changes.extend(last.map(|event| Change::Acknowledged(event.sequence)));
        }
        for id in &command.releases {
            self.release(id);
        }
        self.repair();

        let skew = check::time("sent", command.sent).map(|sent| self.now.wall.duration_since(sent));
        if let Some((readiness, &skew)) = command.readiness.as_ref().zip(skew.as_ref().ok()) {
            self.set_readiness(readiness, skew);
        }
        let declines = self.weigh(&command.asks, &skew);
        self.reporter.answer(declines, command.list_holdings);
    }

    fn release(&mut self, id: &str) {
        let Some((index, place)) = self.rack.find_promise(id) else { return };
        let promise = &self.rack.slots()[index].chain[place];
        if promise.swapping_until.is_none() {
            self.end_promise(id);
        } else {
            self.digest ^= promise.digest();
            self.rack.edit(index, |slot| slot.chain[place].released = true);
        }
    }

    fn set_readiness(&mut self, readiness: &v1::Readiness, skew: SignedDuration) {
        let wanted = readiness.wanted.iter().take(WANTS).filter_map(|want| {
            let by = want.by.and_then(|by| by.timestamp());
            let by = by.map_or(self.now.wall, |by| shifted(by, skew));
            Some(Wanted { level: Soc::checked_from_pct(want.level_pct)?, packs: want.packs, by })
        });
        self.readiness = wanted.collect();
        self.effects.changes.push(Change::Readiness(self.readiness.clone()));
        self.scheduler.unsettle();
    }

    fn weigh(
        &mut self,
        asks: &[v1::Ask],
        skew: &Result<SignedDuration, Invalid>,
    ) -> Vec<v1::Decline> {
        if asks.is_empty() {
            return Vec::new();
        }
        let (closed, span) = (self.closed(), self.settings.span);
        let drafts: Vec<_> = (asks.iter().enumerate())
            .map(|(count, ask)| match skew {
                _ if count >= COMMAND_ITEMS => Err("the command has too many asks".to_owned()),
                _ if self.has_ended(&ask.promise) => Err("that promise has ended".to_owned()),
                Ok(skew) => self.draft(ask, *skew).map_err(|invalid| invalid.to_string()),
                Err(invalid) => Err(invalid.to_string()),
            })
            .collect();
        let (bays, digest) = (&mut self.bays, &mut self.digest);
        self.rack.plan(|planner| {
            let mut weigh = |promise: Promise| match planner.rack.find_promise(&promise.id) {
                Some(link) => widen(planner, bays, link, promise),
                None => {
                    closed.map_or(Ok(()), Err)?;
                    admit(planner, bays, &promise)?;
                    *digest ^= promise.digest();
                    Ok(())
                }
            };
            let declines = asks.iter().zip(drafts).filter_map(|(ask, draft)| {
                let _span = span("promise", &ask.traceparent).entered();
                let reason = draft.and_then(|promise| weigh(promise).map_err(str::to_owned)).err();
                tracing::info!(ask.promise, declined = reason, "weighed an ask");
                Some(v1::Decline { promise: ask.promise.clone(), reason: reason? })
            });
            declines.collect()
        })
    }

    /// Whether the station itself has ended the promise, which the optimizer may not know yet.
    fn has_ended(&self, id: &str) -> bool {
        let mut events = self.outbox.iter().rev().take(RECENT_SWAPS);
        let mut swaps = self.swaps.iter().flat_map(|record| &record.swap);
        self.rack.find_promise(id).is_none()
            && !id.is_empty()
            && (swaps.any(|swap| swap.promise == id)
                || events.any(|event| {
                    event.promise == id && !matches!(event.kind, Some(v1::event::Kind::Delayed(_)))
                }))
    }

    fn draft(&self, ask: &v1::Ask, skew: SignedDuration) -> Result<Promise, Invalid> {
        let (settings, now) = (&self.settings, self.now.wall);
        let time = |field, time| check::time(field, time).map(|time| shifted(time, skew));
        let due: Timestamp = time("due", ask.due)?;
        let hold_until = time("hold_until", ask.hold_until)?;
        if hold_until < due.max(now) || hold_until > later(now, HORIZON) {
            let problem = "must not have passed, be before `due`, or be more than a year ahead";
            return Err(Invalid::new("hold_until", problem));
        }
        let asked = check::soc("level_pct", ask.level_pct)?;
        let is_asked = |level: &&Soc| (**level - asked).0.abs() < 1e-6;
        let level = *(settings.rules.pack.levels.iter().find(is_asked))
            .ok_or_else(|| Invalid::new("level_pct", "is not one of this station's levels"))?;
        let rate = |value| check::number("rates", value, -1e12..=1e12);
        let rates = match ask.rates {
            None => self.own_rates(),
            Some(rates) => Rates {
                charging_per_hour: rate(rates.charging_per_hour)?,
                energy_per_kwh: rate(rates.energy_per_kwh)?,
                per_swap: rate(rates.per_swap)?,
            },
        };
        Ok(Promise {
            id: check::id("promise", &ask.promise)?.to_owned(),
            reservation: check::text("reservation", &ask.reservation)?.to_owned(),
            vehicle: check::text("vehicle", &ask.vehicle)?.to_owned(),
            level,
            // Rounding can put a vehicle that arrives empty just below 0.
            incoming: Soc::from_pct(
                check::number("incoming_soc_pct", ask.incoming_soc_pct, -1.0..=100.0)?.max(0.0),
            ),
            due,
            hold_until,
            rates,
            traceparent: check::text("traceparent", &ask.traceparent)
                .unwrap_or_default()
                .to_owned(),
            deadline: earlier(due, settings.safety_margin),
            charge: Charge::default(),
            delay: 0,
            swapping_until: None,
            released: false,
        })
    }
}

fn admit(planner: &mut Planner, bays: &mut Bays, promise: &Promise) -> Result<(), &'static str> {
    if planner.rack.promises() >= STATION_PROMISES {
        return Err("the station holds as many promises as it can");
    }
    if !bays.has_room(promise.due) {
        return Err(NO_BAY);
    }
    if !planner.pair(promise, Vec::new(), Terms::Strict) {
        return Err(NO_PACK);
    }
    bays.book(promise.due);
    Ok(())
}

fn widen(
    planner: &mut Planner,
    bays: &mut Bays,
    (index, place): (usize, usize),
    asked: Promise,
) -> Result<(), &'static str> {
    let mut chain = planner.chain(index);
    let held = chain[place].clone();
    if asked.level != held.level {
        return Err("that promise is held at another level");
    }
    let mut wider = Promise { incoming: asked.incoming, ..held.clone() };
    if later(asked.due, JITTER) < held.due {
        (wider.due, wider.deadline) = (asked.due, asked.deadline);
    }
    if asked.hold_until > later(held.hold_until, JITTER) {
        wider.hold_until = asked.hold_until;
    }
    if wider == held || held.swapping_until.is_some() {
        return Ok(());
    }
    chain[place] = wider.clone();
    bays.free(held.due);
    let outcome = if wider.due != held.due && !bays.has_room(wider.due) {
        Err(NO_BAY)
    } else if planner.attempt(vec![(index, chain.clone())], Margin::Keep)
        || planner.relocate((index, place), &wider, Terms::Strict)
        || (planner.rack.limited && planner.attempt_afresh(vec![(index, chain)]))
    {
        Ok(())
    } else {
        Err(NO_PACK)
    };
    bays.book(if outcome.is_ok() { wider.due } else { held.due });
    outcome
}
