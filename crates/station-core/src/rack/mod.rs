//! The slots, with the indices and figures that follow from them. Every change to a slot passes
//! through the [`Rack`], so that those stay true, the change is stored, the hardware hears of it,
//! and the promises that it may endanger are checked.

mod bays;
mod bookings;
mod estimate;
mod orders;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_charging::{Chains, Openings, Site, Supply, Tolerance, ahead};
use swapgrid_model::time::shifted;
use swapgrid_model::{Kw, LevelId, Soc};
use swapgrid_proto::limits::STATION_PACKS;

use self::bays::Bays;
use self::bookings::Bookings;
use self::estimate::Readings;
use self::orders::Orders;
use crate::hardware::{Grant, Order, Pack, Profile, SlotId, slot_id, slot_index};
use crate::pack_rules::PackRules;
use crate::refusal::Refusal;
use crate::settings::Settings;
use crate::state::{Change, Held, MAX_VISITS, PackMove, Promise, Slot, Stage};

/// Where a promise stands: the index of its slot, and its place in that slot's chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChainIndex {
    pub slot: usize,
    pub place: usize,
}

/// The level that an unpromised pack is to have, and by when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Aim {
    pub level: LevelId,
    pub by: Timestamp,
}

/// What is known of one slot beyond what is stored.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gauge {
    /// As of the last refresh, which is less than a second ago.
    pub soc: Option<Soc>,
    pub power: Kw,
    /// The level at which its pack stands ready and unpromised.
    pub ready: Option<LevelId>,
    /// When its first promise ends as a no-show, and when its profile ends.
    pub expiry: Option<Timestamp>,
    pub charged: Option<Timestamp>,
    pub aim: Option<Aim>,
    readings: Readings,
    /// Its swap may take longer than its promise says.
    is_held_up: bool,
}

/// Slots are named by their index, which is one less than their id.
#[derive(Debug)]
pub struct Rack {
    settings: Arc<Settings>,
    rules: PackRules,
    now: Timestamp,
    slots: Vec<Slot>,
    gauges: Vec<Gauge>,
    /// Slots whose profile has not ended, and when their gauges were all refreshed.
    charging: BTreeSet<usize>,
    refreshed: Timestamp,
    swapping: BTreeSet<usize>,
    by_serial: BTreeMap<String, usize>,
    bookings: Bookings,
    openings: Openings,
    orders: Orders,
    pending: Pending,
}

/// What has come of the changes so far, until it is taken.
#[derive(Debug, Default)]
struct Pending {
    /// Slots to store, and slots whose promises may be in trouble.
    dirty: BTreeSet<usize>,
    suspects: BTreeSet<usize>,
    moves: Vec<PackMove>,
    /// A report would differ from the last.
    news: bool,
    /// The charge that all packs have gained.
    gained: Soc,
}

