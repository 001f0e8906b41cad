//! The slots, with the indices and figures that follow from them. Every change to a slot passes
//! through here, so that those stay true and the change gets stored.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use swapgrid_charging::{Headroom, Job, Period, Site};
use swapgrid_model::time::{later, seconds};
use swapgrid_model::{Kw, Soc};

use super::openings::{Next, Opening, Openings, Target};
use crate::Settings;
use crate::hardware::{Profile, SlotId};
use crate::state::{Promise, Slot};

/// Promises in one slot's chain.
pub const CHAIN: usize = 32;

pub fn slot_id(index: usize) -> SlotId {
    index as SlotId + 1
}

/// What is known of one slot beyond what is stored.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gauge {
    /// As of the last refresh, which is less than a second ago.
    pub soc: Option<Soc>,
    pub power: Kw,
    /// The index of the level at which its pack stands ready and unpromised.
    pub ready: Option<usize>,
    /// When its first promise ends as a no-show, and when its profile ends.
    pub expiry: Option<Timestamp>,
    pub charged: Option<Timestamp>,
    /// The level that its unpromised pack is to have, and by when.
    pub aim: Option<(Soc, Timestamp)>,
    /// The last reading, and since when the pack is thought to be well above it.
    pub measured: Soc,
    pub unconfirmed: Option<Timestamp>,
}

#[derive(Debug)]
pub struct Rack {
    pub settings: Arc<Settings>,
    pub site: Arc<Site>,
    /// Whether packs compete for power or chargers.
    pub limited: bool,
    /// Whether there is a tariff, and so a scheduler whose plans are worth keeping.
    pub priced: bool,
    pub now: Timestamp,
    slots: Vec<Slot>,
    pub gauges: Vec<Gauge>,
    pub openings: Openings,
    by_serial: BTreeMap<String, usize>,
    by_promise: BTreeMap<String, usize>,
    /// Slots whose profile has not ended.
    moving: BTreeSet<usize>,
    refreshed: Timestamp,
    /// Slots to store, slots whose profile to send, and slots whose promises may be in trouble.
    pub changed: BTreeSet<usize>,
    pub ordered: BTreeSet<usize>,
    pub suspect: BTreeSet<usize>,
    /// A pack has become ready, or ceased to be.
    pub stirred: bool,
    /// The charge that all packs have gained, for the meter to take.
    pub gained: Soc,
}

impl Rack {
    pub fn new(settings: Arc<Settings>, site: Site, slots: Vec<Slot>, now: Timestamp) -> Self {
        let mut rack = Self {
            settings,
            site: Arc::new(site),
            limited: false,
            priced: false,
            now,
            gauges: vec![Gauge::default(); slots.len()],
            slots,
            openings: Openings::default(),
            by_serial: BTreeMap::new(),
            by_promise: BTreeMap::new(),
            moving: BTreeSet::new(),
            refreshed: now,
            changed: BTreeSet::new(),
            ordered: BTreeSet::new(),
            suspect: BTreeSet::new(),
            stirred: false,
            gained: Soc::ZERO,
        };
        for index in 0..rack.slots.len() {
            rack.index(index);
            rack.gauge(index);
            rack.gauges[index].measured = rack.gauges[index].soc.unwrap_or_default();
        }
        rack
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub fn grow(&mut self, slots: usize) {
        if self.slots.len() < slots {
            self.slots.resize_with(slots, Slot::default);
            self.gauges.resize(slots, Gauge::default());
        }
    }

    pub fn packs(&self) -> usize {
        self.by_serial.len()
    }

    pub fn promises(&self) -> usize {
        self.by_promise.len()
    }

    pub fn find_pack(&self, serial: &str) -> Option<usize> {
        self.by_serial.get(serial).copied()
    }

    /// The slot, and the place in its chain.
    pub fn find_promise(&self, id: &str) -> Option<(usize, usize)> {
        let index = *self.by_promise.get(id)?;
        Some((index, self.slots[index].chain.iter().position(|promise| promise.id == id)?))
    }

    /// Every promise, with its slot and its place.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize, &Promise)> {
        self.slots.iter().enumerate().flat_map(|(index, slot)| {
            slot.chain.iter().enumerate().map(move |(place, promise)| (index, place, promise))
        })
    }

