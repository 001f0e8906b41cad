//! Where to draw each node: by its coordinates, or else so that distances follow the roads.

use std::collections::VecDeque;

use swapgrid_model::{Km, NodeId, Position};
use swapgrid_roads::{Direction, Link, Node, Roads, Search};

/// Kilometres east and south of an arbitrary point.
pub type Point = [f64; 2];

pub struct Layout {
    /// By node. `None` where no road leads to a node that has coordinates.
    pub points: Vec<Option<Point>>,
    /// Whether the points come from coordinates, with north at the top.
    pub is_geographic: bool,
}

/// Every node is placed by its road distance to this many nodes that lie far apart.
const PIVOTS: usize = 24;
/// Bounds the work of refining a large layout, in distances looked at.
const REFINING_BUDGET: usize = 10_000_000;

impl Layout {
    /// Uses coordinates if at least half of the nodes have them.
    pub fn of(roads: &Roads) -> Self {
        let positions: Vec<_> = roads.nodes().iter().filter_map(|node| node.position).collect();
        let is_geographic = 2 * positions.len() >= roads.nodes().len();
        let points = if is_geographic {
            projected(roads, &positions)
        } else {
            turned_to_fit(&schematic(&joined(roads))).map(Some).collect()
        };
        Self { points, is_geographic }
    }

    pub fn point(&self, node: NodeId) -> Option<Point> {
        self.points.get(node.index()).copied().flatten()
    }
}

pub fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

fn node_ids(roads: &Roads) -> impl Iterator<Item = NodeId> + use<> {
    (0..roads.nodes().len() as u32).map(NodeId)
}

/// An equirectangular projection. A node without coordinates goes amid its neighbours.
fn projected(roads: &Roads, positions: &[Position]) -> Vec<Option<Point>> {
    const KM_PER_DEGREE: f64 = 111.195;
    let latitude = positions.iter().map(|at| at.lat).sum::<f64>() / positions.len() as f64;
    let meridian = positions.first().map_or(0.0, |at| at.lon);
    let project = |at: Position| {
        let east = (at.lon - meridian + 180.0).rem_euclid(360.0) - 180.0;
        [east * latitude.to_radians().cos() * KM_PER_DEGREE, -at.lat * KM_PER_DEGREE]
    };
    let mut points: Vec<_> = roads.nodes().iter().map(|node| node.position.map(project)).collect();
    let neighbours = |node| {
        let both = [Direction::Outward, Direction::Inward].map(|way| roads.links_at(node, way));
        both.into_iter().flatten().map(|link| link.to)
    };
    let mut placed: VecDeque<_> = node_ids(roads).filter(|n| points[n.index()].is_some()).collect();
    while let Some(from) = placed.pop_front() {
        for node in neighbours(from) {
            if points[node.index()].is_none() {
                let around = neighbours(node).filter_map(|other| points[other.index()]);
                points[node.index()] = mean(around.map(|point| (point, 1.0)));
                placed.push_back(node);
            }
        }
    }
    points
}

fn mean(weighted: impl Iterator<Item = (Point, f64)>) -> Option<Point> {
    let add =
        |sum: [f64; 3], ([x, y], w): (Point, f64)| [sum[0] + w * x, sum[1] + w * y, sum[2] + w];
    let [x, y, weight] = weighted.fold([0.0; 3], add);
    (weight > 0.0).then(|| [x / weight, y / weight])
}

/// The roads with every link two-way and of some length, and each island tied to the edge of the
/// one before it, so that all distances are finite.
fn joined(roads: &Roads) -> Roads {
    let total: Km = roads.links().iter().map(|link| link.length).sum();
    let usual = (total / roads.links().len().max(1) as f64).max(Km(0.001));
    let build = |links: &[Link]| {
        let nodes = node_ids(roads).map(|node| Node::new(node.0.to_string())).collect();
        Roads::new(nodes, links.iter().flat_map(|&link| [link, link.reversed()]).collect())
    };
    let lengthened = |link: &Link| Link { length: link.length.max(usual / 20.0), ..*link };
    let mut links: Vec<_> = roads.links().iter().map(lengthened).collect();
    let islands = build(&links);
    let (mut search, mut seen) = (Search::new(&islands), vec![false; roads.nodes().len()]);
    let mut edge = None;
    for node in node_ids(roads) {
        if !seen[node.index()] {
            search.run(&islands, node, Direction::Outward, Km::INFINITE);
            search.reached().iter().for_each(|reached| seen[reached.index()] = true);
            links.extend(edge.map(|edge| Link::new(edge, node, usual)));
            if edge.is_none() || search.reached().len() > 1 {
                edge = search.reached().last().copied();
            }
        }
    }
    build(&links)
}

/// A node, and its distance to every node.
type Pivot = (usize, Vec<f64>);

fn pivots(roads: &Roads) -> Vec<Pivot> {
    let mut search = Search::new(roads);
    let mut nearest = vec![f64::INFINITY; roads.nodes().len()];
    let farthest_so_far = |_| {
        let node = (0..nearest.len()).max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]))?;
        search.run(roads, NodeId(node as u32), Direction::Outward, Km::INFINITE);
        let km: Vec<_> = node_ids(roads).map(|other| search.distance(other).0).collect();
        nearest.iter_mut().zip(&km).for_each(|(nearest, km)| *nearest = nearest.min(*km));
        Some((node, km))
    };
    (0..PIVOTS.min(roads.nodes().len())).filter_map(farthest_so_far).collect()
}