impl Rack {
    pub fn new(settings: Arc<Settings>, site: Arc<Site>, slots: Vec<Slot>, now: Timestamp) -> Self {
        let mut rack = Self {
            rules: PackRules::new(Arc::clone(&settings), site),
            bookings: Bookings::new(Bays::new(settings.bays, settings.swap_time)),
            settings,
            now,
            gauges: vec![Gauge::default(); slots.len()],
            slots,
            charging: BTreeSet::new(),
            refreshed: now,
            swapping: BTreeSet::new(),
            by_serial: BTreeMap::new(),
            openings: Openings::default(),
            orders: Orders::default(),
            pending: Pending::default(),
        };
        for index in 0..rack.slots.len() {
            rack.gauges[index].is_held_up = rack.slots[index].swapping;
            rack.list(index);
            rack.gauges[index].readings = Readings::new(rack.soc(index).unwrap_or_default());
        }
        rack.doubt_chargers();
        rack.grow(rack.settings.slots.unwrap_or(0) as usize);
        rack
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn rules(&self) -> &PackRules {
        &self.rules
    }

    pub fn now(&self) -> Timestamp {
        self.now
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub fn gauges(&self) -> &[Gauge] {
        &self.gauges
    }

    pub fn bookings(&self) -> &Bookings {
        &self.bookings
    }

    // Packs

    pub fn pack_count(&self) -> usize {
        self.by_serial.len()
    }

    pub fn find_pack(&self, serial: &str) -> Option<usize> {
        self.by_serial.get(serial).copied()
    }

    pub fn soc(&self, index: usize) -> Option<Soc> {
        estimate::soc(&self.slots[index], &self.rules, self.now)
    }

    pub fn pack(&self, index: usize) -> Option<Pack> {
        let (held, soc) = self.slots[index].pack.as_ref().zip(self.soc(index))?;
        Some(Pack { serial: held.serial.clone(), soc, soh_pct: held.soh_pct })
    }

    /// Of the pack for a place in a chain; `None` if that has yet to be handed in.
    pub fn serial_at(&self, at: ChainIndex) -> Option<String> {
        let pack = self.slots[at.slot].pack.as_ref().filter(|_| at.place == 0);
        pack.map(|pack| pack.serial.clone())
    }

    /// Whether the slot has a pack that may be charged and handed out.
    pub fn is_usable(&self, index: usize) -> bool {
        let slot = &self.slots[index];
        slot.in_service() && slot.pack.as_ref().is_some_and(|pack| self.rules.is_fit(pack))
    }

    /// And nobody has a claim on it.
    pub fn is_free(&self, index: usize) -> bool {
        let slot = &self.slots[index];
        slot.chain.is_empty() && !slot.swapping && self.is_usable(index)
    }

    /// The charge of the slot's pack, if a promise can be given it.
    pub fn available(&self, index: usize) -> Option<Soc> {
        self.soc(index).filter(|_| self.is_usable(index) && !self.slots[index].swapping)
    }

    /// Into a slot that is empty, of a pack that is in no other.
    pub fn put_pack(&mut self, index: usize, pack: &Pack, quarantined: bool) {
        let Pack { serial, soc, soh_pct } = pack.clone();
        let held = Held { serial, soc, since: self.now, soh_pct, quarantined };
        self.edit_and_check(index, |slot| slot.pack = Some(held));
        (self.gauges[index].readings, self.gauges[index].aim) = (Readings::new(soc), None);
        self.record_move(index, pack, true);
    }

    pub fn take_pack(&mut self, index: usize) -> Option<Pack> {
        let pack = self.pack(index)?;
        self.set_profile(index, Profile::default());
        self.edit_and_check(index, |slot| (slot.pack, slot.profile) = (None, Profile::default()));
        self.record_move(index, &pack, false);
        Some(pack)
    }

    pub fn set_quarantined(&mut self, index: usize, quarantined: bool) {
        self.edit_pack(index, |pack| pack.quarantined = quarantined);
    }

    pub fn set_health(&mut self, index: usize, soh_pct: f64) {
        if self.slots[index].pack.as_ref().is_some_and(|pack| pack.soh_pct != Some(soh_pct)) {
            self.edit_pack(index, |pack| pack.soh_pct = Some(soh_pct));
        }
    }

    /// Takes a reading of the slot's pack. If the pack has lost charge, gives the reading before.
    pub fn read(&mut self, index: usize, soc: Soc) -> Option<Soc> {
        let (expected, now) = (self.soc(index)?, self.now);
        let Gauge { readings, charged, .. } = &mut self.gauges[index];
        let follows_profile = charged.is_some() && !readings.is_in_doubt();
        let fallen_from = readings.record(soc);
        if estimate::is_refuted(expected, soc, follows_profile) {
            self.edit_pack(index, |pack| (pack.soc, pack.since) = (soc, now));
        }
        fallen_from
    }

    /// The chargers may have missed an order, so the next reading of each is believed.
    pub fn doubt_chargers(&mut self) {
        for (gauge, slot) in self.gauges.iter_mut().zip(&self.slots) {
            if !slot.profile.periods.is_empty() {
                gauge.readings.doubt();
            }
        }
    }

    /// The slots that should have been charging for this long, and have given no reading that says
    /// so. Each comes with its last reading.
    pub fn silent_chargers(&mut self, timeout: Duration) -> Vec<(usize, Soc)> {
        let overdue = |(index, gauge): (usize, &mut Gauge)| {
            Some((index, gauge.readings.overdue(gauge.soc?, self.now, timeout)?))
        };
        self.gauges.iter_mut().enumerate().filter_map(overdue).collect()
    }

    // Slots

    pub fn grow(&mut self, slots: usize) {
        if self.slots.len() < slots {
            self.slots.resize_with(slots, Slot::default);
            self.gauges.resize(slots, Gauge::default());
        }
    }

    /// The index of a slot that is named from outside. Where the settings give no number of slots,
    /// that is how the station learns of them.
    pub fn ensure_slot(&mut self, slot: SlotId) -> Result<usize, Refusal> {
        let most = self.settings.slots.map_or(STATION_PACKS + MAX_VISITS, |slots| slots as usize);
        if !(1..=most.max(self.slots.len())).contains(&(slot as usize)) {
            return Err(Refusal::NoSuchSlot(slot));
        }
        self.grow(slot as usize);
        Ok(slot_index(slot))
    }

    pub fn set_in_service(&mut self, index: usize, in_service: bool) {
        self.edit_and_check(index, |slot| slot.out_of_service = !in_service);
    }

    pub fn set_faulted(&mut self, index: usize, faulted: bool) {
        self.edit_and_check(index, |slot| slot.faulted = faulted);
    }

    // Promises

    pub fn find_promise(&self, id: &str) -> Option<ChainIndex> {
        let slot = self.bookings.slot_of(id)?;
        let place = self.slots[slot].chain.iter().position(|promise| promise.id == id)?;
        Some(ChainIndex { slot, place })
    }

    pub fn promise(&self, at: ChainIndex) -> &Promise {
        &self.slots[at.slot].chain[at.place]
    }

    pub fn promises(&self) -> impl Iterator<Item = (ChainIndex, &Promise)> {
        self.slots.iter().enumerate().flat_map(|(slot, it)| {
            it.chain.iter().enumerate().map(move |(place, it)| (ChainIndex { slot, place }, it))
        })
    }

    /// Found without a look at the other slots, since every ask needs them.
    pub fn promises_for<'a>(&'a self, reservation: &'a str) -> impl Iterator<Item = &'a Promise> {
        let slots = self.bookings.slots_for(reservation).into_iter();
        slots
            .flat_map(|slot| &self.slots[slot].chain)
            .filter(move |it| it.reservation == reservation)
    }

    pub fn delayed_promises(&self) -> impl Iterator<Item = &Promise> {
        let slots = self.bookings.delayed_slots();
        slots.flat_map(|slot| &self.slots[slot].chain).filter(|promise| promise.delay > 0)
    }

    /// For a caller that has made sure that the new chain can be kept.
    pub fn edit_chain<T>(&mut self, index: usize, edit: impl FnOnce(&mut Vec<Promise>) -> T) -> T {
        self.edit(index, |slot| edit(&mut slot.chain))
    }

    pub fn end_promise(&mut self, id: &str) -> Option<Promise> {
        let at = self.find_promise(id)?;
        Some(self.edit_and_check(at.slot, |slot| slot.chain.remove(at.place)))
    }

    /// Ends a promise, or if its vehicle is swapping, has it end with the swap.
    pub fn release(&mut self, id: &str) {
        let Some(at) = self.find_promise(id) else { return };
        match self.promise(at).stage {
            Stage::Waiting => _ = self.end_promise(id),
            Stage::Swapping { until } | Stage::Released { until } => {
                self.edit_chain(at.slot, |chain| chain[at.place].stage = Stage::Released { until });
            }
        }
    }

    /// The promises that count on a pack follow it to a slot that has none.
    pub fn move_chain(&mut self, from: usize, to: usize) {
        if self.slots[to].chain.is_empty() {
            let chain = self.edit_chain(from, std::mem::take);
            self.edit_and_check(to, |slot| slot.chain = chain);
        }
    }

    // Swaps

    /// The slots whose pack is held for a vehicle.
    pub fn swapping(&self) -> impl Iterator<Item = usize> {
        self.swapping.iter().copied()
    }

    /// Holds the slot's pack for a vehicle. If that has a promise, it is the slot's first.
    pub fn begin_swap(&mut self, index: usize) {
        self.edit(index, |slot| slot.swapping = true);
    }

    /// The slot's swap has been interrupted or begun again. No new promise counts on its pack.
    pub fn hold_up_swap(&mut self, index: usize) {
        self.gauges[index].is_held_up = true;
        self.refresh(index);
    }

    /// A vehicle takes the pack of slot `to` and not that of `from`. Its promise goes along.
    pub fn move_swap(&mut self, from: Option<usize>, to: usize, promise: &str, until: Timestamp) {
        if let Some(from) = from {
            self.edit_and_check(from, |slot| slot.swapping = false);
        }
        let mut promise = self.end_promise(promise);
        promise.iter_mut().for_each(|promise| promise.start_swap(until));
        self.edit_and_check(to, |slot| {
            slot.swapping = true;
            slot.chain.splice(..0, promise);
        });
    }

    pub fn end_swap(&mut self, index: usize) {
        self.edit_and_check(index, |slot| {
            slot.swapping = false;
            slot.chain.retain(|promise| !promise.is_released());
            slot.chain.iter_mut().for_each(|promise| promise.stage = Stage::Waiting);
        });
    }

    pub fn order_swap(&mut self, grant: Grant) {
        self.orders.push(Order::Swap(grant));
    }

    // Charging

    pub fn set_aim(&mut self, index: usize, aim: Option<Aim>) {
        self.gauges[index].aim = aim;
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
        self.refresh(index);
        self.mark_dirty(index);
        self.orders.send_profile(index);
    }

    /// The hardware may have forgotten them.
    pub fn resend_profiles(&mut self) {
        for (index, _) in self.slots.iter().enumerate().filter(|(_, slot)| slot.pack.is_some()) {
            self.orders.send_profile(index);
        }
    }

    // Time

    pub fn advance(&mut self, now: Timestamp) {
        self.now = now;
        let stale = now.duration_since(self.refreshed).abs() >= SignedDuration::from_secs(1);
        let is_due =
            |index: &usize| stale || self.gauges[*index].charged.is_some_and(|at| at <= now);
        for index in self.charging.iter().copied().filter(is_due).collect::<Vec<_>>() {
            self.refresh(index);
        }
        if stale {
            self.refreshed = now;
        }
    }

    /// The clock has been set `by` this much, and shows `now`. Every time moves with it.
    pub fn shift(&mut self, now: Timestamp, by: SignedDuration) {
        self.now = now;
        for index in 0..self.slots.len() {
            self.edit(index, |slot| slot.times_mut().for_each(|time| *time = shifted(*time, by)));
            self.gauges[index].aim = None;
            self.gauges[index].readings.wait_afresh();
            self.orders.push(Order::Load { slot: slot_id(index), pack: self.pack(index) });
        }
        self.resend_profiles();
    }

    // What has come of the changes

    /// The slots that have changed since the changes were last taken.
    pub fn dirty(&self) -> &BTreeSet<usize> {
        &self.pending.dirty
    }

    /// Has the slot's promises checked.
    pub fn mark_suspect(&mut self, index: usize) {
        self.pending.suspects.insert(index);
    }

    pub fn has_suspects(&self) -> bool {
        !self.pending.suspects.is_empty()
    }

    pub fn take_suspects(&mut self) -> BTreeSet<usize> {
        std::mem::take(&mut self.pending.suspects)
    }

    pub fn take_changes(&mut self) -> Vec<Change> {
        let stored = |index: usize| Change::Slot(slot_id(index), self.slots[index].clone());
        let slots = std::mem::take(&mut self.pending.dirty).into_iter().map(stored);
        std::mem::take(&mut self.pending.moves).into_iter().map(Change::Move).chain(slots).collect()
    }

    pub fn take_orders(&mut self) -> Vec<Order> {
        self.orders.take(&self.slots)
    }

    /// Whether there is something to report.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.pending.news)
    }

    pub fn take_gained(&mut self) -> Soc {
        std::mem::take(&mut self.pending.gained)
    }

    fn edit<T>(&mut self, index: usize, edit: impl FnOnce(&mut Slot) -> T) -> T {
        let slot = &mut self.slots[index];
        if let Some(pack) = &slot.pack {
            self.by_serial.remove(&pack.serial);
        }
        let result = edit(slot);
        self.list(index);
        self.mark_dirty(index);
        result
    }

    fn edit_and_check<T>(&mut self, index: usize, edit: impl FnOnce(&mut Slot) -> T) -> T {
        self.mark_suspect(index);
        self.edit(index, edit)
    }

    fn edit_pack(&mut self, index: usize, edit: impl FnOnce(&mut Held)) {
        self.edit_and_check(index, |slot| slot.pack.as_mut().map(edit));
    }

    fn mark_dirty(&mut self, index: usize) {
        self.pending.dirty.insert(index);
        self.pending.news = true;
    }

    fn record_move(&mut self, index: usize, pack: &Pack, arrived: bool) {
        let station = self.settings.id.clone();
        self.pending.moves.push(PackMove { station, time: self.now, pack: pack.clone(), arrived });
        self.orders.push(Order::Load { slot: slot_id(index), pack: arrived.then(|| pack.clone()) });
    }

    /// Brings all that follows from the slot up to date.
    fn list(&mut self, index: usize) {
        let slot = &self.slots[index];
        self.by_serial.extend(slot.pack.iter().map(|pack| (pack.serial.clone(), index)));
        self.bookings.update(index, &slot.chain);
        match slot.swapping {
            true => self.swapping.insert(index),
            false => self.swapping.remove(&index),
        };
        self.refresh(index);
    }

    /// As `list`, for what changes with time.
    fn refresh(&mut self, index: usize) {
        let (soc, available) = (self.soc(index), self.available(index));
        let (slot, before, now) = (&self.slots[index], self.gauges[index], self.now);
        let charged = slot.profile.periods.last().map(|last| last.end).filter(|&end| end > now);
        let power = (soc.filter(|_| charged.is_some()))
            .map_or(Kw::ZERO, |soc| estimate::power(slot, &self.rules, soc, now));
        // A pack on its way to a higher level does not stand ready at those that it passes.
        let resting = available.filter(|_| slot.chain.is_empty() && power == Kw::ZERO);
        let ready = resting.and_then(|soc| self.rules.level_of(soc));
        let waiting = slot.chain.iter().filter(|promise| promise.is_waiting());
        let expiry = waiting.map(|promise| promise.hold_until).min();
        let is_held_up = before.is_held_up && slot.swapping;
        self.gauges[index] = Gauge { soc, power, ready, expiry, charged, is_held_up, ..before };
        self.pending.news |= ready != before.ready;
        if let Some((was, is)) = before.soc.zip(soc).filter(|_| before.charged.is_some()) {
            self.pending.gained += (is - was).max(Soc::ZERO);
        }
        match charged {
            Some(_) => self.charging.insert(index),
            None => self.charging.remove(&index),
        };
        if slot.in_service() {
            let chain = slot.chain.iter().map(|promise| self.rules.owed(promise));
            self.openings.update(self.rules.site(), index, available, chain);
            if is_held_up {
                self.openings.doubt_hand_in(index);
            }
        } else {
            self.openings.close(index);
        }
    }
}

/// The rack as the pairing and the scheduler see it.
impl Chains for Rack {
    type Booking = Promise;

