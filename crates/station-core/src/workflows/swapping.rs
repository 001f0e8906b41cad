//! A swap from its first half to its bill, whether the hardware or the operator tells of it.

use swapgrid_proto::check;

use super::handout::{Choice, Conditions};
use super::packs::Packs;
use crate::action::ManualSwap;
use crate::hardware::{Half, Pack, slot_index};
use crate::parts::{Outbox, SwapLog, VisitIndex};
use crate::refusal::Refusal;
use crate::state::{EventKind, HandedIn, RecordedPack, Swap, SwapRecord, Visit};

pub struct Swapping<'a> {
    pub packs: Packs<'a>,
    pub swaps: &'a mut SwapLog,
    pub outbox: &'a mut Outbox,
}

impl Swapping<'_> {
    /// Both halves at once, or what is left of a swap that has begun.
    pub fn record(&mut self, manual: &ManualSwap, conditions: Conditions) -> Result<Swap, Refusal> {
        let (handed_in, token) = (manual.handed_in.pack(), manual.token.as_str());
        let promise =
            manual.reservation.as_ref().and_then(|it| self.packs.handout().promise_for(it));
        let unpromised = manual.reservation.as_ref().filter(|_| promise.is_none());
        let is_same = |record: &SwapRecord| {
            (manual.key.as_ref() == Some(&record.request) && record.vehicle == token)
                || unpromised == Some(&record.reservation)
        };
        if let Some(record) = self.swaps.find(is_same) {
            return record.answer_repeat(&handed_in.serial);
        }

        let begun = self.packs.handout().visit_for(token);
        let begun = begun.filter(|&visit| self.packs.visits[visit].slot.is_some());
        if let Some(reservation) = unpromised.filter(|_| begun.is_none()) {
            return Err(Refusal::NoSuchPromise(reservation.clone()));
        }
        self.packs.check_absent(handed_in)?;
        let named = manual.handed_out.as_deref();
        let visit = match begun {
            Some(visit) => visit,
            None => {
                let slot = named.map(|serial| self.packs.slot_of(serial)).transpose()?;
                let choice = Choice { slot, level: manual.level, handed_in: Some(handed_in.soc) };
                self.packs.handout().grant(token, promise, choice, conditions)?
            }
        };

        let Packs { rack, visits, .. } = &mut self.packs;
        let slot = visits[visit].slot.ok_or(Refusal::NoFreePack)?;
        if visits[visit].handed_out.is_none() {
            let pack = rack.pack(slot_index(slot)).ok_or(Refusal::Swapping(slot))?;
            if let Some(other) = named.filter(|&serial| serial != pack.serial) {
                return Err(Refusal::NotToBeHad(other.to_owned()));
            }
            rack.take_pack(slot_index(slot));
            visits.hand_out(visit, pack);
        }
        let slot = visits[visit].handed_in.as_ref().map_or(slot, |(reported, _)| *reported);
        visits.hand_in(visit, slot, handed_in.clone());
        if let Some(key) = &manual.key {
            visits.set_request(visit, key, rack.now());
        }
        self.close(visit).ok_or(Refusal::NoFreePack)
    }

    pub fn pack_in(&mut self, half: &Half) -> Result<(), Refusal> {
        let (index, pack) = self.checked(half)?;
        match self.recorded(half).map(|swap| &swap.handed_in) {
            Some(HandedIn::Reported(known)) if known.serial == pack.serial => return Ok(()),
            // The swap has been closed without it.
            Some(HandedIn::Assumed(_)) => {
                if self.packs.rack.find_pack(&pack.serial).is_none() {
                    self.packs.put(index, &pack);
                }
                return Ok(());
            }
            _ => {}
        }
        if let Some(visit) = self.visit_of(half, |it| it.handed_in.as_ref().map(|(_, it)| it))? {
            self.packs.visits.hand_in(visit, half.slot, pack);
            self.close_if_whole(visit);
        }
        Ok(())
    }

    pub fn pack_out(&mut self, half: &Half) -> Result<(), Refusal> {
        let (reported_slot, pack) = self.checked(half)?;
        if self.recorded(half).is_some_and(|swap| swap.handed_out.serial == pack.serial) {
            return Ok(());
        }
        if let Some(visit) = self.visit_of(half, |visit| visit.handed_out.as_ref())? {
            let index = self.packs.rack.find_pack(&pack.serial).unwrap_or(reported_slot);
            self.packs.handout().redirect(visit, index);
            self.packs.rack.take_pack(index);
            self.packs.visits.hand_out(visit, pack);
            self.close_if_whole(visit);
        }
        Ok(())
    }

    pub fn abandon(&mut self, vehicle: &str) {
        if let Some(visit) = self.packs.visits.of_vehicle(vehicle) {
            self.give_up(visit);
        }
    }

    /// A grant whose answer was lost may be asked for again under a fuller promise.
    pub fn drop_outdated_grant(&mut self, token: &str) {
        if let Some(visit) = self.packs.handout().outdated_visit(token) {
            self.give_up(visit);
        }
    }

    pub fn time_out(&mut self) {
        let now = self.packs.rack.now();
        while let Some(visit) = self.packs.visits.find(|visit| visit.expires <= now) {
            self.give_up(visit);
        }
    }

    /// The index of its slot, and its pack.
    fn checked(&mut self, half: &Half) -> Result<(usize, Pack), Refusal> {
        check::text("request", &half.request)?;
        check::text("vehicle", &half.vehicle)?;
        Ok((self.packs.rack.ensure_slot(half.slot)?, self.packs.corrected_pack(&half.pack)?))
    }

    fn recorded(&self, half: &Half) -> Option<&Swap> {
        let record = self.swaps.find(|it| it.request == half.request && it.vehicle == half.vehicle);
        record.map(|record| &record.swap)
    }

    /// The visit that a half belongs to; `None` if it has had that half, which `reported` gives.
    /// What the hardware tells has happened, so a swap that nobody granted gets a visit too.
    fn visit_of(
        &mut self,
        half: &Half,
        reported: fn(&Visit) -> Option<&RecordedPack>,
    ) -> Result<Option<VisitIndex>, Refusal> {
        let found = self.packs.visits.of_half(half);
        let visit = match found.map(|visit| (visit, reported(&self.packs.visits[visit]))) {
            Some((_, Some(pack))) if pack.serial == half.pack.serial => return Ok(None),
            Some((visit, None)) => visit,
            Some((_, Some(_))) | None => {
                if let Some(in_the_way) = found.or(self.packs.visits.oldest_if_full()) {
                    self.give_up(in_the_way);
                }
                self.packs.handout().open_ungranted(&half.vehicle)?
            }
        };
        self.packs.visits.set_request(visit, &half.request, self.packs.rack.now());
        Ok(Some(visit))
    }

    /// Ends a visit that will get no further.
    fn give_up(&mut self, visit: VisitIndex) {
        let Visit { handed_in, handed_out, .. } = &self.packs.visits[visit];
        match (handed_in, handed_out) {
            (Some((_, pack)), None) => {
                self.packs
                    .warn(format!("{:?} was handed in, and no pack was taken for it", pack.serial));
            }
            (None, Some(pack)) => {
                self.packs
                    .warn(format!("{:?} was taken, and no pack was handed in for it", pack.serial));
            }
            _ => {}
        }
        self.close(visit);
    }

    fn close_if_whole(&mut self, visit: VisitIndex) {
        let Visit { handed_in, handed_out, .. } = &self.packs.visits[visit];
        if handed_in.is_some() && handed_out.is_some() {
            self.close(visit);
        }
    }

    /// Racks the pack that was handed in. If one was handed out, that makes a swap.
    fn close(&mut self, visit: VisitIndex) -> Option<Swap> {
        let mut visit = self.packs.visits.close(visit);
        let (handed_in, handed_out) = (visit.handed_in.take(), visit.handed_out.take());
        let ended = handed_out.as_ref().and_then(|_| self.packs.rack.end_promise(&visit.promise));
        let granted = visit.slot.map(slot_index);
        if let Some(index) = granted {
            self.packs.rack.end_swap(index);
        }
        if let Some((slot, pack)) = &handed_in {
            self.packs.put(slot_index(*slot), pack);
            if let Some(from) = granted.filter(|_| handed_out.is_some()) {
                self.packs.rack.move_chain(from, slot_index(*slot));
            }
        }

        let (rack, handed_out) = (&*self.packs.rack, handed_out?);
        let handed_in = HandedIn::new(handed_in.map(|(_, pack)| pack), visit.incoming);
        let swap = Swap {
            station: rack.settings().id.clone(),
            promise: visit.promise.clone(),
            time: rack.now(),
            bill: rack.rules().bill(visit.rates, handed_in.soc(), handed_out.soc),
            handed_in,
            handed_out,
        };
        let _span = ended.map(|it| (rack.settings().span)("swap", &it.traceparent).entered());
        tracing::info!(visit.promise, visit.vehicle, swap.bill = swap.bill.0, "swapped");
        self.outbox.push(&visit.promise, &visit.reservation, EventKind::Swapped(swap.clone()));
        self.swaps.record(visit, swap.clone());
        Some(swap)
    }
}
