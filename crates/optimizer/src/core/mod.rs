//! The leading optimizer as a state machine. It is given the time and an [`Input`], and gives
//! [`Effect`]s; it has no clock, socket or file of its own.

mod attempt;
mod audit;
mod calls;
mod commands;
mod counting;
mod events;
mod link;
mod lookahead;
mod records;
mod recovery;
mod reports;
mod requests;
mod snapshot;
mod views;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use attempt::Attempts;
use audit::AuditRun;
use bytes::Bytes;
use jiff::Timestamp;
use link::Link;
use lookahead::Lookahead;
use snapshot::Snapshots;
use swapgrid_model::{Now, Rules, Trips};
use swapgrid_proto::{Invalid, v1};
use swapgrid_roads::{Roads, RouteCache};
use swapgrid_solver::{Prices, Pricing, Scenario};

use crate::Tuning;
use crate::dispatch::{Dispatcher, Supply};
use crate::ledger::{Book, Journal, Packs, Replay};

/// What an optimizer is told of its network before any station reports.
#[derive(Clone, Debug)]
pub struct Network {
    name: String,
    currency: String,
    rules: Arc<Rules>,
    roads: Arc<Roads>,
    /// The id and the node of each station that is expected. Others may join.
    stations: Vec<(String, String)>,
    forecast: Option<Arc<Trips>>,
}

impl Network {
    pub fn new(scenario: &Scenario, forecast: Option<Trips>) -> Self {
        let node = |node| scenario.roads.node(node).id.clone();
        Self {
            name: scenario.name.clone(),
            currency: scenario.currency.clone(),
            rules: Arc::new(scenario.rules.clone()),
            roads: Arc::new(scenario.roads.clone()),
            stations: scenario.stations.iter().map(|s| (s.id.clone(), node(s.node))).collect(),
            forecast: forecast.map(Arc::new),
        }
    }
}

/// The caller's own name for a call, which comes back with the reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId(pub u64);

#[derive(Debug)]
pub enum Input {
    Call(CallId, Box<v1::Call>),
    Report {
        station: String,
        report: Box<v1::Report>,
    },
    /// The last [`Effect::Append`] is stored, at this place in the ledger.
    Appended {
        sequence: u64,
    },
    /// What the last [`Effect::Price`] came to.
    Priced(Prices),
}

#[derive(Debug)]
pub enum Effect {
    /// Every call gets exactly one.
    Reply(CallId, Box<v1::Reply>),
    /// A change that is in the ledger, for those who watch the reservation, with its status before.
    Publish {
        reservation: Box<v1::Reservation>,
        before: v1::Status,
        traceparent: String,
    },
    Command {
        station: String,
        command: Box<v1::Command>,
    },
    /// Only directly after the entries that this core knows of. If that fails, the core is deposed
    /// and must be dropped.
    Append(Bytes),
    /// The entries before this one are no longer needed.
    Trim {
        before: u64,
    },
    /// To be run on another thread.
    Price(Box<Pricing>),
}

/// What may happen only once the changes before it are in the ledger.
enum Deferred {
    Effect(Effect),
    Lead { epoch: u64 },
    Release { station: usize, promise: String },
    Acknowledge { station: usize, mark: v1::EventMark },
    SnapshotStarted,
    SnapshotEnded,
}

/// Figures for the metrics.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub epoch: u64,
    pub open_reservations: usize,
    pub pending_requests: usize,
    pub stations: usize,
    pub stations_online: usize,
}

pub struct Core {
    network: Network,
    tuning: Tuning,
    atlas: RouteCache,
    now: Now,
    /// Written into entries. Commands carry it once it is `proven` by one of them being stored.
    epoch: u64,
    proven_epoch: Option<u64>,
    /// Until then, requests wait for the stations' first answers.
    warming_until: Option<Duration>,
    book: Book,
    packs: Packs,
    journal: Journal<Deferred>,
    snapshots: Snapshots,
    /// One of each for every station, at the same place.
    links: Vec<Link>,
    supplies: Vec<Supply>,
    places: BTreeMap<String, usize>,
    /// The links that may have something to send.
    stirred: BTreeSet<usize>,
    /// When each command runs out of time, with its link and sequence; earliest first.
    timeouts: VecDeque<(Duration, usize, u64)>,
    attempts: Attempts,
    audit: Option<AuditRun>,
    lookahead: Option<Lookahead>,
    swept: Now,
    effects: Vec<Effect>,
    #[cfg(feature = "sabotage")]
    counts_repeats: bool,
}

/// How often the core looks for silent stations, overdue reservations and stale prices.
const SWEEP: Duration = Duration::from_secs(5);

