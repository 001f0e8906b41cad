//! An outside record of a run: what the ledger took, what drivers were told and what the hardware
//! did. No core can see it, and each step is checked against it.

mod entries;
mod stations;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::Rules;
use swapgrid_proto::v1::reply::Kind as Reply;
use swapgrid_proto::v1::{self, FailureCode, LegState};
use swapgrid_solver::Scenario;

use crate::ledger::Term;
use crate::verdict::Checked;
use crate::world::{brief, instant};

/// A station counts a promise's times from the arrival of a command that was answered in time, so
/// they can be this far from the driver's.
const SLACK: Duration = Duration::from_secs(3);

pub struct Record {
    rules: Rules,
    pub stations: Vec<Station>,
    /// Every version of every reservation in the ledger.
    pub versions: BTreeMap<String, Vec<v1::Reservation>>,
    /// The legs that the ledger says are promised, by promise.
    pub confirmed: BTreeMap<String, v1::Leg>,
    pub promises: BTreeMap<String, Promise>,
    pub cancels: BTreeSet<String>,
    /// Who wrote under each epoch.
    epochs: BTreeMap<u64, Term>,
    packs: BTreeMap<String, v1::PackHistory>,
}

#[derive(Default)]
pub struct Station {
    pub id: String,
    /// What its hardware has done, with the reservation that each swap was granted for.
    pub swaps: Vec<(String, v1::Swap)>,
    /// What the ledger counts.
    pub counted: v1::StationRecord,
    /// The promises in its agent's database.
    pub held: BTreeSet<String>,
    swaps_reported: usize,
    /// When something last went wrong there that can cost a promise its pack.
    troubled: Timestamp,
    newest_command: (u64, u64),
    newest_report: (u64, u64),
}

pub struct Promise {
    asked: Timestamp,
    /// The least and the most by which the clocks that asked for it were ahead.
    skews: (SignedDuration, SignedDuration),
    /// Its station has ended it, for a reason that has been checked.
    ended: bool,
    delayed: bool,
    /// Its station has announced a delay, and the driver has had no news since.
    pub untold: bool,
    was_confirmed: bool,
}

pub fn promised(reservation: &v1::Reservation) -> impl Iterator<Item = &v1::Leg> {
    reservation.legs.iter().filter(|leg| leg.state() == LegState::Promised)
}

impl Record {
    pub fn new(scenario: &Scenario) -> Self {
        let station =
            |it: &swapgrid_model::Station| Station { id: it.id.clone(), ..<_>::default() };
        Self {
            rules: scenario.rules.clone(),
            stations: scenario.stations.iter().map(station).collect(),
            versions: BTreeMap::new(),
            confirmed: BTreeMap::new(),
            promises: BTreeMap::new(),
            cancels: BTreeSet::new(),
            epochs: BTreeMap::new(),
            packs: BTreeMap::new(),
        }
    }

    pub fn station(&self, id: &str) -> usize {
        self.stations.iter().position(|station| station.id == id).unwrap()
    }

    pub fn latest(&self, id: &str) -> Option<&v1::Reservation> {
        self.versions.get(id)?.last()
    }

    pub fn note_trouble(&mut self, station: usize, now: Timestamp) {
        self.stations[station].troubled = now;
    }

    /// A driver hears nothing that the ledger does not have.
    pub fn check_told(&self, told: &v1::Reservation) -> Checked {
        let is_stored = self.versions.get(&told.id).is_some_and(|all| all.contains(told));
        ensure!(Kept, is_stored, "a driver is told what the ledger lacks: {}", brief(told));
        Ok(())
    }

    /// Every reply counts, since any of them could be the first to come. Drivers ask only about
    /// reservations of which they have been told.
    pub fn check_reply(&self, reply: &v1::Reply) -> Checked {
        match &reply.kind {
            Some(Reply::Reservation(reservation)) => self.check_told(reservation)?,
            Some(Reply::Failure(failure)) => {
                ensure!(Kept, failure.code() != FailureCode::NotFound, "{}", failure.message);
            }
            _ => {}
        }
        Ok(())
    }

    pub fn has_successor(&self, epoch: u64) -> bool {
        self.epochs.last_key_value().is_some_and(|(&newest, _)| newest > epoch)
    }

    /// A command carries an epoch that its sender has written into the ledger. So does the id of a
    /// new promise, or another leader could make the same.
    pub fn note_command(
        &mut self,
        sender: Term,
        skew: SignedDuration,
        now: Timestamp,
        command: &v1::Command,
    ) -> Checked {
        let owner = self.epochs.get(&command.epoch);
        ensure!(Fenced, owner == Some(&sender), "{sender:?} uses the epoch of {owner:?}");
        for ask in &command.asks {
            if !self.promises.contains_key(&ask.promise) {
                let epoch: u64 = ask.promise.rsplit('-').nth(2).unwrap().parse().unwrap();
                let owner = self.epochs.get(&epoch);
                ensure!(Fenced, owner == Some(&sender), "{sender:?} names {}", ask.promise);
            }
            let Promise { skews, .. } =
                self.promises.entry(ask.promise.clone()).or_insert(Promise {
                    asked: now,
                    skews: (skew, skew),
                    ended: false,
                    delayed: false,
                    untold: false,
                    was_confirmed: false,
                });
            *skews = (skews.0.min(skew), skews.1.max(skew));
        }
        Ok(())
    }

    /// Whether the promise still stands, so that the driver is owed a pack of its level.
    pub fn is_owed(&self, leg: &v1::Leg) -> bool {
        self.confirmed.contains_key(&leg.promise) && !self.promises[&leg.promise].ended
    }

    /// Whether a driver who was told of this leg is in time, and no delay has been announced.
    pub fn is_due(&self, leg: &v1::Leg, now: Timestamp) -> bool {
        let promise = &self.promises[&leg.promise];
        let due = instant(leg.arrival) + Duration::from_secs_f64(leg.wait_minutes * 60.0);
        !promise.delayed && now >= due - promise.skews.0 + SLACK && self.is_held(leg, now)
    }

    fn is_held(&self, leg: &v1::Leg, now: Timestamp) -> bool {
        now <= instant(leg.hold_until) - self.promises[&leg.promise].skews.1 - SLACK
    }

    /// Each promise in the ledger is in the database of its own station, until that ends it.
    fn check_confirmed(&self) -> Checked {
        for (promise, leg) in &self.confirmed {
            let is_held = self.stations[self.station(&leg.station)].held.contains(promise);
            let has_ended = self.promises.get(promise).is_some_and(|promise| promise.ended);
            ensure!(Kept, is_held || has_ended, "{} does not hold {promise}", leg.station);
        }
        Ok(())
    }
}
