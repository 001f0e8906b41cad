//! Which charging profile each slot should have, which it has, and which to send next.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};
use swapgrid_model::Now;

use swapgrid_station_core::hardware::{Profile, SlotId};

/// As an EVSE's id. Its profile of 0 W holds for any slot that has none of its own yet.
pub const EVERY_SLOT: SlotId = 0;
/// After this many failures in a row a slot counts as faulted.
const TRIES: u32 = 3;
pub const RETRY: Duration = Duration::from_secs(2);
/// Between further tries. It is long because each recovery makes the agent plan on the slot again.
pub const REST: Duration = Duration::from_secs(300);
const MAX_PERIODS: usize = 1024;
/// JSON has no infinity.
const MAX_WATTS: f64 = 1e7;

/// A profile as OCPP can state it: the watts from each Unix second on, and none before the first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Steps(Vec<(i64, i64)>);

impl Steps {
    fn new(profile: &Profile) -> Self {
        let mut steps = BTreeMap::new();
        for period in &profile.periods {
            let watts = (period.limit.0 * 1000.0).clamp(0.0, MAX_WATTS).round() as i64;
            steps.insert(period.start.as_second(), watts);
            steps.insert(period.end.as_second(), 0);
        }
        Self(steps.into_iter().collect())
    }

    fn watts(&self, time: Timestamp) -> i64 {
        self.0.iter().rfind(|&&(start, _)| start <= time.as_second()).map_or(0, |&(_, watts)| watts)
    }

    /// What is left at `time`, in at most `periods` steps of which the last switches off.
    fn ahead(&self, time: Timestamp, periods: usize) -> Self {
        let mut steps = vec![(time.as_second(), self.watts(time))];
        steps.extend(self.0.iter().filter(|&&(start, _)| start > time.as_second()));
        steps.dedup_by_key(|&mut (_, watts)| watts);
        steps.truncate(periods);
        steps.last_mut().into_iter().for_each(|(_, watts)| *watts = 0);
        Self(steps)
    }

    /// A default profile needs no transaction, and so outlasts one that the station restarts.
    pub fn request(&self, slot: SlotId) -> Value {
        let first = self.0.first().map_or(0, |&(start, _)| start);
        let period =
            |&(start, watts): &(i64, i64)| json!({"startPeriod": start - first, "limit": watts});
        let id = u64::from(slot) + 1;
        json!({
            "evseId": slot,
            "chargingProfile": {
                "id": id,
                "stackLevel": u8::from(slot != EVERY_SLOT),
                "chargingProfilePurpose": "TxDefaultProfile",
                "chargingProfileKind": "Absolute",
                "chargingSchedule": [{
                    "id": id,
                    "startSchedule": Timestamp::from_second(first).unwrap_or_default(),
                    "chargingRateUnit": "W",
                    "chargingSchedulePeriod": self.0.iter().map(period).collect::<Vec<_>>(),
                }],
            },
        })
    }
}

#[derive(Debug, Default)]
struct Charger {
    wanted: Steps,
    /// The last that the station accepted.
    held: Steps,
    /// One that was sent since and not answered, which the station may follow instead.
    unanswered: Option<Steps>,
    /// Whether `held` was accepted since the station last connected or booted.
    confirmed: bool,
    failures: u32,
    retry_at: Duration,
}

impl Charger {
    /// By how many watts the wanted profile would raise the slot's power.
    fn rise(&self, time: Timestamp) -> i64 {
        let unanswered = self.unanswered.as_ref().map_or(0, |steps| steps.watts(time));
        self.wanted.watts(time) - self.held.watts(time).max(unanswered)
    }
}

#[derive(Debug)]
pub struct Profiles {
    chargers: BTreeMap<SlotId, Charger>,
    max_periods: usize,
}

impl Default for Profiles {
    fn default() -> Self {
        Self { chargers: [(EVERY_SLOT, Charger::default())].into(), max_periods: MAX_PERIODS }
    }
}

impl Profiles {
    pub fn want(&mut self, slot: SlotId, profile: &Profile) {
        self.chargers.entry(slot).or_default().wanted = Steps::new(profile);
    }

    /// A longer profile goes out in part, and again whenever one of its periods has passed.
    pub fn limit_periods(&mut self, periods: usize) {
        // A wait, a charge and its end.
        self.max_periods = periods.clamp(3, MAX_PERIODS);
    }

    /// The station may have forgotten them all.
    pub fn doubt(&mut self) {
        for charger in self.chargers.values_mut() {
            (charger.confirmed, charger.retry_at) = (false, Duration::ZERO);
        }
    }

    /// The profile to send now. No slot gets more power while one that `may_draw` has yet to give
    /// up some of its own, since the two together might exceed the site's limit.
    pub fn next(&mut self, now: Now, may_draw: impl Fn(SlotId) -> bool) -> Option<(SlotId, Steps)> {
        let must_wait =
            self.chargers.iter().any(|(&slot, it)| it.rise(now.wall) < 0 && may_draw(slot));
        let periods = self.max_periods;
        let due = self.chargers.iter_mut().filter(|(_, it)| {
            let is_held = it.confirmed
                && it.unanswered.is_none()
                && it.held.ahead(now.wall, periods) == it.wanted.ahead(now.wall, periods);
            (!is_held || it.failures > 0) && it.retry_at <= now.uptime
        });
        let (&slot, charger) = due.min_by_key(|(_, charger)| charger.rise(now.wall))?;
        if must_wait && charger.rise(now.wall) > 0 {
            return None;
        }
        let steps = charger.wanted.ahead(now.wall, periods);
        let earlier =
            charger.unanswered.take().filter(|it| it.watts(now.wall) > steps.watts(now.wall));
        charger.unanswered = earlier.or_else(|| Some(steps.clone()));
        Some((slot, steps))
    }

    pub fn accepted(&mut self, slot: SlotId, held: Steps) {
        if let Some(charger) = self.chargers.get_mut(&slot) {
            let wanted = std::mem::take(&mut charger.wanted);
            *charger = Charger { wanted, held, confirmed: true, ..Charger::default() };
        }
    }

    /// `refused` is a profile that the station is known not to follow.
    pub fn failed(&mut self, slot: SlotId, refused: Option<&Steps>, now: Now) {
        if let Some(charger) = self.chargers.get_mut(&slot) {
            charger.unanswered.take_if(|steps| Some(&*steps) == refused);
            charger.failures = charger.failures.saturating_add(1);
            charger.retry_at = now.uptime + if charger.failures < TRIES { RETRY } else { REST };
        }
    }

    pub fn is_out_of_control(&self, slot: SlotId) -> bool {
        slot != EVERY_SLOT
            && self.chargers.get(&slot).is_some_and(|charger| charger.failures >= TRIES)
    }
}