impl Core {
    /// Takes the lead from where the ledger stands.
    pub fn new(network: Network, tuning: Tuning, replay: Replay, now: Now) -> Self {
        let Replay { epoch, book, packs, mut stations, bytes } = replay;
        for (id, node) in &network.stations {
            let expected =
                v1::StationRecord { id: id.clone(), node: node.clone(), ..<_>::default() };
            stations.entry(id.clone()).or_insert(expected);
        }
        let mut core = Self {
            atlas: RouteCache::new(Arc::clone(&network.roads)),
            lookahead: Lookahead::new(&network, &tuning, &book),
            warming_until: Some(now.uptime + tuning.answer_timeout()),
            network,
            tuning,
            now,
            epoch,
            proven_epoch: None,
            book,
            packs,
            journal: Journal::new(),
            snapshots: Snapshots::new(bytes),
            links: Vec::new(),
            supplies: Vec::new(),
            places: BTreeMap::new(),
            stirred: BTreeSet::new(),
            timeouts: VecDeque::new(),
            attempts: Attempts::default(),
            audit: None,
            swept: now,
            effects: Vec::new(),
            #[cfg(feature = "sabotage")]
            counts_repeats: false,
        };
        for record in stations.into_values() {
            core.add_station(record);
        }
        for reservation in core.book.open().filter_map(|record| record.reservation) {
            for leg in records::promised(&reservation) {
                if let Some(&station) = core.places.get(&leg.station) {
                    core.links[station].confirm(&leg.promise, &reservation.id);
                }
            }
        }
        core.take_epoch_above(epoch);
        core
    }

    /// A report that makes no sense is refused whole, for the caller to set aside.
    pub fn handle(&mut self, now: Now, input: Input) -> Result<(), Invalid> {
        self.now = now;
        match input {
            Input::Call(id, call) => self.call(id, *call),
            Input::Report { station, report } => self.report(&station, *report)?,
            Input::Appended { sequence } => {
                self.journal.committed();
                self.snapshots.appended(sequence);
                self.run_deferred();
            }
            Input::Priced(prices) => self.set_prices(&prices),
        }
        Ok(())
    }

    /// Does what is due. Call it after one or more inputs, and at [`Core::next_wake`].
    pub fn poll(&mut self, now: Now) -> Vec<Effect> {
        self.now = now;
        self.expire_commands();
        if self.is_warm() {
            self.warming_until = None;
            self.close_window();
            self.reprice();
        }
        let jumped = now.wall.duration_since(self.swept.wall).unsigned_abs() > 12 * SWEEP;
        if now.uptime >= self.swept.uptime + SWEEP || jumped {
            self.sweep();
            self.swept = now;
        }
        self.write_snapshot();
        self.run_deferred();
        self.send_commands();
        if let Some(entry) = self.journal.next_entry(self.epoch) {
            self.snapshots.count(entry.len());
            self.effects.push(Effect::Append(entry));
        }
        std::mem::take(&mut self.effects)
    }

    /// The uptime by which [`Core::poll`] must be called again, if no input comes first.
    pub fn next_wake(&self) -> Duration {
        let window = match self.warming_until {
            Some(until) => Some(until).filter(|&until| until > self.now.uptime),
            None => self.attempts.window_closes(),
        };
        let timeout = self.timeouts.front().map(|&(time, ..)| time);
        window.into_iter().chain(timeout).fold(self.swept.uptime + SWEEP, Ord::min)
    }

    /// Whether it decides requests: it leads, and has heard from the stations or waited for them.
    pub fn is_warm(&self) -> bool {
        let all_answered = || self.links.iter().all(|link| link.answers() || link.record.retired);
        self.proven_epoch.is_some()
            && self.warming_until.is_none_or(|until| self.now.uptime >= until || all_answered())
    }

    /// Whether no call waits for a decision or for the ledger.
    pub fn is_idle(&self) -> bool {
        self.attempts.is_empty() && self.journal.is_idle()
    }

    pub fn load(&self) -> Load {
        let online = self.supplies.iter().filter(|supply| supply.is_online(self.now.uptime));
        Load {
            epoch: self.epoch,
            open_reservations: self.book.open_count(),
            pending_requests: self.attempts.len(),
            stations: self.links.iter().filter(|link| !link.record.retired).count(),
            stations_online: online.count(),
        }
    }

    /// Counts an event each time that it is reported, so that a test can show that it notices.
    #[cfg(feature = "sabotage")]
    pub fn skip_duplicate_check(&mut self) {
        self.counts_repeats = true;
    }

    fn take_epoch_above(&mut self, epoch: u64) {
        self.epoch = epoch.saturating_add(1);
        self.journal.batch();
        self.journal.after_commit(Deferred::Lead { epoch: self.epoch });
    }

    fn run_deferred(&mut self) {
        for deferred in self.journal.take_ready() {
            match deferred {
                Deferred::Effect(effect) => self.effects.push(effect),
                Deferred::Lead { epoch } => {
                    self.proven_epoch = Some(epoch);
                    (0..self.links.len()).for_each(|station| self.stir(station).probe());
                }
                Deferred::Release { station, promise } => self.stir(station).release(promise),
                Deferred::Acknowledge { station, mark } => self.stir(station).acknowledge(mark),
                Deferred::SnapshotStarted => self.snapshots.started(),
                Deferred::SnapshotEnded => {
                    self.effects.push(Effect::Trim { before: self.snapshots.ended() });
                }
            }
        }
    }

    /// A link, to be given something to send.
    fn stir(&mut self, station: usize) -> &mut Link {
        self.stirred.insert(station);
        &mut self.links[station]
    }

    fn dispatcher(&self) -> Dispatcher<'_> {
        Dispatcher {
            atlas: &self.atlas,
            stations: &self.supplies,
            uptime: self.now.uptime,
            wait_per_minute: self.tuning.wait_cost(&self.network.rules.costs),
        }
    }
}

/// A time that the optimizer itself wrote.
fn instant(time: Option<swapgrid_proto::Time>) -> Timestamp {
    time.and_then(|time| time.timestamp()).unwrap_or_default()
}
