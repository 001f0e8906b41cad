//! Packs come, go and are measured, and slots fail, as the hardware or the operator tells. A pack
//! that can no longer be had is taken from the vehicle that was granted it.

use swapgrid_model::Soc;
use swapgrid_proto::limits::STATION_PACKS;
use swapgrid_proto::{Invalid, check};

use super::handout::Handout;
use crate::hardware::{Pack, SlotId, SlotStatus, slot_id, slot_index};
use crate::parts::{Visits, Warnings};
use crate::rack::Rack;
use crate::refusal::Refusal;
use crate::state::Visit;

pub struct Packs<'a> {
    pub rack: &'a mut Rack,
    pub visits: &'a mut Visits,
    pub warnings: &'a mut Warnings,
}

impl Packs<'_> {
    pub fn add(&mut self, pack: &Pack, slot: Option<SlotId>) -> Result<(), Refusal> {
        self.check_absent(pack)?;
        if self.rack.pack_count() >= STATION_PACKS {
            return Err(Refusal::NoEmptySlot);
        }
        let index = match slot {
            Some(slot) => self.rack.ensure_slot(slot)?,
            None => {
                let mut slots = self.rack.slots().iter();
                let empty =
                    slots.position(|it| it.pack.is_none() && it.in_service() && !it.swapping);
                let slot = slot_id(empty.unwrap_or(self.rack.slots().len()));
                self.rack.ensure_slot(slot).map_err(|_| Refusal::NoEmptySlot)?
            }
        };
        let slot = &self.rack.slots()[index];
        match &slot.pack {
            Some(held) => {
                Err(Refusal::SlotTaken { slot: slot_id(index), serial: held.serial.clone() })
            }
            None if slot.swapping => Err(Refusal::Swapping(slot_id(index))),
            None => {
                self.put(index, pack);
                Ok(())
            }
        }
    }

    pub fn remove(&mut self, serial: &str) -> Result<(), Refusal> {
        let index = self.slot_of(serial)?;
        self.handout().revoke(index);
        self.rack.take_pack(index);
        Ok(())
    }

    pub fn set_quarantined(&mut self, serial: &str, quarantined: bool) -> Result<(), Refusal> {
        let index = self.slot_of(serial)?;
        if quarantined {
            self.handout().withdraw(index);
        }
        self.rack.set_quarantined(index, quarantined);
        Ok(())
    }

    pub fn set_in_service(&mut self, slot: SlotId, in_service: bool) -> Result<(), Refusal> {
        if !(1..=self.rack.slots().len()).contains(&(slot as usize)) {
            return Err(Refusal::NoSuchSlot(slot));
        }
        if !in_service {
            self.handout().withdraw(slot_index(slot));
        }
        self.rack.set_in_service(slot_index(slot), in_service);
        Ok(())
    }

    pub fn set_status(&mut self, slot: SlotId, status: SlotStatus) -> Result<(), Refusal> {
        let (index, faulted) = (self.rack.ensure_slot(slot)?, status == SlotStatus::Faulted);
        if self.rack.slots()[index].faulted != faulted {
            if faulted {
                self.warn(format!("slot {slot} has a fault"));
                self.handout().revoke(index);
            }
            self.rack.set_faulted(index, faulted);
        }
        let slots = self.rack.slots();
        if status != SlotStatus::Empty || slots[index].pack.is_none() {
            return Ok(());
        }
        // The status can overtake the swap's own message, and it may be another slot's.
        let is_waiting = |visit: &Visit| {
            visit.handed_out.is_none()
                && visit.slot.is_none_or(|slot| slots[slot_index(slot)].pack.is_some())
        };
        if !slots[index].swapping {
            match self.visits.find(is_waiting) {
                Some(visit) => self.handout().redirect(visit, index),
                None => self.warn(format!("slot {slot} was emptied outside a swap")),
            }
        }
        self.rack.take_pack(index);
        Ok(())
    }

    pub fn identify(&mut self, slot: SlotId, pack: &Pack) -> Result<(), Refusal> {
        let (index, pack) = (self.rack.ensure_slot(slot)?, self.corrected_pack(pack)?);
        self.put(index, &pack);
        Ok(())
    }

    pub fn take_reading(&mut self, slot: SlotId, soc: Soc) -> Result<(), Refusal> {
        let index = self.rack.ensure_slot(slot)?;
        let soc = self.corrected_soc(format_args!("slot {slot}"), soc)?;
        self.read(index, soc);
        Ok(())
    }

    /// A charger that has died without a word must not make a pack count as ready.
    pub fn check_silent_chargers(&mut self) {
        let Some(timeout) = self.rack.settings().reading_timeout else { return };
        for (index, last) in self.rack.silent_chargers(timeout) {
            self.warn(format!("slot {} should be charging, and gives no readings", slot_id(index)));
            self.read(index, last);
        }
    }

    /// From now on the slot holds this pack, and no other slot does.
    pub fn put(&mut self, index: usize, pack: &Pack) {
        let known = self.rack.find_pack(&pack.serial);
        if known == Some(index) {
            if let Some(soh_pct) = pack.soh_pct {
                self.rack.set_health(index, soh_pct);
            }
            return self.read(index, pack.soc);
        }
        let held = known.and_then(|index| self.rack.slots()[index].pack.as_ref());
        let quarantined = held.is_some_and(|held| held.quarantined);
        for index in known.into_iter().chain([index]) {
            if let Some(Pack { serial, .. }) = self.rack.take_pack(index) {
                self.warn(format!("the pack {serial:?} is no longer in slot {}", slot_id(index)));
                self.handout().revoke(index);
            }
        }
        self.rack.put_pack(index, pack, quarantined);
    }

    pub fn slot_of(&self, serial: &str) -> Result<usize, Refusal> {
        self.rack.find_pack(serial).ok_or_else(|| Refusal::NoSuchPack(serial.to_owned()))
    }

    pub fn check_absent(&self, pack: &Pack) -> Result<(), Refusal> {
        let present =
            |index| Refusal::PackPresent { serial: pack.serial.clone(), slot: slot_id(index) };
        self.rack.find_pack(&pack.serial).map(present).map_or(Ok(()), Err)
    }

    /// The hardware cannot be asked to correct an odd figure, so the agent does.
    pub fn corrected_pack(&mut self, pack: &Pack) -> Result<Pack, Invalid> {
        let serial = check::id("serial", &pack.serial)?.to_owned();
        let soc = self.corrected_soc(format_args!("the pack {serial:?}"), pack.soc)?;
        let soh_pct = pack.soh_pct.filter(|soh| !soh.is_nan()).map(|soh| soh.clamp(0.0, 100.0));
        Ok(Pack { serial, soc, soh_pct })
    }

    pub fn handout(&mut self) -> Handout<'_> {
        Handout { rack: self.rack, visits: self.visits }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.add(self.rack.now(), warning);
    }

    fn corrected_soc(&mut self, what: std::fmt::Arguments, soc: Soc) -> Result<Soc, Invalid> {
        if soc.0.is_nan() {
            return Err(Invalid::new("soc", "is not a number"));
        }
        let sane = soc.max(Soc::ZERO).min(Soc::FULL);
        if !sane.at_least(soc) || !soc.at_least(sane) {
            self.warn(format!("{what} was reported at {} %; taken as {} %", soc.pct(), sane.pct()));
        }
        Ok(sane)
    }

    fn read(&mut self, index: usize, soc: Soc) {
        if let Some(before) = self.rack.read(index, soc) {
            let (slot, before, soc) = (slot_id(index), before.pct(), soc.pct());
            self.warn(format!("the pack in slot {slot} has fallen from {before} % to {soc} %"));
        }
    }
}
