//! One station. Its rules: its record changes only together with the ledger, each of its events
//! counts once, and an older report never replaces a newer one.

use std::time::Duration;

use swapgrid_model::Now;
use swapgrid_solver::Prices;

use super::promises::{Promises, Standing};
use super::session::Session;
use crate::dispatch::{Offer, Source, Supply, Terms};
use crate::domain::command::{Ask, Command, ReadyPacks};
use crate::domain::network::NodeRef;
use crate::domain::reply::StationView;
use crate::domain::report::{Event, EventKind, Inventory, Report, ReportNumber};
use crate::domain::station::{EventMark, StationRecord, StoreRecord};
use crate::ids::{PromiseId, ReservationId, StationId, StationIndex};
use crate::parts::journal::{Deferred, Transaction};

/// How many of a station's databases are remembered, so that a late report from one counts once.
const MAX_STORES: usize = 4;

pub struct Station {
    index: StationIndex,
    record: StationRecord,
    promises: Promises,
    session: Session,
    supply: Supply,
    /// The uptime at its newest report, or when this leader learnt of the station.
    heard: Duration,
    newest: ReportNumber,
    inventory: Option<Inventory>,
}

/// What a report is, among those that came before it.
pub struct Receipt {
    /// The asks of the command in flight, if the report answers that.
    pub answered: Option<Vec<Ask>>,
    pub is_newest: bool,
}

impl AsRef<Supply> for Station {
    fn as_ref(&self) -> &Supply {
        &self.supply
    }
}

/// What is known of it.
impl Station {
    pub(super) fn new(index: StationIndex, record: StationRecord, uptime: Duration) -> Self {
        Self {
            index,
            supply: Supply::new(record.node.id.filter(|_| !record.retired)),
            record,
            promises: Promises::default(),
            session: Session::new(),
            heard: uptime,
            newest: ReportNumber::default(),
            inventory: None,
        }
    }

    pub fn index(&self) -> StationIndex {
        self.index
    }

    pub fn id(&self) -> &StationId {
        &self.record.id
    }

    pub fn record(&self) -> &StationRecord {
        &self.record
    }

    pub fn promises(&self) -> &Promises {
        &self.promises
    }

    pub fn supply(&self) -> &Supply {
        &self.supply
    }

    pub fn inventory(&self) -> Option<&Inventory> {
        self.inventory.as_ref()
    }

    pub fn is_online(&self, uptime: Duration) -> bool {
        self.supply.is_online(uptime)
    }

    /// How long it had been without a report at this uptime.
    pub fn silence(&self, uptime: Duration) -> Duration {
        uptime.saturating_sub(self.heard)
    }

    pub fn commands_sent(&self) -> u64 {
        self.session.sent()
    }

    pub(super) fn answers(&self) -> bool {
        self.session.answers()
    }

    /// Whether it is about to free a pack, or likely to come online within `patience`.
    pub fn may_soon_offer_more(&self, uptime: Duration, patience: Duration) -> bool {
        if self.answers() {
            self.promises.has_ending()
        } else {
            self.inventory.is_some() && self.silence(uptime) < patience
        }
    }

    pub fn view(&self, uptime: Duration) -> StationView {
        StationView {
            record: self.record.clone(),
            online: self.is_online(uptime),
            inventory: self.inventory.clone().map(|inventory| (inventory, self.silence(uptime))),
            price: self.supply.lowest_price(),
        }
    }
}

/// What it is told.
impl Station {
    pub fn ask(&mut self, ask: Ask) {
        self.session.queue().asks.push(ask);
    }

    pub(super) fn confirm(&mut self, promise: &PromiseId, reservation: &ReservationId) {
        self.promises.set(promise, Standing::Confirmed(reservation.clone()));
    }

    /// Has a pack freed, once the ledger no longer says that it is promised. An ask for it that has
    /// not been sent is dropped.
    pub fn release(&mut self, tx: &mut Transaction, promise: &PromiseId) {
        self.session.queue().asks.retain(|ask| ask.promise.id != *promise);
        if self.promises.is_wanted(promise) {
            self.promises.set(promise, Standing::Ending);
            tx.after_commit(Deferred::Release(self.index, promise.clone()));
        }
    }

    /// The same for a promise that the station holds and nobody knows of.
    pub fn release_orphan(&mut self, tx: &mut Transaction, promise: &PromiseId) {
        self.promises.set(promise, Standing::Asked);
        self.release(tx, promise);
    }

    /// The station does not hold this promise.
    pub fn forget(&mut self, promise: &PromiseId) {
        self.promises.forget(promise);
    }

    /// For a [`Deferred::Release`] whose time has come.
    pub fn send_release(&mut self, promise: PromiseId) {
        self.session.queue().releases.push(promise);
    }

    /// For a [`Deferred::Acknowledge`] whose time has come.
    pub fn send_acknowledgement(&mut self, mark: EventMark) {
        self.session.queue().acknowledged = Some(mark);
    }

