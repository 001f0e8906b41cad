//! The CSMS against scripted frames, on a clock that the tests move.

use std::time::Duration;

use jiff::Timestamp;
use ocpp_types::v21;
use serde_json::{Value, json};
use swapgrid_charging::Period;
use swapgrid_model::{Kw, Now, Soc};
use swapgrid_station_core::hardware::{Grant, Order, Pack, Profile, Signal, SlotId, SlotStatus};
use swapgrid_station_core::{Heard, Refusal};

use crate::csms::{Csms, GREETING_TIME, Received};
use crate::frame::CALL_TIMEOUT;
use crate::frame::{MAX_BYTES, typed};
use crate::profiles::{REST, RETRY};
use crate::slots::NAMING_TIME;

const TIME: &str = "2026-01-05T00:00:00Z";

struct Bench {
    csms: Csms,
    now: Now,
}

impl Bench {
    fn opened() -> Self {
        let now = Now { wall: TIME.parse().unwrap(), uptime: Duration::ZERO };
        let mut csms = Csms::new(u32::MAX);
        csms.opened(now);
        Self { csms, now }
    }

    /// Connected, with no call or news left.
    fn new() -> Self {
        let mut bench = Self::opened();
        bench.signals("Heartbeat", json!({}));
        bench.accept_all();
        assert_eq!(bench.news(), [Signal::Connected]);
        bench
    }

    fn wait(&mut self, span: Duration) {
        self.now = Now { wall: self.now.wall + span, uptime: self.now.uptime + span };
    }

    fn exchange(&mut self, frame: &str, heard: Heard) -> (Vec<Signal>, Value) {
        let (signals, text) = match self.csms.receive(self.now, frame.as_bytes()) {
            Received::Nothing => (Vec::new(), "null".into()),
            Received::Send(text) => (Vec::new(), text),
            Received::Exchange(it) => (it.signals.clone(), self.csms.answer(self.now, it, heard)),
        };
        (signals, serde_json::from_str(&text).unwrap())
    }

    fn call(&mut self, action: &str, payload: Value) -> (Vec<Signal>, Value) {
        let (signals, answer) =
            self.exchange(&json!([2, "a", action, payload]).to_string(), Ok(None));
        assert_eq!(answer[0], 3, "{answer}");
        (signals, answer[2].clone())
    }

    fn signals(&mut self, action: &str, payload: Value) -> Vec<Signal> {
        self.call(action, payload).0
    }

    /// The next call, checked against its message type.
    fn next(&mut self) -> Option<Value> {
        let call: Value = serde_json::from_str(&self.csms.poll_call(self.now)?).unwrap();
        match call[2].as_str().unwrap() {
            "SetChargingProfile" => {
                drop(typed::<v21::SetChargingProfileRequest>(&call[3]).unwrap())
            }
            "RequestBatterySwap" => {
                drop(typed::<v21::RequestBatterySwapRequest>(&call[3]).unwrap())
            }
            "GetBaseReport" => drop(typed::<v21::GetBaseReportRequest>(&call[3]).unwrap()),
            _ => drop(typed::<v21::TriggerMessageRequest>(&call[3]).unwrap()),
        }
        Some(call)
    }

    fn settle(&mut self, status: &str) -> Option<Value> {
        let call = self.next()?;
        self.exchange(&json!([3, call[1], {"status": status}]).to_string(), Ok(None));
        Some(call)
    }

    fn accept_all(&mut self) -> Vec<Value> {
        std::iter::from_fn(|| self.settle("Accepted")).collect()
    }

    /// Accepts every call, and gives each profile's slot and its seconds and watts.
    fn profiles(&mut self) -> Vec<(u64, Vec<(i64, i64)>)> {
        let calls = self.accept_all();
        let profile = |call: &Value| {
            let periods =
                call[3]["chargingProfile"]["chargingSchedule"][0]["chargingSchedulePeriod"]
                    .as_array()?;
            let step = |it: &Value| it["startPeriod"].as_i64().zip(it["limit"].as_i64());
            Some((call[3]["evseId"].as_u64()?, periods.iter().filter_map(step).collect()))
        };
        calls.iter().filter_map(profile).collect()
    }

