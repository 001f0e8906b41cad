//! The sweeps of C1 to C4: the paper's Figure 8.

use maud::{Markup, html};
use swapgrid_render::chart::{self, HALF_WIDTH, Ink, LineChart, QUARTER_WIDTH};
use swapgrid_render::page::{figure, section};

use super::Facts;
use crate::sweep::{Run, Series, Setting, Study};

/// A line to draw: its name, its ink, and how to read it from a run.
type Line<'a> = (String, Ink, Box<dyn Fn(&Run) -> Option<f64> + 'a>);

fn chart(sweep: &Series, y_title: &str, lines: &[Line]) -> LineChart {
    let series = lines.iter().map(|(name, ink, read)| chart::Series {
        name: name.clone(),
        ink: *ink,
        points: sweep.runs.iter().filter_map(|run| run.value.as_f64().zip(read(run))).collect(),
    });
    let label = Setting::named(&sweep.setting).map_or("", |setting| setting.label);
    LineChart {
        x_title: format!("{label} ({})", sweep.symbol.unwrap_or_default()),
        y_title: y_title.to_owned(),
        series: series.collect(),
        marks: sweep.base.iter().map(|&base| (base, "now".to_owned())).collect(),
        y_covers: Vec::new(),
    }
}

/// A chart for each sweep, side by side on one scale.
fn row(study: &Study, y_title: &str, lines: &[Line]) -> Markup {
    let mut charts: Vec<_> =
        study.sweeps.iter().map(|sweep| chart(sweep, y_title, lines)).collect();
    let values: Vec<_> =
        charts.iter().flat_map(|c| &c.series).flat_map(|s| &s.points).map(|p| p.1).collect();
    charts.iter_mut().for_each(|chart| chart.y_covers.clone_from(&values));
    html! {
        @if let Some(first) = charts.first().filter(|_| lines.len() > 1) { (first.legend()) }
        div.quarters { @for chart in &charts { (chart.svg(QUARTER_WIDTH, 220.0)) } }
    }
}

fn only(name: &str, read: fn(&Run) -> Option<f64>) -> [Line<'static>; 1] {
    [(name.to_owned(), Ink::Main, Box::new(read))]
}

impl Facts<'_> {
    pub(super) fn sensitivity(&self, study: &Study) -> Markup {
        let levels = self.levels().into_iter().zip(&self.scenario.rules.pack.levels);
        let by_level = levels.map(|((name, ink), &level)| -> Line {
            (name, ink, Box::new(move |run| Some(run.summary.swaps_by_level.at(level) as f64)))
        });
        let cost = only("Operating cost", |run| Some(run.summary.cost.total));
        let mean = |symbol, caption, unit, read| {
            let sweep = study.sweeps.iter().find(|sweep| sweep.symbol == Some(symbol));
            html! { @if let Some(sweep) = sweep {
                (figure(caption, &chart(sweep, unit, &only(caption, read)).svg(HALF_WIDTH, 220.0)))
            } }
        };
        let body = html! {
            p { "Each unit cost is varied alone, and the whole network is planned again for every point." }
            (figure("Operating cost", &row(study, self.currency(), &cost)))
            @if study.sweeps.iter().flat_map(|sweep| &sweep.runs).any(|run| run.summary.cost.total < 0.0) {
                p.note { "The cost is below zero where the charge left on arrival is worth more than the swaps cost." }
            }
            (figure("Swaps by level", &row(study, "Swaps", &by_level.collect::<Vec<_>>())))
            div.halves {
                (mean("C2", "Mean charging time", "Minutes", |run| run.means.charging_minutes))
                (mean("C4", "Mean charge at the destination", "%", |run| run.means.soc_at_destination_pct))
            }
            @if let Some(regression) = &study.regression {
                p { "A straight-line fit gives " (regression.equation()) "." }
            }
            details {
                summary { "The figures behind these charts" }
                @for sweep in &study.sweeps { (figure(&sweep.heading(), &sweep.table(self.currency()).html())) }
            }
        };
        section("If prices change", &body)
    }
}
