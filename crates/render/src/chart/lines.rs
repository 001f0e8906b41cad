//! Lines over a numeric axis.

use maud::{Markup, html};

use super::scale::Scale;
use super::{Ink, canvas, legend, px};
use crate::text::{brief, decimal, printable};

pub struct Series {
    pub name: String,
    pub ink: Ink,
    /// In order of x. Points that are not finite are left out.
    pub points: Vec<(f64, f64)>,
}

#[derive(Default)]
pub struct LineChart {
    pub x_title: String,
    pub y_title: String,
    pub series: Vec<Series>,
    /// Places on the x axis to mark with a line, and their labels.
    pub marks: Vec<(f64, String)>,
    /// Values that the y axis covers besides zero, so that charts side by side can share a scale.
    pub y_covers: Vec<f64>,
}

/// Lines with more points than this have no markers.
const MOST_MARKERS: usize = 25;

impl LineChart {
    pub fn svg(&self, width: f64, height: f64) -> Markup {
        let (left, right, top, bottom) = (42.0, width - 20.0, 36.0, height - 38.0);
        let points = || self.series.iter().flat_map(|series| &series.points);
        let xs = Scale::covering(points().map(|point| point.0), (width / 60.0).max(4.0), 0.0);
        let values = || points().map(|p| p.1).chain(self.y_covers.iter().copied()).chain([0.0]);
        let least_step = if values().all(|value| value.fract() == 0.0) { 1.0 } else { 0.0 };
        let ys = Scale::covering(values(), 5.0, least_step);
        let x = |share: f64| px(left + share * (right - left));
        let y = |share: f64| px(bottom - share * (bottom - top));
        let body = html! {
            text x="0" y="12" { (printable(&self.y_title)) }
            text x=(x(0.5)) y=(px(height - 4.0)) text-anchor="middle" { (printable(&self.x_title)) }
            @for (share, label) in ys.ticks() {
                path.grid d={ "M" (left) " " (y(share)) "H" (right) } {}
                text x=(left - 6.0) y=(y(share)) dy="4" text-anchor="end" { (label) }
            }
            @for (share, label) in xs.ticks() {
                text x=(x(share)) y=(bottom + 16.0) text-anchor="middle" { (label) }
            }
            path.axis d={ "M" (left) " " (y(ys.share(0.0))) "H" (right) } {}
            @for (at, label) in &self.marks {
                @let at = x(xs.share(*at));
                path.axis stroke-dasharray="2 3" d={ "M" (at) " " (top - 3.0) "V" (bottom) } {}
                text x=(at) y=(top - 7.0) text-anchor="middle" font-size="11" { (printable(label)) }
            }
            @for series in &self.series {
                (series.draw(|(a, b)| [x(xs.share(a)), y(ys.share(b))]))
            }
        };
        canvas("chart", [width, height], &format!("{} by {}", self.y_title, self.x_title), &body)
    }

    pub fn legend(&self) -> Markup {
        legend(self.series.iter().map(|Series { name, ink, .. }| {
            (name.clone(), html! { (line(*ink, "0,7 28,7")) (marker(*ink, [14.0, 7.0])) })
        }))
    }
}

impl Series {
    fn draw(&self, place: impl Fn((f64, f64)) -> [f64; 2]) -> Markup {
        let points = || self.points.iter().copied().filter(|p| p.0.is_finite() && p.1.is_finite());
        let corners: Vec<_> = points().map(&place).map(|[x, y]| format!("{x},{y}")).collect();
        html! {
            (line(self.ink, &corners.join(" ")))
            @if corners.len() <= MOST_MARKERS {
                @for point in points() {
                    @let value = decimal(point.1, if point.1.fract() == 0.0 { 0 } else { 2 });
                    g {
                        title { (printable(&self.name)) " at " (brief(point.0)) ": " (value) }
                        (marker(self.ink, place(point)))
                    }
                }
            }
        }
    }
}

fn line(ink: Ink, corners: &str) -> Markup {
    let dash = ["none", "6 3", "2 2", "8 2 2 2"][ink.pattern()];
    html! { polyline points=(corners) fill="none" stroke=(ink.colour()) stroke-width="2" stroke-dasharray=(dash) {} }
}

fn marker(ink: Ink, [x, y]: [f64; 2]) -> Markup {
    let circle = "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0";
    let shape = [circle, "m-3-3h6v6h-6z", "m0-4.5l4 7.5h-8z", "m0-4l4 4-4 4-4-4z"][ink.pattern()];
    html! { path d={ "M" (x) " " (y) (shape) } fill=(ink.colour()) {} }
}
