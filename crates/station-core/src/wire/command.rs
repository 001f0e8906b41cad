//! A command, checked. What is malformed in it is declined or left out, and the rest is obeyed.

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Money, Soc};
use swapgrid_proto::{Invalid, check, v1};

use crate::command::{Ask, AskTerms, Command, EventMark, ReadyPacks};
use crate::state::{CommandId, Rates};

/// Entries of one `Readiness`.
const MAX_WANTS: usize = 1024;

impl From<v1::Command> for Command {
    fn from(command: v1::Command) -> Self {
        let sent = check::time("sent", command.sent);
        let mark = |v1::EventMark { store, sequence }| EventMark { store, sequence };
        let ask = |ask: v1::Ask| Ask {
            terms: sent.clone().and_then(|sent| terms(&ask, sent)),
            traceparent: check::text("traceparent", &ask.traceparent).unwrap_or_default().into(),
            promise: ask.promise,
        };
        Self {
            id: CommandId { epoch: command.epoch, sequence: command.sequence },
            acknowledged: command.acknowledged.map(mark),
            releases: command.releases,
            asks: command.asks.into_iter().map(ask).collect(),
            readiness: command.readiness.zip(sent.ok()).map(|(it, sent)| readiness(&it, sent)),
            list_holdings: command.list_holdings,
        }
    }
}

fn terms(ask: &v1::Ask, sent: Timestamp) -> Result<AskTerms, Invalid> {
    let since_sent = |field, time| check::time(field, time).map(|time| time.duration_since(sent));
    let (due_in, hold_for) =
        (since_sent("due", ask.due)?, since_sent("hold_until", ask.hold_until)?);
    let (level, rates) =
        (check::soc("level_pct", ask.level_pct)?, ask.rates.map(rates).transpose()?);
    check::id("promise", &ask.promise)?;
    let reservation = check::text("reservation", &ask.reservation)?.to_owned();
    let vehicle = check::text("vehicle", &ask.vehicle)?.to_owned();
    // Rounding can put a vehicle that arrives empty just below 0.
    let incoming = check::number("incoming_soc_pct", ask.incoming_soc_pct, -1.0..=100.0)?;
    let incoming = Soc::from_pct(incoming.max(0.0));
    Ok(AskTerms { reservation, vehicle, level, incoming, due_in, hold_for, rates })
}

fn rates(rates: v1::Rates) -> Result<Rates, Invalid> {
    let rate = |value| check::number("rates", value, -1e12..=1e12).map(Money);
    Ok(Rates {
        charging_per_hour: rate(rates.charging_per_hour)?,
        energy_per_kwh: rate(rates.energy_per_kwh)?,
        per_swap: rate(rates.per_swap)?,
    })
}

fn readiness(readiness: &v1::Readiness, sent: Timestamp) -> Vec<ReadyPacks> {
    let wanted = readiness.wanted.iter().take(MAX_WANTS).filter_map(|want| {
        let by = want.by.and_then(|by| by.timestamp());
        let within = by.map_or(SignedDuration::ZERO, |by| by.duration_since(sent));
        Some(ReadyPacks {
            level: Soc::checked_from_pct(want.level_pct)?,
            packs: want.packs,
            within,
        })
    });
    wanted.collect()
}
