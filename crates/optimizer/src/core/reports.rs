//! Takes in a station's report: its answer to a command, its events and its offers.

use std::collections::BTreeSet;

use swapgrid_proto::limits::{REPORT_EVENTS, STATION_PROMISES};
use swapgrid_proto::{Invalid, check, v1};

use super::Core;
use super::attempt::Answer;
use super::link::Ask;
use super::recovery::Cause;

const MAX_STATIONS: usize = 20_000;
/// How many of a station's databases are remembered, so that a late report from one counts once.
const MAX_STORES: usize = 4;
/// A station cannot use up the epochs by claiming a huge one.
const MAX_EPOCH_STEP: u64 = 1 << 32;

impl Core {
    pub(super) fn report(&mut self, id: &str, mut report: v1::Report) -> Result<(), Invalid> {
        let (station, latest) = self.admit(id, &report)?;
        let obeyed = (report.command_epoch, report.command_sequence);
        if obeyed > (self.epoch, self.links[station].sequence())
            && obeyed.0 - self.epoch < MAX_EPOCH_STEP
        {
            // Either there is a newer leader, and this append fails; or the ledger was restored
            // from a backup, and the stations must be shown an epoch that they have not seen.
            self.take_epoch_above(obeyed.0);
        }
        let was_online = self.supplies[station].is_online(self.now.uptime);
        let asks = self.stir(station).answered(&report);
        let is_answer = asks.is_some();
        let replaced = self.note_store(station, &latest.store, is_answer);
        let link = &mut self.links[station];
        let is_current = link.record.stores.last().is_some_and(|s| s.store == latest.store);
        // An answer is fresh whatever its number, which goes back when an old database is reopened.
        let is_newest = (is_current && (report.run, report.sequence) > link.order)
            || (is_answer && (replaced || !was_online));
        if !is_answer && (!is_current || !link.answers() || !(is_newest || was_online)) {
            link.probe();
        }

        let outcome = report.outcome.take().filter(|_| is_answer).unwrap_or_default();
        self.weigh_answers(station, asks.unwrap_or_default(), &outcome.declines);
        let caught_up = self.count_events(station, &latest, std::mem::take(&mut report.events));
        if is_newest {
            self.hear(station, &report);
        }
        if (is_newest || is_answer) && !self.links[station].has_asks_in_flight() {
            let (supply, levels) = (&mut self.supplies[station], &self.network.rules.pack.levels);
            supply.update(&report, self.now.wall, levels, self.tuning.follow_tariffs);
            self.links[station].queued().for_each(|(level, due)| supply.take(level, due));
        }
        match outcome.holdings {
            Some(holdings) if caught_up => {
                self.recount(station, &latest, holdings.swaps);
                self.audit_holdings(station, &latest, &holdings);
                self.reconcile(station, &holdings);
            }
            Some(_) => self.links[station].list_holdings(),
            None if is_newest && caught_up => {
                let link = &mut self.links[station];
                let has_gap = link.record.stores.last().is_some_and(|store| store.has_gap);
                if has_gap || link.disagrees_with(report.promise_digest) {
                    link.list_holdings();
                }
            }
            None => {}
        }
        Ok(())
    }

    /// The station's place, after checking the report. One that is new joins the network.
    fn admit(&mut self, id: &str, report: &v1::Report) -> Result<(usize, v1::EventMark), Invalid> {
        let latest = check::given("latest", report.latest.clone())?;
        check::id("latest.store", &latest.store)?;
        if report.events.len() > REPORT_EVENTS {
            return Err(Invalid::new("events", format!("has more than {REPORT_EVENTS} entries")));
        }
        if self.network.roads.find(&report.node).is_none() {
            let node = check::text("node", &report.node)?;
            return Err(Invalid::new("node", format!("{node:?} is not on the optimizer's roads")));
        }
        if let Some(&station) = self.places.get(id) {
            return Ok((station, latest));
        }
        if self.links.len() >= MAX_STATIONS {
            return Err(Invalid::new("station", format!("there are {MAX_STATIONS} already")));
        }
        let (id, node) = (check::id("station", id)?.into(), report.node.clone());
        Ok((self.add_station(v1::StationRecord { id, node, ..<_>::default() }), latest))
    }

    /// Remembers the database that a report is from. It becomes the station's current one by being
    /// the first, or by answering a command; the result says whether it just did.
    fn note_store(&mut self, station: usize, store: &str, is_answer: bool) -> bool {
        let record = &mut self.links[station].record;
        let known = record.stores.iter().position(|known| known.store == store);
        let takes_over = is_answer || record.stores.is_empty();
        if known.is_some_and(|place| !takes_over || place + 1 == record.stores.len()) {
            return false;
        }
        let new = || v1::StoreRecord { store: store.into(), ..<_>::default() };
        let entry = known.map_or_else(new, |place| record.stores.remove(place));
        record.stores.drain(..(record.stores.len() + 1).saturating_sub(MAX_STORES));
        record.stores.insert(record.stores.len() - usize::from(!takes_over), entry);
        record.retired &= !takes_over;
        self.journal.begin();
        self.save_station(station);
        takes_over
    }

    fn weigh_answers(&mut self, station: usize, asks: Vec<Ask>, declines: &[v1::Decline]) {
        for ask in asks {
            let decline = declines.iter().find(|decline| decline.promise == ask.message.promise);
            if let Some(v1::Decline { promise, reason }) = decline {
                tracing::debug!(
                    station = self.links[station].record.id,
                    promise,
                    reason,
                    "declined"
                );
                if ask.takes.is_some() {
                    self.links[station].forget(promise);
                }
            }
            self.answered(station, ask, decline.map_or(Answer::Promised, |_| Answer::Declined));
        }
    }

    fn hear(&mut self, station: usize, report: &v1::Report) {
        let (link, supply) = (&mut self.links[station], &mut self.supplies[station]);
        (link.heard, link.order) = (self.now.uptime, (report.run, report.sequence));
        link.inventory = report.inventory.clone().map(|mut inventory| {
            inventory.ready.truncate(self.network.rules.pack.levels.len());
            inventory
        });
        if link.answers() && !link.record.retired {
            if !supply.is_online(self.now.uptime) {
                tracing::info!(station = link.record.id, "station is online");
            }
            supply.trusted_until = self.now.uptime + self.tuning.stale_after();
        }
        if link.record.node != report.node {
            link.record.node.clone_from(&report.node);
            self.journal.begin();
            self.save_station(station);
            self.review_all_at(station, Cause::Moved);
        }
    }

    /// Releases what the station holds beyond the ledger, and replaces what it has lost.
    fn reconcile(&mut self, station: usize, holdings: &v1::Holdings) {
        let listed = holdings.promises.iter().take(STATION_PROMISES);
        let held: BTreeSet<&str> = listed.map(|held| held.promise.as_str()).collect();
        for &promise in &held {
            if self.links[station].state(promise).is_none() && check::id("promise", promise).is_ok()
            {
                self.links[station].adopt_orphan(promise);
                self.release(station, promise);
            }
        }
        let lost = self.links[station].confirmed().filter(|(promise, _)| !held.contains(promise));
        let lost: Vec<(String, String)> = lost.map(|(p, r)| (p.into(), r.into())).collect();
        for (promise, reservation) in lost {
            self.links[station].forget(&promise);
            self.journal.begin();
            self.lost(&reservation, &promise);
        }
    }
}
