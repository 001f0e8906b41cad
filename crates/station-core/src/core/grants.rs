//! Which pack a vehicle at the bay may take. It is never one that another promise needs.

use swapgrid_model::time::later;
use swapgrid_model::{Rules, Soc};

use super::Core;
use super::planner::{Margin, Planner};
use super::rack::slot_id;
use crate::Refusal;
use crate::hardware::Grant;
use crate::state::{Promise, Visit};

/// Swaps under way at once.
pub const VISITS: usize = 64;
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

impl Core {
    /// The first promise that is due for the reservation or the vehicle of this name. While one
    /// replaces another, the station cannot know of which the driver was told, so it takes the
    /// fuller: that may mean a wait, but the other may not reach the destination.
    pub(super) fn promise_for(&self, token: &str) -> Option<(usize, usize)> {
        let links = self.rack.links().filter(|(.., promise)| {
            !token.is_empty() && (promise.reservation == token || promise.vehicle == token)
        });
        let mut links: Vec<_> = links.collect();
        links.sort_by_key(|(.., promise)| promise.due);
        let reservation = &links.first()?.2.reservation;
        let rivals = links.iter().filter(|(.., promise)| promise.reservation == *reservation);
        let chosen = rivals.min_by(|a, b| b.2.level.0.total_cmp(&a.2.level.0));
        chosen.map(|&(index, place, _)| (index, place))
    }

    /// The visit under way for this token, or for the promise that the token names.
    pub(super) fn visit_for(&self, token: &str) -> Option<usize> {
        let visits = &self.header.visits;
        visits.iter().position(|visit| visit.vehicle == token).or_else(|| {
            let (index, place) = self.promise_for(token).filter(|_| !visits.is_empty())?;
            visits.iter().position(|it| it.promise == self.rack.slots()[index].chain[place].id)
        })
    }

    pub(super) fn authorize(&mut self, token: &str) -> Result<Grant, Refusal> {
        let visit = match self.visit_for(token) {
            Some(visit) if self.header.visits[visit].slot.is_some() => visit,
            _ => self.begin_visit(token, self.promise_for(token), Choice::default())?,
        };
        let visit = &mut self.header.visits[visit];
        let slot = visit.slot.ok_or(Refusal::NoFreePack)?;
        let pack = self.rack.slots()[slot as usize - 1].pack_at(&self.rack.site, self.now.wall);
        let pack = pack.ok_or(Refusal::Swapping(slot))?;
        // The halves will carry the token that was authorized last.
        token.clone_into(&mut visit.vehicle);
        let (promise, reservation) = (visit.promise.clone(), visit.reservation.clone());
        Ok(Grant { vehicle: token.to_owned(), slot, pack, promise, reservation })
    }

    /// Sets a pack aside for the promise at `link`, or for a walk-in, and gives the visit's index.
    pub(super) fn begin_visit(
        &mut self,
        token: &str,
        link: Option<(usize, usize)>,
        choice: Choice,
    ) -> Result<usize, Refusal> {
        if self.header.visits.len() >= VISITS {
            return Err(Refusal::Busy);
        }
        let mut visit = self.new_visit(token, link);
        let index = match link {
            Some(link) => self.rack.plan(|planner| planner.bring_forward(link, &visit, choice))?,
            None => self.walk_in_slot(choice)?,
        };
        self.rack.edit(index, |slot| slot.swapping = true);
        visit.slot = Some(slot_id(index));
        // A visit that had lost its pack may have had its first half.
        if let Some(earlier) = self.visit_for(token).filter(|_| !token.is_empty())
            && self.header.visits[earlier].slot.is_none()
        {
            let Visit { request, handed_in, .. } = self.header.visits.remove(earlier);
            visit = Visit { request, handed_in, ..visit };
        }
        self.header.visits.push(visit);
        Ok(self.header.visits.len() - 1)
    }

    /// A visit that has no pack yet.
    pub(super) fn new_visit(&self, token: &str, link: Option<(usize, usize)>) -> Visit {
        let promise = link.map(|(index, place)| &self.rack.slots()[index].chain[place]);
        Visit {
            vehicle: token.to_owned(),
            request: String::new(),
            promise: promise.map(|promise| promise.id.clone()).unwrap_or_default(),
            reservation: promise.map(|promise| promise.reservation.clone()).unwrap_or_default(),
            rates: promise.map_or_else(|| self.own_rates(), |promise| promise.rates),
            incoming: promise.map_or(self.settings.rules.reserve, |it| it.incoming),
            slot: None,
            expires: later(self.now.wall, self.settings.swap_timeout),
            handed_in: None,
            handed_out: None,
        }
    }

