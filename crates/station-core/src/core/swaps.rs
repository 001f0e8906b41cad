//! A swap from its first half to its bill, whether the hardware or the operator tells of it.

use swapgrid_model::time::later;
use swapgrid_model::{Costs, Money, Soc};
use swapgrid_proto::{check, v1};

use super::Core;
use super::grants::{Choice, VISITS};
use super::rack::slot_id;
use crate::Refusal;
use crate::hardware::{Half, Pack};
use crate::state::{Change, Rates, Visit, remember};

/// A reading that the operator gives, who can be asked to correct it.
pub fn checked_pack(field: &'static str, pack: Option<&v1::PackReading>) -> Result<Pack, Refusal> {
    let pack = check::given(field, pack)?;
    Ok(Pack {
        serial: check::id("serial", &pack.serial)?.to_owned(),
        soc: check::soc("soc_pct", pack.soc_pct)?,
        soh_pct: pack.soh_pct.map(|soh| check::number("soh_pct", soh, 0.0..=100.0)).transpose()?,
    })
}

/// The answer to a request that `record` shows to have been made before.
pub fn repeated(
    record: &v1::SwapRecord,
    request: &v1::RecordSwapRequest,
) -> Result<v1::Swap, Refusal> {
    let swap = record.swap.clone().unwrap_or_default();
    let serial = |pack: &Option<v1::PackReading>| pack.clone().unwrap_or_default().serial;
    match serial(&swap.handed_in) {
        first if first == serial(&request.handed_in) => Ok(swap),
        first => Err(Refusal::AlreadySwapped(first)),
    }
}

impl Core {
    pub(super) fn own_rates(&self) -> Rates {
        let costs = &self.settings.rules.costs;
        Rates {
            charging_per_hour: costs.charging_per_hour.0,
            energy_per_kwh: costs.energy_per_kwh.0,
            per_swap: costs.per_swap.0,
        }
    }

    pub(super) fn record_swap(
        &mut self,
        request: &v1::RecordSwapRequest,
    ) -> Result<v1::Swap, Refusal> {
        let handed_in = checked_pack("handed_in", request.handed_in.as_ref())?;
        let reservation = check::text("reservation", &request.reservation)?;
        let key = check::text("request_id", &request.request_id)?;
        let vehicle = check::text("vehicle", &request.vehicle)?;
        let level = request.level_pct.map(|level| check::soc("level_pct", level)).transpose()?;
        let link = self.promise_for(reservation);
        let token = if reservation.is_empty() { vehicle } else { reservation };
        let is_same = |record: &&v1::SwapRecord| {
            (!key.is_empty() && record.request_id == key && record.vehicle == token)
                || (!reservation.is_empty() && link.is_none() && record.reservation == reservation)
        };
        if let Some(record) = self.swaps.iter().rev().find(is_same) {
            return repeated(record, request);
        }

        let open = self.visit_for(token).filter(|_| !token.is_empty());
        let open = open.filter(|&visit| self.header.visits[visit].slot.is_some());
        if !reservation.is_empty() && link.is_none() && open.is_none() {
            return Err(Refusal::NoSuchPromise(reservation.to_owned()));
        }
        if let Some(index) = self.rack.find_pack(&handed_in.serial) {
            return Err(Refusal::PackPresent { serial: handed_in.serial, slot: slot_id(index) });
        }
        let named = Some(request.handed_out.as_str()).filter(|serial| !serial.is_empty());
        let visit = match open {
            Some(visit) => visit,
            None => {
                let slot = named.map(|serial| self.slot_of(serial)).transpose()?;
                self.begin_visit(
                    token,
                    link,
                    Choice { slot, level, handed_in: Some(handed_in.soc) },
                )?
            }
        };
        let Visit { slot, handed_out, .. } = self.header.visits[visit].clone();
        let slot = slot.ok_or(Refusal::NoFreePack)?;
        if handed_out.is_none() {
            let index = slot as usize - 1;
            let pack = self.rack.slots()[index].pack_at(&self.rack.site, self.now.wall);
            let pack = pack.ok_or(Refusal::Swapping(slot))?;
            if let Some(other) = named.filter(|&serial| serial != pack.serial) {
                return Err(Refusal::NotToBeHad(other.to_owned()));
            }
            self.take_pack(index);
            self.header.visits[visit].handed_out = Some((&pack).into());
        }
        let mut visit = self.header.visits.remove(visit);
        let slot = visit.handed_in.as_ref().map_or(slot, |(reported, _)| *reported);
        visit.handed_in = Some((slot, (&handed_in).into()));
        if !key.is_empty() {
            key.clone_into(&mut visit.request);
        }
        self.close_visit(visit).ok_or(Refusal::NoFreePack)
    }

