//! All open reservations, and a bounded number of finished ones, kept packed. Its rule: each change
//! is the next version, and goes into the ledger, the indexes and the totals together.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeBounds;

use jiff::Timestamp;

use super::journal::{Deferred, Transaction};
use super::tally::Tally;
use crate::domain::network::Network;
use crate::domain::reply::ReservationSummary;
use crate::domain::reservation::{Change, Reservation, Status};
use crate::ids::ReservationId;
use crate::wire::PackedReservation;

const MAX_HISTORY: usize = 12;

pub struct Reservations {
    network: Network,
    keep_finished: usize,
    by_number: BTreeMap<u64, Kept>,
    numbers: HashMap<Box<str>, u64>,
    /// By the second until which their last pack is held, and number.
    assigned: BTreeSet<(i64, u64)>,
    /// These two by the second of their last change, and number.
    interrupted: BTreeSet<(i64, u64)>,
    finished: BTreeSet<(i64, u64)>,
    open_by_caller: HashMap<String, u32>,
    bytes: usize,
    tally: Tally,
}

struct Kept {
    packed: PackedReservation,
    status: Status,
}

impl Reservations {
    pub fn new(network: Network, keep_finished: usize) -> Self {
        Self {
            network,
            keep_finished,
            by_number: BTreeMap::new(),
            numbers: HashMap::new(),
            assigned: BTreeSet::new(),
            interrupted: BTreeSet::new(),
            finished: BTreeSet::new(),
            open_by_caller: HashMap::new(),
            bytes: 0,
            tally: Tally::default(),
        }
    }

    /// Makes `reservation` the next version: in memory now, and for the driver once it is in the
    /// ledger. `news` enters its history. Gives the version before.
    pub fn save(
        &mut self,
        tx: &mut Transaction,
        reservation: &mut Reservation,
        news: Option<String>,
        now: Timestamp,
    ) -> Option<Reservation> {
        let before = self.remove_id(&reservation.id);
        (reservation.number, reservation.version) = match &before {
            Some(before) => (before.number, before.version.saturating_add(1)),
            None => (self.next_number(), 1),
        };
        let (was, status) = (before.as_ref().map(Reservation::status), reservation.status());
        if news.is_some() || was != Some(status) {
            let history = &mut reservation.history;
            history.push(Change { time: now, status, message: news.unwrap_or_default() });
            if history.len() > MAX_HISTORY {
                history.remove(1);
            }
        }
        let packed = PackedReservation::new(reservation.clone());
        tx.entry().add_reservation(&packed);
        self.insert(reservation, packed);
        let (reservation, was) = (Box::new(reservation.clone()), was.unwrap_or(Status::Undecided));
        tx.after_commit(Deferred::Publish { reservation, before: was });
        before
    }

    /// Takes in a record that is read from the ledger.
    pub fn restore(&mut self, reservation: &Reservation, packed: PackedReservation) {
        self.remove_id(&reservation.id);
        self.remove(reservation.number);
        self.insert(reservation, packed);
    }

    /// Writes the first reservation among `numbers` again as it is, and gives its number.
    pub fn rewrite(&self, tx: &mut Transaction, numbers: impl RangeBounds<u64>) -> Option<u64> {
        let (&number, kept) = self.by_number.range(numbers).next()?;
        tx.entry().add_reservation(&kept.packed);
        Some(number)
    }

    /// They leave the ledger with the next snapshot.
    pub fn forget_finished_before(&mut self, time: Timestamp) {
        while self.finished.first().is_some_and(|&(ended, _)| ended < time.as_second()) {
            self.forget_oldest_finished();
        }
    }

    fn forget_oldest_finished(&mut self) {
        if let Some((_, oldest)) = self.finished.pop_first() {
            self.remove(oldest);
        }
    }

    fn insert(&mut self, reservation: &Reservation, packed: PackedReservation) {
        self.count(reservation, 1);
        self.bytes += packed.bytes();
        self.numbers.insert(reservation.id.as_str().into(), reservation.number);
        self.by_number.insert(reservation.number, Kept { packed, status: reservation.status() });
        while self.finished.len() > self.keep_finished {
            self.forget_oldest_finished();
        }
    }

    fn remove_id(&mut self, id: &ReservationId) -> Option<Reservation> {
        self.remove(*self.numbers.get(id.as_str())?)
    }

    fn remove(&mut self, number: u64) -> Option<Reservation> {
        let Kept { packed, .. } = self.by_number.remove(&number)?;
        self.bytes -= packed.bytes();
        let reservation = packed.unpack(&self.network)?;
        self.count(&reservation, -1);
        self.numbers.remove(reservation.id.as_str());
        Some(reservation)
    }

    /// Enters a reservation in the indexes and totals, or with a `sign` of -1 takes it out.
    fn count(&mut self, reservation: &Reservation, sign: i32) {
        let last_hold = reservation.promised().next_back().map(|(_, promise)| promise.hold_until);
        let (index, time) = match reservation.status() {
            Status::Assigned => (&mut self.assigned, last_hold),
            Status::Interrupted => (&mut self.interrupted, None),
            _ => (&mut self.finished, None),
        };
        let time = time.or(reservation.last_change()).unwrap_or(Timestamp::MAX);
        let key = (time.as_second(), reservation.number);
        if sign > 0 {
            index.insert(key);
        } else {
            index.remove(&key);
        }
        if reservation.status().is_open() {
            let open = self.open_by_caller.entry(reservation.caller.clone()).or_default();
            *open = open.saturating_add_signed(sign);
        }
        self.tally.count(reservation, sign);
    }

