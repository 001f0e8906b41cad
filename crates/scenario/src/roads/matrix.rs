//! A distance matrix: the nodes along the top and down the side, and a road in each cell.

use std::borrow::Cow;

use swapgrid_model::{Km, Link};

use super::NodeList;
use super::links::{self, Measure};
use crate::conventions::Conventions;
use crate::ids::Ids;
use crate::problem::{Checked, quoted};
use crate::table::{Cell, Document};
use crate::units::Dimension;
use crate::{Problems, limits};

/// A matrix's header names the node with which the row below it starts.
fn header_score(row: &[Cow<str>], below: &[Cow<str>]) -> usize {
    let first = |cells: &[Cow<str>]| cells.iter().position(|cell| !cell.is_empty());
    let names_it = |side| row.iter().skip(side + 1).any(|label| *label == below[side]);
    usize::from(row.len() > 2 && row.len() >= below.len() && first(below).is_some_and(names_it))
}

/// Whether the document is a matrix rather than a list of links, even one with a faulty header.
pub(super) fn fits(document: &Document) -> bool {
    let (conventions, mut ignored) = (Conventions::default(), Problems::default());
    document.score(&links::header_score) < 2
        && document.table(&conventions, &header_score, &mut ignored).is_ok_and(|table| {
            let side = table.first_filled_column();
            let labels: Vec<_> = table.headings.iter().skip(side + 1).map(|h| &h.text).collect();
            let (mut rows, mut named, mut all) = (table.rows(), 0, 0);
            while let Some(row) = rows.next(&mut ignored).filter(|_| all <= labels.len()) {
                named += usize::from(labels.iter().any(|label| *label == row.cell(side).text));
                all += 1;
            }
            table.score > 0 && 3 * named >= 2 * all.max(labels.len())
        })
}

pub(super) fn read(
    document: &Document,
    list: &mut NodeList,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Link>> {
    let table = document.table(conventions, &header_score, problems)?;
    table.at_most(limits::LINKS / table.headings.len(), "rows for a matrix of this width")?;
    let side = table.first_filled_column();
    let (mut labels, mut nodes) = (Ids::default(), Vec::new());
    for column in side + 1..table.headings.len() {
        let (cell, line) = table.heading_cell(column);
        nodes.push(problems.keep(labels.add(cell, line)).map(|id| list.named(&id, line)));
    }
    let mut lengths = Measure::of(&table, Some(side), Dimension::Length, conventions.length_unit);
    let (mut links, mut seen, mut rows) = (Vec::new(), Ids::default(), table.rows());
    let (mut above_diagonal, mut below_diagonal) = (false, false);
    while let Some(row) = rows.next(problems) {
        let Some(id) = problems.keep(seen.add(row.cell(side), row.line())) else { continue };
        let from = list.named(&id, row.line());
        let Some(diagonal) = nodes.iter().position(|&node| node == Some(from)) else {
            let remedy = "Give the rows and the columns the same nodes";
            problems.error(*row.cell(side).is_not("in the header", remedy));
            continue;
        };
        for (at, &to) in nodes.iter().enumerate().filter(|&(at, _)| at != diagonal) {
            let km = problems.keep(distance(row.cell(side + 1 + at), &mut lengths)).flatten();
            if let Some((to, km)) = to.zip(km) {
                links.push(Link::new(from, to, Km(km)));
                *(if at > diagonal { &mut above_diagonal } else { &mut below_diagonal }) = true;
            }
        }
    }
    if lengths.lacks_unit {
        problems.error(lengths.ask_for_unit(&table, side));
    }
    // A road atlas prints one triangle, for both directions.
    if above_diagonal != below_diagonal {
        links.extend(links.clone().into_iter().map(Link::reversed));
    }
    Ok(links)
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
