//! The response of OSRM's table service: metres and seconds between points.

use serde::Deserialize;
use swapgrid_model::{Hours, Km, NodeId, Position};
use swapgrid_roads::Link;

use super::NodeList;
use super::links::is_plausible;
use crate::input::{Text, line_at};
use crate::problem::{Checked, quoted};
use crate::table::clean_name;
use crate::units::Unit;
use crate::{Problem, Problems, json, limits};

/// How far OSRM may have moved a node to put it on a road before that is worth a warning.
const FARTHEST_SNAP: Km = Km(5.0);

type Matrix = Vec<Vec<Option<f64>>>;

#[derive(Deserialize)]
struct Response {
    code: Option<String>,
    distances: Option<Matrix>,
    durations: Option<Matrix>,
    sources: Option<Vec<Waypoint>>,
    destinations: Option<Vec<Waypoint>>,
    #[serde(default)]
    fallback_speed_cells: Vec<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Waypoint {
    name: Option<String>,
    /// Longitude first.
    location: (f64, f64),
}

/// A problem at the line where `key` stands.
fn problem(text: &Text, key: &str, message: impl Into<String>, remedy: &str) -> Problem {
    let line = line_at(&text.text, text.text.find(&format!("\"{key}\"")).unwrap_or(0));
    Problem::new(&text.file, message, remedy).at(line).in_field(key)
}

pub(super) fn read(
    text: &Text,
    list: &mut NodeList,
    problems: &mut Problems,
) -> Checked<Vec<Link>> {
    const ASK: &str = "Ask OSRM's table service for all pairs, with annotations=distance,duration";
    let refuse = |key, message: &str| Box::new(problem(text, key, message, ASK));
    let response: Response = json::parse(text, "a response of OSRM's table service")?;
    if let Some(code) = response.code.as_deref().filter(|&code| code != "Ok") {
        return Err(refuse("code", &format!("OSRM answered {}", quoted(code))));
    }
    let distances = response.distances.as_ref();
    let distances = distances.ok_or_else(|| refuse("distances", "there are no distances"))?;
    let size = distances.len();
    if size.saturating_mul(size) > limits::LINKS {
        let message = format!("it has more than the limit of {} links", limits::LINKS);
        return Err(problem(text, "distances", message, "Ask for fewer points").into());
    }
    for (key, matrix) in
        [("distances", Some(distances)), ("durations", response.durations.as_ref())]
    {
        if matrix.is_some_and(|rows| rows.len() != size || rows.iter().any(|row| row.len() != size))
        {
            return Err(refuse(key, &format!("the table is not {size} by {size}")));
        }
    }
    let places = |points: &[Waypoint]| points.iter().map(|p| p.location).collect::<Vec<_>>();
    let points = response.sources.as_deref().unwrap_or_default();
    if (!points.is_empty() && points.len() != size)
        || response.destinations.as_deref().is_some_and(|ends| places(ends) != places(points))
    {
        return Err(refuse("destinations", "the sources and destinations are not the same points"));
    }
    if !response.fallback_speed_cells.is_empty() {
        let message =
            format!("{} cells are straight lines, not roads", response.fallback_speed_cells.len());
        let remedy = "Ask without fallback_speed to leave those pairs unjoined";
        problems.warn(problem(text, "fallback_speed_cells", message, remedy));
    }

    let nodes = nodes(text, size, points, list, problems)?;
    let mut links = Vec::new();
    for (from, to) in (0..size).flat_map(|from| (0..size).map(move |to| (from, to))) {
        let Some(metres) = distances[from][to].filter(|_| from != to) else { continue };
        let mut link = Link::new(nodes[from], nodes[to], Km(Unit::METRE.convert(metres)));
        if let Some(seconds) = response.durations.as_ref().and_then(|rows| rows[from][to]) {
            link.time = Hours(Unit::SECOND.convert(seconds));
        }
        if !is_plausible(link.length.0) || !is_plausible(link.time.0) {
            let key = if is_plausible(link.length.0) { "durations" } else { "distances" };
            let message = format!("the value from point {from} to point {to} is negative or huge");
            return Err(problem(text, key, message, "Write null for no road").into());
        }
        links.push(link);
    }
    Ok(links)
}

/// The points are numbered from 0, unless the nodes file gives them other ids in their order.
fn nodes(
    text: &Text,
    size: usize,
    points: &[Waypoint],
    list: &mut NodeList,
    problems: &mut Problems,
) -> Checked<Vec<NodeId>> {
    const IN_ORDER: &str = "List the nodes in the order of the request's coordinates";
    let numbers = || (0..size).map(|number| number.to_string());
    let nodes: Vec<_> = if list.listed == 0 || numbers().all(|id| list.find(&id).is_some()) {
        numbers().map(|id| list.named(&id, 1)).collect()
    } else if list.listed == size {
        (0..size as u32).map(NodeId).collect()
    } else {
        let message = format!("it has {size} points, but the nodes file has {} nodes", list.listed);
        return Err(problem(text, "sources", message, IN_ORDER).into());
    };
    for (point, at) in points.iter().zip(&nodes) {
        let node = &mut list.nodes[at.index()];
        let position = Position::checked(point.location.1, point.location.0);
        let apart = node.position.zip(position).map(|(listed, used)| listed.distance_to(used));
        if let Some(Km(km)) = apart.filter(|&apart| apart > FARTHEST_SNAP) {
            let message =
                format!("the point for {} lies {km:.1} km from that node", quoted(&node.id));
            problems.warn(problem(text, "sources", message, IN_ORDER));
        }
        node.position = node.position.or(position);
        let street = point.name.as_deref().filter(|name| !name.is_empty());
        node.name = node.name.take().or(street.map(clean_name));
    }
    Ok(nodes)
}
