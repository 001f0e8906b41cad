//! What an agent stores, as a plain value, and the changes that bring it up to date.
//!
//! The JSON form of these types is part of the database's schema.

use std::collections::VecDeque;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use swapgrid_charging::{Charge, Site};
use swapgrid_model::Soc;
use swapgrid_model::time::later;
use swapgrid_proto::{promise_digest, v1};

use crate::Settings;
use crate::hardware::{Pack, Profile, SlotId};

/// The swaps that the core remembers, to know a repeated one.
pub const RECENT_SWAPS: usize = 256;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stored {
    pub header: Header,
    /// Slot 1 comes first.
    pub slots: Vec<Slot>,
    pub readiness: Vec<Wanted>,
    /// The events that are not acknowledged, in order.
    pub outbox: VecDeque<v1::Event>,
    /// The latest swaps, oldest first.
    pub swaps: VecDeque<v1::SwapRecord>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// Made at random with the database.
    pub store: String,
    /// Counts the agent's starts.
    pub run: u64,
    /// The epoch and the sequence of the last command obeyed.
    pub command: (u64, u64),
    pub last_event: u64,
    pub swaps: u64,
    pub billed: f64,
    pub draining: bool,
    /// The operator's limit, in kW.
    pub site_cap_kw: Option<f64>,
    /// The month, as `100 * year + month`, and its highest quarter-hour's draw in kW.
    pub peak: (i32, f64),
    pub visits: Vec<Visit>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Slot {
    pub pack: Option<Held>,
    /// In order. The pack that is here keeps the first promise, and the pack that each vehicle
    /// hands in keeps the next.
    pub chain: Vec<Promise>,
    /// What the hardware was last told.
    #[serde(with = "format::profile")]
    pub profile: Profile,
    pub out_of_service: bool,
    pub faulted: bool,
    /// A vehicle has been granted its pack.
    pub swapping: bool,
}

/// A pack in a slot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Held {
    pub serial: String,
    /// At `since`, from when it has followed the slot's profile.
    #[serde(with = "format::SocAsNumber")]
    pub soc: Soc,
    pub since: Timestamp,
    pub soh_pct: Option<f64>,
    pub quarantined: bool,
}

/// Its times are on the agent's clock.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Promise {
    pub id: String,
    pub reservation: String,
    pub vehicle: String,
    #[serde(with = "format::SocAsNumber")]
    pub level: Soc,
    /// The charge expected in the pack that the vehicle hands in.
    #[serde(with = "format::SocAsNumber")]
    pub incoming: Soc,
    pub due: Timestamp,
    pub hold_until: Timestamp,
    pub rates: Rates,
    pub traceparent: String,
    /// When its pack is planned to be ready at the latest: the safety margin before `due`, until
    /// something goes wrong.
    pub deadline: Timestamp,
    /// The power that is set aside for its pack, and so the proof that it can be kept.
    #[serde(with = "format::charge")]
    pub charge: Charge,
    /// The delay last reported, in seconds.
    pub delay: u32,
    /// Set while its vehicle is swapping: when that will be over.
    pub swapping_until: Option<Timestamp>,
    /// Released during its swap. It is no longer held, but keeps its place until that is over,
    /// since the next promise counts on the pack that is being handed in.
    #[serde(default)]
    pub released: bool,
}

/// The unit costs by which a swap is billed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    pub charging_per_hour: f64,
    pub energy_per_kwh: f64,
    pub per_swap: f64,
}

/// A swap that has begun.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Visit {
    /// The token by which the hardware knows it.
    pub vehicle: String,
    /// Empty until the first half.
    pub request: String,
    /// Both are empty for a walk-in.
    pub promise: String,
    pub reservation: String,
    pub rates: Rates,
    /// Stands in for the bill if no pack is ever reported in.
    #[serde(with = "format::SocAsNumber")]
    pub incoming: Soc,
    /// The slot whose pack it is to have, or has had.
    pub slot: Option<SlotId>,
    pub expires: Timestamp,
    pub handed_in: Option<(SlotId, v1::PackReading)>,
    pub handed_out: Option<v1::PackReading>,
}

/// Packs to have ready for requests yet to come.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wanted {
    #[serde(with = "format::SocAsNumber")]
    pub level: Soc,
    pub packs: u32,
    pub by: Timestamp,
}

/// The changes of one turn are stored together or not at all.
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Header(Header),
    Slot(SlotId, Slot),
    Readiness(Vec<Wanted>),
    Event(v1::Event),
    /// Drops the events up to this one.
    Acknowledged(u64),
    Swap(v1::SwapRecord),
    /// For the history of the pack with this serial number, which the core never reads.
    Move(String, v1::PackMove),
}

impl Stored {
    /// A new database. `store` must differ from that of every other. The starting packs arrive
    /// with its first run.
    pub fn new(store: impl Into<String>) -> Self {
        Self { header: Header { store: store.into(), ..Header::default() }, ..Self::default() }
    }

