//! What is valid in a scenario and yet seldom meant.

use swapgrid_model::NodeId;
use swapgrid_roads::{Direction, Roads};
use swapgrid_solver::Scenario;

use crate::Problem;
use crate::problem::{listed, quoted};

/// `file` names the scenario as a whole.
pub(crate) fn doubts(scenario: &Scenario, file: &str) -> Vec<Problem> {
    let Scenario { roads, rules, trips, .. } = scenario;
    let mut doubts = Vec::new();
    let parts = parts(roads);
    let is_cut_off = |&at: &usize| {
        let trip = trips.rows()[at];
        parts[trip.origin.index()] != parts[trip.destination.index()]
    };
    let mut cut_off = (0..trips.rows().len()).filter(is_cut_off).peekable();
    if cut_off.peek().is_some() {
        let ids = listed(cut_off.map(|at| trips.id(at)));
        let message = format!("no road joins the ends of these trips: {ids}");
        doubts.push(Problem::new(file, message, "Look for a missing link or a misspelt node"));
    }
    let range = rules.pack.levels.last().map(|&fullest| rules.range(fullest)).unwrap_or_default();
    let shortest = roads.links().iter().min_by(|a, b| a.length.0.total_cmp(&b.length.0));
    if let Some(link) = shortest.filter(|link| link.length > range) {
        let message = format!(
            "the shortest link, from {}, is {} km, and the fullest pack drives {:.0} km",
            quoted(&roads.node(link.from).id),
            link.length.0,
            range.0
        );
        let remedy = "Check the unit of the lengths, and battery.consumption_pct_per_km";
        doubts.push(Problem::new(file, message, remedy));
    }
    if let Some(level) = rules.pack.levels.iter().find(|&&level| level <= rules.reserve) {
        let message =
            format!("a pack at {} % is not above the reserve, so it drives nowhere", level.pct());
        doubts
            .push(Problem::new(file, message, "Raise or remove it").in_field("battery.levels_pct"));
    }
    doubts
}

/// For each node, the first node of the part of the network that it is in, one-way roads aside.
fn parts(roads: &Roads) -> Vec<Option<NodeId>> {
    let mut parts = vec![None; roads.nodes().len()];
    for first in (0..parts.len() as u32).map(NodeId) {
        let mut waiting = vec![first];
        while let Some(node) = waiting.pop() {
            if parts[node.index()].is_none() {
                parts[node.index()] = Some(first);
                let ways = [Direction::Outward, Direction::Inward];
                waiting
                    .extend(ways.iter().flat_map(|&way| roads.links_at(node, way)).map(|l| l.to));
            }
        }
    }
    parts
}
