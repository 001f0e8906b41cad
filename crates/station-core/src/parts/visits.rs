//! The swaps that are under way. Their number has a bound, and each ends by its time-out at the
//! latest.

use std::ops::Index;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::time::{later, shifted};

use crate::hardware::{Half, Pack, SlotId};
use crate::refusal::Refusal;
use crate::state::{MAX_VISITS, Visit};

#[derive(Debug)]
pub struct Visits {
    timeout: Duration,
    /// The oldest first.
    open: Vec<Visit>,
}

/// Names a visit until any is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VisitIndex(usize);

impl Index<VisitIndex> for Visits {
    type Output = Visit;

    fn index(&self, visit: VisitIndex) -> &Visit {
        &self.open[visit.0]
    }
}

impl Visits {
    pub fn new(open: Vec<Visit>, timeout: Duration) -> Self {
        Self { timeout, open }
    }

    pub fn all(&self) -> &[Visit] {
        &self.open
    }

    /// The oldest that `matches`.
    pub fn find(&self, matches: impl Fn(&Visit) -> bool) -> Option<VisitIndex> {
        self.open.iter().position(matches).map(VisitIndex)
    }

    pub fn of_vehicle(&self, token: &str) -> Option<VisitIndex> {
        self.find(|visit| visit.vehicle == token)
    }

    pub fn of_promise(&self, id: &str) -> Option<VisitIndex> {
        self.find(|visit| visit.promise == id)
    }

    /// The one that has had the other half, or else the vehicle's that has had none.
    pub fn of_half(&self, half: &Half) -> Option<VisitIndex> {
        let find =
            |request: &str| self.find(|it| it.vehicle == half.vehicle && it.request == request);
        find(&half.request).or_else(|| find(""))
    }

    /// While there is no room for another: the one that has been open longest.
    pub fn oldest_if_full(&self) -> Option<VisitIndex> {
        (self.open.len() >= MAX_VISITS).then_some(VisitIndex(0))
    }

    pub fn check_room(&self) -> Result<(), Refusal> {
        self.oldest_if_full().map_or(Ok(()), |_| Err(Refusal::Busy))
    }

    /// When a visit times out that is last heard of `now`.
    pub fn expiry(&self, now: Timestamp) -> Timestamp {
        later(now, self.timeout)
    }

    pub fn open(&mut self, visit: Visit) -> Result<VisitIndex, Refusal> {
        self.check_room()?;
        self.open.push(visit);
        Ok(VisitIndex(self.open.len() - 1))
    }

    pub fn close(&mut self, visit: VisitIndex) -> Visit {
        self.open.remove(visit.0)
    }

    /// Its swap starts now, however often it has been granted, and the halves will carry this token.
    pub fn authorize(&mut self, visit: VisitIndex, token: &str, now: Timestamp) {
        token.clone_into(&mut self.open[visit.0].vehicle);
        self.open[visit.0].expires = self.expiry(now);
    }

    /// A half has come under this request. The other gets the whole time-out to follow.
    pub fn set_request(&mut self, visit: VisitIndex, request: &str, now: Timestamp) {
        request.clone_into(&mut self.open[visit.0].request);
        self.open[visit.0].expires = self.expiry(now);
    }

    pub fn hand_in(&mut self, visit: VisitIndex, slot: SlotId, pack: Pack) {
        self.open[visit.0].handed_in = Some((slot, pack.into()));
    }

    pub fn hand_out(&mut self, visit: VisitIndex, pack: Pack) {
        self.open[visit.0].handed_out = Some(pack.into());
    }

    /// Gives the visit this slot, and returns the one that it had.
    pub fn grant(&mut self, visit: VisitIndex, slot: SlotId) -> Option<SlotId> {
        self.open[visit.0].slot.replace(slot)
    }

    /// Takes the slot from the visit that has it.
    pub fn revoke(&mut self, slot: SlotId) -> Option<&Visit> {
        let visit = self.open.iter_mut().find(|visit| visit.slot == Some(slot))?;
        visit.slot = None;
        Some(visit)
    }

    pub fn next_expiry(&self) -> Option<Timestamp> {
        self.open.iter().map(|visit| visit.expires).min()
    }

    /// The hardware can be heard again. What has waited in its queue gets the time to come.
    pub fn renew(&mut self, now: Timestamp) {
        let expires = self.expiry(now);
        self.open.iter_mut().for_each(|visit| visit.expires = expires);
    }

    pub fn shift(&mut self, by: SignedDuration) {
        self.open.iter_mut().for_each(|visit| visit.expires = shifted(visit.expires, by));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{at, pack};
    use crate::samples::visit;

    fn visits() -> Visits {
        Visits::new(Vec::new(), Duration::from_secs(600))
    }

    #[test]
    fn past_the_bound_a_visit_is_refused_until_the_oldest_is_closed() {
        let mut visits = visits();
        for number in 0..MAX_VISITS {
            assert_eq!(visits.oldest_if_full(), None);
            visits.open(visit(&number.to_string(), 10.0)).unwrap();
        }
        assert_eq!(visits.open(visit("more", 10.0)), Err(Refusal::Busy));
        assert_eq!(visits.close(visits.oldest_if_full().unwrap()).vehicle, "0");
        visits.open(visit("more", 10.0)).unwrap();
    }

    #[test]
    fn a_half_finds_the_visit_of_its_request_before_one_that_has_had_no_half() {
        let mut visits = visits();
        let [fresh, begun] = [(); 2].map(|()| visits.open(visit("car", 10.0)).unwrap());
        visits.set_request(begun, "7", at(4.0));
        let found = [("car", "7"), ("car", "8"), ("van", "7")].map(|(vehicle, request)| {
            let (vehicle, request) = (vehicle.into(), request.into());
            visits.of_half(&Half { request, vehicle, slot: 1, pack: pack("x", 20.0) })
        });
        assert_eq!(found, [Some(begun), Some(fresh), None]);
        assert_eq!((visits[begun].expires, visits.next_expiry()), (at(14.0), Some(at(10.0))));
    }

    #[test]
    fn a_slot_is_revoked_once_and_its_visit_goes_on() {
        let mut visits = visits();
        let car = visits.open(visit("car", 10.0)).unwrap();
        assert_eq!([visits.grant(car, 1), visits.grant(car, 2)], [None, Some(1)]);
        assert_eq!([1, 2, 2].map(|slot| visits.revoke(slot).is_some()), [false, true, false]);
        assert_eq!(visits.of_vehicle("car"), Some(car));
    }
}
