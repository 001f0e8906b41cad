//! Horizontal bars of counts: stacked, and in named groups.

use maud::{Markup, html};

use super::scale::Scale;
use super::{FULL_WIDTH, Ink, canvas, legend, px};
use crate::text::{label_width, printable, shortened, thousands};

/// The parts of one bar: each an index into [`BarChart::series`], and a count.
pub type Bar = Vec<(usize, u64)>;

pub struct BarGroup {
    pub name: String,
    pub bars: Vec<Bar>,
    /// Drawn as a stroke across the group.
    pub limit: Option<u64>,
}

pub struct BarChart {
    pub title: String,
    pub series: Vec<(String, Ink)>,
    pub groups: Vec<BarGroup>,
    /// What the legend calls the groups' limits.
    pub limit_name: Option<String>,
}

const BAR_HEIGHT: f64 = 15.0;
const GAP: f64 = 9.0;
const NAME_COLUMNS: usize = 44;

impl BarChart {
    /// The legend and the chart, as wide as the page.
    pub fn html(&self) -> Markup {
        let name = |group: &BarGroup| shortened(&group.name, NAME_COLUMNS);
        let left = self.groups.iter().map(|g| label_width(&name(g))).fold(20.0, f64::max) + 20.0;
        let totals = self.groups.iter().flat_map(|group| group.bars.iter().map(total));
        let longest = totals.max().unwrap_or(0);
        // A limit far beyond every bar would flatten them all.
        let limit = |group: &BarGroup| group.limit.filter(|&limit| limit / 2 <= longest);
        let extent = self.groups.iter().filter_map(limit).chain([0, longest]);
        let scale = Scale::covering(extent.map(|count| count as f64), 10.0, 1.0);
        let x = |share: f64| px(left + share * (FULL_WIDTH - left - 70.0));
        let place = |count: u64| x(scale.share(count as f64));
        let height = |group: &BarGroup| BAR_HEIGHT * group.bars.len() as f64;
        let mut bottom = 22.0;
        let mut below = |group| {
            let top = bottom;
            bottom += height(group) + GAP;
            top
        };
        let tops: Vec<f64> = self.groups.iter().map(&mut below).collect();
        let body = html! {
            @for (share, label) in scale.ticks() {
                path.grid d={ "M" (x(share)) " 17V" (bottom) } {}
                text x=(x(share)) y="12" text-anchor="middle" { (label) }
            }
            @for (group, &top) in self.groups.iter().zip(&tops) {
                text.name x=(px(left - 8.0)) y=(top + height(group) / 2.0) dy="4" text-anchor="end" { (name(group)) }
                @for (row, bar) in group.bars.iter().enumerate() {
                    @let y = top + BAR_HEIGHT * row as f64;
                    (self.stack(bar, y, place))
                    text.name x=(FULL_WIDTH - 2.0) y=(y + 11.0) text-anchor="end" { (thousands(total(bar))) }
                }
                @if let Some(limit) = limit(group) {
                    path.limit d={ "M" (place(limit)) " " (top - 2.0) "v" (height(group) + 3.0) } {}
                }
            }
        };
        let chart = canvas("chart", [FULL_WIDTH, bottom], &self.title, &body);
        html! { (self.legend()) div.scroll { (chart) } }
    }

    fn stack(&self, bar: &Bar, y: f64, place: impl Fn(u64) -> f64) -> Markup {
        let mut sum = 0;
        let parts = bar.iter().filter(|part| part.1 > 0).filter_map(|&(series, count)| {
            let start = place(sum);
            sum += count;
            Some((self.series.get(series)?, thousands(count), start, px(place(sum) - start)))
        });
        html! {
            @for ((name, ink), count, x, width) in parts {
                rect x=(x) y=(y) width=(width) height=(BAR_HEIGHT) fill=(ink.colour()) stroke="#fff" {
                    title { (printable(name)) ": " (count) }
                }
                // Naming each part that has room for it spares the reader from matching shades.
                @if label_width(name) + 4.0 < width {
                    text class=(if ink.lightness() < 48 { "reversed" } else { "name" })
                        x=(px(x + width / 2.0)) y=(y + 11.0) text-anchor="middle" font-size="10" { (printable(name)) }
                }
            }
        }
    }

    fn legend(&self) -> Markup {
        let swatch = |ink: Ink| html! { rect x="6" width="22" height="14" fill=(ink.colour()) {} };
        let series = self.series.iter().map(|(name, ink)| (name.clone(), swatch(*ink)));
        let limit =
            self.limit_name.clone().map(|name| (name, html! { path.limit d="M24 0v14" {} }));
        legend(series.chain(limit))
    }
}

fn total(bar: &Bar) -> u64 {
    bar.iter().map(|part| part.1).sum()
}