    pub(super) fn pack_in(&mut self, half: &Half) -> Result<(), Refusal> {
        let (index, pack) = self.checked_half(half)?;
        let serial = |swap: &v1::Swap| swap.handed_in.clone().unwrap_or_default().serial;
        match self.recorded(half).map(serial) {
            Some(known) if known == pack.serial => return Ok(()),
            // The swap has been closed without it.
            Some(known) if known.is_empty() => {
                if self.rack.find_pack(&pack.serial).is_none() {
                    self.put_pack(index, &pack);
                }
                return Ok(());
            }
            _ => {}
        }
        let reported = |visit: &Visit| visit.handed_in.as_ref().map(|(_, it)| it.serial.clone());
        if let Some(visit) = self.visit_of(half, reported) {
            self.header.visits[visit].handed_in = Some((half.slot, (&pack).into()));
            self.close_if_whole(visit);
        }
        Ok(())
    }

    pub(super) fn pack_out(&mut self, half: &Half) -> Result<(), Refusal> {
        let (reported_slot, pack) = self.checked_half(half)?;
        let recorded = self.recorded(half).and_then(|swap| swap.handed_out.as_ref());
        if recorded.is_some_and(|known| known.serial == pack.serial) {
            return Ok(());
        }
        let reported = |visit: &Visit| visit.handed_out.as_ref().map(|it| it.serial.clone());
        if let Some(visit) = self.visit_of(half, reported) {
            let index = self.rack.find_pack(&pack.serial).unwrap_or(reported_slot);
            self.redirect(visit, index);
            self.take_pack(index);
            self.header.visits[visit].handed_out = Some((&pack).into());
            self.close_if_whole(visit);
        }
        Ok(())
    }

    fn checked_half(&mut self, half: &Half) -> Result<(usize, Pack), Refusal> {
        check::text("request", &half.request)?;
        check::text("vehicle", &half.vehicle)?;
        Ok((self.slot_index(half.slot)?, self.measured_pack(&half.pack)?))
    }

    fn recorded(&self, half: &Half) -> Option<&v1::Swap> {
        let is_same =
            |it: &&v1::SwapRecord| it.request_id == half.request && it.vehicle == half.vehicle;
        self.swaps.iter().rev().find(is_same)?.swap.as_ref()
    }

    /// The visit that a half belongs to; `None` if it has had that half, which `reported` gives.
    /// What the hardware tells has happened, so a swap that nobody granted gets a visit too.
    fn visit_of(
        &mut self,
        half: &Half,
        reported: impl Fn(&Visit) -> Option<String>,
    ) -> Option<usize> {
        let find = |request: &str| {
            let mut visits = self.header.visits.iter();
            visits.position(|visit| visit.vehicle == half.vehicle && visit.request == request)
        };
        let mut found = find(&half.request).or_else(|| find(""));
        if let Some(visit) = found {
            match reported(&self.header.visits[visit]) {
                Some(serial) if serial == half.pack.serial => return None,
                Some(_) => found = self.give_up(visit),
                None => {}
            }
        }
        let visit = found.unwrap_or_else(|| {
            if self.header.visits.len() >= VISITS {
                self.give_up(0);
            }
            let is_unvisited = |&(index, place): &(usize, usize)| {
                let id = &self.rack.slots()[index].chain[place].id;
                self.header.visits.iter().all(|visit| visit.promise != *id)
            };
            let link = self.promise_for(&half.vehicle).filter(is_unvisited);
            self.header.visits.push(self.new_visit(&half.vehicle, link));
            self.header.visits.len() - 1
        });
        self.header.visits[visit].request.clone_from(&half.request);
        self.header.visits[visit].expires = later(self.now.wall, self.settings.swap_timeout);
        Some(visit)
    }

    /// Ends a visit that will get no further, and gives the `None` that is left of it.
    pub(super) fn give_up(&mut self, visit: usize) -> Option<usize> {
        let visit = self.header.visits.remove(visit);
        match (&visit.handed_in, &visit.handed_out) {
            (Some((_, pack)), None) => {
                self.note(format!("{:?} was handed in, and no pack was taken for it", pack.serial));
            }
            (None, Some(pack)) => {
                self.note(format!("{:?} was taken, and no pack was handed in for it", pack.serial));
            }
            _ => {}
        }
        self.close_visit(visit);
        None
    }

