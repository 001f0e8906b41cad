//! The CSMS as a state machine, and the calls that it makes. It has no clock or socket.

use std::collections::VecDeque;
use std::time::Duration;

use ocpp_types::v21::RpcErrorCode;
use serde_json::{Value, json};
use swapgrid_model::Now;
use swapgrid_station_core::Heard;
use swapgrid_station_core::hardware::{Grant, Order, Profile, Signal, SlotId, SlotStatus};

use crate::answers::{Equipment, Exchange, granted_pack};
use crate::frame::{self, CALL_TIMEOUT, Fault, Frame};
use crate::profiles::{REST, Steps};

/// A station that has rebooted must not be called before its `BootNotification`. One that has only
/// reconnected sends none, and may have nothing to say.
pub const GREETING_TIME: Duration = Duration::from_secs(2);
const MAX_NEWS: usize = 1024;
const MAX_SWAPS: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Session {
    #[default]
    Down,
    Greeting {
        until: Duration,
    },
    Up,
}

#[derive(Debug)]
enum Purpose {
    Swap { vehicle: String },
    Profile(SlotId, Steps),
    Report,
    Prompt,
}

#[derive(Debug)]
struct Call {
    id: String,
    action: &'static str,
    purpose: Purpose,
    expires: Duration,
}

enum Outcome {
    Accepted,
    Refused(String),
    Unknown,
}

/// What to do about a frame.
#[derive(Debug)]
pub enum Received {
    Nothing,
    Send(String),
    /// Tell the agent its signals, then have [`Csms::answer`] it.
    Exchange(Exchange),
}

#[derive(Debug, Default)]
pub struct Csms {
    equipment: Equipment,
    session: Session,
    swaps: VecDeque<Grant>,
    /// OCPP allows each side one call at a time.
    call: Option<Call>,
    /// Signals that no call of the station's would bring again, so they are kept until heard.
    news: VecDeque<Signal>,
    number: i64,
}

impl Csms {
    /// Ids count up from `seed`, which keeps them apart from those of an earlier run.
    pub fn new(seed: u32) -> Self {
        Self { number: i64::from(seed >> 2), ..Self::default() }
    }

    pub fn opened(&mut self, now: Now) {
        self.closed();
        self.session = Session::Greeting { until: now.uptime + GREETING_TIME };
    }

    pub fn closed(&mut self) {
        self.call = None;
        if std::mem::take(&mut self.session) == Session::Up {
            self.tell(Signal::Disconnected);
        }
        while let Some(Grant { vehicle, .. }) = self.swaps.pop_front() {
            self.tell(Signal::Abandoned { vehicle });
        }
    }

    pub fn obey(&mut self, order: Order) {
        match order {
            Order::Charge { slot, profile } => self.charge(slot, &profile),
            // The next pack must not charge by the plan for this one.
            Order::Load { slot, pack: None } => self.charge(slot, &Profile::default()),
            Order::Load { slot, pack: Some(_) } => self.equipment.slots.moved(slot, true),
            Order::Swap(grant) if self.swaps.iter().any(|it| it.vehicle == grant.vehicle) => {}
            Order::Swap(grant) if self.session == Session::Up && self.swaps.len() < MAX_SWAPS => {
                self.swaps.push_back(grant);
            }
            Order::Swap(Grant { vehicle, .. }) => self.tell(Signal::Abandoned { vehicle }),
        }
    }

    pub fn receive(&mut self, now: Now, bytes: &[u8]) -> Received {
        match frame::parse(bytes) {
            Frame::Call { id, action, payload } => {
                match self.equipment.exchange(now, &id, &action, payload) {
                    Ok(exchange) => {
                        if self.session != Session::Up || action == "BootNotification" {
                            self.begin();
                        }
                        Received::Exchange(exchange)
                    }
                    Err(fault) => Received::Send(fault.of_call(&id)),
                }
            }
            Frame::Reply { id, outcome } => self.reply(now, &id, outcome),
            Frame::Aside => Received::Nothing,
            Frame::Bad(error) => Received::Send(error),
        }
    }

    /// The frame that ends `exchange`, once the agent has been told its signals.
    pub fn answer(&mut self, now: Now, exchange: Exchange, heard: Heard) -> String {
        self.equipment.answer(now, exchange, heard)
    }

    /// The call to send now, if any. Time-outs and retries need it to be asked every second or so.
    pub fn poll_call(&mut self, now: Now) -> Option<String> {
        if matches!(self.session, Session::Greeting { until } if until <= now.uptime) {
            self.begin();
        }
        if let Some(call) = self.call.take_if(|call| call.expires <= now.uptime) {
            self.settle(now, call, Outcome::Unknown);
        }
        if self.session != Session::Up || self.call.is_some() {
            return None;
        }
        let number = self.number % i64::from(i32::MAX) + 1;
        let (action, payload, purpose) = self.next_call(now, number)?;
        let id = number.to_string();
        let text = frame::call(&id, action, &payload);
        self.number = number;
        self.call = Some(Call { id, action, purpose, expires: now.uptime + CALL_TIMEOUT });
        Some(text)
    }

