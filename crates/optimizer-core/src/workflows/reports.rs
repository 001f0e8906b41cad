//! Takes in a station's report: its answer to a command, its events, its offers and its holdings.

use std::collections::BTreeSet;
use std::mem::take;

use swapgrid_proto::check;
use swapgrid_proto::limits::STATION_PROMISES;

use super::booking::{Answer, Booking};
use super::{events, recovery};
use crate::domain::command::Ask;
use crate::domain::report::{CommandOutcome, Event, EventKind, Holdings, Report};
use crate::domain::station::EventMark;
use crate::ids::{PromiseId, StationIndex};
use crate::parts::attempts::Cause;
use crate::parts::audit::Auditor;
use crate::parts::journal::{Deferred, Journal};
use crate::parts::pack_histories::PackHistories;
use crate::parts::stations::{Receipt, Silence};

/// The intake of one report.
pub struct Intake<'a> {
    pub station: StationIndex,
    pub booking: Booking<'a>,
    pub journal: &'a mut Journal,
    pub packs: &'a mut PackHistories,
    pub auditor: &'a mut Auditor,
}

impl Intake<'_> {
    pub fn run(mut self, mut report: Report) {
        let (cx, station) = (self.booking.cx, self.station);
        let Receipt { answered, is_newest } = self.booking.stations[station].receive(
            &mut self.journal.transaction(),
            &report,
            cx.now,
        );
        let is_answer = answered.is_some();
        let CommandOutcome { declines, holdings } =
            report.outcome.take().filter(|_| is_answer).unwrap_or_default();

        self.weigh_answers(&answered.unwrap_or_default(), &declines);
        let caught_up = self.count_events(&report.latest, take(&mut report.events));
        if is_newest {
            self.hear(&report);
        }
        let station = &mut self.booking.stations[station];
        if is_newest || is_answer {
            report.terms.tariff.take_if(|_| !cx.tuning.follow_tariffs);
            station.set_offers(report.offers, report.terms);
        }
        match holdings {
            Some(holdings) if caught_up => self.reconcile(&holdings, report.latest.sequence),
            Some(_) => station.list_holdings(),
            None if is_newest && caught_up && station.is_out_of_step(report.promise_digest) => {
                station.list_holdings();
            }
            None => {}
        }
    }

    fn weigh_answers(&mut self, asks: &[Ask], declines: &[(PromiseId, String)]) {
        for ask in asks {
            let decline = declines.iter().find(|(promise, _)| *promise == ask.promise.id);
            if let Some((promise, reason)) = decline {
                let station = &mut self.booking.stations[self.station];
                let id = station.id().as_str();
                tracing::debug!(station = id, promise = promise.as_str(), reason, "declined");
                if ask.is_new {
                    station.forget(promise);
                }
            }
            let answer = decline.map_or(Answer::Promised, |_| Answer::Declined);
            self.booking.answered(&mut self.journal.transaction(), self.station, ask, answer);
        }
    }

    /// Applies the events that are new, and gives whether all up to `latest` are now counted.
    fn count_events(&mut self, latest: &EventMark, events: Vec<Event>) -> bool {
        let Self { station, ref mut booking, ref mut journal, ref mut packs, .. } = *self;
        let store = &latest.store;
        let dropped = events.first().map_or(latest.sequence, |it| it.sequence.saturating_sub(1));
        booking.stations[station].note_dropped(&mut journal.transaction(), store, dropped);
        let acknowledges = !events.is_empty();
        for event in events {
            let tx = &mut journal.transaction();
            if !booking.stations.count_event(tx, station, store, &event) {
                continue;
            }
            match &event.kind {
                EventKind::Swapped(swap) => packs.record(tx, swap),
                EventKind::BadSwap(error) => {
                    let (id, sequence) = (booking.stations[station].id().as_str(), event.sequence);
                    tracing::warn!(station = id, sequence, %error, "swap set aside");
                }
                _ => {}
            }
            events::apply(booking, tx, station, event);
        }
        let sequence = booking.stations[station].counted(store);
        if acknowledges {
            let mark = EventMark { store: store.clone(), sequence };
            journal.transaction().after_commit(Deferred::Acknowledge(station, mark));
        }
        sequence >= latest.sequence
    }

    fn hear(&mut self, report: &Report) {
        let (cx, station) = (self.booking.cx, &mut self.booking.stations[self.station]);
        station.hear(report, cx.now.uptime, cx.tuning.stale_after());
        if station.record().node != report.node {
            station.move_to(&mut self.journal.transaction(), report.node.clone());
            let moved = (self.station, Cause::Moved);
            recovery::review_all_at(&mut self.booking, self.journal, moved, |_, _| true);
        }
    }

    /// Releases what the station holds beyond the ledger, and replaces what it has lost. Every
    /// event up to `latest` has been counted.
    fn reconcile(&mut self, holdings: &Holdings, latest: u64) {
        let Self { station, ref mut booking, ref mut journal, ref mut auditor, .. } = *self;
        let tx = &mut journal.transaction();
        booking.stations[station].close_gap(tx, latest, holdings.swaps);
        auditor.compare(tx, booking.stations, station, (holdings, latest));

        let listed = holdings.promises.iter().take(STATION_PROMISES);
        let held: BTreeSet<&PromiseId> = listed.map(|(promise, _)| promise).collect();
        for &promise in &held {
            let is_known = booking.stations[station].promises().contains(promise);
            if !is_known && check::id("promise", promise.as_str()).is_ok() {
                booking.stations[station].release_orphan(tx, promise);
            }
        }
        let confirmed = booking.stations[station].promises().confirmed_list();
        for (promise, id) in confirmed.iter().filter(|(promise, _)| !held.contains(promise)) {
            let tx = &mut journal.transaction();
            booking.stations[station].forget(promise);
            match recovery::affected(booking, tx, id, promise) {
                Some(lost) if lost.hold_until < booking.cx.now.wall => {
                    recovery::end_unheard(booking, tx, lost.reservation);
                }
                Some(lost) => {
                    recovery::interrupt(booking, tx, lost, "the station has lost the promise")
                }
                None => {}
            }
        }
    }
}

/// What follows when a report that should have answered a command does not come.
pub fn expire_commands(booking: &mut Booking, journal: &mut Journal, auditor: &mut Auditor) {
    let uptime = booking.cx.now.uptime;
    while let Some(Silence { station, failed }) = booking.stations.next_silence(uptime) {
        for ask in &failed {
            booking.answered(&mut journal.transaction(), station, ask, Answer::Silence);
        }
        auditor.note_silent(&mut journal.transaction(), &booking.stations[station]);
    }
}
