//! The comparison as a section of an HTML page.

use maud::{Markup, html};
use swapgrid_render::chart::{BarChart, BarGroup, FULL_WIDTH, Ink, LineChart, Series};
use swapgrid_render::page::{figure, section};

use crate::comparison::{Comparison, Run};
use crate::outcome::Outcome;
use crate::policy::Policy;

impl Policy {
    fn ink(self) -> Ink {
        match self {
            Self::WalkIn => Ink::Baseline,
            Self::Single => Ink::Neutral,
            Self::Greedy => Ink::Ranked { rank: 0, of: 4 },
            Self::Priced => Ink::Main,
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::WalkIn => "drivers go to a station on their way and queue for a full pack",
            Self::Single => "they reserve a full pack",
            Self::Greedy => "they reserve the cheapest station and level that has a pack",
            Self::Priced => "the choice also counts what each pack is worth to later trips",
        }
    }
}

impl Comparison {
    pub fn section(&self) -> Markup {
        let body = html! {
            p { "Each policy meets the same " (self.demand()) ", and learns of them one at a time." }
            ul { @for Outcome { policy, .. } in &self.policies {
                li { b { (policy.name()) } ": " (policy.description()) "." }
            } }
            (figure("Vehicles that need a swap", &self.vehicles().html()))
            (self.table().html())
            p.note { "Waits, detours and costs are over the vehicles that were served. " (self.notes().join(" ")) }
            @if let Some(run) = &self.run {
                @let power = self.power(run);
                (figure("Power drawn by all stations", &html! { (power.legend()) (power.svg(FULL_WIDTH, 280.0)) }))
            }
        };
        section("Policies side by side", &body)
    }

    fn vehicles(&self) -> BarChart {
        let refused = if self.run.is_some() { "refused before leaving" } else { "no pack left" };
        let mut series = vec![
            ("served", Ink::Main),
            (refused, Ink::Ranked { rank: 0, of: 2 }),
            ("no station in reach", Ink::Neutral),
        ];
        series.extend(self.run.as_ref().map(|_| ("stranded on the way", Ink::Baseline)));
        let group = |outcome: &Outcome| {
            let vehicles = outcome.summary.vehicles;
            let stranded = outcome.timed.as_ref().map(|timed| timed.drivers.stranded);
            let refused = vehicles.no_stock - stranded.unwrap_or(0);
            let parts =
                [vehicles.assigned, refused, vehicles.unreachable].into_iter().chain(stranded);
            let name = outcome.policy.name().to_owned();
            BarGroup { name, bars: vec![parts.enumerate().collect()], limit: None }
        };
        BarChart {
            title: "Vehicles by policy".into(),
            series: series.into_iter().map(|(name, ink)| (name.into(), ink)).collect(),
            groups: self.policies.iter().map(group).collect(),
            limit_name: None,
        }
    }

    fn power(&self, run: &Run) -> LineChart {
        let series = self.policies.iter().filter_map(|outcome| {
            let quarters = &outcome.timed.as_ref()?.electricity.kw_by_quarter_hour;
            // Over a day or more, four lines of quarter-hours would hide each other.
            let joined = if quarters.len() > 48 { 4 } else { 1 };
            let point = |(step, kw): (usize, &[f64])| {
                let middle = (step * joined) as f64 + kw.len() as f64 / 2.0;
                (middle / 4.0, kw.iter().sum::<f64>() / kw.len() as f64)
            };
            Some(Series {
                name: outcome.policy.name().into(),
                ink: outcome.policy.ink(),
                points: quarters.chunks(joined).enumerate().map(point).collect(),
            })
        });
        let start = run.start.to_zoned(run.zone.clone());
        LineChart {
            x_title: format!("Hours from {}", start.strftime("%Y-%m-%d %H:%M %Z")),
            y_title: "kW".into(),
            series: series.collect(),
            ..LineChart::default()
        }
    }
}
