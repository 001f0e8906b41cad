//! Bounded searches against all shortest paths by Floyd and Warshall.

use proptest::prelude::*;
use swapgrid_model::{Hours, Km, NodeId};
use swapgrid_roads::{Direction, Link, Node, Roads, Search};

use crate::seeded;

const NODES: u32 = 7;

fn roads(links: &[(u32, u32, u8)], closed: u32) -> Roads {
    let node = |n: u32| Node { through: n >= closed, ..Node::new(n.to_string()) };
    let link = |&(a, b, km): &(_, _, u8)| Link::new(NodeId(a), NodeId(b), Km(km.into()));
    Roads::new((0..NODES).map(node).collect(), links.iter().map(link).collect())
}

fn all_pairs(roads: &Roads) -> Vec<Vec<Km>> {
    let count = roads.nodes().len();
    let row = |a| (0..count).map(|b| if a == b { Km::ZERO } else { Km::INFINITE }).collect();
    let mut km: Vec<Vec<Km>> = (0..count).map(row).collect();
    for link in roads.links() {
        let known = &mut km[link.from.index()][link.to.index()];
        *known = known.min(link.length);
    }
    for via in (0..count).filter(|&via| roads.nodes()[via].through) {
        for (a, b) in (0..count * count).map(|pair| (pair / count, pair % count)) {
            km[a][b] = km[a][b].min(km[a][via] + km[via][b]);
        }
    }
    km
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_reused_search_finds_exactly_the_nodes_within_its_limit(
        links in prop::collection::vec((0..NODES, 0..NODES, 0..20u8), 0..20),
        closed in 0..3u32,
        limit in prop_oneof![Just(Km::INFINITE), (0..40u8).prop_map(|km| Km(km.into()))],
    ) {
        let roads = roads(&links, closed);
        let (km, mut search) = (all_pairs(&roads), Search::new(&roads));
        for source in (0..NODES).map(NodeId) {
            for direction in [Direction::Outward, Direction::Inward] {
                search.run(&roads, source, direction, limit);
                for node in (0..NODES).map(NodeId) {
                    let right = match direction {
                        Direction::Outward => km[source.index()][node.index()],
                        Direction::Inward => km[node.index()][source.index()],
                    };
                    let right = if right <= limit { right } else { Km::INFINITE };
                    prop_assert_eq!(search.distance(node), right);
                    let listed = search.reached().iter().filter(|&&at| at == node).count();
                    prop_assert_eq!(listed, usize::from(right < Km::INFINITE));
                }
                prop_assert!(search.reached().is_sorted_by_key(|&node| search.distance(node)));
            }
        }
    }
}

#[test]
fn the_way_back_and_its_time_follow_the_shortest_road() {
    let roads = roads(&[(0, 1, 20), (1, 2, 30), (0, 2, 51)], 0);
    let mut search = Search::new(&roads);
    search.run(&roads, NodeId(0), Direction::Outward, Km::INFINITE);
    assert_eq!(search.way_back(NodeId(2)).collect::<Vec<_>>(), [2, 1, 0].map(NodeId));
    assert_eq!(search.time(NodeId(2)), Some(Hours(0.5)));
    assert_eq!((search.way_back(NodeId(3)).count(), search.time(NodeId(3))), (0, None));
}
