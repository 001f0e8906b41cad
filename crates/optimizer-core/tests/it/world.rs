//! A core, its ledger and some scripted stations, joined in memory.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use bytes::Bytes;
use jiff::Timestamp;
use swapgrid_model::{Now, Trips};
use swapgrid_optimizer_core::{CallId, Core, Effect, Input, Network, Policy, Replay, Tuning};
use swapgrid_proto::promise_digest;
use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;
use swapgrid_proto::v1::{self, event};
use swapgrid_scenario::Source;
use swapgrid_solver::Scenario;

/// Has `packs` full packs, ready `ready_in` seconds from now.
#[derive(Default)]
pub struct Station {
    pub node: String,
    pub packs: u32,
    pub ready_in: u32,
    pub energy_prices: Vec<f32>,
    pub promises: BTreeMap<String, v1::Ask>,
    pub declines: bool,
    pub cut_off: bool,
    pub store: String,
    pub outbox: Vec<v1::Event>,
    pub events: u64,
    pub swaps: u64,
    pub obeyed: (u64, u64),
    pub readiness: Option<v1::Readiness>,
    pub reports: u64,
}

impl Station {
    fn obey(&mut self, command: v1::Command) -> Option<v1::Outcome> {
        if (command.epoch, command.sequence) <= self.obeyed {
            return None;
        }
        self.obeyed = (command.epoch, command.sequence);
        self.promises.retain(|promise, _| !command.releases.contains(promise));
        self.outbox
            .retain(|e| command.acknowledged.as_ref().is_none_or(|a| e.sequence > a.sequence));
        self.readiness = command.readiness.or(self.readiness.take());
        let mut outcome = v1::Outcome::default();
        for ask in command.asks {
            let has_room = self.promises.contains_key(&ask.promise) || self.free() > 0;
            if has_room && !self.declines {
                self.promises.insert(ask.promise.clone(), ask);
            } else {
                outcome.declines.push(v1::Decline { promise: ask.promise, reason: "no".into() });
            }
        }
        let held =
            |promise: &String| v1::HeldPromise { promise: promise.clone(), pack: String::new() };
        outcome.holdings = command.list_holdings.then(|| v1::Holdings {
            promises: self.promises.keys().map(held).collect(),
            packs: Vec::new(),
            swaps: self.swaps,
        });
        Some(outcome)
    }

    pub fn free(&self) -> u32 {
        self.packs.saturating_sub(self.promises.len() as u32)
    }

    pub fn report(&mut self, outcome: Option<v1::Outcome>) -> v1::Report {
        self.reports += 1;
        let window =
            v1::Window { level_pct: 100.0, from_seconds: self.ready_in, until_seconds: None };
        v1::Report {
            latest: Some(v1::EventMark { store: self.store.clone(), sequence: self.events }),
            run: 1,
            sequence: self.reports,
            node: self.node.clone(),
            command_epoch: self.obeyed.0,
            command_sequence: self.obeyed.1,
            outcome,
            inventory: Some(v1::Inventory { packs: self.packs, ..Default::default() }),
            offers: vec![v1::Offer { packs: self.free(), windows: vec![window] }],
            energy_prices: self.energy_prices.clone(),
            promise_digest: self.promises.keys().fold(0, |all, id| all ^ promise_digest(id)),
            events: self.outbox.clone(),
            ..Default::default()
        }
    }

    /// Something happens to the one promise that it holds for this reservation.
    pub fn record(&mut self, reservation: &str, kind: event::Kind) {
        let ask =
            self.promises.values().find(|ask| ask.reservation == reservation).unwrap().clone();
        if !matches!(kind, event::Kind::Delayed(_)) {
            self.promises.remove(&ask.promise);
        }
        self.packs -= u32::from(matches!(kind, event::Kind::Swapped(_) | event::Kind::Broken(_)));
        self.swaps += u64::from(matches!(kind, event::Kind::Swapped(_)));
        self.events += 1;
        let (promise, reservation) = (ask.promise, ask.reservation);
        self.outbox.push(v1::Event {
            sequence: self.events,
            promise,
            reservation,
            kind: Some(kind),
        });
    }
}

pub struct World {
    pub core: Core,
    pub now: Now,
    pub stations: BTreeMap<String, Station>,
    pub ledger: VecDeque<(u64, Bytes)>,
    /// While set, an append waits in `unwritten`.
    pub ledger_stalls: bool,
    pub published: Vec<v1::Reservation>,
    pub commands: Vec<(String, v1::Command)>,
    pub caller: v1::Caller,
    /// What the next restart is given.
    pub network: Network,
    unwritten: Option<Bytes>,
    replies: BTreeMap<CallId, Reply>,
    calls: u64,
    tuning: Tuning,
}