    pub fn get(&self, id: &ReservationId) -> Option<Reservation> {
        self.numbered(*self.numbers.get(id.as_str())?)
    }

    fn numbered(&self, number: u64) -> Option<Reservation> {
        self.by_number.get(&number)?.packed.unpack(&self.network)
    }

    pub fn next_number(&self) -> u64 {
        self.by_number.last_key_value().map_or(1, |(number, _)| number.saturating_add(1))
    }

    pub fn open_of(&self, caller: &str) -> u32 {
        self.open_by_caller.get(caller).copied().unwrap_or(0)
    }

    pub fn open_count(&self) -> usize {
        self.assigned.len() + self.interrupted.len()
    }

    pub fn open(&self) -> impl Iterator<Item = Reservation> {
        self.assigned.iter().chain(&self.interrupted).filter_map(|key| self.numbered(key.1))
    }

    pub fn interrupted(&self) -> impl Iterator<Item = Reservation> {
        self.interrupted.iter().filter_map(|key| self.numbered(key.1))
    }

    /// The assigned reservations whose last pack was held until before `time`.
    pub fn held_until_before(&self, time: Timestamp) -> impl Iterator<Item = Reservation> {
        self.assigned.range(..(time.as_second(), 0)).filter_map(|key| self.numbered(key.1))
    }

    /// Those among `numbers` that have `status`, if one is given, each with its size.
    pub fn newest_first(
        &self,
        numbers: impl RangeBounds<u64>,
        status: Option<Status>,
    ) -> impl Iterator<Item = (Reservation, usize)> {
        (self.by_number.range(numbers).rev())
            .filter(move |(_, kept)| status.is_none_or(|status| kept.status == status))
            .filter_map(|(_, kept)| Some((kept.packed.unpack(&self.network)?, kept.packed.bytes())))
    }

    /// The size of all their records.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn summary(&self) -> ReservationSummary {
        self.tally.summary()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use swapgrid_model::{Cost, Soc};

    use crate::fixtures::{assigned, commit, minute, network};
    use crate::parts::journal::Journal;

    fn save(kept: &mut Reservations, mut reservation: Reservation, at: i64) -> Reservation {
        kept.save(&mut Journal::default().transaction(), &mut reservation, None, minute(at));
        reservation
    }

    fn cancelled(mut reservation: Reservation) -> Reservation {
        reservation.cancel();
        reservation
    }

    #[test]
    fn each_save_is_the_next_version_and_is_published_once_it_is_in_the_ledger() {
        let (mut kept, mut journal) = (Reservations::new(network(), 5), Journal::default());
        let mut reservation = assigned("r");
        for news in 1..=20 {
            kept.save(
                &mut journal.transaction(),
                &mut reservation,
                Some(news.to_string()),
                minute(0),
            );
        }
        assert!(journal.take_ready().is_empty());
        let (entries, published) = commit(&mut journal);
        assert_eq!((&entries[0].reservations[19].0, published.len()), (&reservation, 20));
        assert_eq!((reservation.number, reservation.version), (1, 20));
        let history = Vec::from_iter(reservation.history.iter().map(|it| it.message.as_str()));
        assert_eq!(history.join(" "), "1 10 11 12 13 14 15 16 17 18 19 20");
        assert_eq!(kept.get(&"r".into()), Some(reservation));
    }

    #[test]
    fn only_finished_reservations_are_forgotten_those_that_ended_first_first() {
        let mut kept = Reservations::new(network(), 2);
        save(&mut kept, assigned("open"), 0);
        for (id, ended) in [("a", 3), ("b", 1), ("c", 2)] {
            save(&mut kept, cancelled(assigned(id)), ended);
        }
        let ids = |kept: &Reservations| {
            Vec::from_iter(kept.newest_first(.., None).map(|(it, _)| it.id.to_string()))
        };
        assert_eq!(ids(&kept), ["c", "a", "open"]);
        kept.forget_finished_before(minute(3));
        assert_eq!(ids(&kept), ["a", "open"]);
        assert_eq!(
            kept.bytes(),
            kept.newest_first(.., None).map(|(_, bytes)| bytes).sum::<usize>()
        );
    }

    #[test]
    fn the_indexes_and_totals_follow_a_reservation_to_its_end() {
        let mut kept = Reservations::new(network(), 5);
        let open = ["a", "b", "c"].map(|id| save(&mut kept, assigned(id), 0));
        assert_eq!((kept.open_of("blue"), kept.open_of("red"), kept.open_count()), (3, 0, 3));
        assert_eq!(kept.summary().swaps_by_level, [(Soc::FULL, 3)]);
        let overdue = |at| kept.held_until_before(minute(at)).count();
        assert_eq!((overdue(75), overdue(76)), (0, 3));

        for reservation in open {
            save(&mut kept, cancelled(reservation), 1);
        }
        let summary = kept.summary();
        assert_eq!((kept.open_of("blue"), kept.open().count()), (0, 0));
        assert_eq!((summary.by_status[&Status::Cancelled], summary.cost), (3, Cost::default()));
        assert_eq!(summary.swaps_by_level, []);
    }
}
