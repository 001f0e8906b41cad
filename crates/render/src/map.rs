//! A map of roads, the flows on them, and spots such as stations.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt::Write;

use maud::{Markup, html};
use swapgrid_model::NodeId;
use swapgrid_roads::{Direction, Node, Roads};

use crate::chart::{FULL_WIDTH, canvas, legend, px};
use crate::layout::{Layout, Point, bounds, distance};
use crate::text::{brief, label_width, printable, shortened};

pub struct Spot {
    pub node: NodeId,
    pub name: String,
    /// Sets the spot's area.
    pub size: u64,
    /// Drawn as an orange diamond and not a blue circle.
    pub flagged: bool,
    /// Shown under the pointer.
    pub detail: String,
}

pub struct Map<'a> {
    pub roads: &'a Roads,
    pub layout: &'a Layout,
    /// The traffic between neighbouring nodes.
    pub flows: &'a [(NodeId, NodeId, u64)],
    pub spots: &'a [Spot],
    /// What the legend calls a spot, a flagged spot and a flow.
    pub legend: [&'a str; 3],
}

const MOST_HEIGHT: f64 = 760.0;
const MARGIN: f64 = 48.0;
const MOST_LABELS: usize = 30;
/// A distance matrix joins every pair of nodes. Its shortest links are enough to show the shape.
const MOST_LINKS_AT_A_NODE: usize = 8;
const MOST_SEGMENTS: usize = 60_000;

/// A name, and the mark that it belongs to.
#[derive(Clone, Copy)]
struct Label<'a> {
    name: &'a str,
    node: NodeId,
    at: Point,
    radius: f64,
}

/// From kilometres to pixels.
struct Frame {
    centre: Point,
    scale: f64,
    height: f64,
}

impl Frame {
    fn around(layout: &Layout) -> Self {
        let [[west, north], [east, south]] = bounds(layout.points.iter().flatten().copied());
        let fit = |pixels: f64, km: f64| (pixels - 2.0 * MARGIN) / km.max(0.01);
        let scale = fit(FULL_WIDTH - MARGIN, east - west).min(fit(MOST_HEIGHT, south - north));
        let height = (south - north) * scale + 2.0 * MARGIN + 24.0;
        Self { centre: [(west + east) / 2.0, (north + south) / 2.0], scale, height }
    }

    fn place(&self, point: Point) -> Point {
        let middle = [FULL_WIDTH / 2.0, self.height / 2.0 - 6.0];
        [0, 1].map(|axis| px(middle[axis] + (point[axis] - self.centre[axis]) * self.scale))
    }

    fn scale_bar(&self, is_geographic: bool) -> Markup {
        let km = 10f64.powf((200.0 / self.scale).log10().floor());
        let km = if km * self.scale < 40.0 { km * 5.0 } else { km };
        let y = px(self.height - 14.0);
        html! {
            path.axis d={ "M16 " (y) "m0-4v4h" (px(km * self.scale)) "v-4" } {}
            text x=(px(24.0 + km * self.scale)) y=(y) {
                @if is_geographic { (brief(km)) " km" }
                @else { "about " (brief(km)) " km. The nodes have no coordinates, so the map follows the road lengths." }
            }
        }
    }
}

impl<'a> Map<'a> {
    /// The legend and the map, as wide as the page.
    pub fn html(&self) -> Markup {
        let frame = Frame::around(self.layout);
        let place = |node| self.layout.point(node).map(|point| frame.place(point));
        let room = (FULL_WIDTH * frame.height / self.spots.len().max(1) as f64).sqrt();
        let widest = (room * 0.26).clamp(7.0, 15.0);
        let largest = self.spots.iter().map(|spot| spot.size).max().unwrap_or(0).max(1) as f64;
        let radius = |spot: &Spot| (widest * (spot.size as f64 / largest).sqrt()).max(widest / 5.0);
        let mut spots: Vec<_> =
            self.spots.iter().filter_map(|s| Some((s, place(s.node)?, px(radius(s))))).collect();
        spots.sort_by_key(|(spot, ..)| std::cmp::Reverse(spot.size));
        let towns = self.towns(place);
        let largest = spots.iter().map(|&(spot, at, radius)| Label {
            name: &spot.name,
            node: spot.node,
            at,
            radius,
        });
        let named: Vec<_> = largest.chain(towns.iter().copied()).take(MOST_LABELS).collect();
        let body = html! {
            path.road stroke-width=(px((widest / 12.0).min(1.0))) d=(path(self.road_ends(), place)) {}
            @for (tenths, ends) in self.flows_by_width(widest * 0.8) {
                path.flow stroke-width=(f64::from(tenths) / 10.0) d=(path(ends, place)) {}
            }
            g stroke-width=(px((widest / 12.0).min(1.2))) {
                @for &(spot, at, radius) in &spots { (mark(spot.flagged, at, radius, &spot.detail)) }
            }
            @for &Label { at: [x, y], radius, .. } in &towns { circle.town cx=(x) cy=(y) r=(radius) {} }
            (self.labels(&named, frame.height))
            (frame.scale_bar(self.layout.is_geographic))
        };
        let samples = [
            mark(false, [20.0, 7.0], 6.0, ""),
            mark(true, [20.0, 7.0], 6.0, ""),
            html! { path.flow stroke-width="5" d="M3 7h22" {} },
        ];
        html! {
            (legend(self.legend.map(String::from).into_iter().zip(samples)))
            div.scroll { (canvas("chart map", [FULL_WIDTH, frame.height], "Map of the network", &body)) }
        }
    }

