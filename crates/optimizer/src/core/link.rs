//! The optimizer's side of the exchange with one station: the promises that it should hold, and
//! what is still to be sent. One command is in flight at a time.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_proto::limits::COMMAND_ITEMS;
use swapgrid_proto::{promise_digest, v1};

/// A command that gets no answer is sent this many times before the station counts as silent.
const TRIES: u8 = 2;

pub struct Link {
    pub record: v1::StationRecord,
    /// The uptime at its newest report, or when this leader learnt of the station.
    pub heard: Duration,
    /// The run and sequence of that report.
    pub order: (u64, u64),
    pub inventory: Option<v1::Inventory>,
    /// Commands in a row without an answer; `TRIES` until the first answer.
    misses: u8,
    promises: BTreeMap<String, Hold>,
    digest: u64,
    ending: usize,
    sequence: u64,
    in_flight: Option<Sent>,
    next: Work,
    probing: bool,
}

struct Hold {
    reservation: String,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Sent to the station, and not in the ledger.
    Asked,
    Confirmed,
    /// To be released.
    Ending,
}

pub struct Ask {
    pub message: v1::Ask,
    /// The try of the attempt that waits for the answer.
    pub ticket: u64,
    /// The level and the due time of a new promise. `None` for one that is only widened.
    pub takes: Option<(usize, Timestamp)>,
}

#[derive(Default)]
struct Work {
    asks: Vec<Ask>,
    releases: Vec<String>,
    acknowledged: Option<v1::EventMark>,
    list_holdings: bool,
    readiness: Option<v1::Readiness>,
}

struct Sent {
    epoch: u64,
    work: Work,
}

impl Link {
    pub fn new(record: v1::StationRecord, uptime: Duration) -> Self {
        Self {
            record,
            heard: uptime,
            order: (0, 0),
            inventory: None,
            misses: TRIES,
            promises: BTreeMap::new(),
            digest: 0,
            ending: 0,
            sequence: 0,
            in_flight: None,
            next: Work::default(),
            probing: false,
        }
    }

    /// Whether commands get through to it, and its answers back.
    pub fn answers(&self) -> bool {
        self.misses < TRIES
    }

    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    pub fn state(&self, promise: &str) -> Option<State> {
        self.promises.get(promise).map(|hold| hold.state)
    }

    /// Each confirmed promise, with its reservation.
    pub fn confirmed(&self) -> impl Iterator<Item = (&str, &str)> {
        let confirmed = self.promises.iter().filter(|(_, hold)| hold.state == State::Confirmed);
        confirmed.map(|(promise, hold)| (promise.as_str(), hold.reservation.as_str()))
    }

    /// Whether a pack is about to come free.
    pub fn is_releasing(&self) -> bool {
        self.ending > 0
    }

    /// Whether the station's promises are known to differ from those that it should hold.
    pub fn disagrees_with(&self, digest: u64) -> bool {
        self.in_flight.is_none() && self.digest != digest
    }

    pub fn has_asks_in_flight(&self) -> bool {
        self.in_flight.as_ref().is_some_and(|sent| !sent.work.asks.is_empty())
    }

    /// The level and due time of each new promise that is yet to be sent.
    pub fn queued(&self) -> impl Iterator<Item = (usize, Timestamp)> {
        self.next.asks.iter().filter_map(|ask| ask.takes)
    }

    pub fn confirm(&mut self, promise: &str, reservation: &str) {
        self.hold(promise, reservation, State::Confirmed);
    }

    /// Marks a promise for release, which must then wait for the ledger. An ask for it that has not
    /// been sent is dropped. Gives whether the station may hold it.
    pub fn end(&mut self, promise: &str) -> bool {
        self.next.asks.retain(|ask| ask.message.promise != promise);
        let is_held = self.state(promise).is_some_and(|state| state != State::Ending);
        if is_held {
            self.hold(promise, "", State::Ending);
        }
        is_held
    }

    /// A promise that the station holds and nobody knows of.
    pub fn adopt_orphan(&mut self, promise: &str) {
        self.hold(promise, "", State::Asked);
    }

