//! One slot: its pack, the promises that it is to keep, and how it charges.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use swapgrid_model::Soc;

use super::promise::Promise;
use crate::format;
use crate::hardware::Profile;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Slot {
    pub pack: Option<Held>,
    /// In order. The pack that is here keeps the first promise, and the pack that each vehicle
    /// hands in keeps the next.
    pub chain: Vec<Promise>,
    /// What the hardware was last told.
    #[serde(with = "profile")]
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

impl Slot {
    pub(crate) fn in_service(&self) -> bool {
        !self.out_of_service && !self.faulted
    }

    /// Every time that it holds.
    pub(crate) fn times_mut(&mut self) -> impl Iterator<Item = &mut Timestamp> {
        let periods = self.profile.periods.iter_mut().flat_map(|it| [&mut it.start, &mut it.end]);
        let since = self.pack.iter_mut().map(|pack| &mut pack.since);
        since.chain(periods).chain(self.chain.iter_mut().flat_map(Promise::times_mut))
    }
}

mod profile {
    use serde::{Deserializer, Serializer};

    use super::*;

    pub fn serialize<S: Serializer>(profile: &Profile, to: S) -> Result<S::Ok, S::Error> {
        (format::rows(&profile.periods), profile.stop_at.0).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Profile, D::Error> {
        let (rows, stop_at) = Deserialize::deserialize(from)?;
        Ok(Profile { periods: format::periods(rows), stop_at: Soc(stop_at) })
    }
}
