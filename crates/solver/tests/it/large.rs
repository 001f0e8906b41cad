//! Cases large enough for threads, samples and landmarks.

use rand::Rng;
use swapgrid_model::{Km, NodeId};
use swapgrid_roads::{Direction, Link, Node, Roads, Search};
use swapgrid_solver::{Method, Status, solve};

use crate::audit::assert_close;
use crate::cases::{Shape, rng, scenario};

#[test]
fn the_plan_does_not_depend_on_the_number_of_cores() {
    let shape = Shape { nodes: 15, stations: 10, trips: 20_000, most_count: 2, most_stock: 1500 };
    let scenario = scenario(2, shape);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&scenario, Method::Flow).unwrap())
    });
    assert!(one.totals.vehicles.assigned > 0);
    assert_eq!(one.totals, three.totals);
    assert_eq!(one.proof, three.proof);
    assert!(one.rows().eq(three.rows()));
}

#[test]
fn trips_scattered_over_a_large_network_are_measured_against_their_shortest_roads() {
    const WIDTH: u32 = 72;
    let shape =
        Shape { nodes: WIDTH * WIDTH, stations: 6, trips: 130, most_count: 1, most_stock: 40 };
    let (mut scenario, rng) = (scenario(1, shape), &mut rng(1));
    let mut links = Vec::new();
    for node in 0..shape.nodes {
        let east = ((node + 1) % WIDTH > 0).then_some(node + 1);
        for other in east.into_iter().chain((node + WIDTH < shape.nodes).then_some(node + WIDTH)) {
            let link = Link::new(NodeId(node), NodeId(other), Km(rng.random_range(1.0..5.0)));
            links.push(link);
            links.extend(rng.random_bool(0.9).then(|| link.reversed()));
        }
    }
    scenario.roads =
        Roads::new((0..shape.nodes).map(|n| Node::new(n.to_string())).collect(), links);

    let plan = solve(&scenario, Method::Flow).unwrap();
    assert!(plan.totals.vehicles.assigned > 0 && plan.totals.vehicles.direct > 0);
    let mut search = Search::new(&scenario.roads);
    for row in plan.rows().filter(|row| matches!(row.status, Status::Direct | Status::Assigned)) {
        let (trip, figures) = (scenario.trips.rows()[row.trip], row.figures(&scenario).unwrap());
        let is_goal = |node| node == trip.destination;
        search.run_until(&scenario.roads, trip.origin, Direction::Outward, Km::INFINITE, is_goal);
        let direct = figures.driven - figures.detour;
        assert_close(direct.0, search.distance(trip.destination).0, row.trip);
    }
}
