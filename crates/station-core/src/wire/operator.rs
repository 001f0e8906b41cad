//! The operator's requests, checked, and the answers and views as their messages.

use swapgrid_charging::Price;
use swapgrid_model::Soc;
use swapgrid_proto::{Invalid, check, v1};

use crate::action::{Action, CheckedPack, Consequences, ManualSwap};
use crate::hardware::Grant;
use crate::views::{
    PeriodView, PowerSpan, PromiseView, ScheduleView, SlotCondition, SlotView, StatusView,
};

/// A swap for a reservation, or for a walk-in if that is empty, in which the agent chooses the pack
/// to hand out.
pub fn swap_request(reservation: &str, serial: &str, soc: Soc) -> v1::RecordSwapRequest {
    // A vehicle that arrives empty may be a rounding error below 0.
    let soc = if soc.at_least(Soc::ZERO) { soc.max(Soc::ZERO) } else { soc };
    let handed_in = v1::PackReading { serial: serial.into(), soc_pct: soc.pct(), soh_pct: None };
    v1::RecordSwapRequest {
        reservation: reservation.into(),
        handed_in: Some(handed_in),
        ..Default::default()
    }
}

/// The action of a [`swap_request`].
pub fn manual_swap(reservation: &str, serial: &str, soc: Soc) -> Result<Action, Invalid> {
    Action::try_from(&swap_request(reservation, serial, soc))
}

fn checked(field: &'static str, pack: Option<&v1::PackReading>) -> Result<CheckedPack, Invalid> {
    let pack = check::given(field, pack)?;
    CheckedPack::new(&pack.serial, pack.soc_pct, pack.soh_pct)
}

impl TryFrom<&v1::AddPackRequest> for Action {
    type Error = Invalid;

    fn try_from(request: &v1::AddPackRequest) -> Result<Self, Invalid> {
        Ok(Self::AddPack { pack: checked("pack", request.pack.as_ref())?, slot: request.slot })
    }
}

impl TryFrom<&v1::RecordSwapRequest> for Action {
    type Error = Invalid;

    fn try_from(request: &v1::RecordSwapRequest) -> Result<Self, Invalid> {
        let given = |text: &str| (!text.is_empty()).then(|| text.to_owned());
        let handed_in = checked("handed_in", request.handed_in.as_ref())?;
        let reservation = given(check::text("reservation", &request.reservation)?);
        let key = given(check::text("request_id", &request.request_id)?);
        let vehicle = check::text("vehicle", &request.vehicle)?;
        Ok(Self::RecordSwap(ManualSwap {
            token: reservation.as_deref().unwrap_or(vehicle).to_owned(),
            reservation,
            key,
            handed_in,
            handed_out: given(&request.handed_out),
            level: request.level_pct.map(|level| check::soc("level_pct", level)).transpose()?,
        }))
    }
}

impl From<Consequences> for v1::Consequences {
    fn from(Consequences { broken, delayed }: Consequences) -> Self {
        Self { broken, delayed }
    }
}

impl From<Grant> for v1::SwapGrant {
    fn from(Grant { slot, pack, promise, reservation, .. }: Grant) -> Self {
        Self { slot, pack: Some((&pack).into()), promise, reservation }
    }
}

/// All but `broker_connected`, which the core cannot know.
impl From<StatusView> for v1::AgentStatus {
    fn from(status: StatusView) -> Self {
        Self {
            station: status.station,
            node: status.node,
            time: Some(status.time.into()),
            inventory: Some(status.inventory.into()),
            slots: status.slots as u32,
            swaps: status.swaps,
            billed: status.billed.0,
            currency: status.currency,
            unacknowledged: status.unacknowledged as u64,
            broker_connected: false,
            hardware_connected: status.hardware_connected,
            warnings: status.warnings,
        }
    }
}

impl From<SlotView> for v1::SlotView {
    fn from(view: SlotView) -> Self {
        let condition = match view.condition {
            SlotCondition::Empty => v1::SlotCondition::Empty,
            SlotCondition::Ready => v1::SlotCondition::Ready,
            SlotCondition::Charging => v1::SlotCondition::Charging,
            SlotCondition::Waiting => v1::SlotCondition::Waiting,
            SlotCondition::Swapping => v1::SlotCondition::Swapping,
            SlotCondition::Quarantined => v1::SlotCondition::Quarantined,
            SlotCondition::Worn => v1::SlotCondition::Worn,
            SlotCondition::OutOfService => v1::SlotCondition::OutOfService,
            SlotCondition::Faulted => v1::SlotCondition::Faulted,
        };
        Self {
            slot: view.slot,
            condition: condition.into(),
            pack: view.pack.as_ref().map(Into::into),
            target_pct: view.target.map(Soc::pct),
            power_kw: view.power.0,
            promise: view.promise.unwrap_or_default(),
        }
    }
}

impl From<PromiseView> for v1::PromiseView {
    fn from(view: PromiseView) -> Self {
        Self {
            promise: view.promise,
            reservation: view.reservation,
            vehicle: view.vehicle,
            level_pct: view.level.pct(),
            due: Some(view.due.into()),
            hold_until: Some(view.hold_until.into()),
            slot: view.slot,
            pack: view.pack.unwrap_or_default(),
            ready: Some(view.ready.into()),
            delay_seconds: view.delay_seconds,
            incoming_soc_pct: view.incoming.pct(),
        }
    }
}

impl From<ScheduleView> for v1::ChargingSchedule {
    fn from(view: ScheduleView) -> Self {
        let price = |Price { start, end, per_kwh }| timed(start, end, per_kwh.0);
        let power = |PowerSpan { start, end, power }| timed(start, end, power.0);
        Self {
            time: Some(view.time.into()),
            periods: view.periods.into_iter().map(period).collect(),
            prices: view.prices.into_iter().map(price).collect(),
            site_limits: view.site_limits.into_iter().map(power).collect(),
            energy_kwh: view.energy.0,
            energy_cost: view.energy_cost.map(|cost| cost.0),
            peak_kw: view.peak.0,
            draw: view.draw.into_iter().map(power).collect(),
        }
    }
}

fn period(view: PeriodView) -> v1::ChargingPeriod {
    v1::ChargingPeriod {
        slot: view.slot,
        pack: view.pack.unwrap_or_default(),
        promise: view.promise.unwrap_or_default(),
        start: Some(view.period.start.into()),
        end: Some(view.period.end.into()),
        kw: view.period.limit.0,
        target_pct: view.target.pct(),
    }
}

fn timed(start: jiff::Timestamp, end: jiff::Timestamp, value: f64) -> v1::TimedValue {
    v1::TimedValue { start: Some(start.into()), end: Some(end.into()), value }
}
