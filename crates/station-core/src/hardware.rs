//! What passes between the agent and a station's hardware: orders go out, signals come in.

use jiff::Timestamp;
use swapgrid_charging::{Period, Site};
use swapgrid_model::{Hours, Kw, Soc};

/// A place for one pack, counted from 1. In OCPP it is the EVSE's id.
pub type SlotId = u32;

pub(crate) fn slot_id(index: usize) -> SlotId {
    index as SlotId + 1
}

pub(crate) fn slot_index(slot: SlotId) -> usize {
    (slot as usize).saturating_sub(1)
}

/// A pack as it was measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Pack {
    pub serial: String,
    /// As reported. The agent clamps and logs a value outside 0 to 100 %.
    pub soc: Soc,
    /// State of health, in percent.
    pub soh_pct: Option<f64>,
}

/// How one slot charges. Outside its periods, and from `stop_at` on, the charger is off.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile {
    /// In order, without overlap. The first may have begun already.
    pub periods: Vec<Period>,
    pub stop_at: Soc,
}

impl Profile {
    /// The charge at `time` of a pack that had `soc` at `since`.
    pub fn play(&self, site: &Site, soc: Soc, since: Timestamp, time: Timestamp) -> Soc {
        self.periods.iter().fold(soc, |soc, period| {
            let (start, end) = (period.start.max(since), period.end.min(time));
            if start >= end || soc >= self.stop_at {
                return soc;
            }
            site.soc_after(soc, self.stop_at, period.limit, Hours::between(start, end))
        })
    }

    pub fn limit_at(&self, time: Timestamp) -> Kw {
        let running = self.periods.iter().find(|period| period.start <= time && time < period.end);
        running.map_or(Kw::ZERO, |period| period.limit)
    }
}

/// Lets one vehicle take one pack. The agent holds the pack until the swap ends or times
/// out, and copes if another one leaves.
#[derive(Clone, Debug, PartialEq)]
pub struct Grant {
    /// The token that the halves of this swap must carry.
    pub vehicle: String,
    pub slot: SlotId,
    pub pack: Pack,
    /// Both are empty for a walk-in.
    pub promise: String,
    pub reservation: String,
}

/// From the agent to the hardware.
#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    /// Replaces the slot's profile. Of the orders given together, apply first those that lower a
    /// slot's present power. After [`Signal::Connected`] every slot with a pack gets one.
    Charge { slot: SlotId, profile: Profile },
    /// Begins a swap that the operator has asked for.
    Swap(Grant),
    /// The operator says that the slot now holds this. Hardware that can see for itself ignores it.
    Load { slot: SlotId, pack: Option<Pack> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlotStatus {
    Empty,
    /// Its pack is on offer once a swap, [`Signal::Identified`] or the operator has named it.
    Occupied,
    /// Until the next status it neither charges nor hands out.
    Faulted,
}

/// One pack's move in a swap.
#[derive(Clone, Debug, PartialEq)]
pub struct Half {
    /// The same for both halves. With `vehicle` and the serial number, it tells a repeated signal
    /// from a new one. A vehicle with several packs needs one for each pair.
    pub request: String,
    pub vehicle: String,
    pub slot: SlotId,
    pub pack: Pack,
}

/// From the hardware to the agent. Any of them may be repeated.
#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    /// The hardware takes orders now, and may have forgotten those before.
    Connected,
    /// Until it is connected again, the agent makes no new promises.
    Disconnected,
    Status {
        slot: SlotId,
        status: SlotStatus,
    },
    /// The slot holds this pack, whatever it held before.
    Identified {
        slot: SlotId,
        pack: Pack,
    },
    Reading {
        slot: SlotId,
        soc: Soc,
    },
    /// A vehicle, named by its token or its reservation, asks to swap. The answer is a [`Grant`].
    Authorize {
        vehicle: String,
    },
    /// The two halves come in either order. The second completes the swap and makes the bill.
    PackIn(Half),
    PackOut(Half),
    /// The vehicle did not take its pack, or the hardware would not begin the swap.
    Abandoned {
        vehicle: String,
    },
}
