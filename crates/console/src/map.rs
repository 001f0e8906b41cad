//! A map of roads, the flows on them, and spots such as stations.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use maud::{Markup, html};
use swapgrid_model::{Direction, NodeId, Roads};

use crate::chart::{FULL_WIDTH, canvas, legend, px};
use crate::layout::{Layout, Point};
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

/// From kilometres to pixels.
struct Frame {
    centre: Point,
    scale: f64,
    height: f64,
}

impl Frame {
    fn around(layout: &Layout) -> Self {
        let bounds = |axis: usize| {
            let values = layout.points.iter().flatten().map(|point| (point[axis], point[axis]));
            values.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
        };
        let ((west, east), (north, south)) = (bounds(0), bounds(1));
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
                @else { "about " (brief(km)) " km. Drawn from road lengths, for want of coordinates." }
            }
        }
    }
}

impl Map<'_> {
    /// The legend and the map, as wide as the page.
    pub fn html(&self) -> Markup {
        let frame = Frame::around(self.layout);
        let place = |node| self.layout.point(node).map(|point| frame.place(point));
        let room = (FULL_WIDTH * frame.height / self.spots.len().max(1) as f64).sqrt();
        let widest = (room * 0.26).clamp(3.0, 17.0);
        let largest = self.spots.iter().map(|spot| spot.size).max().unwrap_or(0).max(1) as f64;
        let radius = |spot: &Spot| (widest * (spot.size as f64 / largest).sqrt()).max(widest / 4.0);
        let mut spots: Vec<_> =
            self.spots.iter().filter_map(|s| Some((s, place(s.node)?, px(radius(s))))).collect();
        spots.sort_by_key(|(spot, ..)| std::cmp::Reverse(spot.size));
        let body = html! {
            path.road stroke-width=(px((widest / 12.0).min(1.0))) d=(path(self.road_ends(), place)) {}
            @for (tenths, ends) in self.flows_by_width(widest * 0.8) {
                path.flow stroke-width=(f64::from(tenths) / 10.0) d=(path(ends, place)) {}
            }
            g stroke-width=(px((widest / 12.0).min(1.2))) {
                @for &(spot, at, radius) in &spots { (mark(spot.flagged, at, radius, &spot.detail)) }
            }
            (labels(&spots, frame.height))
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

/// Names the largest spots, each on the first side where it covers no other name or named spot.
fn labels(spots: &[(&Spot, Point, f64)], height: f64) -> Markup {
    let spots = &spots[..spots.len().min(MOST_LABELS)];
    let mut taken: Vec<_> =
        spots.iter().map(|&(_, [x, y], r)| [x - r, y - r, x + r, y + r]).collect();
    let placed = spots.iter().filter_map(|&(spot, [x, y], radius)| {
        let name = shortened(&spot.name, 24);
        let (width, gap) = (label_width(&name), radius * 1.25 + 2.0);
        let corners = [
            [x + gap, y - 7.0],
            [x - gap - width, y - 7.0],
            [x - width / 2.0, y - gap - 14.0],
            [x - width / 2.0, y + gap],
        ];
        let is_free = |a: &[f64; 4]| {
            let overlaps = |b: &[f64; 4]| a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
            let is_inside = a[0] > 0.0 && a[1] > 0.0 && a[2] < FULL_WIDTH && a[3] < height;
            is_inside && !taken.iter().any(overlaps)
        };
        let area = corners.map(|[x, y]| [x, y, x + width, y + 14.0]).into_iter().find(is_free)?;
        taken.push(area);
        Some((name, px(area[0] + width / 2.0), px(area[1] + 11.0)))
    });
    html! { @for (name, x, y) in placed { text.name.halo x=(x) y=(y) text-anchor="middle" { (name) } } }
}