    fn now(&self) -> Timestamp {
        self.now
    }

    fn tolerance(&self) -> Tolerance {
        self.rules.tolerance()
    }

    fn slot_count(&self) -> usize {
        self.slots.len()
    }

    fn supply(&self, slot: usize) -> Supply {
        let without = if self.slots[slot].swapping { Supply::Granted } else { Supply::Nothing };
        self.available(slot).map_or(without, Supply::Pack)
    }

    fn chain(&self, slot: usize) -> &[Promise] {
        &self.slots[slot].chain
    }

    fn set_chain(&mut self, slot: usize, chain: Vec<Promise>) {
        self.edit_chain(slot, |standing| *standing = chain);
    }

    fn openings(&self) -> &Openings {
        &self.openings
    }

    fn promise(&self, promise: &Promise) -> swapgrid_charging::Promise {
        self.rules.owed(promise)
    }

    fn hold_off(&self, slot: usize) -> Duration {
        if self.gauges[slot].power > Kw::ZERO {
            return Duration::ZERO;
        }
        let (pace, budget) = (self.settings.replan_pace, self.settings.solver_budget);
        pace.saturating_add(budget).saturating_add(budget).min(Duration::from_secs(10))
    }
}

#[cfg(test)]
mod tests {
    use swapgrid_charging::Period;
    use swapgrid_proto::promise_digest;

