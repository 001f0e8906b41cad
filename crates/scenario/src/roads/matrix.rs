//! A distance matrix: the nodes along the top and down the side, and a road in each cell.

use foldhash::{HashMap, HashSet};
use swapgrid_model::{Km, NodeId};
use swapgrid_roads::Link;

use super::NodeList;
use super::links::{self, Measure};
use crate::conventions::Conventions;
use crate::ids::{Ids, respelt};
use crate::problem::{Checked, quoted};
use crate::suggest::{did_you_mean, nearest};
use crate::table::{Cell, Document, Grid, Table, clean_id};
use crate::units::Dimension;
use crate::{Problems, limits};

/// The column that labels the rows, and the labels of the header.
fn side(table: &Table) -> (usize, HashSet<String>) {
    let labels: HashSet<_> = table.headings.iter().map(|heading| respelt(&heading.text)).collect();
    (Grid::side(table, |text| labels.contains(&respelt(text))), labels)
}

/// Whether the document is a matrix rather than a list of links, even one with a faulty header.
pub(super) fn fits(document: &Document) -> bool {
    let (conventions, mut ignored) = (Conventions::default(), Problems::default());
    document.score(&links::header_score) < 2
        && document.table(&conventions, &Grid::header_score, &mut ignored).is_ok_and(|table| {
            let ((side, mut unseen), width) = (side(&table), table.headings.len());
            let (mut rows, mut named, mut all) = (table.rows(), 0, 0);
            while let Some(row) = rows.next(&mut ignored).filter(|_| all < 2 * width) {
                named += usize::from(unseen.remove(&respelt(row.cell(side).text)));
                all += 1;
            }
            named > 1 && 2 * named > all
        })
}

pub(super) fn read(
    document: &Document,
    list: &mut NodeList,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Link>> {
    let table = document.table(conventions, &Grid::header_score, problems)?;
    table.at_most(limits::LINKS / table.headings.len(), "rows for a matrix of this width")?;
    let (side, _) = side(&table);
    let columns = destinations(&table, side, list, problems);
    let mut lengths = Measure::of(&table, Some(side), Dimension::Length, conventions.length_unit);
    let (mut links, mut seen, mut rows) = (Vec::new(), Ids::default(), table.rows());
    while let Some(row) = rows.next(problems) {
        let Some(id) = problems.keep(seen.add(row.cell(side), row.line())) else { continue };
        let from = list.named(&id, row.line());
        if columns.iter().all(|&(_, node)| node != from) {
            let remedy = "Give the rows and the columns the same nodes";
            problems.error(*row.cell(side).is_not("in the header", remedy));
            continue;
        }
        for &(column, to) in columns.iter().filter(|&&(_, to)| to != from) {
            let km = problems.keep(distance(row.cell(column), &mut lengths)).flatten();
            links.extend(km.map(|km| Link::new(from, to, Km(km))));
        }
    }
    if lengths.lacks_unit {
        problems.error(lengths.ask_for_unit(&table, side));
    }
    // A road atlas prints one triangle, for both directions.
    let places: HashMap<_, _> = columns.iter().map(|&(column, node)| (node, column)).collect();
    let is_above = |link: &Link| places.get(&link.from) < places.get(&link.to);
    if links.iter().all(is_above) || !links.iter().any(is_above) {
        links.extend(links.clone().into_iter().map(Link::reversed));
    }
    Ok(links)
}

/// Each column of distances with its node, which is spelt as in the node's own row.
fn destinations(
    table: &Table,
    side: usize,
    list: &mut NodeList,
    problems: &mut Problems,
) -> Vec<(usize, NodeId)> {
    let (mut origins, mut rows, mut reported_later) =
        (Vec::new(), table.rows(), Problems::default());
    while let Some(row) = rows.next(&mut reported_later) {
        if let Ok(id) = row.cell(side).id() {
            origins.push((id.to_string(), list.named(&id, row.line())));
        }
    }
    let exactly: HashMap<_, _> = origins.iter().map(|(id, node)| (id.as_str(), *node)).collect();
    let loosely: HashMap<_, _> = origins.iter().map(|(id, node)| (respelt(id), *node)).collect();
    let find = |label: &str| {
        let loose = || loosely.get(&respelt(label)).filter(|_| !label.is_empty());
        exactly.get(&*clean_id(label)).or_else(loose).copied()
    };
    let grid = Grid::of(table, side, |label| find(label).is_some(), problems);
    grid.nodes(table, problems, |cell| {
        find(cell.text).ok_or_else(|| {
            let guess = nearest(cell.text, origins.iter().map(|(id, _)| id.as_str()));
            cell.is_not("the node of any row", guess.map_or("Add its row".into(), did_you_mean))
        })
    })
}

/// `None` for no road.
fn distance(cell: Cell, lengths: &mut Measure) -> Checked<Option<f64>> {
    let is_endless =
        ["inf", "infinity", "∞"].iter().any(|word| word.eq_ignore_ascii_case(cell.text));
    if cell.is_missing() || is_endless {
        return Ok(None);
    }
    match lengths.read(cell)? {
        Some(0.0) => Err(cell.problem(
            format!("{} between two nodes could mean no road or no distance", quoted(cell.text)),
            "Leave the cell empty for no road, or write a small distance",
        )),
        km => Ok(km),
    }
}