    /// The fullest unpromised pack that has a level, or the one nearest above the level wanted.
    fn walk_in_slot(&self, choice: Choice) -> Result<usize, Refusal> {
        if !self.settings.walk_ins || self.header.draining || self.is_outbox_full() {
            return Err(Refusal::NoWalkIns);
        }
        let (rack, lowest) = (&self.rack, self.settings.rules.pack.levels.first().copied());
        if let Some(index) = choice.slot {
            let not_to_be_had = || Refusal::NotToBeHad(self.serial_at(index, 0));
            return rack.is_free(index).then_some(index).ok_or_else(not_to_be_had);
        }
        let level = choice.level.or(lowest).unwrap_or(Soc::FULL);
        let free = (0..rack.slots().len()).filter(|&index| rack.is_free(index));
        let packs = free.filter_map(|index| Some((index, rack.soc(index)?))).filter(|&(_, soc)| {
            self.settings.reaches(soc, level)
                && choice.handed_in.is_none_or(|handed_in| Rules::is_gain(handed_in, soc))
        });
        let sign = if choice.level.is_some() { 1.0 } else { -1.0 };
        let best = packs.min_by(|a, b| (sign * a.1.0).total_cmp(&(sign * b.1.0)));
        best.map(|(index, _)| index).ok_or(Refusal::NoFreePack)
    }
}

impl Planner<'_> {
    /// Makes a promise the first of a slot whose pack is ready for it now, and gives that slot.
    fn bring_forward(
        &mut self,
        (own, place): (usize, usize),
        visit: &Visit,
        choice: Choice,
    ) -> Result<usize, Refusal> {
        let (rack, mut rest) = (&*self.rack, self.chain(own));
        // A swap that is being recorded is over at once.
        let over = if choice.handed_in.is_some() { rack.now } else { visit.expires };
        let held = rest.remove(place);
        let promise = Promise { swapping_until: Some(over), ..held };
        let is_ready = |index: usize| {
            choice.slot.is_none_or(|chosen| chosen == index)
                && rack
                    .available(index)
                    .is_some_and(|soc| rack.settings.reaches(soc, promise.level))
        };
        let has_own = place == 0 && is_ready(own);
        let is_fuller = |index: usize| {
            rack.soc(index).is_some_and(|soc| rack.settings.is_above(soc, promise.level))
        };
        // A vehicle leaves its own pack only for one that is nearer to what it was quoted.
        let others = if has_own && !is_fuller(own) { 0 } else { rack.slots().len() };
        let is_better = |&index: &usize| is_ready(index) && !(has_own && is_fuller(index));
        let mut slots: Vec<_> = (0..others).filter(is_better).collect();
        slots.sort_by_cached_key(|&index| {
            let level = rack.settings.level_above(rack.soc(index).unwrap_or_default());
            let needed = rack.slots()[index].chain.first().map(|first| first.due);
            (level, needed.map(std::cmp::Reverse))
        });
        let incoming = choice.handed_in.unwrap_or(promise.incoming);
        for index in slots.into_iter().take(TRIES) {
            let mut chain = if index == own { rest.clone() } else { self.chain(index) };
            chain.insert(0, Promise { incoming, ..promise.clone() });
            let mut edits = vec![(index, chain)];
            edits.extend((index != own).then(|| (own, rest.clone())));
            if self.attempt(edits, Margin::Keep) {
                // What follows in its old slot may now have a fuller pack than it was quoted.
                self.rack.suspect.insert(own);
                return Ok(index);
            }
        }
        if has_own {
            self.rack.edit(own, |slot| slot.chain[0] = promise);
            return Ok(own);
        }
        Err(match choice.slot.and_then(|index| self.rack.slots()[index].pack.as_ref()) {
            Some(pack) => Refusal::NotToBeHad(pack.serial.clone()),
            None => Refusal::NotReady(promise.charge.finish.unwrap_or(promise.due)),
        })
    }
}
