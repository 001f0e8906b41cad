//! The station's calls: the signals that each comes to, and its answer once the agent has heard them.

use std::collections::VecDeque;

use ocpp_types::v21::common::{AttributeEnum, BatterySwapEventEnum, ConnectorStatusEnum};
use ocpp_types::v21::{
    AuthorizeRequest, BatterySwapRequest, BootNotificationRequest, HeartbeatRequest,
    MeterValuesRequest, NotifyEventRequest, NotifyReportRequest, RpcErrorCode as Code,
    StatusNotificationRequest,
};
use serde_json::{Value, json};
use swapgrid_model::{Now, Soc};
use swapgrid_station_core::hardware::{Grant, Half, Pack, Signal, SlotStatus};
use swapgrid_station_core::{Heard, Refusal};

use crate::frame::{self, CALL_TIMEOUT, Fault, typed};
use crate::profiles::Profiles;
use crate::slots::{Slots, Variables, names, slot_id};
use crate::transactions::{Transactions, reading};

const HEARTBEAT_SECONDS: u32 = 60;
const TIME_OUTS_KEPT: usize = 64;
/// Acknowledged and logged, since a station would otherwise send some of them for ever.
const NOTICES: [&str; 6] = [
    "ClearedChargingLimit",
    "FirmwareStatusNotification",
    "LogStatusNotification",
    "NotifyChargingLimit",
    "NotifyMonitoringReport",
    "SecurityEventNotification",
];

/// A call of the station's that has yet to be answered.
#[derive(Debug)]
pub struct Exchange {
    pub signals: Vec<Signal>,
    id: String,
    reply: Reply,
}

#[derive(Debug)]
enum Reply {
    /// Holds whatever the agent says, so long as it has listened.
    Fixed(Value),
    Authorization,
    Swap {
        timed_out: Option<(i64, String)>,
    },
}

/// What is known of the station, which its calls keep up to date.
#[derive(Debug, Default)]
pub struct Equipment {
    pub slots: Slots,
    pub profiles: Profiles,
    pub transactions: Transactions,
    /// The latest swaps that have timed out, by request and vehicle.
    timed_out: VecDeque<(i64, String)>,
}

impl Equipment {
    pub(super) fn exchange(
        &mut self,
        now: Now,
        id: &str,
        action: &str,
        payload: Value,
    ) -> Result<Exchange, Fault> {
        let noted = |signals| (signals, Reply::Fixed(json!({})));
        let time = format!("{:.3}", now.wall);
        let (signals, reply): (Vec<_>, _) = match action {
            "BootNotification" => {
                boot(payload)?;
                let reply = json!({"status": "Accepted", "currentTime": time, "interval": HEARTBEAT_SECONDS});
                (Vec::new(), Reply::Fixed(reply))
            }
            "Heartbeat" => {
                typed::<HeartbeatRequest>(&payload)?;
                (Vec::new(), Reply::Fixed(json!({"currentTime": time})))
            }
            "StatusNotification" => {
                noted(self.status(now, &typed(&payload)?).into_iter().collect())
            }
            "NotifyEvent" => noted(self.event(now, &typed(&payload)?)),
            "NotifyReport" => noted(self.report(now, &typed(&payload)?)),
            "MeterValues" => {
                let MeterValuesRequest { evse_id, meter_value, .. } = typed(&payload)?;
                noted(
                    slot_id(evse_id)
                        .and_then(|slot| reading(slot, &meter_value))
                        .into_iter()
                        .collect(),
                )
            }
            "TransactionEvent" => {
                let (reading, reply) = self.transactions.event(&typed(&payload)?);
                (reading.into_iter().collect(), Reply::Fixed(reply))
            }
            "Authorize" => {
                let request: AuthorizeRequest = typed(&payload)?;
                let vehicle = request.id_token.id_token.to_string();
                (vec![Signal::Authorize { vehicle }], Reply::Authorization)
            }
            "BatterySwap" => self.swap(typed(&within_percent(payload))?)?,
            "DataTransfer" => (Vec::new(), Reply::Fixed(json!({"status": "UnknownVendorId"}))),
            notice if NOTICES.contains(&notice) => {
                tracing::info!(action, "the station says {:.300}", payload.to_string());
                noted(Vec::new())
            }
            _ => {
                return Err(Fault::new(
                    Code::NotImplemented,
                    format!("the agent does not take {action:?}"),
                ));
            }
        };
        let signals = signals.into_iter().flat_map(|signal| self.overruled(signal)).collect();
        Ok(Exchange { signals, id: id.to_owned(), reply })
    }

