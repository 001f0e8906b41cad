//! A promise of a pack to a vehicle, with the power that keeps it.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use swapgrid_charging::{Booking, Charge};
use swapgrid_model::time::later;
use swapgrid_model::{Costs, Money, Soc};

use crate::format;

/// A driver is told again only when the delay has grown by this many seconds.
const DELAY_STEP: u32 = 60;

/// Its times are on the agent's clock.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Promise {
    pub id: String,
    pub reservation: String,
    pub vehicle: String,
    /// The charge that is owed. It is no `LevelId`, since it stays owed if the agent is started
    /// again with other levels.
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
    #[serde(flatten)]
    pub stage: Stage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StageFields", into = "StageFields")]
pub enum Stage {
    /// For its vehicle.
    Waiting,
    /// Its vehicle has been granted a pack, and will be done by `until`.
    Swapping { until: Timestamp },
    /// Released during its swap. It is not held, but keeps its place until that is over, since the
    /// next promise counts on the pack that is being handed in.
    Released { until: Timestamp },
}

/// The unit costs by which a swap is billed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    #[serde(with = "format::MoneyAsNumber")]
    pub charging_per_hour: Money,
    #[serde(with = "format::MoneyAsNumber")]
    pub energy_per_kwh: Money,
    #[serde(with = "format::MoneyAsNumber")]
    pub per_swap: Money,
}

impl Promise {
    pub fn is_released(&self) -> bool {
        matches!(self.stage, Stage::Released { .. })
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.stage == Stage::Waiting
    }

    /// When its vehicle can count on the pack: when it is due, or later if it is delayed.
    pub(crate) fn ready_by(&self) -> Timestamp {
        self.due.max(self.deadline)
    }

    /// Whether its driver should be told of a delay of this many seconds.
    pub(crate) fn is_news(&self, delay: u32) -> bool {
        delay > 0 && (self.delay == 0 || delay >= self.delay.saturating_add(DELAY_STEP))
    }

    /// One that is released stays so.
    pub(crate) fn start_swap(&mut self, until: Timestamp) {
        self.stage = match self.stage {
            Stage::Waiting | Stage::Swapping { .. } => Stage::Swapping { until },
            Stage::Released { .. } => Stage::Released { until },
        };
    }

    /// The latest time at which its vehicle's pack is in the slot: the vehicle may come at the very
    /// end of its hold, and has yet to swap then.
    pub(crate) fn hands_in_by(&self, swap_time: Duration) -> Timestamp {
        let latest = later(self.hold_until, swap_time);
        self.stage.until().map_or(latest, |until| until.min(latest))
    }

    /// Every time that it holds.
    pub(crate) fn times_mut(&mut self) -> impl Iterator<Item = &mut Timestamp> {
        let until = match &mut self.stage {
            Stage::Waiting => None,
            Stage::Swapping { until } | Stage::Released { until } => Some(until),
        };
        let periods = self.charge.periods.iter_mut().flat_map(|it| [&mut it.start, &mut it.end]);
        let own = [&mut self.due, &mut self.hold_until, &mut self.deadline];
        own.into_iter().chain(until).chain(&mut self.charge.finish).chain(periods)
    }
}

impl Booking for Promise {
    type Id = String;

    fn id(&self) -> &String {
        &self.id
    }

    fn charge(&self) -> &Charge {
        &self.charge
    }

    fn set_charge(&mut self, charge: Charge) {
        self.charge = charge;
    }

    fn extend_deadline(&mut self, time: Timestamp) {
        self.deadline = self.deadline.max(time);
    }
}

impl Stage {
    fn until(self) -> Option<Timestamp> {
        match self {
            Self::Waiting => None,
            Self::Swapping { until } | Self::Released { until } => Some(until),
        }
    }
}

impl From<&Costs> for Rates {
    fn from(&Costs { charging_per_hour, energy_per_kwh, per_swap, .. }: &Costs) -> Self {
        Self { charging_per_hour, energy_per_kwh, per_swap }
    }
}

/// A [`Stage`] as it is stored.
#[derive(Serialize, Deserialize)]
struct StageFields {
    swapping_until: Option<Timestamp>,
    #[serde(default)]
    released: bool,
}

impl From<StageFields> for Stage {
    fn from(fields: StageFields) -> Self {
        match fields.swapping_until {
            None => Self::Waiting,
            Some(until) if fields.released => Self::Released { until },
            Some(until) => Self::Swapping { until },
        }
    }
}

impl From<Stage> for StageFields {
    fn from(stage: Stage) -> Self {
        Self { swapping_until: stage.until(), released: matches!(stage, Stage::Released { .. }) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;
    use crate::samples::promise;

    #[test]
    fn each_stage_is_stored_as_the_two_fields_of_version_1() {
        let until = at(3.0);
        for (stage, fields) in [
            (Stage::Waiting, r#"null,"released":false"#),
            (Stage::Swapping { until }, r#""2026-01-05T00:03:00Z","released":false"#),
            (Stage::Released { until }, r#""2026-01-05T00:03:00Z","released":true"#),
        ] {
            let promise = Promise { stage, ..promise("r", 80.0, 0.0) };
            let json = serde_json::to_string(&promise).unwrap();
            assert!(json.ends_with(&format!(r#""delay":0,"swapping_until":{fields}}}"#)), "{json}");
            assert_eq!(serde_json::from_str::<Promise>(&json).unwrap(), promise);
        }
    }
}
