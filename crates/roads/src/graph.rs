//! The road network: named nodes and directed links, indexed for searches in both directions.

use std::collections::HashMap;

use swapgrid_model::{Hours, Km, NodeId, Position};

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub id: String,
    pub name: Option<String>,
    pub position: Option<Position>,
    /// Whether a route may pass through. It may always start or end here.
    pub through: bool,
}

impl Node {
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), name: None, position: None, through: true }
    }
}

/// A road in one direction. Its length and time are finite and not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub from: NodeId,
    pub to: NodeId,
    pub length: Km,
    pub time: Hours,
}

impl Link {
    /// The speed on a link whose time is not given.
    pub const DEFAULT_KM_PER_HOUR: f64 = 100.0;

    pub fn new(from: NodeId, to: NodeId, length: Km) -> Self {
        Self { from, to, length, time: Hours(length.0 / Self::DEFAULT_KM_PER_HOUR) }
    }

    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }
}

/// Whether a search measures the way from its source or the way to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Outward,
    Inward,
}

impl Direction {
    pub fn opposite(self) -> Self {
        match self {
            Self::Outward => Self::Inward,
            Self::Inward => Self::Outward,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Roads {
    nodes: Vec<Node>,
    by_id: HashMap<String, NodeId>,
    /// [`Node::through`], kept compact for searches.
    through: Vec<bool>,
    outward: Adjacency,
    inward: Adjacency,
}

/// Links sorted by their `from`, with the place where each node's run starts.
#[derive(Clone, Debug, PartialEq)]
struct Adjacency {
    links: Vec<Link>,
    starts: Vec<usize>,
}

impl Adjacency {
    fn new(node_count: usize, mut links: Vec<Link>) -> Self {
        links.sort_by_key(|link| link.from);
        let first_of = |node| links.partition_point(|link| link.from.index() < node);
        Self { starts: (0..=node_count).map(first_of).collect(), links }
    }
}

impl Roads {
    /// Node ids must be distinct, and every link must join two of `nodes`.
    pub fn new(nodes: Vec<Node>, links: Vec<Link>) -> Self {
        let by_id = nodes.iter().zip(0..).map(|(node, n)| (node.id.clone(), NodeId(n))).collect();
        let inward = Adjacency::new(nodes.len(), links.iter().map(|l| l.reversed()).collect());
        let through = nodes.iter().map(|node| node.through).collect();
        Self { outward: Adjacency::new(nodes.len(), links), inward, through, by_id, nodes }
    }

    #[inline]
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    #[inline]
    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }

    #[inline]
    pub fn is_through(&self, node: NodeId) -> bool {
        self.through[node.index()]
    }

    pub fn find(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(id).copied()
    }

    /// The node nearest to `position` among those that have one, and how far it is.
    pub fn snap(&self, position: Position) -> Option<(NodeId, Km)> {
        (self.nodes.iter().zip(0..))
            .filter_map(|(node, n)| Some((NodeId(n), node.position?.distance_to(position))))
            .min_by(|a, b| a.1.0.total_cmp(&b.1.0))
    }

    /// The nodes at which a vehicle at `position` could join the network, each with the straight
    /// line to it: the nearest if it is within `reach`, and both ends of each road that runs by.
    pub fn entries(&self, position: Position, reach: Km) -> Vec<(NodeId, Km)> {
        let gap = |node| Some(self.node(node).position?.distance_to(position));
        let mut entries = Vec::from_iter(self.snap(position).filter(|n| n.1 <= reach));
        for link in self.links() {
            // A road's course is not known, but it stays within the ellipse that its length allows.
            if let (Some(back), Some(on)) = (gap(link.from), gap(link.to))
                && back + on <= link.length
            {
                entries.extend([(link.from, back), (link.to, on)]);
            }
        }
        entries
    }

    pub fn links(&self) -> &[Link] {
        &self.outward.links
    }

    /// The links that a search follows from `node`; reversed, for an inward search.
    #[inline]
    pub fn links_at(&self, node: NodeId, direction: Direction) -> &[Link] {
        let Adjacency { links, starts } = match direction {
            Direction::Outward => &self.outward,
            Direction::Inward => &self.inward,
        };
        &links[starts[node.index()]..starts[node.index() + 1]]
    }
}
