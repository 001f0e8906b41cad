//! Which pack a vehicle at the bay may take. It is never one that another promise needs.
//!
//! This is where the agent trusts the hardware to hand out the pack that it names: a grant holds
//! one slot, and leaves the others to their promises. If another pack leaves all the same,
//! [`Handout::redirect`] makes the grant fit the facts.

use std::cmp::Reverse;

use jiff::Timestamp;
use swapgrid_charging::{Chains, Margin};
use swapgrid_model::{Rules, Soc};

use crate::hardware::{Grant, slot_id, slot_index};
use crate::parts::{Grid, VisitIndex, Visits};
use crate::rack::{ChainIndex, Rack};
use crate::refusal::Refusal;
use crate::state::{Promise, Visit};

/// Slots tried for a vehicle whose own pack is not ready.
const TRIES: usize = 32;

/// What narrows the choice of a pack. The default leaves it to the agent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice {
    pub slot: Option<usize>,
    /// For a walk-in.
    pub level: Option<Soc>,
    pub handed_in: Option<Soc>,
}

/// What a new grant depends on, beyond the rack.
#[derive(Clone, Copy)]
pub struct Conditions<'a> {
    pub grid: &'a Grid,
    pub takes_walk_ins: bool,
}

pub struct Handout<'a> {
    pub rack: &'a mut Rack,
    pub visits: &'a mut Visits,
}

