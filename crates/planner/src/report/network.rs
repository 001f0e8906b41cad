//! The stations: on a map (the paper's Figure 5), in both systems (Figure 7), and their prices.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use maud::{Markup, html};
use swapgrid_model::{NodeId, Soc};
use swapgrid_render::chart::{BarChart, BarGroup, Ink};
use swapgrid_render::map::{Map, Spot};
use swapgrid_render::page::section;
use swapgrid_render::text::{counted, printable, thousands};
use swapgrid_roads::{Direction, Search};

use super::Facts;
use crate::stations::{StationUse, ranked, station_table, swaps_by_level};

const BUSIEST_STATIONS_SHOWN: usize = 25;
const BEST_STATIONS_SHOWN: usize = 10;

impl Facts<'_> {
    pub(super) fn map(&self) -> Markup {
        let (spots, flows) = (self.spots(), self.flows());
        let legend = [
            "Station with packs left",
            "Station that runs out",
            "Roads driven by vehicles that swap",
        ];
        let map = Map {
            roads: &self.scenario.roads,
            layout: &self.layout,
            flows: &flows,
            spots: &spots,
            legend,
        };
        let unplaced =
            self.scenario.stations.iter().filter(|s| self.layout.point(s.node).is_none()).count();
        let busiest = spots.iter().filter(|spot| spot.size > 0).max_by_key(|spot| spot.size);
        let body = html! {
            @if let Some(spot) = busiest {
                p {
                    "A station's area shows its swaps, up to " (thousands(spot.size)) " at " (printable(&spot.name)) ". "
                    @if let Some(most) = flows.iter().map(|flow| flow.2).max() {
                        "A road's width shows its traffic, up to " (counted(most, "vehicle")) "."
                    }
                }
            }
            (map.html())
            @if unplaced > 0 {
                p.note { "Left out, since they have no coordinates: " (counted(unplaced as u64, "station")) "." }
            }
        };
        section("Stations and flows", &body)
    }

    /// One for each node that has stations, since several there would hide each other.
    fn spots(&self) -> Vec<Spot> {
        let mut by_node = BTreeMap::<_, Vec<_>>::new();
        for (station, used) in self.scenario.stations.iter().zip(&self.stations) {
            by_node.entry(station.node).or_default().push(used);
        }
        let spot = |(node, here): (NodeId, Vec<&StationUse>)| {
            let name = match here[..] {
                [only] => only.id.clone(),
                _ => format!("{} ({} stations)", self.place(node), here.len()),
            };
            let size = here.iter().map(|station| station.swaps).sum();
            let stock = here.iter().map(|station| u64::from(station.stock)).sum();
            let detail = format!("{name}: {} of {} used", thousands(size), counted(stock, "pack"));
            Spot { node, name, size, flagged: size >= stock, detail }
        };
        by_node.into_iter().map(spot).collect()
    }

    /// The vehicles that drive each link, in both directions together, to or from their swap.
    fn flows(&self) -> Vec<(NodeId, NodeId, u64)> {
        let (roads, trips) = (&self.scenario.roads, self.scenario.trips.rows());
        let mut customers = vec![Vec::new(); self.scenario.stations.len()];
        for row in self.plan.rows() {
            if let [stop] = row.stops {
                customers[stop.station()].push((&trips[row.trip], u64::from(row.vehicles)));
            }
        }
        let range = self.scenario.rules.range(Soc::FULL);
        let (mut search, mut load) = (Search::new(roads), vec![0; roads.nodes().len()]);
        let mut flows = BTreeMap::<_, u64>::new();
        for (station, customers) in self.scenario.stations.iter().zip(&customers) {
            for direction in [Direction::Inward, Direction::Outward] {
                search.run(roads, station.node, direction, range);
                for (trip, vehicles) in customers {
                    let end =
                        if direction == Direction::Inward { trip.origin } else { trip.destination };
                    load[end.index()] += vehicles;
                }
                // Farthest first, each node passes its load on towards the station.
                for &node in search.reached().iter().rev() {
                    let vehicles = std::mem::take(&mut load[node.index()]);
                    if let Some(next) = search.way_back(node).nth(1).filter(|_| vehicles > 0) {
                        load[next.index()] += vehicles;
                        *flows.entry((node.min(next), node.max(next))).or_default() += vehicles;
                    }
                }
            }
        }
        flows.into_iter().map(|((a, b), vehicles)| (a, b, vehicles)).collect()
    }

    pub(super) fn swaps_by_station(&self) -> Markup {
        let (multi, single) = (&self.stations, &self.comparison.single.stations);
        let mut shown: Vec<_> = (0..multi.len()).collect();
        shown.sort_by_key(|&station| Reverse(multi[station].swaps.max(single[station].swaps)));
        shown.truncate(BUSIEST_STATIONS_SHOWN);
        let mut series = self.levels();
        let (levels, by_level) = (series.len(), swaps_by_level(self.scenario, &self.plan));
        series.push(("full packs only".into(), Ink::Baseline));
        let group = |&station: &usize| BarGroup {
            name: multi[station].id.clone(),
            bars: vec![
                by_level[station].iter().copied().enumerate().collect(),
                vec![(levels, single[station].swaps)],
            ],
            limit: Some(multi[station].stock.into()),
        };
        let (title, groups) = ("Swaps by station", shown.iter().map(group).collect());
        let chart =
            BarChart { title: title.into(), series, groups, limit_name: Some("stock".into()) };
        let differing = multi.iter().zip(single).filter(|(a, b)| a.swaps != b.swaps).count();
        let body = html! {
            p {
                "The upper bar is with several levels, and the lower with full packs only. "
                @if differing == 0 { "Every station makes as many swaps in both." } @else {
                    "The number of swaps differs at " (thousands(differing as u64)) " of "
                    (counted(multi.len() as u64, "station")) "."
                }
                @if shown.len() < multi.len() { " These are the " (shown.len()) " busiest." }
            }
            (chart.html())
        };
        section(title, &body)
    }

    pub(super) fn next_pack(&self) -> Markup {
        let ranked = ranked(&self.stations);
        let paying = ranked.iter().take_while(|station| station.gain().is_some()).count();
        let best = &ranked[..paying.min(BEST_STATIONS_SHOWN)];
        let all = counted(ranked.len() as u64, "station");
        let body = html! {
            @if best.is_empty() {
                p { "Nowhere. One more pack would neither serve another vehicle nor lower the cost." }
            } @else {
                p {
                    "One more pack would help at " (thousands(paying as u64)) " of " (all) ". Each row \
                     shows the best plan with one pack added at that station alone. Serving one more \
                     vehicle ranks first, although it adds the cost of a swap."
                }
                (station_table(best, self.currency()).html())
            }
            details { summary { "Every station" } (station_table(&ranked, self.currency()).html()) }
        };
        section("Where one more pack pays", &body)
    }
}