    fn news(&mut self) -> Vec<Signal> {
        std::iter::from_fn(|| self.csms.news().inspect(|it| self.csms.heard(it))).collect()
    }

    /// Periods are in minutes from the start of the test, and kW.
    fn charge(&mut self, slot: SlotId, periods: &[(u64, u64, f64)], stop_pct: f64) {
        let at =
            |minutes: u64| TIME.parse::<Timestamp>().unwrap() + Duration::from_secs(60 * minutes);
        let periods = periods.iter().map(|&(start, end, kw)| Period {
            start: at(start),
            end: at(end),
            limit: Kw(kw),
        });
        let profile = Profile { periods: periods.collect(), stop_at: Soc::from_pct(stop_pct) };
        self.csms.obey(Order::Charge { slot, profile });
    }

    /// A transaction's event at 50 %, with `changes` to its fields.
    fn event(&mut self, number: u32, changes: Value) -> (Vec<Signal>, Value) {
        let mut event = json!({
            "eventType": "Updated", "timestamp": TIME, "triggerReason": "MeterValuePeriodic", "seqNo": number,
            "transactionInfo": {"transactionId": "t"},
            "meterValue": [{"timestamp": TIME, "sampledValue": [{"value": 9000}, {"value": 50, "measurand": "SoC"}]}],
        });
        event.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        self.call("TransactionEvent", event)
    }

    fn status(&mut self, slot: i64, status: &str) -> Vec<Signal> {
        let payload =
            json!({"timestamp": TIME, "connectorStatus": status, "evseId": slot, "connectorId": 1});
        self.signals("StatusNotification", payload)
    }
}

fn pack(serial: &str, pct: f64) -> Pack {
    Pack { serial: serial.into(), soc: Soc::from_pct(pct), soh_pct: None }
}

fn grant(vehicle: &str) -> Order {
    let (promise, reservation) = Default::default();
    Order::Swap(Grant {
        vehicle: vehicle.into(),
        slot: 2,
        pack: pack("p", 80.0),
        promise,
        reservation,
    })
}

fn swap(event: &str, slots: &[i64]) -> Value {
    let data =
        |slot| json!({"evseId": slot, "serialNumber": format!("p{slot}"), "soC": 101, "soH": 90});
    let data: Vec<_> = slots.iter().map(data).collect();
    json!({"batteryData": data, "eventType": event, "idToken": {"idToken": "v", "type": "Central"}, "requestId": 7})
}

fn half_full(slot: SlotId) -> Vec<Signal> {
    vec![Signal::Reading { slot, soc: Soc::from_pct(50.0) }]
}