    use super::*;
    use crate::fixtures::{at, pack, settings};
    use crate::samples::{promise, rack_and_grid};

    fn rack(packs_pct: &[f64]) -> Rack {
        rack_and_grid(settings(packs_pct)).0
    }

    /// Adds 1 % a minute until minute 20.
    fn profile(from_minute: f64) -> Profile {
        let period = Period { start: at(from_minute), end: at(20.0), limit: Kw(60.0) };
        Profile { periods: vec![period], stop_at: Soc(0.8) }
    }

    #[test]
    fn a_pack_that_moves_is_listed_stored_told_to_the_hardware_and_has_its_slots_checked() {
        let mut rack = rack(&[100.0, 80.0]);
        assert_eq!(rack.take_pack(0), Some(pack("p1", 100.0)));
        assert_eq!((rack.find_pack("p1"), rack.pack_count()), (None, 1));
        let third = rack.ensure_slot(3).unwrap();
        rack.put_pack(third, &pack("p1", 100.0), false);
        assert_eq!((rack.find_pack("p1"), rack.gauges()[2].ready), (Some(2), Some(LevelId(2))));
        let loads = [(1, None), (3, Some(pack("p1", 100.0)))];
        assert_eq!(rack.take_orders(), loads.map(|(slot, pack)| Order::Load { slot, pack }));
        use Change::{Move, Slot};
        assert!(matches!(rack.take_changes()[..], [Move(_), Move(_), Slot(1, _), Slot(3, _)]));
        assert_eq!(rack.take_suspects(), [0, 2].into());
    }