    pub fn edit<T>(&mut self, index: usize, change: impl FnOnce(&mut Slot) -> T) -> T {
        let slot = &mut self.slots[index];
        let unlist = |list: &mut BTreeMap<String, usize>, key: &str| {
            // It may have been put into another slot before it is taken out of this one.
            if list.get(key) == Some(&index) {
                list.remove(key);
            }
        };
        slot.pack.iter().for_each(|pack| unlist(&mut self.by_serial, &pack.serial));
        slot.chain.iter().for_each(|promise| unlist(&mut self.by_promise, &promise.id));
        let result = change(slot);
        self.index(index);
        self.gauge(index);
        self.changed.insert(index);
        result
    }

    /// An edit after which the slot's promises must be checked.
    pub fn upset<T>(&mut self, index: usize, change: impl FnOnce(&mut Slot) -> T) -> T {
        self.suspect.insert(index);
        self.edit(index, change)
    }

    /// Does nothing if the profile in force comes to the same from now on.
    pub fn set_profile(&mut self, index: usize, profile: Profile) {
        let (now, soc) = (self.now, self.soc(index));
        let slot = &mut self.slots[index];
        let same = ahead(&slot.profile.periods, now).eq(ahead(&profile.periods, now));
        let idle = ahead(&profile.periods, now).next().is_none();
        if same && (idle || slot.profile.stop_at == profile.stop_at) {
            return;
        }
        if let Some((pack, soc)) = slot.pack.as_mut().zip(soc) {
            (pack.soc, pack.since) = (soc, pack.since.max(now));
        }
        slot.profile = profile;
        self.gauge(index);
        self.changed.insert(index);
        self.ordered.insert(index);
    }

    pub fn advance(&mut self, now: Timestamp) {
        self.now = now;
        let stale = now.duration_since(self.refreshed).abs() >= SignedDuration::from_secs(1);
        let is_due =
            |index: &usize| stale || self.gauges[*index].charged.is_some_and(|at| at <= now);
        for index in self.moving.iter().copied().filter(is_due).collect::<Vec<_>>() {
            self.gauge(index);
        }
        if stale {
            self.refreshed = now;
        }
    }

    pub fn soc(&self, index: usize) -> Option<Soc> {
        self.slots[index].soc_at(&self.site, self.now)
    }

    /// Whether the slot has a pack that may be charged and handed out.
    pub fn is_usable(&self, index: usize) -> bool {
        let slot = &self.slots[index];
        slot.in_service()
            && slot.pack.as_ref().is_some_and(|pack| {
                !pack.quarantined && pack.soh_pct.is_none_or(|soh| soh >= self.settings.min_soh_pct)
            })
    }

    pub fn is_free(&self, index: usize) -> bool {
        let slot = &self.slots[index];
        slot.chain.is_empty() && !slot.swapping && self.is_usable(index)
    }

    /// The charge of the slot's pack, if a promise can be given it.
    pub fn available(&self, index: usize) -> Option<Soc> {
        self.soc(index).filter(|_| self.is_usable(index) && !self.slots[index].swapping)
    }

    /// What it takes to keep the promise at `place`, if `chain` were the slot's. `None` if the
    /// slot would have no pack for it in time.
    pub fn job(&self, index: usize, chain: &[Promise], place: usize) -> Option<Job> {
        let promise = chain.get(place)?;
        let (from, release) = match place.checked_sub(1).map(|before| &chain[before]) {
            None if self.slots[index].swapping => {
                promise.swapping_until.map(|_| (promise.level, self.now))?
            }
            None => (self.available(index)?, self.now),
            Some(before)
                if before.hands_in_by(&self.settings) > promise.due.max(promise.deadline) =>
            {
                return None;
            }
            Some(before) => (
                handed_in(&self.settings, before),
                before.hands_in_by(&self.settings).max(self.now),
            ),
        };
        let from = if self.settings.reaches(from, promise.level) { promise.level } else { from };
        Some(Job::hard(from, promise.level, release, promise.deadline))
    }