    /// The oldest signal that the agent has yet to hear.
    pub fn news(&self) -> Option<Signal> {
        self.news.front().cloned()
    }

    pub fn heard(&mut self, signal: &Signal) {
        self.news.retain(|it| it != signal);
    }

    fn tell(&mut self, signal: Signal) {
        self.heard(&signal);
        self.news.push_back(signal);
        if self.news.len() > MAX_NEWS {
            self.news.pop_front();
        }
    }

    fn charge(&mut self, slot: SlotId, profile: &Profile) {
        self.equipment.profiles.want(slot, profile);
        self.equipment.transactions.want(slot, profile);
    }

    fn begin(&mut self) {
        (self.session, self.call) = (Session::Up, None);
        self.equipment.slots.want_report(Duration::ZERO);
        self.equipment.profiles.doubt();
        self.equipment.transactions.doubt();
        self.tell(Signal::Connected);
    }

    /// A driver who waits comes first.
    fn next_call(&mut self, now: Now, request: i64) -> Option<(&'static str, Value, Purpose)> {
        if let Some(grant) = self.swaps.pop_front() {
            let payload = json!({
                "requestId": request,
                "idToken": {"idToken": grant.vehicle, "type": "Central"},
                "customData": granted_pack(&grant),
            });
            return Some(("RequestBatterySwap", payload, Purpose::Swap { vehicle: grant.vehicle }));
        }
        let may_draw =
            |slot| self.equipment.slots.status(slot).is_none_or(|it| it == SlotStatus::Occupied);
        if let Some((slot, steps)) = self.equipment.profiles.next(now, may_draw) {
            return Some((
                "SetChargingProfile",
                steps.request(slot),
                Purpose::Profile(slot, steps),
            ));
        }
        if self.equipment.slots.begin_report(request, now.uptime) {
            let payload = json!({"requestId": request, "reportBase": "FullInventory"});
            return Some(("GetBaseReport", payload, Purpose::Report));
        }
        let slot = self.equipment.transactions.next_prompt(now.uptime, CALL_TIMEOUT)?;
        let payload = json!({"requestedMessage": "TransactionEvent", "evse": {"id": slot}});
        Some(("TriggerMessage", payload, Purpose::Prompt))
    }

    fn reply(&mut self, now: Now, id: &str, reply: Result<Value, String>) -> Received {
        let Some(call) = self.call.take_if(|call| call.id == id) else { return Received::Nothing };
        let (outcome, received) = match reply {
            Ok(result) if result["status"] == "Accepted" => (Outcome::Accepted, Received::Nothing),
            Ok(result) if result["status"].is_string() => {
                (Outcome::Refused(result.to_string()), Received::Nothing)
            }
            Ok(_) => {
                let fault = Fault::new(
                    RpcErrorCode::OccurrenceConstraintViolation,
                    "the result has no status",
                );
                (Outcome::Unknown, Received::Send(fault.of_result(id)))
            }
            Err(error) => (Outcome::Refused(error), Received::Nothing),
        };
        self.settle(now, call, outcome);
        received
    }

    fn settle(&mut self, now: Now, Call { action, purpose, .. }: Call, outcome: Outcome) {
        match &outcome {
            Outcome::Accepted => {}
            Outcome::Refused(answer) => {
                tracing::warn!(action, "the station refused a call: {answer:.300}")
            }
            Outcome::Unknown => tracing::warn!(action, "the station did not answer a call"),
        }
        match (purpose, outcome) {
            (Purpose::Profile(slot, steps), outcome) => {
                self.settle_profile(now, slot, steps, &outcome)
            }
            // A swap that was not answered may be under way, so its pack stays set aside.
            (Purpose::Swap { vehicle }, Outcome::Refused(_)) => {
                self.tell(Signal::Abandoned { vehicle })
            }
            (Purpose::Prompt, Outcome::Refused(_)) => self.equipment.transactions.prompt_refused(),
            (Purpose::Report, Outcome::Unknown) => {
                self.equipment.slots.want_report(now.uptime + REST)
            }
            _ => {}
        }
    }

    fn settle_profile(&mut self, now: Now, slot: SlotId, steps: Steps, outcome: &Outcome) {
        let was_out_of_control = self.equipment.profiles.is_out_of_control(slot);
        match outcome {
            Outcome::Accepted => self.equipment.profiles.accepted(slot, steps),
            Outcome::Refused(_) => self.equipment.profiles.failed(slot, Some(&steps), now),
            Outcome::Unknown => self.equipment.profiles.failed(slot, None, now),
        }
        let status = match (was_out_of_control, self.equipment.profiles.is_out_of_control(slot)) {
            (false, true) => SlotStatus::Faulted,
            (true, false) if self.equipment.slots.status(slot) != Some(SlotStatus::Faulted) => {
                SlotStatus::Occupied
            }
            _ => return,
        };
        self.tell(Signal::Status { slot, status });
    }
}