    /// The nodes without a spot, if the network is small enough to name them all.
    fn towns(&self, place: impl Fn(NodeId) -> Option<Point>) -> Vec<Label<'a>> {
        let nodes = self.roads.nodes();
        let nodes = nodes.iter().zip((0..).map(NodeId)).filter(|_| nodes.len() <= MOST_LABELS);
        let bare = nodes.filter(|(_, id)| self.spots.iter().all(|spot| spot.node != *id));
        let label = |(town, node): (&'a Node, _)| {
            let name = town.name.as_deref().unwrap_or(&town.id);
            Some(Label { name, node, at: place(node)?, radius: 4.0 })
        };
        bare.filter_map(label).collect()
    }

    /// Puts each name on the side that is clearest of roads, among those where it covers nothing
    /// that is named and no other name.
    fn labels(&self, labels: &[Label], height: f64) -> Markup {
        const SIDES: [Point; 8] = [
            [1.0, 0.0],
            [-1.0, 0.0],
            [0.0, -1.0],
            [0.0, 1.0],
            [1.0, -1.0],
            [-1.0, 1.0],
            [1.0, 1.0],
            [-1.0, -1.0],
        ];
        let area = |[x, y]: Point, [w, h]: Point| [x - w, y - h, x + w, y + h];
        let mut taken: Vec<_> =
            labels.iter().map(|label| area(label.at, [label.radius; 2])).collect();
        let placed = labels.iter().filter_map(|label| {
            let name = shortened(label.name, 28);
            let half = [label_width(&name) / 2.0, 7.0];
            let centre = |side: Point| {
                let gap = label.radius * if side.contains(&0.0) { 1.25 } else { 0.8 } + 3.0;
                [0, 1].map(|axis| label.at[axis] + side[axis] * (gap + half[axis]))
            };
            let is_free = |&side: &Point| {
                let a = area(centre(side), half);
                let overlaps =
                    |b: &[f64; 4]| a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
                let is_inside = a[0] > 0.0 && a[1] > 0.0 && a[2] < FULL_WIDTH && a[3] < height;
                is_inside && !taken.iter().any(overlaps)
            };
            let free = SIDES.into_iter().filter(is_free);
            let [x, y] = centre(free.min_by_key(|&side| self.roads_towards(label.node, side))?);
            taken.push(area([x, y], half));
            Some((name, px(x), px(y + 4.0)))
        });
        html! { @for (name, x, y) in placed { text.name.halo x=(x) y=(y) text-anchor="middle" { (name) } } }
    }

    /// How many roads leave `node` within 45 degrees of `side`.
    fn roads_towards(&self, node: NodeId, side: Point) -> usize {
        let links = self.roads.links_at(node, Direction::Outward).iter();
        let ends = links.filter_map(|link| self.layout.point(node).zip(self.layout.point(link.to)));
        let is_towards = |&(from, to): &(Point, Point)| {
            let along = (to[0] - from[0]) * side[0] + (to[1] - from[1]) * side[1];
            along > FRAC_1_SQRT_2 * distance(from, to) * distance([0.0; 2], side)
        };
        ends.filter(is_towards).count()
    }

    fn road_ends(&self) -> Vec<(NodeId, NodeId)> {
        let shortest_at = |node| {
            let mut links = self.roads.links_at(NodeId(node), Direction::Outward).to_vec();
            links.sort_by(|a, b| a.length.0.total_cmp(&b.length.0));
            links.into_iter().take(MOST_LINKS_AT_A_NODE).map(|link| (link.from, link.to))
        };
        (0..self.roads.nodes().len() as u32).flat_map(shortest_at).collect()
    }

    /// One path for each width, in tenths of a pixel, is far smaller than one for each link.
    fn flows_by_width(&self, widest: f64) -> BTreeMap<u32, Vec<(NodeId, NodeId)>> {
        let busiest = self.flows.iter().map(|flow| flow.2).max().unwrap_or(0) as f64;
        let mut by_width = BTreeMap::<_, Vec<_>>::new();
        for &(from, to, traffic) in self.flows {
            let width = (widest * traffic as f64 / busiest).max(widest / 10.0);
            by_width.entry((width * 10.0) as u32).or_default().push((from, to));
        }
        by_width
    }
}

/// Straight segments on a grid of pixels, which grows coarser until they are few enough.
fn path(ends: Vec<(NodeId, NodeId)>, place: impl Fn(NodeId) -> Option<Point>) -> String {
    let pixel = |node| place(node).map(|point| point.map(|value| value.round() as i32));
    let mut segments: BTreeSet<_> =
        ends.into_iter().filter_map(|(a, b)| Some((pixel(a)?, pixel(b)?))).collect();
    for grid in [1, 2, 4, 8, 16, 32, 64] {
        let snap = |point: [i32; 2]| point.map(|value| value / grid * grid);
        let snapped = segments.iter().map(|&(a, b)| (snap(a), snap(b))).filter(|(a, b)| a != b);
        segments = snapped.map(|(a, b)| (a.min(b), a.max(b))).collect();
        if segments.len() <= MOST_SEGMENTS {
            break;
        }
    }
    segments.into_iter().fold(String::new(), |mut path, ([x, y], [to_x, to_y])| {
        let _ = write!(path, "M{x} {y}L{to_x} {to_y}");
        path
    })
}

fn mark(flagged: bool, [x, y]: Point, radius: f64, detail: &str) -> Markup {
    // A diamond of the circle's area.
    let r = px(radius * 1.25);
    html! {
        @if flagged {
            path.spot.flagged d=(format!("M{x} {y}m0-{r}l{r} {r}-{r} {r}-{r}-{r}z")) { title { (printable(detail)) } }
        } @else {
            circle.spot cx=(x) cy=(y) r=(radius) { title { (printable(detail)) } }
        }
    }
}