    fn hold(&mut self, promise: &str, reservation: &str, state: State) {
        self.forget(promise);
        self.digest ^= promise_digest(promise);
        self.ending += usize::from(state == State::Ending);
        self.promises.insert(promise.into(), Hold { reservation: reservation.into(), state });
    }

    /// The station no longer holds it.
    pub fn forget(&mut self, promise: &str) {
        if let Some(hold) = self.promises.remove(promise) {
            self.digest ^= promise_digest(promise);
            self.ending -= usize::from(hold.state == State::Ending);
        }
    }

    pub fn ask(&mut self, ask: Ask) {
        self.next.asks.push(ask);
    }

    pub fn release(&mut self, promise: String) {
        self.next.releases.push(promise);
    }

    pub fn acknowledge(&mut self, mark: v1::EventMark) {
        self.next.acknowledged = Some(mark);
    }

    pub fn list_holdings(&mut self) {
        self.next.list_holdings = true;
    }

    pub fn keep_ready(&mut self, readiness: v1::Readiness) {
        self.next.readiness = Some(readiness);
    }

    /// Has a command sent even if there is nothing to say, or the station is silent.
    pub fn probe(&mut self) {
        self.probing = true;
    }

    pub fn next_command(&mut self, epoch: u64, now: Timestamp) -> Option<v1::Command> {
        let wanted = self.probing || (self.answers() && !self.next.is_empty());
        if self.in_flight.is_some() || !wanted {
            return None;
        }
        self.probing = false;
        let mut work = std::mem::take(&mut self.next);
        self.next.asks = work.asks.split_off(work.asks.len().min(COMMAND_ITEMS));
        self.next.releases = work.releases.split_off(work.releases.len().min(COMMAND_ITEMS));
        // A low level first, since a pack that could keep it can be charged for a higher one too.
        work.asks.sort_by_key(|ask| ask.takes);
        for ask in work.asks.iter().filter(|ask| ask.takes.is_some()) {
            self.hold(&ask.message.promise, &ask.message.reservation, State::Asked);
        }
        self.sequence += 1;
        let command = v1::Command {
            epoch,
            sequence: self.sequence,
            sent: Some(now.into()),
            releases: work.releases.clone(),
            asks: work.asks.iter().map(|ask| ask.message.clone()).collect(),
            acknowledged: work.acknowledged.clone(),
            list_holdings: work.list_holdings,
            readiness: work.readiness.clone(),
        };
        self.in_flight = Some(Sent { epoch, work });
        Some(command)
    }

    /// If `report` answers the command in flight, gives that command's asks.
    pub fn answered(&mut self, report: &v1::Report) -> Option<Vec<Ask>> {
        let obeyed = (report.command_epoch, report.command_sequence);
        let is_answer = |sent: &mut Sent| obeyed == (sent.epoch, self.sequence);
        report.outcome.as_ref()?;
        let Sent { work, .. } = self.in_flight.take_if(is_answer)?;
        (self.misses, self.probing) = (0, false);
        work.releases.iter().for_each(|promise| self.forget(promise));
        Some(work.asks)
    }

    /// Gives up on the command of this sequence, if it is still in flight, and queues its work
    /// again. If the station now counts as silent, gives the asks that have thereby failed.
    pub fn timed_out(&mut self, sequence: u64) -> Option<Vec<Ask>> {
        let Sent { work, .. } = self.in_flight.take_if(|_| sequence == self.sequence)?;
        let is_wanted =
            |ask: &Ask| self.state(&ask.message.promise).is_some_and(|s| s != State::Ending);
        let asks: Vec<Ask> = work.asks.into_iter().filter(is_wanted).collect();
        self.next.asks.splice(0..0, asks);
        self.next.releases.extend(work.releases);
        self.next.acknowledged = self.next.acknowledged.take().or(work.acknowledged);
        self.next.list_holdings |= work.list_holdings;
        self.next.readiness = self.next.readiness.take().or(work.readiness);
        self.misses = (self.misses + 1).min(TRIES);
        (!self.answers()).then(|| std::mem::take(&mut self.next.asks))
    }
}

impl Work {
    fn is_empty(&self) -> bool {
        self.asks.is_empty()
            && self.releases.is_empty()
            && self.acknowledged.is_none()
            && !self.list_holdings
            && self.readiness.is_none()
    }
}