    pub fn apply(&mut self, change: Change) {
        match change {
            Change::Header(header) => self.header = header,
            Change::Slot(id, slot) => {
                let index = (id as usize).saturating_sub(1);
                if self.slots.len() <= index {
                    self.slots.resize_with(index + 1, Slot::default);
                }
                self.slots[index] = slot;
            }
            Change::Readiness(readiness) => self.readiness = readiness,
            Change::Event(event) => self.outbox.push_back(event),
            Change::Acknowledged(last) => {
                self.outbox.drain(..self.outbox.partition_point(|event| event.sequence <= last));
            }
            Change::Swap(swap) => remember(&mut self.swaps, swap),
            Change::Move(..) => {}
        }
    }

    pub fn promises(&self) -> impl Iterator<Item = &Promise> {
        self.slots.iter().flat_map(|slot| &slot.chain)
    }

    pub fn packs(&self) -> impl Iterator<Item = &Held> {
        self.slots.iter().flat_map(|slot| &slot.pack)
    }
}

pub(crate) fn remember(swaps: &mut VecDeque<v1::SwapRecord>, swap: v1::SwapRecord) {
    if swaps.len() >= RECENT_SWAPS {
        swaps.pop_front();
    }
    swaps.push_back(swap);
}

impl Slot {
    /// Its pack's charge at `time`, if that has followed the profile.
    pub fn soc_at(&self, site: &Site, time: Timestamp) -> Option<Soc> {
        self.pack.as_ref().map(|pack| self.profile.play(site, pack.soc, pack.since, time))
    }

    pub(crate) fn pack_at(&self, site: &Site, time: Timestamp) -> Option<Pack> {
        let (held, soc) = self.pack.as_ref().zip(self.soc_at(site, time))?;
        Some(Pack { serial: held.serial.clone(), soc, soh_pct: held.soh_pct })
    }

    pub(crate) fn in_service(&self) -> bool {
        !self.out_of_service && !self.faulted
    }
}

impl Promise {
    /// Its part of a report's digest.
    pub(crate) fn digest(&self) -> u64 {
        if self.released { 0 } else { promise_digest(&self.id) }
    }

    /// The latest time at which its vehicle's pack is in the slot: the vehicle may come at the very
    /// end of its hold, and has yet to swap then.
    pub(crate) fn hands_in_by(&self, settings: &Settings) -> Timestamp {
        let latest = later(self.hold_until, settings.swap_time);
        self.swapping_until.map_or(latest, |until| until.min(latest))
    }
}

impl From<&Pack> for v1::PackReading {
    fn from(pack: &Pack) -> Self {
        Self { serial: pack.serial.clone(), soc_pct: pack.soc.pct(), soh_pct: pack.soh_pct }
    }
}

impl From<&v1::PackReading> for Pack {
    fn from(pack: &v1::PackReading) -> Self {
        Self {
            serial: pack.serial.clone(),
            soc: Soc::from_pct(pack.soc_pct),
            soh_pct: pack.soh_pct,
        }
    }
}

/// The stored form of other crates' types, which must not change when they do.
mod format {
    use jiff::Timestamp;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use swapgrid_charging::{Charge, Period};
    use swapgrid_model::{Kw, Soc};

    #[derive(Serialize, Deserialize)]
    #[serde(remote = "Soc")]
    pub struct SocAsNumber(f64);

    /// Start, end and kW.
    type Rows = Vec<(Timestamp, Timestamp, f64)>;

    fn rows(periods: &[Period]) -> Rows {
        // JSON has no infinity.
        periods.iter().map(|it| (it.start, it.end, it.limit.0.min(f64::MAX))).collect()
    }

    fn periods(rows: Rows) -> Vec<Period> {
        rows.into_iter().map(|(start, end, kw)| Period { start, end, limit: Kw(kw) }).collect()
    }

    pub mod profile {
        use super::*;
        use crate::hardware::Profile;

        pub fn serialize<S: Serializer>(profile: &Profile, to: S) -> Result<S::Ok, S::Error> {
            (rows(&profile.periods), profile.stop_at.0).serialize(to)
        }

        pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Profile, D::Error> {
            let (rows, stop_at) = Deserialize::deserialize(from)?;
            Ok(Profile { periods: periods(rows), stop_at: Soc(stop_at) })
        }
    }

    pub mod charge {
        use super::*;

        pub fn serialize<S: Serializer>(charge: &Charge, to: S) -> Result<S::Ok, S::Error> {
            (rows(&charge.periods), charge.finish).serialize(to)
        }

        /// A promise is stored only with a charge that keeps it.
        pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Charge, D::Error> {
            let (rows, finish) = Deserialize::deserialize(from)?;
            Ok(Charge { periods: periods(rows), finish, on_time: true })
        }
    }
}