    #[test]
    fn a_pack_follows_its_profile_unstored_and_is_news_only_once_it_stands_ready() {
        let mut rack = rack(&[60.0]);
        rack.set_profile(0, profile(0.0));
        assert!(rack.take_news() && rack.take_orders().len() == 1);
        rack.take_changes();
        rack.advance(at(10.0));
        rack.set_profile(0, profile(10.0));
        assert_eq!((rack.soc(0).unwrap().pct(), rack.gauges()[0].power), (70.0, Kw(60.0)));
        assert!(!rack.take_news());
        rack.advance(at(20.0));
        assert_eq!((rack.take_news(), rack.take_gained().pct()), (true, 20.0));
        assert!(rack.take_changes().is_empty() && rack.take_orders().is_empty());
    }

    #[test]
    fn a_promise_released_during_its_swap_follows_the_vehicle_and_ends_with_the_swap() {
        let mut rack = rack(&[100.0; 2]);
        rack.edit_chain(0, |chain| {
            chain.extend([promise("r", 100.0, 0.0), promise("next", 60.0, 60.0)])
        });
        rack.move_swap(None, 0, "r", at(10.0));
        rack.release("r");
        rack.move_swap(Some(0), 1, "r", at(10.0));
        assert_eq!(rack.find_promise("r"), Some(ChainIndex { slot: 1, place: 0 }));
        assert_eq!([rack.available(0), rack.available(1)], [Some(Soc::FULL), None]);
        assert_eq!(rack.bookings().digest(), promise_digest("next"));
        rack.end_swap(1);
        assert!(rack.is_free(1) && rack.find_promise("r").is_none());
        assert_eq!(
            (rack.bookings().count(), rack.bookings().digest()),
            (1, promise_digest("next"))
        );
    }

    #[test]
    fn a_slot_beyond_those_of_the_settings_is_refused() {
        let mut settings = settings(&[100.0]);
        settings.slots = Some(2);
        let (mut rack, _) = rack_and_grid(settings);
        let refused = |slot| Err(Refusal::NoSuchSlot(slot));
        assert_eq!([0, 2, 3].map(|slot| rack.ensure_slot(slot)), [refused(0), Ok(1), refused(3)]);
    }
}
