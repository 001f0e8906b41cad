//! Each slot's charging transaction: the readings that it brings, and the charge at which it stops.

use std::collections::BTreeMap;
use std::time::Duration;

use ocpp_types::v21::TransactionEventRequest;
use ocpp_types::v21::common::{
    MeasurandEnum, MeterValue, ReasonEnum, TransactionEventEnum, TriggerReasonEnum,
};
use serde_json::{Value, json};
use swapgrid_model::Soc;
use swapgrid_station_core::hardware::{Profile, Signal, SlotId};

use crate::slots::slot_id;

#[derive(Debug, Default)]
struct Transaction {
    /// Its id, and the number of its latest event.
    running: Option<(String, i64)>,
    max_soc_pct: Option<i64>,
    /// What the station was last told of that. It confirms each limit with an event, so a limit in
    /// every reply would never end.
    told: Option<i64>,
    prompted: bool,
}

#[derive(Debug, Default)]
pub struct Transactions {
    slots: BTreeMap<SlotId, Transaction>,
    /// The slot whose event has been asked for, and the uptime until which it is awaited.
    awaited: Option<(SlotId, Duration)>,
}

impl Transactions {
    pub fn want(&mut self, slot: SlotId, profile: &Profile) {
        let pct = (profile.stop_at - Soc::TOLERANCE).pct().ceil().clamp(0.0, 100.0) as i64;
        let max_soc_pct = (!profile.periods.is_empty()).then_some(pct);
        let transaction = self.slots.entry(slot).or_default();
        transaction.prompted &= transaction.max_soc_pct == max_soc_pct;
        transaction.max_soc_pct = max_soc_pct;
    }

    /// Replies may have been lost.
    pub fn doubt(&mut self) {
        self.slots.values_mut().for_each(|it| (it.told, it.prompted) = (None, false));
        self.awaited = None;
    }

    /// The next event of each transaction is answered with its limit again.
    pub fn doubt_limits(&mut self) {
        self.slots.values_mut().for_each(|it| it.told = None);
    }

    /// A slot to ask for an event, since a limit can only travel in the reply to one. They are
    /// asked one at a time: the event need not name its slot, and after a restart nothing else does.
    pub fn next_prompt(&mut self, uptime: Duration, patience: Duration) -> Option<SlotId> {
        self.awaited.take_if(|&mut (_, until)| until <= uptime);
        if self.awaited.is_some() {
            return None;
        }
        let is_untold = |it: &Transaction| it.max_soc_pct.is_some() && it.told != it.max_soc_pct;
        let (&slot, transaction) =
            self.slots.iter_mut().find(|(_, it)| is_untold(it) && !it.prompted)?;
        transaction.prompted = true;
        self.awaited = Some((slot, uptime + patience));
        Some(slot)
    }

    pub fn prompt_refused(&mut self) {
        self.awaited = None;
    }

    /// The reading that the event brings, if it still holds, and the reply.
    pub fn event(&mut self, event: &TransactionEventRequest) -> (Option<Signal>, Value) {
        let mut reply = json!({});
        if event.id_token.is_some() {
            reply["idTokenInfo"] = json!({"status": "Accepted"});
        }
        let Some(slot) = self.slot_of(event) else { return (None, reply) };
        let (id, transaction) =
            (event.transaction_info.transaction_id.as_str(), self.slots.entry(slot).or_default());
        let latest = transaction
            .running
            .as_ref()
            .filter(|(known, _)| known == id)
            .map(|&(_, number)| number);
        let is_news = latest.is_none_or(|latest| event.seq_no > latest);
        let mut is_current = is_news && event.offline != Some(true);
        if event.event_type == TransactionEventEnum::Ended {
            // Otherwise it ends because its pack has left, and the slot may hold another by now.
            is_current &=
                event.transaction_info.stopped_reason == Some(ReasonEnum::SOCLimitReached);
            transaction.running.take_if(|_| latest.is_some());
        } else {
            if is_news {
                transaction.running = Some((id.to_owned(), event.seq_no));
            }
            if latest.is_none() || !is_news {
                transaction.told = None;
            }
            if let Some(pct) = transaction.max_soc_pct.filter(|&pct| transaction.told != Some(pct))
            {
                transaction.told = Some(pct);
                reply["transactionLimit"] = json!({"maxSoC": pct});
            }
        }
        (
            event
                .meter_value
                .as_deref()
                .filter(|_| is_current)
                .and_then(|values| reading(slot, values)),
            reply,
        )
    }

    fn slot_of(&mut self, event: &TransactionEventRequest) -> Option<SlotId> {
        let id = event.transaction_info.transaction_id.as_str();
        let runs = |it: &Transaction| it.running.as_ref().is_some_and(|(known, _)| known == id);
        let known = match &event.evse {
            Some(evse) => Some(slot_id(evse.id)?),
            None => self.slots.iter().find(|(_, it)| runs(it)).map(|(&slot, _)| slot),
        };
        let is_prompted = event.trigger_reason == TriggerReasonEnum::Trigger;
        let awaited =
            self.awaited.take_if(|(slot, _)| is_prompted && known.is_none_or(|it| it == *slot));
        known.or(awaited.map(|(slot, _)| slot))
    }
}

/// The latest state of charge among the samples.
pub fn reading(slot: SlotId, values: &[MeterValue]) -> Option<Signal> {
    let samples =
        values.iter().flat_map(|value| value.sampled_value.iter().map(|it| (value.timestamp, it)));
    let (_, sample) = samples
        .filter(|(_, it)| {
            matches!(it.measurand, Some(MeasurandEnum::SoC | MeasurandEnum::DisplayPresentSOC))
        })
        .max_by_key(|&(time, _)| time)?;
    let exponent = sample.unit_of_measure.as_ref().and_then(|unit| unit.multiplier).unwrap_or(0);
    Some(Signal::Reading {
        slot,
        soc: Soc::from_pct(sample.value * 10f64.powi(exponent.clamp(-30, 30) as i32)),
    })
}