    pub fn list_holdings(&mut self) {
        self.session.queue().list_holdings = true;
    }

    pub fn keep_ready(&mut self, wanted: Vec<ReadyPacks>) {
        self.session.queue().readiness = Some(wanted);
    }

    /// Has a command sent even if there is nothing to say, or the station is silent.
    pub fn probe(&mut self) {
        self.session.probe();
    }

    pub(super) fn next_command(&mut self, epoch: u64) -> Option<Command> {
        self.session.next_command(epoch, &mut self.promises)
    }

    /// If it now counts as silent, it goes offline, and the asks that have failed are given.
    pub(super) fn timed_out(&mut self, sequence: u64, uptime: Duration) -> Option<Vec<Ask>> {
        let failed = self.session.timed_out(sequence, &self.promises)?;
        if self.is_online(uptime) {
            tracing::warn!(station = self.id().as_str(), "station does not answer");
        }
        self.supply.trusted_until = Duration::ZERO;
        Some(failed)
    }
}

/// What it reports and offers.
impl Station {
    /// Places a report among those before it, and probes a station that is not in step.
    pub fn receive(&mut self, tx: &mut Transaction, report: &Report, now: Now) -> Receipt {
        let was_online = self.is_online(now.uptime);
        let answered = (report.outcome.as_ref())
            .and_then(|_| self.session.answered(report.obeyed, &mut self.promises));
        let is_answer = answered.is_some();
        let replaced = self.note_store(tx, &report.latest.store, is_answer);
        let is_current = self.is_current(&report.latest.store);
        // An answer is fresh whatever its number, which goes back when an old database is reopened.
        let is_newest =
            (is_current && report.number > self.newest) || (is_answer && (replaced || !was_online));
        if !is_answer && (!is_current || !self.answers() || !(is_newest || was_online)) {
            self.probe();
        }
        Receipt { answered, is_newest }
    }

    fn is_current(&self, store: &str) -> bool {
        self.record.current_store().is_some_and(|current| current.store == store)
    }

    /// Remembers the database that a report is from. It becomes the station's current one by being
    /// the first, or by answering a command; the result says whether it just did.
    fn note_store(&mut self, tx: &mut Transaction, store: &str, is_answer: bool) -> bool {
        let known = self.record.stores.iter().position(|known| known.store == store);
        let takes_over = is_answer || self.record.stores.is_empty();
        if self.is_current(store) || (known.is_some() && !takes_over) {
            return false;
        }
        self.update(tx, |StationRecord { stores, retired, .. }| {
            let new = || StoreRecord { store: store.into(), ..StoreRecord::default() };
            let entry = known.map_or_else(new, |place| stores.remove(place));
            stores.drain(..(stores.len() + 1).saturating_sub(MAX_STORES));
            stores.insert(stores.len() - usize::from(!takes_over), entry);
            *retired &= !takes_over;
        });
        takes_over
    }

    /// Takes in the newest report, whose offers hold for `stale_after`.
    pub fn hear(&mut self, report: &Report, uptime: Duration, stale_after: Duration) {
        (self.heard, self.newest) = (uptime, report.number);
        self.inventory.clone_from(&report.inventory);
        if self.answers() && !self.record.retired {
            if !self.is_online(uptime) {
                tracing::info!(station = self.id().as_str(), "station is online");
            }
            self.supply.trusted_until = uptime + stale_after;
        }
    }

    /// Less what waits to be asked. While asks are in flight, a report cannot have counted them.
    pub fn set_offers(&mut self, offers: Vec<Offer>, terms: Terms) {
        if self.session.in_flight().is_none_or(|work| work.asks.is_empty()) {
            (self.supply.offers, self.supply.terms) = (offers, terms);
            for (level, due) in self.session.queue().asks.iter().filter_map(Ask::takes) {
                self.supply.set_aside(level, due);
            }
        }
    }

    pub fn take_pack(&mut self, source: Source) {
        self.supply.take(source);
    }

    pub fn set_prices(&mut self, prices: &Prices, levels: usize) {
        self.supply.set_prices(prices, self.index, levels);
    }

    /// Whether a report with this digest shows that the station and the ledger are out of step.
    pub fn is_out_of_step(&self, promise_digest: u64) -> bool {
        self.record.current_store().is_some_and(|store| store.has_gap)
            || (self.session.in_flight().is_none() && self.promises.digest() != promise_digest)
    }
}

/// What the ledger says of it.
impl Station {
    fn update(&mut self, tx: &mut Transaction, change: impl FnOnce(&mut StationRecord)) {
        change(&mut self.record);
        self.supply.node = self.record.node.id.filter(|_| !self.record.retired);
        tx.entry().add_station(&self.record);
    }

    pub fn move_to(&mut self, tx: &mut Transaction, node: NodeRef) {
        self.update(tx, |record| record.node = node);
    }

    /// It joins again when it reports from a new database.
    pub fn retire(&mut self, tx: &mut Transaction) {
        self.supply.trusted_until = Duration::ZERO;
        self.update(tx, |record| record.retired = true);
    }

