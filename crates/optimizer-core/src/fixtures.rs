//! Small values for the tests of single parts.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{
    Cost, Costs, Curve, Km, Kwh, LevelId, Money, NodeId, Now, PackType, Rules, Soc, Trips,
    VehicleModel,
};
use swapgrid_roads::{Link, Node, Roads};
use swapgrid_solver::Scenario;

use crate::dispatch::Terms;
use crate::domain::command::{Ask, CommandNumber};
use crate::domain::leg::{Leg, LegState, Promise};
use crate::domain::network::Network;
use crate::domain::report::{Report, ReportNumber};
use crate::domain::reservation::{Reservation, State, Totals};
use crate::domain::station::{EventMark, StationRecord};
use crate::domain::swap::{PackReading, Swap};
use crate::domain::trip::{Fix, Place, Trip};
use crate::domain::units::{Minutes, Percent};
use crate::ids::StationIndex;
use crate::parts::journal::{Deferred, Journal};
use crate::parts::stations::Stations;
use crate::wire::{self, Entry};

pub const SB: StationIndex = StationIndex(0);
pub const SC: StationIndex = StationIndex(1);

pub fn minute(minutes: i64) -> Timestamp {
    "2026-01-05T08:00:00Z".parse::<Timestamp>().unwrap() + SignedDuration::from_mins(minutes)
}

pub fn second(seconds: u64) -> Now {
    let uptime = Duration::from_secs(seconds);
    Now { wall: minute(0) + uptime, uptime }
}

/// Three towns in a line, 100 km apart.
pub fn network() -> Network {
    network_of(["A", "B", "C"], &[60.0, 100.0])
}

pub fn network_of(towns: [&str; 3], levels_pct: &[f64]) -> Network {
    let levels = levels_pct.iter().map(|&pct| Soc::from_pct(pct)).collect();
    let pack = PackType::new(Curve::paper(Kwh(100.0)).unwrap(), levels).unwrap();
    let vehicle = VehicleModel { per_km: Kwh(0.25) };
    let links = [0, 1].map(|from| Link::new(NodeId(from), NodeId(from + 1), Km(100.0)));
    let scenario = Scenario {
        name: "Three towns".into(),
        currency: "EUR".into(),
        rules: Rules::new(pack, vehicle, Soc(0.2), Costs::default()).unwrap(),
        roads: Roads::new(towns.map(Node::new).into(), links.into()),
        stations: Vec::new(),
        trips: Trips::default(),
    };
    Network::new(&scenario, None)
}

/// [`SB`] and [`SC`], which have not reported yet.
pub fn stations(open: impl IntoIterator<Item = Reservation>) -> Stations {
    let record =
        |(id, node): (&str, _)| StationRecord::new(id.into(), network().node(NodeId(node)));
    Stations::new([("sb", 1), ("sc", 2)].map(record), open, Duration::ZERO)
}

pub fn promise(id: &str) -> Promise {
    Promise { id: id.into(), hold_until: minute(75) }
}

/// From A to C for the caller `blue`, with the promise `{id}-1` of a full pack at [`SB`].
pub fn assigned(id: &str) -> Reservation {
    let network = network();
    let [a, b, c] = [0, 1, 2].map(|node| network.node(NodeId(node)));
    let trip = Trip {
        origin: Place::Node(a.clone()),
        destination: Place::Node(c.clone()),
        soc: Percent(50.0),
        depart: None,
        per_km: None,
        destination_soc: None,
        max_wait: None,
        vehicle: "van".into(),
    };
    let leg = Leg {
        station: "sb".into(),
        node: b,
        level: network.level(LevelId(1)),
        arrival: minute(60),
        arrival_soc: Soc(0.25),
        wait: Minutes(0.0),
        price: Money(75.1),
        state: LegState::Promised(promise(&format!("{id}-1"))),
    };
    let cost = Cost { detour: Money(0.1), recharge: leg.price, residual: Money(30.0) };
    Reservation {
        id: id.into(),
        caller: "blue".into(),
        state: State::Assigned,
        legs: vec![leg],
        totals: Some(Totals { detour: Km(0.1), cost }),
        ..Reservation::new(&network, trip, Fix::new(a, Soc(0.5), minute(0)), c)
    }
}

pub fn ask(promise_id: &str) -> Ask {
    Ask {
        promise: promise(promise_id),
        is_new: true,
        ticket: 1,
        reservation: "r".into(),
        vehicle: String::new(),
        level: LevelId(1),
        due: minute(60),
        incoming_soc: Soc(0.25),
        rates: Costs::default(),
        traceparent: String::new(),
    }
}

/// At [`SB`], which hands out the pack `serial`.
pub fn swap(promise: &str, serial: &str, time: Timestamp) -> Swap {
    Swap {
        station: "sb".into(),
        promise: promise.into(),
        time,
        handed_in: None,
        handed_out: Some(PackReading { serial: serial.into(), soc: Percent(99.6), health: None }),
        bill: Money(70.0),
    }
}

/// From [`SB`], with nothing to say.
pub fn report(store: &str, sequence: u64) -> Report {
    Report {
        station: "sb".into(),
        node: network().node(NodeId(1)),
        latest: EventMark { store: store.into(), sequence: 0 },
        number: ReportNumber { run: 1, sequence },
        obeyed: CommandNumber { epoch: 0, sequence: 0 },
        outcome: None,
        inventory: None,
        offers: Vec::new(),
        terms: Terms::default(),
        promise_digest: 0,
        events: Vec::new(),
    }
}

/// Stores every entry that waits. Gives them, and what has waited for them.
pub fn commit(journal: &mut Journal) -> (Vec<Entry>, Vec<Deferred>) {
    let mut entries = Vec::new();
    while let Some(entry) = journal.next_entry(1) {
        entries.push(wire::read_entry(&network(), &entry).unwrap());
        journal.committed();
    }
    (entries, journal.take_ready())
}
