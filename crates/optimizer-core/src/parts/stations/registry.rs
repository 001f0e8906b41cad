//! Every station, by its id and by its index. Its rule: whatever is queued for a station is sent,
//! and whatever is sent is answered or times out.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::{Bound, Index, IndexMut};
use std::time::Duration;

use swapgrid_proto::{Invalid, check};

use super::station::Station;
use crate::domain::command::{Ask, Command};
use crate::domain::network::NodeRef;
use crate::domain::report::Event;
use crate::domain::reservation::Reservation;
use crate::domain::station::StationRecord;
use crate::ids::{StationId, StationIndex};
use crate::parts::journal::Transaction;

const MAX_STATIONS: usize = 20_000;

#[derive(Default)]
pub struct Stations {
    stations: Vec<Station>,
    by_id: BTreeMap<StationId, StationIndex>,
    /// Those that may have something to send.
    dirty: BTreeSet<StationIndex>,
    /// When each command runs out of time, with its station and sequence; earliest first.
    timeouts: VecDeque<(Duration, StationIndex, u64)>,
    #[cfg(feature = "sabotage")]
    counts_repeats: bool,
}

/// A station has stopped answering, and these asks have failed.
pub struct Silence {
    pub station: StationIndex,
    pub failed: Vec<Ask>,
}

impl Index<StationIndex> for Stations {
    type Output = Station;

    fn index(&self, station: StationIndex) -> &Station {
        &self.stations[station.0]
    }
}

/// Whoever changes a station need not say so: it is looked at when commands are next sent.
impl IndexMut<StationIndex> for Stations {
    fn index_mut(&mut self, station: StationIndex) -> &mut Station {
        self.dirty.insert(station);
        &mut self.stations[station.0]
    }
}

impl Stations {
    /// As the ledger has them, with the promises of its `open` reservations.
    pub fn new(
        records: impl IntoIterator<Item = StationRecord>,
        open: impl IntoIterator<Item = Reservation>,
        uptime: Duration,
    ) -> Self {
        let mut stations = Self::default();
        for record in records {
            stations.add(record, uptime);
        }
        for reservation in open {
            stations.confirm_new(None, &reservation);
        }
        stations
    }

    fn add(&mut self, record: StationRecord, uptime: Duration) -> StationIndex {
        let index = StationIndex(self.stations.len());
        self.by_id.insert(record.id.clone(), index);
        self.stations.push(Station::new(index, record, uptime));
        index
    }

    /// The station that reports under this id. One that is new joins the network.
    pub fn admit(
        &mut self,
        id: &StationId,
        node: &NodeRef,
        uptime: Duration,
    ) -> Result<StationIndex, Invalid> {
        if let Some(station) = self.find(id) {
            return Ok(station);
        }
        if self.stations.len() >= MAX_STATIONS {
            return Err(Invalid::new("station", format!("there are {MAX_STATIONS} already")));
        }
        check::id("station", id.as_str())?;
        Ok(self.add(StationRecord::new(id.clone(), node.clone()), uptime))
    }

    pub fn find(&self, id: &StationId) -> Option<StationIndex> {
        self.by_id.get(id).copied()
    }

    /// In the order of their indexes, the retired included.
    pub fn all(&self) -> &[Station] {
        &self.stations
    }

    pub fn indexes(&self) -> impl Iterator<Item = StationIndex> + use<> {
        (0..self.stations.len()).map(StationIndex)
    }

    /// Those that are not retired.
    pub fn active(&self) -> impl Iterator<Item = &Station> {
        self.stations.iter().filter(|station| !station.record().retired)
    }

    /// Those that are not retired, in the order of their ids.
    pub fn active_after(&self, id: &StationId) -> impl Iterator<Item = &Station> {
        let rest = self.by_id.range((Bound::Excluded(id), Bound::Unbounded));
        rest.map(|(_, &station)| &self[station]).filter(|station| !station.record().retired)
    }

    pub fn online_count(&self, uptime: Duration) -> usize {
        self.stations.iter().filter(|station| station.is_online(uptime)).count()
    }

    pub fn all_answer(&self) -> bool {
        self.active().all(Station::answers)
    }

    /// Keeps the stations' promises in step with a reservation that has just been saved.
    pub fn follow(
        &mut self,
        tx: &mut Transaction,
        before: Option<&Reservation>,
        after: &Reservation,
    ) {
        for (leg, promise) in before.into_iter().flat_map(Reservation::promised) {
            if after.find_promise(&promise.id).is_none()
                && let Some(station) = self.find(&leg.station)
            {
                self[station].release(tx, &promise.id);
            }
        }
        self.confirm_new(before, after);
    }