#[test]
fn each_kind_of_bad_frame_gets_its_error_and_its_id_where_that_can_be_read() {
    let call = |action: &str, payload: Value| json!([2, "a", action, payload]).to_string();
    let cases = [
        (String::new(), "-1", "RpcFrameworkError"),
        ("{}".into(), "-1", "RpcFrameworkError"),
        ("[".repeat(10_000), "-1", "RpcFrameworkError"),
        (json!([2, "a".repeat(37), "Heartbeat", {}]).to_string(), "-1", "RpcFrameworkError"),
        (r#"[2,"a,b","Heartbeat",{"#.into(), "a,b", "RpcFrameworkError"),
        (r#"[2,"a","Heartbeat"]"#.into(), "a", "RpcFrameworkError"),
        (r#"[9,"a","Heartbeat",{}]"#.into(), "a", "MessageTypeNotSupported"),
        (call(&"Fly".repeat(200), json!({})), "a", "NotImplemented"),
        (call("Heartbeat", json!([])), "a", "FormatViolation"),
        (call("Heartbeat", json!({"x": "x".repeat(MAX_BYTES)})), "a", "FormatViolation"),
        (call("Authorize", json!({})), "a", "OccurrenceConstraintViolation"),
        (call("Authorize", json!({"idToken": 3})), "a", "TypeConstraintViolation"),
        (call("BatterySwap", swap("BatteryIn", &[])), "a", "OccurrenceConstraintViolation"),
        (call("BatterySwap", swap("Sideways", &[1])), "a", "PropertyConstraintViolation"),
        (call("BatterySwap", swap("BatteryIn", &[1 << 40])), "a", "PropertyConstraintViolation"),
    ];
    let mut bench = Bench::new();
    for (frame, id, code) in cases {
        let (signals, answer) = bench.exchange(&frame, Ok(None));
        assert_eq!(
            answer.as_array().unwrap()[..3],
            [json!(4), json!(id), json!(code)],
            "{frame:.80}"
        );
        assert!(signals.is_empty() && answer[3].as_str().unwrap().chars().count() <= 255);
    }
    for unanswered in
        [r#"[4,"a""#, r#"[3,"nobody",{}]"#, r#"[5,"a","x","",{}]"#, r#"[6,"a","Stream",{}]"#]
    {
        assert_eq!(bench.exchange(unanswered, Ok(None)).1, Value::Null);
    }
}

#[test]
fn no_call_goes_out_until_the_station_has_spoken_or_had_time_to() {
    let mut booting = Bench::opened();
    assert!(booting.next().is_none() && booting.news().is_empty());
    let station = json!({"model": "第四代换电站加长型", "vendorName": "v"});
    let (_, answer) =
        booting.call("BootNotification", json!({"reason": "PowerUp", "chargingStation": station}));
    assert_eq!(answer["status"], "Accepted");
    assert_eq!(booting.profiles(), [(0, vec![(0, 0)])]);

    let mut silent = Bench::opened();
    silent.wait(GREETING_TIME);
    assert!(silent.next().is_some());
    assert_eq!(silent.news(), [Signal::Connected]);
}

#[test]
fn a_profile_is_sent_when_what_is_left_of_it_changes_and_after_a_reconnection() {
    let mut bench = Bench::new();
    bench.charge(1, &[(0, 10, 60.0), (10, 20, 60.0), (30, 40, f64::INFINITY)], 80.0);
    assert_eq!(
        bench.profiles(),
        [(1, vec![(0, 60_000), (1200, 0), (1800, 10_000_000), (2400, 0)])]
    );
    bench.wait(Duration::from_secs(60));
    bench.charge(1, &[(1, 20, 60.0001), (30, 40, f64::INFINITY)], 80.0);
    assert_eq!(bench.profiles(), []);
    bench.charge(1, &[(1, 20, 60.0)], 80.0);
    let shorter = (1, vec![(0, 60_000), (1140, 0)]);
    assert_eq!(bench.profiles(), std::slice::from_ref(&shorter));

    bench.csms.opened(bench.now);
    bench.signals("Heartbeat", json!({}));
    assert_eq!(bench.news(), [Signal::Disconnected, Signal::Connected]);
    assert!(bench.profiles().contains(&shorter));
    bench.csms.obey(Order::Load { slot: 1, pack: None });
    assert_eq!(bench.profiles(), [(1, vec![(0, 0)])]);
}

#[test]
fn no_slot_gets_more_power_until_the_others_have_given_theirs_up() {
    let mut bench = Bench::new();
    bench.charge(2, &[(0, 60, 60.0)], 80.0);
    bench.accept_all();
    bench.charge(1, &[(0, 60, 60.0)], 80.0);
    bench.charge(2, &[], 0.0);
    assert_eq!(bench.settle("Rejected").unwrap()[3]["evseId"], 2);
    assert_eq!(bench.profiles(), []);
    bench.wait(RETRY);
    assert_eq!(bench.profiles().iter().map(|it| it.0).collect::<Vec<_>>(), [2, 1]);
}

#[test]
fn a_slot_whose_profile_fails_three_times_is_faulted_until_it_takes_one() {
    let mut bench = Bench::new();
    bench.charge(1, &[(0, 600, 60.0)], 80.0);
    bench.next().unwrap();
    assert_eq!(bench.next(), None, "one call at a time");
    bench.wait(CALL_TIMEOUT);
    for _ in 0..2 {
        assert_eq!((bench.profiles(), bench.news()), (vec![], vec![]));
        bench.wait(RETRY);
        assert_eq!(bench.settle("Rejected").unwrap()[2], "SetChargingProfile");
    }
    let faulted = [Signal::Status { slot: 1, status: SlotStatus::Faulted }];
    assert_eq!(bench.news(), faulted);
    assert_eq!(bench.status(1, "Occupied"), faulted);
    bench.wait(REST);
    assert_eq!(bench.profiles().len(), 1);
    assert_eq!(bench.news(), [Signal::Status { slot: 1, status: SlotStatus::Occupied }]);
}

#[test]
fn a_profile_longer_than_the_station_takes_goes_out_in_parts_that_end_switched_off() {
    let mut bench = Bench::new();
    let data = json!([{"component": {"name": "SmartChargingCtrlr"}, "variable": {"name": "PeriodsPerSchedule"},
        "variableAttribute": [{"value": "3"}]}]);
    bench.signals(
        "NotifyReport",
        json!({"requestId": 1, "generatedAt": TIME, "seqNo": 0, "reportData": data}),
    );
    bench.charge(1, &[(0, 1, 1.0), (1, 2, 2.0), (2, 3, 3.0)], 80.0);
    assert_eq!(bench.profiles(), [(1, vec![(0, 1000), (60, 2000), (120, 0)])]);
    bench.wait(Duration::from_secs(60));
    assert_eq!(bench.profiles(), [(1, vec![(0, 2000), (60, 3000), (120, 0)])]);
}

#[test]
fn a_limit_on_the_charge_is_told_once_and_a_new_one_prompts_an_event() {
    let mut bench = Bench::new();
    bench.charge(3, &[(0, 60, 60.0)], 80.0);
    let limit = |pct: u32| json!({"transactionLimit": {"maxSoC": pct}});
    assert_eq!(
        bench.event(0, json!({"eventType": "Started", "evse": {"id": 3}})),
        (half_full(3), limit(80))
    );
    assert_eq!(bench.event(1, json!({})), (half_full(3), json!({})));
    assert_eq!(bench.accept_all().len(), 1);
    bench.charge(3, &[(0, 60, 60.0)], 100.0);
    assert_eq!(
        bench.next().unwrap()[3],
        json!({"requestedMessage": "TransactionEvent", "evse": {"id": 3}})
    );
    assert_eq!(bench.event(2, json!({"triggerReason": "Trigger"})).1, limit(100));
}

#[test]
fn a_transaction_from_before_a_restart_is_matched_to_its_slot_by_a_prompt() {
    let mut bench = Bench::new();
    bench.charge(4, &[(0, 60, 60.0)], 80.0);
    assert_eq!(bench.event(7, json!({})).0, []);
    bench.accept_all();
    assert_eq!(bench.event(8, json!({"triggerReason": "Trigger"})).0, half_full(4));
    assert_eq!(bench.event(9, json!({})).0, half_full(4));
}

#[test]
fn a_reading_that_is_late_or_of_a_pack_that_has_left_is_passed_over() {
    let mut bench = Bench::new();
    assert_eq!(
        bench.event(5, json!({"evse": {"id": 1}, "timestamp": "1970-01-01T00:00:00Z"})).0,
        half_full(1)
    );
    assert_eq!(bench.event(4, json!({})).0, []);
    assert_eq!(bench.event(6, json!({"offline": true})).0, []);
    assert_eq!(bench.event(7, json!({"eventType": "Ended"})).0, []);
}

#[test]
fn meter_values_give_their_latest_charge_in_its_unit() {
    let sample = |time, value, multiplier| json!({"timestamp": time, "sampledValue": [{"value": value, "measurand": "SoC", "unitOfMeasure": {"multiplier": multiplier}}]});
    let values = [sample("2026-01-05T00:01:00Z", 5, 1), sample(TIME, 40, 0)];
    assert_eq!(
        Bench::new().signals("MeterValues", json!({"evseId": 2, "meterValue": values})),
        half_full(2)
    );
}

#[test]
fn a_report_names_the_packs_but_none_that_has_left_since_it_was_asked_for() {
    let mut bench = Bench::new();
    bench.status(1, "Occupied");
    assert_eq!(bench.next(), None);
    bench.wait(NAMING_TIME);
    let request = bench.settle("Accepted").unwrap()[3]["requestId"].clone();
    let part = |variable: &str, values: [&str; 2], more: bool| {
        let data = [1, 2].map(|slot| {
            json!({"component": {"name": "BatteryCartridge", "evse": {"id": slot}}, "variable": {"name": variable},
                "variableAttribute": [{"type": "Target", "value": "100"}, {"value": values[slot - 1]}]})
        });
        json!({"requestId": request, "generatedAt": TIME, "seqNo": 0, "tbc": more, "reportData": data})
    };
    assert_eq!(bench.signals("NotifyReport", part("serialnumber", ["a", "b"], true)), []);
    bench.status(2, "Available");
    let named = bench.signals("NotifyReport", part("SoC", ["55.5", "100"], false));
    assert_eq!(named, [Signal::Identified { slot: 1, pack: pack("a", 55.5) }]);
}

#[test]
fn an_event_that_empties_and_fills_a_slot_tells_both() {
    let events = ["Available", "Occupied"].map(|value| {
        json!({"eventId": 1, "timestamp": TIME, "trigger": "Delta", "actualValue": value,
            "eventNotificationType": "HardWiredNotification",
            "component": {"name": "Connector", "evse": {"id": 1}}, "variable": {"name": "AvailabilityState"}})
    });
    let signals = Bench::new()
        .signals("NotifyEvent", json!({"generatedAt": TIME, "seqNo": 0, "eventData": events}));
    assert_eq!(
        signals,
        [SlotStatus::Empty, SlotStatus::Occupied].map(|status| Signal::Status { slot: 1, status })
    );
}

#[test]
fn a_swap_that_is_refused_or_never_sent_is_abandoned_and_an_unanswered_one_is_not() {
    let mut bench = Bench::new();
    ["refused", "unanswered", "unsent"]
        .into_iter()
        .for_each(|vehicle| bench.csms.obey(grant(vehicle)));
    let call = bench.settle("Rejected").unwrap();
    assert_eq!(
        call[3]["customData"],
        json!({"vendorId": "swapgrid", "evseId": 2, "serialNumber": "p"})
    );
    assert_ne!(bench.next().unwrap()[3]["requestId"], call[3]["requestId"]);
    bench.csms.closed();
    let abandoned = |vehicle: &str| Signal::Abandoned { vehicle: vehicle.into() };
    assert_eq!(bench.news(), [abandoned("refused"), Signal::Disconnected, abandoned("unsent")]);
}

#[test]
fn several_packs_are_paired_alike_in_whatever_order_they_are_listed() {
    let mut bench = Bench::new();
    let halves = bench.signals("BatterySwap", swap("BatteryIn", &[2, 1]));
    assert!(
        matches!(&halves[..], [Signal::PackIn(a), Signal::PackIn(b)] if a.request != b.request)
    );
    assert_eq!(bench.signals("BatterySwap", swap("BatteryIn", &[1, 2])), halves);
}

#[test]
fn what_the_agent_could_not_store_is_not_acknowledged_and_counts_when_it_comes_again() {
    let mut bench = Bench::new();
    let frame = json!([2, "a", "BatterySwap", swap("BatteryOutTimeout", &[1])]).to_string();
    let (signals, answer) =
        bench.exchange(&frame, Err(Refusal::Storage("the disk is full".into())));
    assert_eq!((signals.len(), &answer[2]), (1, &json!("InternalError")));
    assert_eq!(bench.exchange(&frame, Ok(None)), (signals, json!([3, "a", {}])));
    assert_eq!(bench.exchange(&frame, Ok(None)), (vec![], json!([3, "a", {}])));
}