    /// What the promises leave of the site.
    pub fn headroom<'a>(&self, site: &'a Site) -> Headroom<'a> {
        if !self.limited {
            return Headroom::new(site, self.now);
        }
        Headroom::left_by(site, self.now, self.links().map(|(.., promise)| &promise.charge))
    }

    pub fn target(&self, level: Soc) -> Target {
        Target {
            least: self.settings.least_for(level),
            seconds: from_empty(&self.site, level) + 1.0,
        }
    }

    fn index(&mut self, index: usize) {
        let slot = &self.slots[index];
        self.by_serial.extend(slot.pack.iter().map(|pack| (pack.serial.clone(), index)));
        self.by_promise.extend(slot.chain.iter().map(|promise| (promise.id.clone(), index)));
    }

    fn gauge(&mut self, index: usize) {
        let (soc, available) = (self.soc(index), self.available(index));
        let (settings, site, now) = (&self.settings, &self.site, &self.now);
        let (slot, before) = (&self.slots[index], self.gauges[index]);
        let charged = slot.profile.periods.last().map(|last| last.end).filter(|end| end > now);
        let power = soc
            .filter(|&soc| charged.is_some() && soc < slot.profile.stop_at)
            .map_or(Kw::ZERO, |soc| slot.profile.limit_at(*now).min(site.curve().power(soc)));
        // A pack on its way to a higher level does not stand ready at those that it passes.
        let resting = available.filter(|_| slot.chain.is_empty() && power == Kw::ZERO);
        let ready = resting.and_then(|soc| settings.level_of(soc));
        let waiting = slot.chain.iter().filter(|promise| promise.swapping_until.is_none());
        let expiry = waiting.map(|promise| promise.hold_until).min();
        self.gauges[index] = Gauge { soc, power, ready, expiry, charged, ..before };
        self.stirred |= ready != before.ready;
        if let Some((was, is)) = before.soc.zip(soc).filter(|_| before.charged.is_some()) {
            self.gained += (is - was).max(Soc::ZERO);
        }
        match charged {
            Some(_) => self.moving.insert(index),
            None => self.moving.remove(&index),
        };

        let has_room = slot.in_service() && slot.chain.len() < CHAIN;
        let openings = (0..=slot.chain.len()).filter(|_| has_room).filter_map(|place| {
            let (expected, soc, from) = match place.checked_sub(1).map(|place| &slot.chain[place]) {
                None => available.map(|soc| (soc, soc, f64::NEG_INFINITY))?,
                Some(it) => {
                    (it.incoming, handed_in(settings, it), seconds(it.hands_in_by(settings)))
                }
            };
            let next = slot.chain.get(place).map_or(Next::NONE, |next| Next {
                level: next.level,
                deadline: seconds(next.deadline),
                empty_by: seconds(next.deadline) - from_empty(site, next.level) - 1.0,
                hold: seconds(later(next.hold_until, settings.swap_time)) - seconds(next.due),
            });
            let (floor, head_start) = (settings.level_above(expected), from_empty(site, soc));
            Some(Opening { slot: index, place, expected, floor, soc, head_start, from, next })
        });
        self.openings.replace(index, openings);
    }
}

/// The charge that plans count on in the pack that a promise's vehicle hands in. It is never above
/// the promise's level, so that the power set aside is enough also if that vehicle does not come.
pub fn handed_in(settings: &Settings, promise: &Promise) -> Soc {
    (promise.incoming - settings.incoming_margin).min(promise.level).max(Soc::ZERO)
}

pub fn from_empty(site: &Site, soc: Soc) -> f64 {
    site.curve().time_to(soc).0 * 3600.0
}

/// The periods, or their parts, that lie after `now`.
pub fn ahead(periods: &[Period], now: Timestamp) -> impl Iterator<Item = Period> {
    let left = periods.iter().filter(move |period| period.end > now);
    left.map(move |period| Period { start: period.start.max(now), ..*period })
}
