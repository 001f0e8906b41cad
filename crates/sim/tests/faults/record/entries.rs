//! Checks each entry as the ledger takes it, and what is left after a trim.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use bytes::Bytes;
use swapgrid_proto::Message;
use swapgrid_proto::v1::{self, Status};

use super::{Record, promised};
use crate::ledger::Term;
use crate::verdict::{Checked, Seen};
use crate::world::{World, brief, instant};

/// The broker's limit.
pub const MESSAGE_BYTES: usize = 1 << 20;
/// The optimizer believes a no-show that is this much earlier than its own clock would have it.
const CLOCKS_DIFFER: Duration = Duration::from_secs(60);

fn reservations(entry: &v1::Entry) -> impl Iterator<Item = v1::Reservation> {
    let records = entry.reservations.iter().map(|it| v1::ReservationRecord::decode(&it[..]));
    records.map(|record| record.unwrap().reservation.unwrap())
}

impl World {
    pub fn note_entry(&mut self, writer: Term, bytes: &Bytes) -> Checked {
        let mut hasher = DefaultHasher::new();
        (self.tally.digest, bytes).hash(&mut hasher);
        self.tally.digest = hasher.finish();
        ensure!(Bounded, bytes.len() < MESSAGE_BYTES, "an entry has {} bytes", bytes.len());
        let entry = v1::Entry::decode(bytes.clone()).unwrap();
        let (epochs, epoch) = (&mut self.record.epochs, entry.epoch);
        epochs.entry(epoch).or_insert(writer);
        let newest = epochs.last_key_value();
        ensure!(Fenced, newest == Some((&epoch, &writer)), "{writer:?} writes after {newest:?}");

        for reservation in reservations(&entry) {
            // A snapshot writes the latest version again.
            if self.record.latest(&reservation.id) != Some(&reservation) {
                self.note_version(reservation)?;
            }
        }
        for counted in entry.stations {
            let station = self.record.station(&counted.id);
            let station = &mut self.record.stations[station];
            let possible = station.counted.swaps..=station.swaps.len() as u64;
            ensure!(CountedOnce, possible.contains(&counted.swaps), "{counted:?}: {possible:?}");
            station.counted = counted;
        }
        self.record.packs.extend(entry.packs.into_iter().map(|pack| (pack.serial.clone(), pack)));
        self.record.check_confirmed()
    }

    fn note_version(&mut self, new: v1::Reservation) -> Checked {
        trace!(self, "  {}", brief(&new));
        let old = self.record.latest(&new.id).cloned().unwrap_or_default();
        let change = || format!("{} becomes {}", brief(&old), brief(&new));
        ensure!(Ordered, new.version == old.version + 1, "{}", change());
        let has_swapped = new.swaps.len() > old.swaps.len();
        let may_change = old.version == 0 || old.status().is_open();
        let is_late_swap = has_swapped && new.status() == Status::Completed;
        ensure!(Ordered, may_change || is_late_swap, "{}", change());
        self.record.check_swaps(&new)?;

        let is_cancelled = new.status() == Status::Cancelled;
        ensure!(Kept, !is_cancelled || self.record.cancels.contains(&new.id), "{}", change());
        let last = new.history.last().filter(|&last| old.history.last() != Some(last));
        let has_news = is_cancelled || last.is_some_and(|change| !change.message.is_empty());
        if new.status() == Status::NoShow {
            let said = instant(last.and_then(|change| change.time)) + CLOCKS_DIFFER;
            let is_over =
                |leg| !self.record.is_held(leg, self.now) || said >= instant(leg.hold_until);
            ensure!(Kept, promised(&old).any(is_over), "while it is held, {}", change());
        }
        for leg in promised(&old) {
            let same = |it: &&v1::Leg| (&it.promise, it.level_pct) == (&leg.promise, leg.level_pct);
            let stands =
                promised(&new).find(same).is_some_and(|it| it.hold_until >= leg.hold_until);
            ensure!(Kept, stands || has_news, "without a word, {}", change());
            self.record.confirmed.remove(&leg.promise);
            self.record.promises.get_mut(&leg.promise).unwrap().untold &= !has_news;
        }
        for leg in promised(&new) {
            let other = self.record.confirmed.insert(leg.promise.clone(), leg.clone());
            let promise = self.record.promises.get_mut(&leg.promise);
            ensure!(OnePromise, other.is_none() && promise.is_some(), "{}", change());
            promise.unwrap().was_confirmed = true;
        }
        self.count_outcome(&old, &new);
        self.record.versions.entry(new.id.clone()).or_default().push(new);
        Ok(())
    }

    fn count_outcome(&mut self, old: &v1::Reservation, new: &v1::Reservation) {
        let is_new = |leg: &v1::Leg| promised(old).all(|it| it.promise != leg.promise);
        self.tally.count_if(old.version > 0 && promised(new).any(is_new), Seen::NewItinerary);
        self.tally.count_if(old.swaps.len() == 1 && new.swaps.len() == 2, Seen::SeveralSwaps);
        let seen = match new.status() {
            status if status == old.status() => return,
            Status::Direct => Seen::Direct,
            Status::Assigned => Seen::Assigned,
            Status::NoStock => Seen::NoStock,
            Status::Completed => Seen::Completed,
            Status::Cancelled => Seen::Cancelled,
            Status::NoShow => Seen::NoShow,
            Status::Interrupted => Seen::Interrupted,
            Status::Unreachable | Status::Unspecified => return,
        };
        self.tally.count(seen);
    }
}

impl Record {
    /// The swaps that the hardware made for a reservation.
    pub fn swaps_for<'a>(&'a self, id: &'a str) -> impl Iterator<Item = &'a v1::Swap> {
        let swaps = self.stations.iter().flat_map(|station| &station.swaps);
        swaps.filter(move |(reservation, _)| reservation == id).map(|(_, swap)| swap)
    }

    fn check_swaps(&self, reservation: &v1::Reservation) -> Checked {
        let mut made = Vec::from_iter(self.swaps_for(&reservation.id));
        for swap in &reservation.swaps {
            let found = made.iter().position(|made| super::stations::is_same(made, swap));
            ensure!(CountedOnce, found.is_some(), "billed twice, or never made: {swap:?}");
            made.remove(found.unwrap());
        }
        Ok(())
    }

    /// The entries that are left add up to all that was ever written.
    pub fn check_snapshot<'a>(&self, entries: impl Iterator<Item = &'a Bytes>) -> Checked {
        let (mut latest, mut stations, mut packs) =
            (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
        for entry in entries.map(|bytes| v1::Entry::decode(bytes.clone()).unwrap()) {
            latest.extend(reservations(&entry).map(|it| (it.id.clone(), it)));
            stations.extend(entry.stations.into_iter().map(|it| (it.id.clone(), it)));
            packs.extend(entry.packs.into_iter().map(|it| (it.serial.clone(), it)));
        }
        for id in self.versions.keys() {
            ensure!(Kept, latest.get(id) == self.latest(id), "a trim has lost {id}");
        }
        for station in &self.stations {
            let kept = stations.remove(&station.id).unwrap_or_default();
            ensure!(CountedOnce, kept == station.counted, "a trim has lost {}", station.id);
        }
        ensure!(CountedOnce, packs == self.packs, "a trim has lost a pack's history");
        Ok(())
    }
}
