//! TNTP networks and trip tables, as tables. The format states no units.

use crate::input::Text;
use crate::problem::{Checked, quoted};
use crate::table::{Document, Sheet};
use crate::{Problem, Problems};

pub(crate) struct Network {
    pub links: Document,
    /// Nodes numbered below it are zones, at which a route may only start or end.
    pub first_through_node: u64,
}

/// Numbered and trimmed, without comments.
fn lines(text: &Text) -> impl Iterator<Item = (u64, &str)> {
    let lines = text.text.lines().flat_map(|line| line.split('\r'));
    (1..).zip(lines.map(|line| line.split('~').next().unwrap_or_default().trim()))
}

fn data(text: &Text) -> impl Iterator<Item = (u64, &str)> {
    lines(text).filter(|(_, line)| !line.is_empty() && !line.starts_with('<'))
}

/// The number after `tag`, and its line.
fn metadata<T: std::str::FromStr>(text: &Text, tag: &str) -> Checked<Option<(u64, T)>> {
    let found =
        lines(text).find_map(|(line, content)| Some((line, content.strip_prefix(tag)?.trim())));
    let Some((line, value)) = found else { return Ok(None) };
    let message = format!("{} is not a number", quoted(value));
    let refuse = |_| Problem::new(&text.file, message, "Write a number").at(line).in_field(tag);
    Ok(Some((line, value.parse().map_err(refuse)?)))
}

pub(crate) fn network(text: &Text, problems: &mut Problems) -> Checked<Network> {
    const LINKS: &str = "<NUMBER OF LINKS>";
    let Some((line, declared)) = metadata::<usize>(text, LINKS)? else {
        let problem =
            Problem::new(&text.file, "it is not a TNTP network", "Give the _net.tntp file");
        return Err(problem.at(1).in_field(LINKS).into());
    };
    let mut sheet = Sheet::new(text.file.clone());
    let header_line = data(text).next().map_or(1, |(line, _)| line - 1);
    sheet.push_row(header_line, ["init_node", "term_node", "length", "free_flow_time", "oneway"]);
    for (line, content) in data(text) {
        let cells: Vec<_> = content.trim_end_matches(';').split_whitespace().take(5).collect();
        let cell = |at: usize| cells.get(at).copied().unwrap_or_default();
        sheet.push_row(line, [cell(0), cell(1), cell(3), cell(4), "true"]);
    }
    let found = data(text).count();
    if found != declared {
        let message = format!("it declares {declared} links and has {found}");
        let remedy = "Check that the file is whole, or correct the number";
        problems.error(Problem::new(&text.file, message, remedy).at(line).in_field(LINKS));
    }
    let first_through_node = metadata(text, "<FIRST THRU NODE>")?.map_or(0, |(_, node)| node);
    Ok(Network { links: sheet.into(), first_through_node })
}

/// A trip table in long form: `origin`, `destination` and `count`.
pub(crate) fn trips(text: &Text, problems: &mut Problems) -> Checked<Document> {
    const TOTAL: &str = "<TOTAL OD FLOW>";
    let mut sheet = Sheet::new(text.file.clone());
    sheet.push_row(1, ["origin", "destination", "count"]);
    let (mut origin, mut total) = (None, 0.0);
    for (line, content) in data(text) {
        if let Some(zone) = content.strip_prefix("Origin") {
            origin = Some(zone.trim());
            continue;
        }
        for entry in content.split(';').filter(|entry| !entry.trim().is_empty()) {
            let Some((origin, (destination, flow))) = origin.zip(entry.split_once(':')) else {
                let message = format!("{} is not a flow from an origin", quoted(entry));
                let remedy = "Give the _trips.tntp file, with lines such as Origin 1 and 2 : 30.5;";
                return Err(Problem::new(&text.file, message, remedy).at(line).into());
            };
            total += flow.trim().parse().unwrap_or(0.0);
            sheet.push_row(line, [origin, destination, flow]);
            sheet.check_size()?;
        }
    }
    if let Some((line, declared)) = metadata::<f64>(text, TOTAL)?
        && (total - declared).abs() > 1e-3 * declared
    {
        let message = format!("it declares a flow of {declared} and has {total:.2}");
        let problem = Problem::new(&text.file, message, "Check that the file is whole");
        problems.warn(problem.at(line).in_field(TOTAL));
    }
    Ok(sheet.into())
}
