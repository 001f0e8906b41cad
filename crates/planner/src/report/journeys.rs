//! Swaps by origin, destination and level (the paper's Figure 6), and the trips left unserved.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use maud::{Markup, html};
use swapgrid_model::NodeId;
use swapgrid_render::Table;
use swapgrid_render::chart::{BarChart, BarGroup, Ink, Matrix};
use swapgrid_render::layout::distance;
use swapgrid_render::page::{figure, section};
use swapgrid_render::text::{counted, shortened, thousands};
use swapgrid_solver::Status;

use super::Facts;

/// As many rows as a matrix can label.
const MOST_AREAS: usize = 16;
const MOST_LEVEL_PANELS: usize = 7;
const MOST_PAIRS_SHOWN: usize = 10;

/// The vehicles that need a swap between one origin and one destination.
#[derive(Default)]
struct Demand {
    /// By the index of the level.
    swaps: BTreeMap<usize, u64>,
    unreachable: u64,
    no_stock: u64,
}

type Pairs = BTreeMap<[NodeId; 2], Demand>;

impl Demand {
    fn served(&self) -> u64 {
        self.swaps.values().sum()
    }

    fn unserved(&self) -> u64 {
        self.unreachable + self.no_stock
    }

    fn total(&self) -> u64 {
        self.served() + self.unserved()
    }
}

/// The entries with the most of something, most first.
fn top<K>(entries: &BTreeMap<K, Demand>, count: fn(&Demand) -> u64) -> Vec<(&K, &Demand)> {
    let mut top: Vec<_> = entries.iter().filter(|(_, demand)| count(demand) > 0).collect();
    top.sort_by_cached_key(|(_, demand)| Reverse(count(demand)));
    top.truncate(MOST_PAIRS_SHOWN);
    top
}

