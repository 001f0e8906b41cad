//! The network of a run, drawn from its seed. Roads are short and packs small, so that half an hour
//! holds trips of several swaps and packs that are handed in, recharged and handed out again.

use std::ops::Range;
use std::time::Duration;

use jiff::civil::time;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_charging::{Daily, Day, Tariff};
use swapgrid_model::{
    Costs, Curve, CurveForm, Km, Kw, Kwh, Money, NodeId, PackType, Rules, Soc, Station, Stock,
    Trips, VehicleModel,
};
use swapgrid_optimizer_core::{Policy, Tuning};
use swapgrid_roads::{Link, Node, Roads};
use swapgrid_solver::Scenario;
use swapgrid_station_core::Settings;

pub const START: Timestamp = Timestamp::constant(1_767_600_000, 0);
/// Drivers book, and faults strike, for this long.
pub const STORM: Duration = Duration::from_secs(15 * 60);

/// The road is a line of this many nodes, each a hop from the next.
pub const NODES: usize = 8;
const HOP: Km = Km(2.5);
pub const HOP_TIME: Duration = Duration::from_secs(90);
pub const HOP_PCT: f64 = 20.0;
const STATION_NODES: [u32; 4] = [1, 3, 4, 6];
pub const SWAP_TIME: Duration = Duration::from_secs(20);

/// The safeguard that is switched off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sabotage {
    None,
    EpochCheck,
    DuplicateCheck,
}

/// What a run dwells on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theme {
    Mixed,
    /// Trips of several swaps, whose promises are replaced while the driver is at the station. Only
    /// several mishaps together lead there, which chance alone seldom brings about.
    Replacements,
}

/// The one source of chance in a run.
pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.random_range(0..end as u32) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn millis(&mut self, range: Range<u64>) -> Duration {
        Duration::from_millis(self.0.random_range(range))
    }

    pub fn seconds(&mut self, range: Range<u64>) -> Duration {
        self.millis(range.start * 1000..range.end * 1000)
    }

    /// One of these spans, forward or back.
    pub fn skew(&mut self, seconds: &[i64]) -> SignedDuration {
        SignedDuration::from_secs(self.pick(seconds) * self.pick(&[-1, 1]))
    }
}

pub fn node_id(node: usize) -> String {
    format!("n{node}")
}

pub fn scenario(dice: &mut Dice, theme: Theme) -> Scenario {
    let points = [(0.0, 180.0), (60.0, 180.0), (100.0, 60.0)];
    let curve = Curve::new(CurveForm::Kw, &points, Kwh(10.0)).unwrap();
    let (per_km, reserve) = (Soc::from_pct(HOP_PCT / HOP.0), Soc::from_pct(10.0));
    let levels = [60.0, 80.0, 100.0].map(Soc::from_pct).into();
    let costs = Costs {
        detour_per_km: Money(1.0),
        charging_per_hour: Money(6.0),
        energy_per_kwh: Money(1.0),
        residual_per_kwh: Money(0.4),
        per_swap: Money(2.0),
    };
    let hops = (1..NODES as u32).map(|to| Link::new(NodeId(to - 1), NodeId(to), HOP));
    let station = |node| Station {
        id: format!("s{node}"),
        node: NodeId(node),
        stock: stock(dice, theme),
        charger: dice.pick(&[None, Some(Kw(120.0))]),
        site: dice.pick(&[None, Some(Kw(100.0)), Some(Kw(220.0))]),
        bays: dice.pick(&[None, Some(1), Some(2)]),
    };
    Scenario {
        name: "Faults".into(),
        currency: "EUR".into(),
        rules: Rules {
            vehicle: VehicleModel::using(per_km, curve.capacity()).unwrap(),
            pack: PackType::new(curve, levels).unwrap(),
            reserve,
            costs,
        },
        roads: Roads::new(
            (0..NODES).map(node_id).map(Node::new).collect(),
            hops.flat_map(|link| [link, link.reversed()]).collect(),
        ),
        stations: STATION_NODES.map(station).into(),
        trips: Trips::default(),
    }
}

fn stock(dice: &mut Dice, theme: Theme) -> Stock {
    let packs = Some(dice.pick(&[2, 3, 4, 6]));
    // With all packs at the lowest level, a promise of a fuller one means a wait.
    let are_low = theme == Theme::Replacements && dice.chance(0.6);
    Stock::new(packs, &[packs.filter(|_| are_low), None, None])
}

pub fn tuning(dice: &mut Dice, theme: Theme) -> Tuning {
    Tuning {
        policy: dice.pick(&[Policy::Greedy, Policy::Priced]),
        window_ms: dice.pick(&[0, 10, 500]),
        max_swaps: if theme == Theme::Mixed { dice.pick(&[1, 3, 3]) } else { 3 },
        grace_minutes: dice.pick(&[1, 2, 3]),
        lookahead_minutes: 10,
        reprice_seconds: 30,
        stale_seconds: 20,
        move_after_seconds: if theme == Theme::Mixed { dice.pick(&[30, 120]) } else { 30 },
        max_pending: dice.pick(&[2, 1000, 1000]),
        snapshot_after_kb: dice.pick(&[1, 16]),
        ..Tuning::default()
    }
}

pub fn settings(dice: &mut Dice, scenario: &Scenario, station: &Station) -> Settings {
    let (node, tariff) = (node_id(station.node.index()), dice.chance(0.1).then(tariff));
    let mut settings = Settings::for_station(station, &node, &scenario.rules, tariff);
    settings.swap_time = SWAP_TIME;
    settings.safety_margin = Duration::from_secs(30);
    settings.max_delay = Duration::from_secs(120);
    settings.swap_timeout = Duration::from_secs(60);
    settings.heartbeat = Duration::from_secs(6);
    settings.replan_pace = Duration::from_secs(30);
    settings.steady_clock = true;
    settings
}

/// Dear and cheap by turns, so that packs wait for their energy.
fn tariff() -> Tariff {
    let step =
        |n: i16| (time((n / 12) as i8, (n % 12 * 5) as i8, 0, 0), Money(f64::from(1 + n % 2)));
    let usual = Day::new((0..24 * 12).map(step).collect()).unwrap();
    Tariff::daily(Daily { zone: TimeZone::UTC, usual, seasons: Vec::new() }).unwrap()
}