    /// `heard` is the agent's first passing refusal, or else its first refusal, or its last answer.
    pub fn answer(
        &mut self,
        now: Now,
        Exchange { id, reply, .. }: Exchange,
        heard: Heard,
    ) -> String {
        let payload = match (reply, heard) {
            (reply, Err(refusal)) if refusal.is_passing() => {
                // The station repeats a swap or a transaction's event, but no status.
                if matches!(reply, Reply::Fixed(_)) {
                    self.slots.want_report(now.uptime + CALL_TIMEOUT);
                    self.transactions.doubt_limits();
                }
                return Fault::new(Code::InternalError, refusal).of_call(&id);
            }
            (Reply::Fixed(payload), heard) => {
                heard
                    .inspect_err(
                        |refusal| tracing::warn!(%refusal, "passed over what the station said"),
                    )
                    .ok();
                payload
            }
            (Reply::Authorization, heard) => authorization(heard),
            (Reply::Swap { .. }, Err(refusal)) => {
                return Fault::new(Code::PropertyConstraintViolation, refusal).of_call(&id);
            }
            (Reply::Swap { timed_out }, Ok(_)) => {
                self.timed_out.extend(timed_out);
                if self.timed_out.len() > TIME_OUTS_KEPT {
                    self.timed_out.pop_front();
                }
                json!({})
            }
        };
        frame::result(&id, &payload)
    }

    /// A slot that takes no profile stays out of use, whatever the station thinks of it.
    fn overruled(&self, signal: Signal) -> Vec<Signal> {
        match signal {
            Signal::Status { slot, status } if self.profiles.is_out_of_control(slot) => {
                let fault = Signal::Status { slot, status: SlotStatus::Faulted };
                if status == SlotStatus::Empty { vec![signal, fault] } else { vec![fault] }
            }
            _ => vec![signal],
        }
    }

    fn status(&mut self, now: Now, request: &StatusNotificationRequest) -> Option<Signal> {
        let status = match request.connector_status {
            ConnectorStatusEnum::Available => SlotStatus::Empty,
            ConnectorStatusEnum::Occupied => SlotStatus::Occupied,
            ConnectorStatusEnum::Faulted | ConnectorStatusEnum::Unavailable => SlotStatus::Faulted,
            // It does not say whether the slot holds a pack.
            ConnectorStatusEnum::Reserved => return None,
        };
        Some(self.slots.set_status(slot_id(request.evse_id)?, status, now.uptime))
    }

    fn event(&mut self, now: Now, request: &NotifyEventRequest) -> Vec<Signal> {
        let (mut signals, mut variables) = (Vec::new(), Variables::default());
        for event in &request.event_data {
            // One message may tell that a slot was emptied and filled again.
            if variables.has_status(&event.component)
                && names(&event.component, &event.variable).0 == "connector"
            {
                signals.extend(self.slots.learn(std::mem::take(&mut variables), now.uptime));
            }
            variables.add(&event.component, &event.variable, &event.actual_value);
        }
        signals.extend(self.slots.learn(variables, now.uptime));
        signals
    }