impl Handout<'_> {
    /// The first promise that is due for the reservation or the vehicle of this name. Of
    /// [rivals](super::rivals) it is the fullest, and of those the one whose pack is ready first.
    pub fn promise_for(&self, token: &str) -> Option<ChainIndex> {
        let named = self.rack.promises().filter(|(_, promise)| {
            !token.is_empty() && (promise.reservation == token || promise.vehicle == token)
        });
        let mut named: Vec<_> = named.collect();
        named.sort_by_key(|(_, promise)| promise.due);
        let reservation = &named.first()?.1.reservation;
        let rivals = named.iter().filter(|(_, promise)| promise.reservation == *reservation);
        let best = rivals.min_by(|(_, a), (_, b)| {
            b.level.0.total_cmp(&a.level.0).then(a.ready_by().cmp(&b.ready_by()))
        });
        best.map(|&(at, _)| at)
    }

    /// The visit under way for this token, or for the promise that the token names.
    pub fn visit_for(&self, token: &str) -> Option<VisitIndex> {
        if token.is_empty() || self.visits.all().is_empty() {
            return None;
        }
        let of_promise = || self.visits.of_promise(&self.rack.promise(self.promise_for(token)?).id);
        self.visits.of_vehicle(token).or_else(of_promise)
    }

    /// The token's visit, if its pack lacks the level that is owed by now and none has moved yet.
    pub fn outdated_visit(&self, token: &str) -> Option<VisitIndex> {
        let visit = self.visit_for(token)?;
        let Visit { slot, handed_in: None, handed_out: None, .. } = self.visits[visit] else {
            return None;
        };
        let granted = self.rack.soc(slot_index(slot?))?;
        let owed = self.rack.promise(self.promise_for(token)?).level;
        (!self.rack.rules().reaches(granted, owed)).then_some(visit)
    }

    /// A vehicle that asks again gets the same pack.
    pub fn authorize(&mut self, token: &str, conditions: Conditions) -> Result<Grant, Refusal> {
        let granted = self.visit_for(token).and_then(|it| Some((it, self.visits[it].slot?)));
        let visit = match granted {
            Some((visit, slot)) => {
                self.rack.hold_up_swap(slot_index(slot));
                visit
            }
            None => self.grant(token, self.promise_for(token), Choice::default(), conditions)?,
        };
        let slot = self.visits[visit].slot.ok_or(Refusal::NoFreePack)?;
        let pack = self.rack.pack(slot_index(slot)).ok_or(Refusal::Swapping(slot))?;
        self.visits.authorize(visit, token, self.rack.now());
        let Visit { vehicle, promise, reservation, .. } = self.visits[visit].clone();
        Ok(Grant { vehicle, slot, pack, promise, reservation })
    }

    /// The hardware can be heard again. The swaps that were under way get the time to end.
    pub fn renew_grants(&mut self) {
        self.visits.renew(self.rack.now());
        for index in Vec::from_iter(self.rack.swapping()) {
            self.rack.hold_up_swap(index);
        }
    }

    /// Sets a pack aside for a promise, or for a walk-in, and opens its visit.
    pub fn grant(
        &mut self,
        token: &str,
        promise: Option<ChainIndex>,
        choice: Choice,
        conditions: Conditions,
    ) -> Result<VisitIndex, Refusal> {
        self.visits.check_room()?;
        let mut visit = self.new_visit(token, promise);
        let index = match promise {
            Some(at) => bring_forward(self.rack, conditions.grid, at, visit.expires, choice)?,
            None if conditions.takes_walk_ins => walk_in_slot(self.rack, choice)?,
            None => return Err(Refusal::NoWalkIns),
        };
        self.rack.begin_swap(index);
        visit.slot = Some(slot_id(index));
        // A visit that had lost its pack may have had its first half.
        if let Some(earlier) = self.visit_for(token).filter(|&it| self.visits[it].slot.is_none()) {
            let Visit { request, handed_in, .. } = self.visits.close(earlier);
            visit = Visit { request, handed_in, ..visit };
        }
        self.visits.open(visit)
    }

    /// Opens a visit for a swap that the hardware has begun without asking.
    pub fn open_ungranted(&mut self, token: &str) -> Result<VisitIndex, Refusal> {
        let is_unvisited = |&at: &_| self.visits.of_promise(&self.rack.promise(at).id).is_none();
        let visit = self.new_visit(token, self.promise_for(token).filter(is_unvisited));
        self.visits.open(visit)
    }

    /// The vehicle is taking the pack of slot `index`, whichever it was granted.
    pub fn redirect(&mut self, visit: VisitIndex, index: usize) {
        if self.visits[visit].slot == Some(slot_id(index)) {
            return;
        }
        self.revoke(index);
        let granted = self.visits.grant(visit, slot_id(index)).map(slot_index);
        let Visit { promise, expires, .. } = &self.visits[visit];
        self.rack.move_swap(granted, index, promise, *expires);
    }

    /// The slot's pack can no longer be had by the vehicle that was granted it.
    pub fn revoke(&mut self, index: usize) {
        let Some(visit) = self.visits.revoke(slot_id(index)) else { return };
        // With its pack gone, its promise needs no other. The visit still has the id to report.
        if visit.handed_out.is_some() {
            self.rack.end_promise(&visit.promise);
        }
        self.rack.end_swap(index);
    }

    /// Revokes a grant without the hardware's knowing. The pack may leave all the same, so its slot
    /// stays closed to others.
    pub fn withdraw(&mut self, index: usize) {
        let was_granted = self.rack.slots()[index].swapping;
        self.revoke(index);
        if was_granted {
            self.rack.begin_swap(index);
        }
    }

    /// Opens the slots whose grant was withdrawn, once no vehicle can be taking their pack.
    pub fn open_withdrawn_slots(&mut self) {
        let lacks_pack = |visit: &Visit| visit.slot.is_none() && visit.handed_out.is_none();
        let may_be_taken = self.visits.find(lacks_pack).is_some();
        let is_over = |&index: &usize| {
            self.visits.find(|visit| visit.slot == Some(slot_id(index))).is_none()
                && !(may_be_taken && self.rack.slots()[index].pack.is_some())
        };
        for index in Vec::from_iter(self.rack.swapping().filter(is_over)) {
            self.rack.end_swap(index);
        }
    }

    /// A visit that has no pack yet.
    fn new_visit(&self, token: &str, promise: Option<ChainIndex>) -> Visit {
        let (promise, rules) =
            (promise.map(|at| self.rack.promise(at)), &self.rack.settings().rules);
        Visit {
            vehicle: token.to_owned(),
            request: String::new(),
            promise: promise.map(|promise| promise.id.clone()).unwrap_or_default(),
            reservation: promise.map(|promise| promise.reservation.clone()).unwrap_or_default(),
            rates: promise.map_or_else(|| (&rules.costs).into(), |promise| promise.rates),
            incoming: promise.map_or(rules.reserve, |promise| promise.incoming),
            slot: None,
            expires: self.visits.expiry(self.rack.now()),
            handed_in: None,
            handed_out: None,
        }
    }
}

