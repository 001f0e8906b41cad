//! What the operator can do.

use swapgrid_model::Soc;
use swapgrid_proto::limits::STATION_PACKS;
use swapgrid_proto::{check, v1};

use super::rack::slot_id;
use super::swaps::checked_pack;
use super::{Answer, Core};
use crate::Refusal;
use crate::hardware::{Order, SlotId};

/// The requests of `operator.proto`, without the station's name.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    AddPack { pack: v1::PackReading, slot: Option<SlotId> },
    RemovePack { serial: String },
    SetQuarantine { serial: String, quarantined: bool },
    SetSlotService { slot: SlotId, in_service: bool },
    SetSiteLimit { kw: Option<f64> },
    SetDraining(bool),
    StartSwap { vehicle: String },
    RecordSwap(v1::RecordSwapRequest),
}

impl Action {
    /// A swap for a reservation, or for a walk-in if that is empty, in which the agent chooses the
    /// pack to hand out.
    pub fn swap(reservation: &str, serial: &str, soc: Soc) -> Self {
        Self::RecordSwap(swap_request(reservation, serial, soc))
    }
}

pub fn swap_request(reservation: &str, serial: &str, soc: Soc) -> v1::RecordSwapRequest {
    // A vehicle that arrives empty may be a rounding error below 0.
    let soc = if soc.at_least(Soc::ZERO) { soc.max(Soc::ZERO) } else { soc };
    let handed_in = v1::PackReading { serial: serial.into(), soc_pct: soc.pct(), soh_pct: None };
    v1::RecordSwapRequest {
        reservation: reservation.into(),
        handed_in: Some(handed_in),
        ..Default::default()
    }
}

impl Core {
    pub(super) fn act(&mut self, action: &Action) -> Result<Answer, Refusal> {
        match action {
            Action::AddPack { pack, slot } => self.add_pack(pack, *slot)?,
            Action::RemovePack { serial } => {
                let index = self.slot_of(serial)?;
                self.revoke_grants(index);
                self.take_pack(index);
            }
            &Action::SetQuarantine { ref serial, quarantined } => {
                let index = self.slot_of(serial)?;
                if quarantined {
                    self.revoke_grants(index);
                }
                self.rack.upset(index, |slot| {
                    slot.pack.iter_mut().for_each(|pack| pack.quarantined = quarantined);
                });
            }
            &Action::SetSlotService { slot, in_service } => {
                if slot as usize > self.rack.slots().len() {
                    return Err(Refusal::NoSuchSlot(slot));
                }
                let index = self.slot_index(slot)?;
                if !in_service {
                    self.revoke_grants(index);
                }
                self.rack.upset(index, |slot| slot.out_of_service = !in_service);
            }
            Action::SetSiteLimit { kw } => {
                self.header.site_cap_kw =
                    kw.map(|kw| check::number("kw", kw, 0.0..=1e9)).transpose()?;
                self.rebuild_site();
            }
            Action::SetDraining(draining) => self.header.draining = *draining,
            Action::StartSwap { vehicle } => {
                if !self.connected {
                    return Err(Refusal::Disconnected);
                }
                let grant = self.authorize(check::id("vehicle", vehicle)?)?;
                self.effects.orders.push(Order::Swap(grant.clone()));
                return Ok(Answer::Granted(grant));
            }
            Action::RecordSwap(request) => return self.record_swap(request).map(Answer::Swapped),
        }
        Ok(Answer::default())
    }

    fn add_pack(&mut self, pack: &v1::PackReading, slot: Option<SlotId>) -> Result<(), Refusal> {
        let pack = checked_pack("pack", Some(pack))?;
        if let Some(index) = self.rack.find_pack(&pack.serial) {
            return Err(Refusal::PackPresent { serial: pack.serial, slot: slot_id(index) });
        }
        if self.rack.packs() >= STATION_PACKS {
            return Err(Refusal::NoEmptySlot);
        }
        let index = match slot {
            Some(slot) => self.slot_index(slot)?,
            None => {
                let mut slots = self.rack.slots().iter();
                let empty =
                    slots.position(|it| it.pack.is_none() && it.in_service() && !it.swapping);
                let slot = slot_id(empty.unwrap_or(self.rack.slots().len()));
                self.slot_index(slot).map_err(|_| Refusal::NoEmptySlot)?
            }
        };
        let slot = &self.rack.slots()[index];
        match &slot.pack {
            Some(held) => {
                Err(Refusal::SlotTaken { slot: slot_id(index), serial: held.serial.clone() })
            }
            None if slot.swapping => Err(Refusal::Swapping(slot_id(index))),
            None => {
                self.put_pack(index, &pack);
                Ok(())
            }
        }
    }
}
