//! Seeded random scenarios.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_model::{
    Costs, Curve, CurveForm, Km, Kwh, Money, NodeId, PackType, Rules, Soc, Station, Stock, Trip,
    Trips, VehicleModel,
};
use swapgrid_roads::{Link, Node, Roads};
use swapgrid_solver::Scenario;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub nodes: u32,
    pub stations: u32,
    pub trips: u32,
    pub most_count: u32,
    pub most_stock: u32,
}

pub const SMALL: Shape = Shape { nodes: 7, stations: 4, trips: 14, most_count: 3, most_stock: 5 };

/// Roads may be one-way, unconnected, of no length or closed to through traffic. Half of the seeds
/// use round figures, which makes ties and trips that land exactly on the reserve.
pub fn scenario(seed: u64, shape: Shape) -> Scenario {
    let rng = &mut rng(seed);
    let is_round = rng.random_bool(0.5);
    let figure = |rng: &mut ChaCha8Rng, most: f64, step: f64| {
        let value = rng.random_range(0.0..most);
        if is_round { (value / step).round() * step } else { value }
    };
    let node = |rng: &mut ChaCha8Rng| NodeId(rng.random_range(0..shape.nodes));

    let closed = *[0.0, 0.0, 0.3].choose(rng).unwrap();
    let nodes = (0..shape.nodes)
        .map(|n| Node { through: !rng.random_bool(closed), ..Node::new(format!("n{n}")) })
        .collect();
    let mut links = Vec::new();
    for _ in 0..rng.random_range(shape.nodes..=2 * shape.nodes) {
        let link = Link::new(node(rng), node(rng), Km(figure(rng, 240.0, 40.0)));
        links.push(link);
        links.extend(rng.random_bool(0.8).then(|| link.reversed()));
    }

    let rules = rules(rng);
    let limited = *[0.0, 0.5, 1.0].choose(rng).unwrap();
    let stations = (0..shape.stations).map(|n| {
        let packs = |rng: &mut ChaCha8Rng| rng.random_range(0..=shape.most_stock);
        let is_limited = rng.random_bool(limited);
        let by_level: Vec<_> = (rules.pack.levels.iter())
            .map(|_| (is_limited && rng.random_bool(0.7)).then(|| packs(rng) / 2))
            .collect();
        let total = (!is_limited || rng.random_bool(0.5)).then(|| packs(rng));
        station(n, node(rng), Stock::new(total, &by_level))
    });
    let stations = stations.collect();

    let mut trips = Trips::default();
    for n in 0..shape.trips {
        let (soc, count) = (figure(rng, 70.0, 10.0) + 10.0, rng.random_range(1..=shape.most_count));
        let trip =
            Trip { origin: node(rng), destination: node(rng), soc: Soc::from_pct(soc), count };
        trips.push(&format!("t{n}"), trip, None);
    }
    let roads = Roads::new(nodes, links);
    Scenario { name: "random".into(), currency: "EUR".into(), rules, roads, stations, trips }
}

pub fn station(number: u32, node: NodeId, stock: Stock) -> Station {
    Station { id: format!("s{number}"), node, stock, charger: None, site: None, bays: None }
}

/// A residual value above the price of energy makes fuller packs the cheaper ones.
fn rules(rng: &mut ChaCha8Rng) -> Rules {
    let stepped = [(0.0, 60.0), (30.0, 200.0), (70.0, 150.0), (70.0, 20.0), (100.0, 90.0)];
    let curve = if rng.random_bool(0.5) {
        Curve::paper(Kwh(100.0))
    } else {
        Curve::new(CurveForm::Kw, &stepped, Kwh(100.0))
    };
    let levels: [&[f64]; 3] = [&[100.0], &[60.0, 80.0, 100.0], &[15.0, 40.0, 70.0, 90.0]];
    let levels = levels.choose(rng).unwrap().iter().map(|&pct| Soc::from_pct(pct)).collect();
    let pack = PackType::new(curve.unwrap(), levels).unwrap();
    let vehicle = VehicleModel::using(Soc(0.0025), pack.capacity()).unwrap();
    let mut cost = |choices: &[f64]| Money(*choices.choose(rng).unwrap());
    let costs = Costs {
        detour_per_km: cost(&[0.0, 1.0, 1.0]),
        charging_per_hour: cost(&[0.0, 1.0, 60.0]),
        energy_per_kwh: cost(&[0.0, 1.0, 1.0]),
        residual_per_kwh: cost(&[0.0, 0.4, 1.5]),
        per_swap: cost(&[0.0, 0.0, 7.0]),
    };
    Rules { pack, vehicle, reserve: Soc(0.2), costs }
}

/// Full packs only, 320 km of range, and the paper's costs.
pub fn plain_rules() -> Rules {
    let curve = Curve::paper(Kwh(100.0)).unwrap();
    let pack = PackType::new(curve, vec![Soc::FULL]).unwrap();
    let vehicle = VehicleModel::using(Soc(0.0025), pack.capacity()).unwrap();
    let [detour_per_km, charging_per_hour, energy_per_kwh] = [Money(1.0); 3];
    let (residual_per_kwh, per_swap) = (Money(0.4), Money::ZERO);
    let costs =
        Costs { detour_per_km, charging_per_hour, energy_per_kwh, residual_per_kwh, per_swap };
    Rules { pack, vehicle, reserve: Soc(0.2), costs }
}