/// Each node's place along the line between the two pivots that lie farthest apart, once the
/// distance that `explained` accounts for is taken away (FastMap).
fn axis(pivots: &[Pivot], explained: &[f64]) -> Vec<f64> {
    let squared = |(pivot, km): &Pivot, node: usize| {
        (km[node].powi(2) - (explained[*pivot] - explained[node]).powi(2)).max(0.0)
    };
    let pairs = pivots.iter().flat_map(|a| pivots.iter().map(move |b| (a, b)));
    let widest = pairs.max_by(|x, y| squared(x.0, x.1.0).total_cmp(&squared(y.0, y.1.0)));
    let along = |node| {
        let (a, b) = widest.filter(|(a, b)| squared(a, b.0) > 1e-6)?;
        Some((squared(a, node) - squared(b, node)) / (2.0 * squared(a, b.0).sqrt()))
    };
    (0..explained.len()).map(|node| along(node).unwrap_or(0.0)).collect()
}

/// Starts from two axes, then moves each node to where its neighbours and the pivots would have it
/// (stress majorization).
fn schematic(roads: &Roads) -> Vec<Point> {
    let (count, pivots) = (roads.nodes().len(), pivots(roads));
    let xs = axis(&pivots, &vec![0.0; count]);
    let ys = axis(&pivots, &xs);
    // Nodes that start on one spot, or on one line, could never part.
    let nudge = |node: usize| (node as f64).sin_cos();
    let start = |node| [xs[node] + 1e-3 * nudge(node).0, ys[node] + 1e-3 * nudge(node).1];
    let mut points: Vec<Point> = (0..count).map(start).collect();
    let pivot_weight = count as f64 / pivots.len() as f64;
    for _ in 0..(REFINING_BUDGET / (count * PIVOTS + roads.links().len() + 1)).min(150) {
        for node in node_ids(roads) {
            let here = points[node.index()];
            let links = roads.links_at(node, Direction::Outward);
            let near = links.iter().map(|link| (link.to.index(), link.length.0, 1.0));
            let far = pivots.iter().map(|(pivot, km)| (*pivot, km[node.index()], pivot_weight));
            let wishes = near.chain(far).filter_map(|(other, km, weight)| {
                let there = points[other];
                let stretch = km / distance(here, there);
                let wish = [0, 1].map(|i| there[i] + (here[i] - there[i]) * stretch);
                stretch.is_normal().then_some((wish, weight / (km * km)))
            });
            points[node.index()] = mean(wishes).unwrap_or(here);
        }
    }
    points
}

/// A schematic has no north, so it is turned to lie as flat as it can.
fn turned_to_fit(points: &[Point]) -> impl Iterator<Item = Point> {
    let turned = |degrees: u8| {
        let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
        points.iter().map(move |&[x, y]| [x * cos - y * sin, x * sin + y * cos])
    };
    let height = |&degrees: &u8| {
        let [low, high] = bounds(turned(degrees));
        (high[1] - low[1]).to_bits()
    };
    turned((0..180).step_by(5).min_by_key(height).unwrap_or(0))
}

/// The top left and bottom right corners of the box around `points`.
pub(crate) fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    let joined = |a: [Point; 2], b: [Point; 2]| {
        [[0, 1].map(|i| a[0][i].min(b[0][i])), [0, 1].map(|i| a[1][i].max(b[1][i]))]
    };
    points.map(|point| [point; 2]).reduce(joined).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(positions: &[Option<(f64, f64)>], links: &[(u32, u32, f64)]) -> Layout {
        let node = |(n, at): (usize, &Option<_>)| Node {
            position: at.map(|(lat, lon)| Position { lat, lon }),
            ..Node::new(n.to_string())
        };
        let links = links.iter().map(|&(a, b, km)| Link::new(NodeId(a), NodeId(b), Km(km)));
        Layout::of(&Roads::new(positions.iter().enumerate().map(node).collect(), links.collect()))
    }

    fn apart(layout: &Layout, a: usize, b: usize) -> f64 {
        distance(layout.points[a].unwrap(), layout.points[b].unwrap())
    }

    #[test]
    fn without_coordinates_distances_follow_the_roads() {
        let links = [(0, 1, 30.0), (1, 2, 40.0), (2, 0, 50.0)];
        let layout = layout(&[None; 3], &links);
        assert!(!layout.is_geographic);
        for (a, b, km) in links {
            assert!((apart(&layout, a as usize, b as usize) - km).abs() < 0.1);
        }
    }

    #[test]
    fn spokes_islands_and_lone_nodes_each_get_a_place_of_their_own() {
        let links = [(0, 1, 50.0), (0, 2, 50.0), (0, 3, 50.0), (0, 4, 50.0), (5, 6, 0.0)];
        let layout = layout(&[None; 9], &links);
        assert!((0..9).all(|a| (0..a).all(|b| apart(&layout, a, b) > 1.0)));
    }

    #[test]
    fn a_node_without_coordinates_lies_between_its_neighbours_across_the_date_line() {
        let positions = [Some((0.0, 179.5)), None, Some((0.0, -179.5))];
        let layout = layout(&positions, &[(0, 1, 60.0), (1, 2, 60.0)]);
        assert!(layout.is_geographic);
        assert!((apart(&layout, 0, 1) - 55.6).abs() < 0.1);
        assert!((apart(&layout, 0, 2) - 111.2).abs() < 0.1);
    }
}
