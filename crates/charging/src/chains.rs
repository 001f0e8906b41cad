//! Which pack keeps which promise. Each slot has a chain of promises: its pack keeps the first, and
//! the pack that each vehicle hands in keeps the next.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::Soc;

use crate::job::{Charge, Job};
use crate::openings::Openings;
use crate::promise::{Promise, Tolerance};

/// What a slot has for the first promise in its chain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Supply {
    /// No pack, or none that may be handed out.
    Nothing,
    Pack(Soc),
    /// Its pack is leaving with a vehicle.
    Granted,
}

/// A caller's own record of a promise, which carries the power that is set aside for it.
pub trait Booking: Clone + PartialEq {
    /// Names it while a search runs.
    type Id: Clone + Ord;

    fn id(&self) -> &Self::Id;
    fn charge(&self) -> &Charge;
    fn set_charge(&mut self, charge: Charge);
    /// Moves the promise's deadline to `time`, unless it is later already.
    fn extend_deadline(&mut self, time: Timestamp);
}

/// New chains for some slots, which come into force together or not at all.
pub type Edits<B> = Vec<(usize, Vec<B>)>;

/// A station's slots at one moment. The caller stores them, and a [`Planner`](crate::Planner)
/// changes them.
pub trait Chains {
    type Booking: Booking;

    fn now(&self) -> Timestamp;
    fn tolerance(&self) -> Tolerance;
    fn slot_count(&self) -> usize;
    fn supply(&self, slot: usize) -> Supply;
    fn chain(&self, slot: usize) -> &[Self::Booking];
    /// Must bring the slot's [`openings`](Self::openings) up to date.
    fn set_chain(&mut self, slot: usize, chain: Vec<Self::Booking>);
    fn openings(&self) -> &Openings;
    fn promise(&self, booking: &Self::Booking) -> Promise;

    /// Where searches by price run beside the planner: how long a new job waits for one, so that a
    /// charger is not started just to be stopped again.
    fn hold_off(&self, _slot: usize) -> Duration {
        Duration::ZERO
    }

    /// What it takes to keep the promise at `place`, if `chain` were the slot's. `None` if the
    /// slot would have no pack for it in time.
    fn job(&self, slot: usize, chain: &[Self::Booking], place: usize) -> Option<Job> {
        let (promise, now) = (self.promise(chain.get(place)?), self.now());
        let (soc, release) = match place.checked_sub(1) {
            None => match self.supply(slot) {
                Supply::Pack(soc) => (soc, now),
                Supply::Granted if promise.swapping => (promise.level, now),
                Supply::Granted | Supply::Nothing => return None,
            },
            Some(before) => {
                let hand_in = self.promise(&chain[before]).hand_in;
                let hand_in = hand_in.filter(|it| it.by <= promise.latest())?;
                (hand_in.planned, hand_in.by.max(now))
            }
        };
        Some(self.tolerance().job(soc, release, &promise))
    }
}

pub(crate) type IdOf<C> = <<C as Chains>::Booking as Booking>::Id;
