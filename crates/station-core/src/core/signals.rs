//! What the hardware tells, and packs coming and going.

use swapgrid_charging::Job;
use swapgrid_model::Soc;
use swapgrid_model::time::later;
use swapgrid_proto::limits::STATION_PACKS;
use swapgrid_proto::{Invalid, check, v1};

use super::grants::VISITS;
use super::rack::slot_id;
use super::{Answer, Core};
use crate::Refusal;
use crate::hardware::{Order, Pack, Profile, Signal, SlotId, SlotStatus};
use crate::state::{Change, Held};

/// Chargers report whole percents, so a reading this close says nothing new about a pack that is
/// still charging.
const RESOLUTION: Soc = Soc(0.01);

impl Core {
    pub(super) fn hear(&mut self, signal: &Signal) -> Result<Answer, Refusal> {
        match signal {
            Signal::Connected => self.connect(),
            Signal::Disconnected => (self.connected, self.reporter.news) = (false, true),
            Signal::Status { slot, status } => {
                let index = self.slot_index(*slot)?;
                self.set_status(index, *status);
            }
            Signal::Identified { slot, pack } => {
                let (index, pack) = (self.slot_index(*slot)?, self.measured_pack(pack)?);
                self.put_pack(index, &pack);
            }
            Signal::Reading { slot, soc } => {
                let index = self.slot_index(*slot)?;
                let soc = self.measured_soc(&format!("slot {slot}"), *soc)?;
                self.read(index, soc);
            }
            Signal::Authorize { vehicle } => {
                return self.authorize(check::id("vehicle", vehicle)?).map(Answer::Granted);
            }
            Signal::PackIn(half) => self.pack_in(half)?,
            Signal::PackOut(half) => self.pack_out(half)?,
            Signal::Abandoned { vehicle } => {
                let visit = self.header.visits.iter().position(|visit| visit.vehicle == *vehicle);
                visit.and_then(|visit| self.give_up(visit));
            }
        }
        Ok(Answer::default())
    }

    fn connect(&mut self) {
        (self.connected, self.reporter.news) = (true, true);
        let slots = self.rack.slots().iter().enumerate();
        let occupied: Vec<_> =
            slots.filter_map(|(index, it)| it.pack.as_ref().map(|_| index)).collect();
        self.rack.ordered.extend(occupied);
        self.renew_visits();
    }

    pub(super) fn slot_index(&mut self, slot: SlotId) -> Result<usize, Refusal> {
        let most = self.settings.slots.map_or(STATION_PACKS + VISITS, |slots| slots as usize);
        if !(1..=most.max(self.rack.slots().len())).contains(&(slot as usize)) {
            return Err(Refusal::NoSuchSlot(slot));
        }
        self.rack.grow(slot as usize);
        Ok(slot as usize - 1)
    }

    pub(super) fn slot_of(&self, serial: &str) -> Result<usize, Refusal> {
        self.rack.find_pack(serial).ok_or_else(|| Refusal::NoSuchPack(serial.to_owned()))
    }

    fn measured_soc(&mut self, what: &str, soc: Soc) -> Result<Soc, Refusal> {
        if soc.0.is_nan() {
            return Err(Invalid::new("soc", "is not a number").into());
        }
        let sane = soc.max(Soc::ZERO).min(Soc::FULL);
        if !sane.at_least(soc) || !soc.at_least(sane) {
            self.note(format!("{what} was reported at {} %; taken as {} %", soc.pct(), sane.pct()));
        }
        Ok(sane)
    }

    /// The hardware cannot be asked to correct an odd figure, so the agent does.
    pub(super) fn measured_pack(&mut self, pack: &Pack) -> Result<Pack, Refusal> {
        let serial = check::id("serial", &pack.serial)?.to_owned();
        let soc = self.measured_soc(&format!("the pack {serial:?}"), pack.soc)?;
        let soh_pct = pack.soh_pct.filter(|soh| !soh.is_nan()).map(|soh| soh.clamp(0.0, 100.0));
        Ok(Pack { serial, soc, soh_pct })
    }