fn source(example: &str) -> Source {
    let dir = format!("{}/../../examples/{example}", env!("CARGO_MANIFEST_DIR"));
    Source { dir: Some(dir.into()), ..Source::default() }
}

pub fn scenario(example: &str) -> Scenario {
    source(example).load_network().unwrap().scenario
}

pub fn greedy() -> Tuning {
    Tuning { policy: Policy::Greedy, ..Tuning::default() }
}

pub fn trip(origin: &str, destination: &str, soc_pct: f64) -> v1::Trip {
    let (origin, destination) = (origin.into(), destination.into());
    v1::Trip { origin, destination, soc_pct: Some(soc_pct), ..Default::default() }
}

pub fn stops(reservation: &v1::Reservation) -> Vec<&str> {
    reservation.legs.iter().map(|leg| leg.station.as_str()).collect()
}

pub fn broken() -> event::Kind {
    event::Kind::Broken(v1::Broken { reason: "the pack has failed".into() })
}

impl World {
    /// The five towns: A-B 80 km, B-C 120, C-D 160, B-E 30, E-C 110; stations sb, sc, sd and se.
    pub fn tiny() -> Self {
        Self::new("tiny", greedy())
    }

    pub fn new(example: &str, tuning: Tuning) -> Self {
        let scenario = scenario(example);
        Self::of(&scenario, source(example).load_forecast(&scenario.roads).unwrap(), tuning)
    }

    pub fn of(scenario: &Scenario, forecast: Option<Trips>, tuning: Tuning) -> Self {
        let network = Network::new(scenario, forecast);
        let station = |station: &swapgrid_model::Station| {
            let node = scenario.roads.node(station.node).id.clone();
            let (packs, store) = (station.stock.total(), "first".into());
            (station.id.clone(), Station { node, packs, store, ..Default::default() })
        };
        let now = Now { wall: "2026-01-05T08:00:00Z".parse().unwrap(), uptime: Duration::ZERO };
        let mut world = Self {
            core: Core::new(Replay::new(&network, &tuning), now),
            now,
            stations: scenario.stations.iter().map(station).collect(),
            ledger: VecDeque::new(),
            ledger_stalls: false,
            published: Vec::new(),
            commands: Vec::new(),
            caller: v1::Caller::default(),
            unwritten: None,
            replies: BTreeMap::new(),
            calls: 0,
            network,
            tuning,
        };
        world.settle();
        world
    }

    /// As after `kill -9`: what is not in the ledger is gone.
    pub fn restart(&mut self) {
        let mut replay = Replay::new(&self.network, &self.tuning);
        self.ledger.iter().for_each(|(_, entry)| replay.apply(entry).unwrap());
        (self.unwritten, self.ledger_stalls) = (None, false);
        self.core = Core::new(replay, self.now);
        self.pass(Duration::from_secs(4));
    }

    pub fn station(&mut self, id: &str) -> &mut Station {
        self.stations.get_mut(id).unwrap()
    }

    pub fn deliver(&mut self, station: &str, report: v1::Report) {
        let input = Input::Report { station: station.into(), report: Box::new(report) };
        self.core.handle(self.now, input).unwrap();
    }