    /// The last event of this database that has been counted.
    pub fn counted(&self, store: &str) -> u64 {
        self.record.store(store).map_or(0, |known| known.sequence)
    }

    /// The station has dropped its events up to `sequence`, which it does only once a ledger has
    /// them. If this one lacks some, it was restored from a backup, and they cannot be had again.
    pub fn note_dropped(&mut self, tx: &mut Transaction, store: &str, sequence: u64) {
        if sequence > self.counted(store) {
            let station = self.id().as_str();
            tracing::warn!(station, "the ledger lacks events that the station sent");
            self.update(tx, |record| {
                if let Some(store) = record.store_mut(store) {
                    (store.sequence, store.has_gap) = (sequence, true);
                }
            });
        }
    }

    pub(super) fn count(&mut self, tx: &mut Transaction, store: &str, event: &Event) {
        self.update(tx, |record| {
            let Some(store) = record.store_mut(store) else { return };
            store.sequence = store.sequence.max(event.sequence);
            if let EventKind::Swapped(swap) = &event.kind {
                store.swaps += 1;
                record.swaps += 1;
                record.billed += swap.bill;
            }
        });
    }

    /// After a gap, takes the station's own count of its `swaps` up to the event `sequence`.
    pub fn close_gap(&mut self, tx: &mut Transaction, sequence: u64, swaps: u64) {
        if self.record.current_store().is_some_and(|it| it.has_gap && it.sequence == sequence) {
            self.update(tx, |record| {
                let Some(store) = record.stores.last_mut() else { return };
                let missing = swaps.saturating_sub(store.swaps).min(u32::MAX.into());
                (store.swaps, store.has_gap) = (store.swaps + missing, false);
                record.swaps += missing;
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use swapgrid_model::{LevelId, NodeId};

    use crate::dispatch::Window;
    use crate::domain::report::CommandOutcome;
    use crate::fixtures::{SB, ask, commit, network, report, second};
    use crate::parts::journal::Journal;

    fn station() -> Station {
        Station::new(SB, StationRecord::new("sb".into(), network().node(NodeId(1))), Duration::ZERO)
    }

    /// Gives whether it was the newest.
    fn deliver(station: &mut Station, journal: &mut Journal, report: &Report) -> bool {
        let is_newest = station.receive(&mut journal.transaction(), report, second(1)).is_newest;
        if is_newest {
            station.hear(report, second(1).uptime, Duration::from_secs(12));
        }
        is_newest
    }

    fn answer(station: &mut Station, store: &str, sequence: u64) -> Report {
        let obeyed = station.next_command(1).unwrap().number;
        Report { obeyed, outcome: Some(CommandOutcome::default()), ..report(store, sequence) }
    }

    #[test]
    fn another_database_takes_over_only_by_answering_and_the_ledger_hears_of_each() {
        let (mut station, mut journal) = (station(), Journal::default());
        assert!(deliver(&mut station, &mut journal, &report("old", 5)));
        assert!(!deliver(&mut station, &mut journal, &report("old", 4)));
        assert!(!deliver(&mut station, &mut journal, &report("new", 9)));
        assert!(!station.is_online(second(1).uptime));
        let answer = answer(&mut station, "new", 1);
        assert!(
            deliver(&mut station, &mut journal, &answer) && station.is_online(second(1).uptime)
        );
        assert!(!deliver(&mut station, &mut journal, &report("old", 6)));

        let stores = Vec::from_iter(station.record().stores.iter().map(|it| it.store.as_str()));
        assert_eq!(stores, ["old", "new"]);
        assert_eq!(commit(&mut journal).0[0].stations, [station.record().clone()]);
    }

    #[test]
    fn offers_are_less_the_asks_that_the_station_has_not_answered() {
        let mut station = station();
        let offer = |station: &mut Station, packs| {
            let windows = vec![Window::always(LevelId(1))];
            station.set_offers(vec![Offer { packs, windows }], Terms::default());
            station.supply().offers[0].packs
        };
        station.ask(ask("a"));
        assert_eq!(offer(&mut station, 3), 2);
        station.probe();
        let answer = answer(&mut station, "store", 1);
        assert_eq!(offer(&mut station, 9), 2);
        deliver(&mut station, &mut Journal::default(), &answer);
        assert_eq!(offer(&mut station, 9), 9);
    }

    #[test]
    fn a_gap_in_the_events_is_closed_by_the_stations_own_count() {
        let (mut station, mut journal) = (station(), Journal::default());
        deliver(&mut station, &mut journal, &report("store", 1));
        let tx = &mut journal.transaction();
        station.note_dropped(tx, "store", 7);
        station.close_gap(tx, 8, 6);
        assert!(station.is_out_of_step(0) && station.counted("store") == 7);
        station.close_gap(tx, 7, 5);
        assert!(!station.is_out_of_step(0) && station.record().swaps == 5);
    }
}