    fn report(&mut self, now: Now, request: &NotifyReportRequest) -> Vec<Signal> {
        for data in request.report_data.iter().flatten() {
            let actual = data
                .variable_attribute
                .iter()
                .find(|it| matches!(it.r#type, None | Some(AttributeEnum::Actual)));
            let Some(value) = actual.and_then(|it| it.value.as_ref()) else { continue };
            let (component, variable) = names(&data.component, &data.variable);
            if let ("smartchargingctrlr", "periodsperschedule", Ok(periods)) =
                (&*component, &*variable, value.parse())
            {
                self.profiles.limit_periods(periods);
            } else if let Some(variables) = self.slots.report(request.request_id) {
                variables.add(&data.component, &data.variable, value);
            }
        }
        if request.tbc == Some(true) {
            Vec::new()
        } else {
            self.slots.end_report(request.request_id, now.uptime)
        }
    }

    /// The agent's database tells a repeated half from a new one.
    fn swap(&mut self, mut request: BatterySwapRequest) -> Result<(Vec<Signal>, Reply), Fault> {
        let (id, vehicle) = (request.request_id, request.id_token.id_token.to_string());
        let arrived = match request.event_type {
            BatterySwapEventEnum::BatteryIn => true,
            BatterySwapEventEnum::BatteryOut => false,
            BatterySwapEventEnum::BatteryOutTimeout => {
                // A repeat must not end the vehicle's next attempt.
                let timed_out = Some((id, vehicle)).filter(|swap| !self.timed_out.contains(swap));
                // Each pack is a swap of its own to the agent, and each signal ends one.
                let packs = timed_out.iter().cycle().take(request.battery_data.len());
                let signals =
                    packs.map(|(_, vehicle)| Signal::Abandoned { vehicle: vehicle.clone() });
                return Ok((signals.collect(), Reply::Swap { timed_out }));
            }
        };
        // A repeat then pairs the packs as before, in whatever order it lists them.
        request.battery_data.sort_by_key(|data| data.evse_id);
        let halves = request.battery_data.iter().zip(1..).map(|(data, pair)| {
            let no_slot = || {
                Fault::new(
                    Code::PropertyConstraintViolation,
                    format!("there is no slot {}", data.evse_id),
                )
            };
            let slot = slot_id(data.evse_id).ok_or_else(no_slot)?;
            self.slots.moved(slot, arrived);
            let request = if pair == 1 { id.to_string() } else { format!("{id}/{pair}") };
            let pack = Pack {
                serial: data.serial_number.to_string(),
                soc: Soc::from_pct(data.so_c),
                soh_pct: Some(data.so_h),
            };
            let half = Half { request, vehicle: vehicle.clone(), slot, pack };
            Ok(if arrived { Signal::PackIn(half) } else { Signal::PackOut(half) })
        });
        Ok((halves.collect::<Result<_, Fault>>()?, Reply::Swap { timed_out: None }))
    }
}

fn boot(mut payload: Value) -> Result<(), Fault> {
    let station = payload["chargingStation"].to_string();
    // The message types count bytes where the schema counts characters, which would turn away a
    // station with a Chinese model name.
    let fields = payload.get_mut("chargingStation").and_then(Value::as_object_mut);
    for field in fields.into_iter().flat_map(|fields| fields.values_mut()) {
        if let Value::String(text) = field {
            *text = text.replace(|it: char| !it.is_ascii(), "?");
        }
    }
    let request: BootNotificationRequest = typed(&payload)?;
    tracing::info!(reason = ?request.reason, "the station has booted: {station:.300}");
    Ok(())
}

/// The schema forbids a pack at 101 %, but the swap has happened and must not go unrecorded.
fn within_percent(mut payload: Value) -> Value {
    let packs = payload.get_mut("batteryData").and_then(Value::as_array_mut).into_iter().flatten();
    for (name, value) in packs.filter_map(Value::as_object_mut).flatten() {
        let odd = value.as_f64().filter(|pct| !(0.0..=100.0).contains(pct));
        if let ("soC" | "soH", Some(pct)) = (name.as_str(), odd) {
            *value = pct.clamp(0.0, 100.0).into();
            tracing::warn!("a swap has a pack's {name} at {pct} %; taken as {value} %");
        }
    }
    payload
}

fn authorization(heard: Heard) -> Value {
    let refusal = match heard {
        Ok(Some(grant)) => {
            return json!({"idTokenInfo": {"status": "Accepted"}, "customData": granted_pack(&grant)});
        }
        Ok(None) => Refusal::NoFreePack,
        Err(refusal) => refusal,
    };
    let status = match refusal {
        Refusal::Invalid(_) => "Invalid",
        Refusal::NoWalkIns => "NotAtThisLocation",
        _ => "NotAtThisTime",
    };
    let message = json!({"format": "UTF8", "language": "en", "content": format!("{:.1024}", refusal.to_string())});
    json!({"idTokenInfo": {"status": status, "personalMessage": message}})
}

/// The standard has no field that says which pack to hand out.
pub fn granted_pack(grant: &Grant) -> Value {
    json!({"vendorId": "swapgrid", "evseId": grant.slot, "serialNumber": grant.pack.serial})
}