    fn set_status(&mut self, index: usize, status: SlotStatus) {
        let faulted = status == SlotStatus::Faulted;
        if self.rack.slots()[index].faulted != faulted {
            if faulted {
                self.note(format!("slot {} has a fault", slot_id(index)));
                self.revoke_grants(index);
            }
            self.rack.upset(index, |slot| slot.faulted = faulted);
        }
        if status != SlotStatus::Empty || self.rack.slots()[index].pack.is_none() {
            return;
        }
        // The status can overtake the swap's own message, and it may be another slot's.
        let is_waiting = |visit: &crate::state::Visit| {
            let slot = visit.slot.map(|slot| &self.rack.slots()[slot as usize - 1]);
            visit.handed_out.is_none() && slot.is_none_or(|slot| slot.pack.is_some())
        };
        if !self.rack.slots()[index].swapping {
            match self.header.visits.iter().position(is_waiting) {
                Some(visit) => self.redirect(visit, index),
                None => self.note(format!("slot {} was emptied outside a swap", slot_id(index))),
            }
        }
        self.take_pack(index);
    }

    fn read(&mut self, index: usize, soc: Soc) {
        let Some(expected) = self.rack.soc(index) else { return };
        let gauge = &mut self.rack.gauges[index];
        let before = std::mem::replace(&mut gauge.measured, soc);
        gauge.unconfirmed = None;
        let tolerance = if gauge.charged.is_some() { RESOLUTION } else { Job::TOLERANCE };
        if soc < before - RESOLUTION / 2.0 {
            let (slot, before, soc) = (slot_id(index), before.pct(), soc.pct());
            self.note(format!("the pack in slot {slot} has fallen from {before} % to {soc} %"));
        }
        if (soc - expected).0.abs() >= tolerance.0 {
            let now = self.now.wall;
            self.rack.upset(index, |slot| {
                slot.pack.iter_mut().for_each(|pack| (pack.soc, pack.since) = (soc, now));
            });
        }
    }

    /// A charger that has died without a word must not make a pack count as ready.
    pub(super) fn doubt_silent_chargers(&mut self) {
        let Some(timeout) = self.settings.reading_timeout.filter(|_| self.connected) else {
            return;
        };
        for index in 0..self.rack.gauges.len() {
            let (gauge, now) = (&mut self.rack.gauges[index], self.now.wall);
            if gauge.soc.is_some_and(|soc| soc > gauge.measured + RESOLUTION * 2.0)
                && later(*gauge.unconfirmed.get_or_insert(now), timeout) <= now
            {
                let measured = gauge.measured;
                self.note(format!(
                    "slot {} should be charging, and gives no readings",
                    slot_id(index)
                ));
                self.read(index, measured);
            }
        }
    }

    /// From now on the slot holds this pack, and no other slot does.
    pub(super) fn put_pack(&mut self, index: usize, pack: &Pack) {
        let known = self.rack.find_pack(&pack.serial);
        let held = known.and_then(|index| self.rack.slots()[index].pack.clone());
        if known == Some(index) {
            if pack.soh_pct.is_some() && held.is_some_and(|held| held.soh_pct != pack.soh_pct) {
                let soh = pack.soh_pct;
                self.rack.upset(index, |slot| slot.pack.iter_mut().for_each(|it| it.soh_pct = soh));
            }
            return self.read(index, pack.soc);
        }
        for index in known.into_iter().chain([index]) {
            if let Some(gone) = self.take_pack(index) {
                self.note(format!(
                    "the pack {:?} is no longer in slot {}",
                    gone.serial,
                    slot_id(index)
                ));
                self.revoke_grants(index);
            }
        }
        let Pack { serial, soc, soh_pct } = pack.clone();
        let quarantined = held.is_some_and(|held| held.quarantined);
        let held = Held { serial, soc, since: self.now.wall, soh_pct, quarantined };
        self.rack.upset(index, |slot| slot.pack = Some(held));
        let gauge = &mut self.rack.gauges[index];
        (gauge.measured, gauge.unconfirmed, gauge.aim) = (soc, None, None);
        self.moved(index, pack, true);
    }

    pub(super) fn take_pack(&mut self, index: usize) -> Option<Pack> {
        let pack = self.rack.slots()[index].pack_at(&self.rack.site, self.now.wall)?;
        self.rack.set_profile(index, Profile::default());
        self.rack.upset(index, |slot| (slot.pack, slot.profile) = (None, Profile::default()));
        self.moved(index, &pack, false);
        Some(pack)
    }

    fn moved(&mut self, index: usize, pack: &Pack, arrived: bool) {
        let entry = v1::PackMove {
            time: Some(self.now.wall.into()),
            station: self.settings.id.clone(),
            arrived,
            soc_pct: pack.soc.pct(),
            soh_pct: pack.soh_pct,
        };
        self.effects.changes.push(Change::Move(pack.serial.clone(), entry));
        let pack = arrived.then(|| pack.clone());
        self.effects.orders.push(Order::Load { slot: slot_id(index), pack });
    }
}