/// The fullest unpromised pack that has a level, or the one nearest above the level wanted.
fn walk_in_slot(rack: &Rack, choice: Choice) -> Result<usize, Refusal> {
    if let Some(slot) = choice.slot {
        let serial = || rack.serial_at(ChainIndex { slot, place: 0 }).unwrap_or_default();
        return rack.is_free(slot).then_some(slot).ok_or_else(|| Refusal::NotToBeHad(serial()));
    }
    let rules = rack.rules();
    let level = choice.level.or(rules.level_ids().next().map(|lowest| rules.level(lowest)));
    let free = (0..rack.slots().len()).filter(|&index| rack.is_free(index));
    let packs = free.filter_map(|index| Some((index, rack.soc(index)?))).filter(|&(_, soc)| {
        level.is_some_and(|level| rules.reaches(soc, level))
            && choice.handed_in.is_none_or(|handed_in| Rules::is_gain(handed_in, soc))
    });
    let sign = if choice.level.is_some() { 1.0 } else { -1.0 };
    let best = packs.min_by(|a, b| (sign * a.1.0).total_cmp(&(sign * b.1.0)));
    best.map(|(index, _)| index).ok_or(Refusal::NoFreePack)
}

/// Makes a promise the first of a slot whose pack is ready for it now, and gives that slot.
fn bring_forward(
    rack: &mut Rack,
    grid: &Grid,
    ChainIndex { slot: own, place }: ChainIndex,
    expires: Timestamp,
    choice: Choice,
) -> Result<usize, Refusal> {
    let (rules, mut rest) = (rack.rules(), rack.slots()[own].chain.clone());
    let mut promise = rest.remove(place);
    // A swap that is being recorded is over at once.
    promise.start_swap(if choice.handed_in.is_some() { rack.now() } else { expires });
    let is_ready = |index: usize| {
        choice.slot.is_none_or(|chosen| chosen == index)
            && rack.available(index).is_some_and(|soc| rules.reaches(soc, promise.level))
    };
    let has_own = place == 0 && is_ready(own);
    let is_fuller = |index| rack.soc(index).is_some_and(|soc| rules.is_above(soc, promise.level));
    // A vehicle leaves its own pack only for one that is nearer to what it was quoted.
    let others = if has_own && !is_fuller(own) { 0 } else { rack.slots().len() };
    let is_better = |&index: &usize| is_ready(index) && !(has_own && is_fuller(index));
    let mut slots: Vec<_> = (0..others).filter(is_better).collect();
    slots.sort_by_cached_key(|&index| {
        let level = rules.level_above(rack.soc(index).unwrap_or_default());
        let needed = rack.slots()[index].chain.first().map(|first| first.due);
        (level.is_none(), level, needed.map(Reverse))
    });
    let incoming = choice.handed_in.unwrap_or(promise.incoming);
    let mut planner = grid.planner(rack);
    for index in slots.into_iter().take(TRIES) {
        let mut chain =
            if index == own { rest.clone() } else { planner.chains().chain(index).to_vec() };
        chain.insert(0, Promise { incoming, ..promise.clone() });
        let mut edits = vec![(index, chain)];
        edits.extend((index != own).then(|| (own, rest.clone())));
        if planner.attempt(edits, Margin::Keep) {
            // What follows in its old slot may now have a fuller pack than it was quoted.
            rack.mark_suspect(own);
            return Ok(index);
        }
    }
    if has_own {
        rack.edit_chain(own, |chain| chain[0] = promise);
        return Ok(own);
    }
    Err(match choice.slot.and_then(|slot| rack.serial_at(ChainIndex { slot, place: 0 })) {
        Some(serial) => Refusal::NotToBeHad(serial),
        None => Refusal::NotReady(promise.charge.finish.unwrap_or(promise.due)),
    })
}