    /// The vehicle is taking the pack of slot `index`, whichever it was granted.
    pub(super) fn redirect(&mut self, visit: usize, index: usize) {
        if self.header.visits[visit].slot == Some(slot_id(index)) {
            return;
        }
        self.revoke_grants(index);
        if let Some(granted) = self.header.visits[visit].slot.replace(slot_id(index)) {
            self.rack.upset(granted as usize - 1, |slot| slot.swapping = false);
        }
        let Visit { promise, expires, .. } = &self.header.visits[visit];
        let promise = self.rack.find_promise(promise).map(|(from, place)| {
            let mut promise = self.rack.upset(from, |slot| slot.chain.remove(place));
            promise.swapping_until = Some(*expires);
            promise
        });
        self.rack.upset(index, |slot| {
            slot.swapping = true;
            slot.chain.splice(..0, promise);
        });
    }

    /// The slot's pack can no longer be had by the vehicle that was granted it.
    pub(super) fn revoke_grants(&mut self, index: usize) {
        let mut visits = self.header.visits.iter_mut();
        if let Some(visit) = visits.find(|visit| visit.slot == Some(slot_id(index))) {
            visit.slot = None;
            // With its pack gone, its promise needs no other. The visit still has the id to report.
            let served = visit.handed_out.is_some().then(|| visit.promise.clone());
            served.and_then(|promise| self.end_promise(&promise));
            self.open_slot(index);
        }
    }

    fn open_slot(&mut self, index: usize) {
        let released = self.rack.slots()[index].chain.iter().find(|promise| promise.released);
        released.map(|promise| promise.id.clone()).and_then(|id| self.end_promise(&id));
        self.rack.upset(index, |slot| {
            slot.swapping = false;
            slot.chain.iter_mut().for_each(|promise| promise.swapping_until = None);
        });
    }

    fn close_if_whole(&mut self, visit: usize) {
        let Visit { handed_in, handed_out, .. } = &self.header.visits[visit];
        if handed_in.is_some() && handed_out.is_some() {
            let visit = self.header.visits.remove(visit);
            self.close_visit(visit);
        }
    }

    /// Racks the pack that was handed in. If one was handed out, that makes a swap.
    fn close_visit(&mut self, visit: Visit) -> Option<v1::Swap> {
        let ended = visit.handed_out.as_ref().and_then(|_| self.end_promise(&visit.promise));
        let granted = visit.slot.map(|slot| slot as usize - 1);
        granted.into_iter().for_each(|index| self.open_slot(index));
        if let Some((slot, pack)) = &visit.handed_in {
            let index = *slot as usize - 1;
            self.put_pack(index, &pack.into());
            // The promises that count on this pack follow it to its slot.
            if let Some(from) = granted.filter(|_| visit.handed_out.is_some())
                && self.rack.slots()[index].chain.is_empty()
            {
                let chain = self.rack.edit(from, |slot| std::mem::take(&mut slot.chain));
                self.rack.upset(index, |slot| slot.chain = chain);
            }
        }

        let handed_out = visit.handed_out?;
        let expected = || v1::PackReading { soc_pct: visit.incoming.pct(), ..Default::default() };
        let handed_in = visit.handed_in.map_or_else(expected, |(_, pack)| pack);
        let swap = v1::Swap {
            station: self.settings.id.clone(),
            promise: visit.promise.clone(),
            time: Some(self.now.wall.into()),
            bill: self.bill(visit.rates, handed_in.soc_pct, handed_out.soc_pct).0,
            handed_in: Some(handed_in),
            handed_out: Some(handed_out),
        };
        let _span =
            ended.map(|promise| (self.settings.span)("swap", &promise.traceparent).entered());
        tracing::info!(visit.promise, visit.vehicle, swap.bill, "swapped");
        self.header.swaps += 1;
        self.header.billed += swap.bill;
        self.emit(&visit.promise, &visit.reservation, v1::event::Kind::Swapped(swap.clone()));
        let record = v1::SwapRecord {
            number: self.header.swaps,
            swap: Some(swap.clone()),
            reservation: visit.reservation,
            vehicle: visit.vehicle,
            request_id: visit.request,
        };
        self.effects.changes.push(Change::Swap(record.clone()));
        remember(&mut self.swaps, record);
        Some(swap)
    }

    /// A driver who hands in the fuller pack is credited the difference.
    fn bill(&self, rates: Rates, handed_in_pct: f64, handed_out_pct: f64) -> Money {
        let costs = Costs {
            charging_per_hour: Money(rates.charging_per_hour),
            energy_per_kwh: Money(rates.energy_per_kwh),
            per_swap: Money(rates.per_swap),
            ..Costs::default()
        };
        let (handed_in, handed_out) = (Soc::from_pct(handed_in_pct), Soc::from_pct(handed_out_pct));
        self.settings.rules.recharge_cost_at(&costs, handed_in, handed_out)
    }
}
