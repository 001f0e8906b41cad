//! The network as the consoles draw it.

use std::collections::{BTreeMap, BTreeSet};

use swapgrid_model::NodeId;
use swapgrid_proto::{Message, v1};
use swapgrid_roads::{Link, Node};

use crate::domain::network::Network;
use crate::domain::reply::REPLY_BYTES;

/// Of a network too large for one message, only the `sites` of the stations are given.
pub fn write_network(network: &Network, sites: BTreeSet<NodeId>) -> v1::Network {
    let roads = network.roads();
    let mut whole = v1::Network {
        name: network.name().into(),
        currency: network.currency().into(),
        levels_pct: network.pack().levels.iter().map(|level| level.pct()).collect(),
        reserve_pct: network.rules().reserve.pct(),
        ..v1::Network::default()
    };
    // No node or road takes less than this, so a larger network need not be tried.
    if 8 * (roads.nodes().len() + roads.links().len()) < REPLY_BYTES {
        let ends = |link: &Link| (link.from.min(link.to).0, link.from.max(link.to).0);
        let pairs: BTreeMap<_, _> = roads.links().iter().map(|l| (ends(l), l.length.0)).collect();
        whole.nodes = roads.nodes().iter().map(write_node).collect();
        whole.roads = pairs.into_iter().map(|((from, to), km)| v1::Road { from, to, km }).collect();
        if whole.encoded_len() < REPLY_BYTES {
            return whole;
        }
    }
    let mut bytes = 0;
    let fits = |node: &v1::Node| {
        bytes += node.encoded_len() + 4;
        bytes < REPLY_BYTES
    };
    let nodes = sites.into_iter().map(|site| write_node(roads.node(site))).take_while(fits);
    v1::Network { nodes: nodes.collect(), roads: Vec::new(), partial: true, ..whole }
}

fn write_node(node: &Node) -> v1::Node {
    v1::Node {
        id: node.id.clone(),
        name: node.name.clone().unwrap_or_default(),
        position: node.position.map(|at| v1::Position { lat: at.lat, lon: at.lon }),
    }
}