impl Facts<'_> {
    pub(super) fn journeys(&self) -> Markup {
        let mut pairs = Pairs::new();
        for row in self.plan.rows().filter(|row| row.status != Status::Direct) {
            let trip = &self.scenario.trips.rows()[row.trip];
            let demand = pairs.entry([trip.origin, trip.destination]).or_default();
            *match row.stops.first() {
                Some(stop) => demand.swaps.entry(stop.level()).or_default(),
                None if row.status == Status::NoStock => &mut demand.no_stock,
                None => &mut demand.unreachable,
            } += u64::from(row.vehicles);
        }
        let vehicles = self.plan.totals.vehicles;
        html! {
            @if vehicles.unreachable + vehicles.no_stock > 0 { (self.unserved(&pairs)) }
            @if vehicles.assigned > 0 {
                (section("Swaps by journey and level", &html! { (self.busiest(&pairs)) (self.matrices(&pairs)) }))
            }
        }
    }

    fn unserved(&self, pairs: &Pairs) -> Markup {
        let mut origins = BTreeMap::<_, Demand>::new();
        for ([origin, _], demand) in pairs {
            let sum = origins.entry(*origin).or_default();
            sum.unreachable += demand.unreachable;
            sum.no_stock += demand.no_stock;
        }
        let header = |first| Table::new([first, "Out of reach", "No pack left"]);
        let row =
            |name: String, d: &Demand| [name, thousands(d.unreachable), thousands(d.no_stock)];
        let (mut by_origin, mut by_journey) = (header("Starting from"), header("Journey"));
        for (&origin, demand) in top(&origins, Demand::unserved) {
            by_origin.row(row(self.place(origin).to_owned(), demand));
        }
        for (ends, demand) in top(pairs, Demand::unserved) {
            by_journey.row(row(self.journey(ends), demand));
        }
        let body = html! {
            p { "The places and the journeys with the most vehicles that need a pack and get none." }
            div.halves { (by_origin.html()) (by_journey.html()) }
        };
        section("Who is not served", &body)
    }

    fn journey(&self, ends: &[NodeId; 2]) -> String {
        ends.map(|end| shortened(self.place(end), 20)).join(" → ")
    }

    fn busiest(&self, pairs: &Pairs) -> Markup {
        let group = |(ends, demand): (&[NodeId; 2], &Demand)| BarGroup {
            name: self.journey(ends),
            bars: vec![demand.swaps.iter().map(|(&level, &swaps)| (level, swaps)).collect()],
            limit: None,
        };
        let groups = top(pairs, Demand::served).into_iter().map(group).collect();
        let title = "The journeys with the most swaps".to_owned();
        let chart = BarChart { title, series: self.levels(), groups, limit_name: None };
        figure(&chart.title, &chart.html())
    }

    fn matrices(&self, pairs: &Pairs) -> Markup {
        let mut traffic = BTreeMap::<_, u64>::new();
        for (ends, demand) in pairs {
            ends.iter().for_each(|&end| *traffic.entry(end).or_default() += demand.total());
        }
        let centres = self.centres(&traffic);
        let area_of = |node| {
            let apart =
                |area: &usize| (centres[*area] != node, self.apart(node, centres[*area]).to_bits());
            (node, (0..centres.len()).min_by_key(apart).unwrap_or(0))
        };
        let areas: BTreeMap<_, _> = traffic.keys().copied().map(area_of).collect();
        let counts = |count: &dyn Fn(&Demand) -> u64| {
            let mut counts = vec![0; centres.len().pow(2)];
            for ([from, to], demand) in pairs {
                counts[areas[from] * centres.len() + areas[to]] += count(demand);
            }
            counts
        };
        let places: Vec<_> = centres.iter().map(|&node| self.place(node).to_owned()).collect();
        let all = counts(&Demand::total);
        let largest = all.iter().copied().max().unwrap_or(0);
        let panel = |caption: String, counts: &[u64], ink| {
            let caption = format!("{caption}: {}", thousands(counts.iter().sum()));
            figure(&caption, &Matrix { places: &places, counts, largest, ink }.svg())
        };
        let swaps = &self.plan.totals.swaps_by_level;
        let mut levels: Vec<_> =
            self.levels().into_iter().enumerate().filter(|l| swaps[l.0] > 0).collect();
        let used = levels.len();
        levels.sort_by_key(|level| Reverse(swaps[level.0]));
        levels.truncate(MOST_LEVEL_PANELS);
        levels.sort_by_key(|level| level.0);
        html! {
            p {
                "Below, each row is an origin and each column a destination. A circle's area shows the \
                 number of vehicles, up to " (thousands(largest)) "."
                @if centres.len() < traffic.len() {
                    " The " (counted(traffic.len() as u64, "place")) " are gathered into " (centres.len())
                    " areas, each named after the place at its centre."
                }
                @if levels.len() < used { " Only the " (levels.len()) " most used levels are shown." }
            }
            div.halves {
                (panel("Vehicles that need a swap".into(), &all, Ink::Neutral))
                @for (level, (name, ink)) in levels {
                    (panel(format!("Swaps {name}"), &counts(&|d| d.swaps.get(&level).copied().unwrap_or(0)), ink))
                }
            }
        }
    }

    /// Busy places that lie far apart, busiest first. All of them, if they are few.
    fn centres(&self, traffic: &BTreeMap<NodeId, u64>) -> Vec<NodeId> {
        let mut others: Vec<_> = traffic.iter().map(|(&node, &n)| (node, n as f64, 1e9)).collect();
        let mut centres = Vec::new();
        while centres.len() < MOST_AREAS {
            let claim = |index: &usize| (others[*index].1 * others[*index].2).to_bits();
            let Some(best) = (0..others.len()).max_by_key(claim) else { break };
            let (centre, ..) = others.swap_remove(best);
            others.iter_mut().for_each(|other| other.2 = self.apart(other.0, centre).min(other.2));
            centres.push(centre);
        }
        centres.sort_by_key(|centre| Reverse(traffic[centre]));
        centres
    }

    /// The distance on the map.
    fn apart(&self, a: NodeId, b: NodeId) -> f64 {
        self.layout
            .point(a)
            .zip(self.layout.point(b))
            .map_or(f64::INFINITY, |(a, b)| distance(a, b))
    }
}
