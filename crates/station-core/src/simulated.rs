//! A station without hardware, whose packs follow their profiles exactly by the curve.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use swapgrid_charging::Site;
use swapgrid_model::{Kw, Soc};

use crate::hardware::{Order, Profile, Signal, SlotId};
use crate::state::Stored;

/// Vehicles do not come by themselves: the operator records their swaps.
#[derive(Clone, Debug)]
pub struct Simulated {
    site: Site,
    slots: BTreeMap<SlotId, Charger>,
    /// When each profile that is under way ends.
    ends: BTreeSet<(Timestamp, SlotId)>,
    announced: bool,
}

#[derive(Clone, Debug)]
struct Charger {
    soc: Soc,
    since: Timestamp,
    profile: Profile,
}

impl Charger {
    fn end(&self) -> Option<Timestamp> {
        self.profile.periods.last().map(|period| period.end)
    }
}

impl Simulated {
    /// An empty station. It goes by the curve of `site`, and leaves the limits to the profiles.
    pub fn new(site: Site) -> Self {
        Self { site, slots: BTreeMap::new(), ends: BTreeSet::new(), announced: false }
    }

    /// The station as it was stored. Like real hardware, it has gone on charging meanwhile.
    pub fn restore(site: Site, stored: &Stored) -> Self {
        let mut station = Self::new(site);
        for (slot, id) in stored.slots.iter().zip(1..) {
            if let Some(pack) = &slot.pack {
                station.insert(id, pack.soc, pack.since, slot.profile.clone());
            }
        }
        station
    }

    /// Puts in a pack that had `soc` at `since` and has followed `profile` from then on.
    pub fn insert(&mut self, slot: SlotId, soc: Soc, since: Timestamp, profile: Profile) {
        self.remove(slot);
        let charger = Charger { soc, since, profile };
        self.ends.extend(charger.end().map(|end| (end, slot)));
        self.slots.insert(slot, charger);
    }

    /// The true charge of a slot's pack.
    pub fn soc(&self, slot: SlotId, now: Timestamp) -> Option<Soc> {
        let Charger { soc, since, profile } = self.slots.get(&slot)?;
        Some(profile.play(&self.site, *soc, *since, now))
    }

    /// What each pack that is charging takes.
    pub fn draws(&self, now: Timestamp) -> impl Iterator<Item = (SlotId, Kw)> {
        self.ends.iter().filter_map(move |&(_, slot)| {
            let (profile, soc) = (&self.slots.get(&slot)?.profile, self.soc(slot, now)?);
            let power = profile.limit_at(now).min(self.site.curve().power(soc));
            (power > Kw::ZERO && soc < profile.stop_at).then_some((slot, power))
        })
    }

    pub fn obey(&mut self, now: Timestamp, orders: Vec<Order>) {
        for order in orders {
            match order {
                Order::Charge { slot, profile } => _ = self.follow(slot, now, profile),
                Order::Load { slot, pack: Some(pack) } => {
                    self.insert(slot, pack.soc, now, Profile::default());
                }
                Order::Load { slot, pack: None } => self.remove(slot),
                Order::Swap(_) => {}
            }
        }
    }

    /// Gives a reading for each pack whose profile has ended.
    pub fn poll(&mut self, now: Timestamp) -> Vec<Signal> {
        let mut signals = Vec::new();
        if !std::mem::replace(&mut self.announced, true) {
            signals.push(Signal::Connected);
        }
        while let Some(&(_, slot)) = self.ends.first().filter(|&&(end, _)| end <= now) {
            self.ends.pop_first();
            let soc = self.follow(slot, now, Profile::default());
            signals.extend(soc.map(|soc| Signal::Reading { slot, soc }));
        }
        signals
    }

    /// When `poll` will next have something.
    pub fn next_poll(&self) -> Option<Timestamp> {
        self.ends.first().map(|&(end, _)| end)
    }

    fn remove(&mut self, slot: SlotId) {
        if let Some(end) = self.slots.remove(&slot).and_then(|charger| charger.end()) {
            self.ends.remove(&(end, slot));
        }
    }

    fn follow(&mut self, slot: SlotId, now: Timestamp, profile: Profile) -> Option<Soc> {
        let soc = self.soc(slot, now)?;
        // A clock that is set back must not have the same minutes charge twice.
        let since = self.slots.get(&slot)?.since.max(now);
        self.insert(slot, soc, since, profile);
        Some(soc)
    }
}
