//! What the station says of its slots, as it happens and in its report of all its variables.

use std::collections::BTreeMap;
use std::time::Duration;

use ocpp_types::v21::common::{Component, Variable};
use swapgrid_model::Soc;
use swapgrid_proto::limits::STATION_PACKS;

use swapgrid_station_core::hardware::{Pack, Signal, SlotId, SlotStatus};

/// How long a slot may hold an unknown pack before a report is asked for. A swap names it sooner.
pub const NAMING_TIME: Duration = Duration::from_secs(10);

/// An EVSE's id, within a bound that keeps every table of slots small.
pub fn slot_id(evse: i64) -> Option<SlotId> {
    SlotId::try_from(evse).ok().filter(|&slot| (1..=2 * STATION_PACKS).contains(&(slot as usize)))
}

/// The standard treats the names of components and variables without regard to case.
pub fn names(component: &Component, variable: &Variable) -> (String, String) {
    (component.name.to_ascii_lowercase(), variable.name.to_ascii_lowercase())
}

#[derive(Debug, Default)]
struct Values {
    status: Option<SlotStatus>,
    serial: Option<String>,
    soc: Option<Soc>,
    soh_pct: Option<f64>,
}

/// The variables of one event or one report, by slot.
#[derive(Debug, Default)]
pub struct Variables(BTreeMap<SlotId, Values>);

impl Variables {
    pub fn has_status(&self, component: &Component) -> bool {
        let slot = component.evse.as_ref().and_then(|evse| slot_id(evse.id));
        slot.and_then(|slot| self.0.get(&slot)).is_some_and(|values| values.status.is_some())
    }

    pub fn add(&mut self, component: &Component, variable: &Variable, value: &str) {
        let Some(slot) = component.evse.as_ref().and_then(|evse| slot_id(evse.id)) else { return };
        let (values, value) = (self.0.entry(slot).or_default(), value.trim());
        let number = value.parse().ok().filter(|number: &f64| number.is_finite());
        let (component, variable) = names(component, variable);
        match (component.as_str(), variable.as_str()) {
            ("connector", "availabilitystate") => {
                values.status = match value.to_ascii_lowercase().as_str() {
                    "available" => Some(SlotStatus::Empty),
                    "occupied" => Some(SlotStatus::Occupied),
                    "faulted" | "unavailable" => Some(SlotStatus::Faulted),
                    _ => None,
                };
            }
            ("batterycartridge", "serialnumber") if !value.is_empty() => {
                values.serial = Some(value.into())
            }
            ("batterycartridge", "soc") => values.soc = number.map(Soc::from_pct),
            ("batterycartridge", "soh") => values.soh_pct = number,
            _ => {}
        }
    }
}

#[derive(Debug, Default)]
struct Slot {
    status: Option<SlotStatus>,
    named: bool,
    /// Whether it has had a status, or a pack has moved, since the report was asked for. A report
    /// comes in many messages, and what it says may be older than that.
    has_newer_status: bool,
    has_newer_pack: bool,
}

#[derive(Debug, Default)]
pub struct Slots {
    slots: BTreeMap<SlotId, Slot>,
    /// The request's id, and what has come so far.
    report: Option<(i64, Variables)>,
    /// The uptime at which to ask for one.
    report_at: Option<Duration>,
    /// The uptime at which to look for packs without a name.
    check_at: Option<Duration>,
}

impl Slots {
    pub fn status(&self, slot: SlotId) -> Option<SlotStatus> {
        self.slots.get(&slot)?.status
    }

    pub fn set_status(&mut self, slot: SlotId, status: SlotStatus, uptime: Duration) -> Signal {
        let known = self.slots.entry(slot).or_default();
        (known.status, known.has_newer_status) = (Some(status), true);
        match status {
            SlotStatus::Empty => (known.named, known.has_newer_pack) = (false, true),
            SlotStatus::Occupied if !known.named => {
                _ = self.check_at.get_or_insert(uptime + NAMING_TIME)
            }
            _ => {}
        }
        Signal::Status { slot, status }
    }

    pub fn moved(&mut self, slot: SlotId, arrived: bool) {
        let known = self.slots.entry(slot).or_default();
        known.has_newer_pack = true;
        known.named |= arrived;
    }

    pub fn want_report(&mut self, at: Duration) {
        self.report_at = Some(self.report_at.map_or(at, |earlier| earlier.min(at)));
    }

    /// Whether to ask for a report now, under this id.
    pub fn begin_report(&mut self, request: i64, uptime: Duration) -> bool {
        let is_unnamed = |slot: &Slot| slot.status == Some(SlotStatus::Occupied) && !slot.named;
        let is_due = self.check_at.take_if(|at| *at <= uptime).is_some();
        if is_due && self.slots.values().any(is_unnamed) {
            self.want_report(uptime);
        }
        if self.report_at.take_if(|at| *at <= uptime).is_none() {
            return false;
        }
        self.slots
            .values_mut()
            .for_each(|it| (it.has_newer_status, it.has_newer_pack) = (false, false));
        self.report = Some((request, Variables::default()));
        true
    }

    /// Where to gather a report's variables, if it is the one that was asked for last.
    pub fn report(&mut self, request: i64) -> Option<&mut Variables> {
        self.report.as_mut().filter(|(asked, _)| *asked == request).map(|(_, variables)| variables)
    }

    pub fn end_report(&mut self, request: i64, uptime: Duration) -> Vec<Signal> {
        let Some((_, mut variables)) = self.report.take_if(|(asked, _)| *asked == request) else {
            return Vec::new();
        };
        variables.0.retain(|slot, values| {
            let known = self.slots.get(slot);
            values.status.take_if(|_| known.is_some_and(|it| it.has_newer_status));
            known.is_none_or(|it| !it.has_newer_pack)
        });
        // What this report does not name, the next would not either.
        let check_at = self.check_at;
        let signals = self.learn(variables, uptime);
        self.check_at = check_at;
        signals
    }

    pub fn learn(&mut self, variables: Variables, uptime: Duration) -> Vec<Signal> {
        let mut signals = Vec::new();
        for (slot, Values { status, serial, soc, soh_pct }) in variables.0 {
            signals.extend(status.map(|status| self.set_status(slot, status, uptime)));
            match (serial, soc.filter(|_| status != Some(SlotStatus::Empty))) {
                (Some(serial), Some(soc)) => {
                    self.moved(slot, true);
                    signals.push(Signal::Identified { slot, pack: Pack { serial, soc, soh_pct } });
                }
                (None, Some(soc)) => signals.push(Signal::Reading { slot, soc }),
                (_, None) => {}
            }
        }
        signals
    }
}