    /// Performs effects until there are none, without time passing.
    pub fn settle(&mut self) {
        loop {
            let effects = self.core.poll(self.now);
            let entry = self.unwritten.take_if(|_| !self.ledger_stalls);
            if effects.is_empty() && entry.is_none() {
                return;
            }
            effects.into_iter().for_each(|effect| self.perform(effect));
            if let Some(entry) = entry {
                let sequence = self.ledger.back().map_or(1, |last| last.0 + 1);
                self.ledger.push_back((sequence, entry));
                self.core.handle(self.now, Input::Appended { sequence }).unwrap();
            }
        }
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::Reply(id, reply) => {
                assert!(self.replies.insert(id, reply.kind.unwrap()).is_none())
            }
            Effect::Publish { reservation, .. } => self.published.push(*reservation),
            Effect::Append(entry) => assert!(self.unwritten.replace(entry).is_none()),
            Effect::Trim { before } => self.ledger.retain(|&(sequence, _)| sequence >= before),
            Effect::Price(pricing) => {
                self.core.handle(self.now, Input::Priced(pricing.run().unwrap())).unwrap();
            }
            Effect::Command { station: id, command } => {
                self.commands.push((id.clone(), (*command).clone()));
                let station = self.station(&id);
                if let Some(outcome) = (!station.cut_off).then(|| station.obey(*command)).flatten()
                {
                    let report = station.report(Some(outcome));
                    self.deliver(&id, report);
                }
            }
        }
    }

    fn tick(&mut self, span: Duration) {
        self.now = Now { wall: self.now.wall + span, uptime: self.now.uptime + span };
    }

    pub fn heartbeats(&mut self) {
        for id in Vec::from_iter(self.stations.keys().cloned()) {
            if !self.station(&id).cut_off {
                let report = self.station(&id).report(None);
                self.deliver(&id, report);
            }
        }
        self.settle();
    }

    /// Lets time pass, with a report from each station at every step of at most 3 s.
    pub fn pass(&mut self, span: Duration) {
        let end = self.now.uptime + span;
        self.heartbeats();
        while self.now.uptime < end {
            let next = self.core.next_wake().min(end).min(self.now.uptime + Duration::from_secs(3));
            self.tick(next - self.now.uptime);
            self.heartbeats();
        }
    }

    pub fn minutes(&mut self, minutes: u64) {
        self.pass(Duration::from_secs(60 * minutes));
    }

    pub fn send(&mut self, kind: Call) -> CallId {
        self.calls += 1;
        let call =
            v1::Call { caller: Some(self.caller.clone()), kind: Some(kind), ..Default::default() };
        self.core.handle(self.now, Input::Call(CallId(self.calls), Box::new(call))).unwrap();
        CallId(self.calls)
    }

    pub fn has_reply(&self, id: CallId) -> bool {
        self.replies.contains_key(&id)
    }

    pub fn reply(&mut self, id: CallId) -> Reply {
        self.settle();
        for _ in 0..2000 {
            if let Some(reply) = self.replies.remove(&id) {
                return reply;
            }
            self.pass(Duration::from_millis(10));
        }
        panic!("no reply");
    }

    pub fn call(&mut self, kind: Call) -> Reply {
        let id = self.send(kind);
        self.reply(id)
    }

    pub fn reservation(&mut self, id: CallId) -> v1::Reservation {
        match self.reply(id) {
            Reply::Reservation(reservation) => reservation,
            other => panic!("{other:?}"),
        }
    }

    pub fn failure(&mut self, kind: Call) -> v1::Failure {
        match self.call(kind) {
            Reply::Failure(failure) => failure,
            other => panic!("{other:?}"),
        }
    }

    pub fn ask(&mut self, kind: Call) -> v1::Reservation {
        let id = self.send(kind);
        self.reservation(id)
    }

    pub fn reserve(&mut self, trip: v1::Trip) -> v1::Reservation {
        self.ask(reserve(&format!("request {}", self.calls), trip))
    }

    pub fn get(&mut self, id: &str) -> v1::Reservation {
        self.ask(get(id))
    }

    pub fn summary(&mut self) -> v1::Summary {
        let Reply::Summary(summary) = self.call(Call::Summary(Default::default())) else {
            panic!()
        };
        summary
    }

    pub fn listed_stations(&mut self) -> Vec<v1::Station> {
        let Reply::Stations(page) = self.call(Call::Stations(Default::default())) else { panic!() };
        page.stations
    }

    pub fn swap(&mut self, station: &str, reservation: &str, soc_pct: f64) {
        let pack = |serial: &str, soc_pct| {
            Some(v1::PackReading { serial: serial.into(), soc_pct, soh_pct: None })
        };
        let swap = v1::Swap {
            time: Some(self.now.wall.into()),
            handed_in: pack("used", soc_pct),
            handed_out: pack("fresh", 100.0),
            bill: 80.5,
            ..Default::default()
        };
        self.station(station).record(reservation, event::Kind::Swapped(swap));
    }

    pub fn after(&self, minutes: i64) -> Timestamp {
        self.now.wall + jiff::SignedDuration::from_mins(minutes)
    }
}

pub fn reserve(request_id: &str, trip: v1::Trip) -> Call {
    Call::Reserve(v1::ReserveRequest { trip: Some(trip), request_id: request_id.into() })
}

pub fn get(id: &str) -> Call {
    Call::Get(v1::GetReservationRequest { id: id.into() })
}

pub fn cancel(id: &str) -> Call {
    Call::Cancel(v1::CancelReservationRequest { id: id.into() })
}

pub fn progress(id: &str, node: &str, soc_pct: f64) -> Call {
    let (id, node) = (id.into(), node.into());
    Call::Progress(v1::ReportProgressRequest { id, node, position: None, soc_pct: Some(soc_pct) })
}
