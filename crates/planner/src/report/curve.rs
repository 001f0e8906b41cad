//! The charging curve: the paper's Figure 4.

use maud::{Markup, html};
use swapgrid_model::Soc;
use swapgrid_render::chart::{HALF_WIDTH, Ink, LineChart, Series};
use swapgrid_render::page::{figure, section};
use swapgrid_render::summary::level_name;
use swapgrid_render::text::{decimal, percent};

use super::Facts;

/// Beyond this, the levels' labels would run into each other.
const MOST_LEVELS_MARKED: usize = 5;

impl Facts<'_> {
    pub(super) fn curve(&self) -> Markup {
        let (curve, levels) = (&self.scenario.rules.pack.curve, &self.scenario.rules.pack.levels);
        // A point just before each corner keeps a step upright.
        let corners =
            curve.corners().flat_map(|corner| [(corner - Soc(1e-6)).max(Soc::ZERO), corner]);
        let mut socs: Vec<_> =
            (0..100).map(|pct| Soc::from_pct(pct.into())).chain(corners).collect();
        socs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let marked = levels.iter().filter(|_| levels.len() <= MOST_LEVELS_MARKED);
        let chart = |y_title: &str, value: &dyn Fn(Soc) -> f64| {
            let points = socs.iter().map(|&soc| (soc.pct(), value(soc))).collect();
            let chart = LineChart {
                x_title: "Charge of the pack, %".into(),
                y_title: y_title.into(),
                series: vec![Series { name: y_title.into(), ink: Ink::Main, points }],
                marks: marked.clone().map(|&level| (level.pct(), level_name(level))).collect(),
                ..LineChart::default()
            };
            chart.svg(HALF_WIDTH, 260.0)
        };
        let minutes = |soc| 60.0 * curve.time_to(soc).0;
        let (full, last_fifth) = (minutes(Soc::FULL), minutes(Soc::FULL) - minutes(Soc(0.8)));
        let pace = |soc| 60.0 * (curve.capacity() * Soc(0.01)).0 / curve.power(soc).0;
        let body = html! {
            p {
                "An empty pack takes " (decimal(full, 0)) " minutes to fill, and the last fifth of the \
                 charge takes " (percent(100.0 * last_fifth / full)) " of that time."
            }
            div.halves {
                (figure("How long the next 1 % takes", &chart("Minutes per 1 %", &pace)))
                (figure("Time to charge from empty", &chart("Minutes", &minutes)))
            }
        };
        section("The charging curve", &body)
    }
}