    fn confirm_new(&mut self, before: Option<&Reservation>, after: &Reservation) {
        for (leg, promise) in after.promised() {
            if before.is_none_or(|before| before.find_promise(&promise.id).is_none())
                && let Some(station) = self.find(&leg.station)
            {
                self[station].confirm(&promise.id, &after.id);
            }
        }
    }

    /// Counts an event of one of the station's databases, unless it is a repeat. If it is counted,
    /// its effects belong in the same transaction.
    pub fn count_event(
        &mut self,
        tx: &mut Transaction,
        station: StationIndex,
        store: &str,
        event: &Event,
    ) -> bool {
        let is_new = event.sequence > self[station].counted(store);
        #[cfg(feature = "sabotage")]
        let is_new = is_new || self.counts_repeats;
        if is_new {
            self[station].count(tx, store, event);
        }
        is_new
    }

    #[cfg(feature = "sabotage")]
    pub fn skip_duplicate_check(&mut self) {
        self.counts_repeats = true;
    }

    /// Writes the first record from the index `from` on again, and gives its index. A station that
    /// never reported is the scenario's, and goes when the scenario drops it.
    pub fn rewrite(&self, tx: &mut Transaction, from: StationIndex) -> Option<StationIndex> {
        let is_stored = |it: &&Station| !it.record().stores.is_empty() || it.record().retired;
        let station = self.stations.iter().skip(from.0).find(is_stored)?;
        tx.entry().add_station(station.record());
        Some(station.index())
    }

    pub fn probe_all(&mut self) {
        self.indexes().for_each(|station| self[station].probe());
    }

    /// The commands to send now, each to be answered by the uptime `deadline`.
    pub fn take_commands(&mut self, epoch: u64, deadline: Duration) -> Vec<(StationId, Command)> {
        let mut commands = Vec::new();
        for index in std::mem::take(&mut self.dirty) {
            let station = &mut self.stations[index.0];
            if let Some(command) = station.next_command(epoch) {
                self.timeouts.push_back((deadline, index, command.number.sequence));
                commands.push((station.id().clone(), command));
            }
        }
        commands
    }

    pub fn next_timeout(&self) -> Option<Duration> {
        self.timeouts.front().map(|&(time, ..)| time)
    }

    /// Queues the work of overdue commands again, up to the next station that counts as silent.
    pub fn next_silence(&mut self, uptime: Duration) -> Option<Silence> {
        while let Some((_, station, sequence)) = self.timeouts.pop_front_if(|it| it.0 <= uptime) {
            if let Some(failed) = self[station].timed_out(sequence, uptime) {
                return Some(Silence { station, failed });
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use swapgrid_model::Money;

    use crate::domain::report::EventKind;
    use crate::fixtures::{SB, SC, assigned, commit, minute, report, second, stations, swap};
    use crate::parts::journal::{Deferred, Journal};

    #[test]
    fn a_station_that_is_given_work_gets_a_command_and_is_silent_at_its_deadline() {
        let (mut stations, deadline) = (stations([]), second(2).uptime);
        stations[SC].probe();
        let sent = stations.take_commands(1, deadline);
        assert!(matches!(&sent[..], [(id, _)] if id.as_str() == "sc"));
        assert!(stations.next_silence(second(1).uptime).is_none());
        assert_eq!(stations.next_timeout(), Some(deadline));
        assert_eq!(stations.next_silence(deadline).map(|silence| silence.station), Some(SC));
    }

    #[test]
    fn a_promise_that_a_reservation_drops_is_released_only_after_the_commit() {
        let before = assigned("r");
        let (mut stations, mut journal) = (stations([before.clone()]), Journal::default());
        assert_eq!(stations[SB].promises().confirmed_list(), [("r-1".into(), "r".into())]);
        let mut after = before.clone();
        after.cancel();
        let tx = &mut journal.transaction();
        tx.fence();
        stations.follow(tx, Some(&before), &after);
        assert!(stations[SB].promises().confirmed_list().is_empty());
        assert!(journal.take_ready().is_empty());
        let released = commit(&mut journal).1;
        assert!(matches!(&released[..], [Deferred::Release(SB, it)] if it.as_str() == "r-1"));
    }

    #[test]
    fn an_event_counts_once_in_its_own_database() {
        let (mut stations, mut journal) = (stations([]), Journal::default());
        let tx = &mut journal.transaction();
        let kind = EventKind::Swapped(swap("", "p", minute(0)));
        let event = Event { sequence: 1, promise: "".into(), reservation: None, kind };
        let counted = ["old", "old", "new", "old"].map(|store| {
            stations[SB].receive(tx, &report(store, 1), second(0));
            stations.count_event(tx, SB, store, &event)
        });
        assert_eq!(counted, [true, false, true, false]);
        let stored = &commit(&mut journal).0[0].stations[0];
        assert_eq!((stored.swaps, stored.billed), (2, Money(140.0)));
    }
}
