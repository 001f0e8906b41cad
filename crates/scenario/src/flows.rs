//! An OD matrix: vehicles between pairs of nodes, as a grid, a list or a TNTP trip table.

use std::borrow::Cow;

use swapgrid_model::NodeId;

use crate::conventions::Conventions;
use crate::fields::{COUNT, DESTINATION, ORIGIN};
use crate::formats::{Content, tntp};
use crate::ids::{Ids, NodeIndex};
use crate::input::Input;
use crate::problem::Checked;
use crate::table::{Cell, Columns, Document, Field, Grid};
use crate::{Problem, Problems, limits};

/// Keeps the sum of all flows finite.
const LARGEST: f64 = 1e15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flow {
    pub origin: NodeId,
    pub destination: NodeId,
    /// Above 0, and not always whole.
    pub vehicles: f64,
}

pub(crate) fn read(
    input: Input,
    nodes: &NodeIndex,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Flow>> {
    let document = match Content::of(input, conventions, problems)? {
        Content::Tntp(text) => tntp::trips(&text, problems)?,
        other => other.into_table("an OD matrix")?,
    };
    let errors_before = problems.errors.len();
    let mut flows = if document.score(&list_score) >= 2 {
        read_list(&document, nodes, conventions, problems)?
    } else {
        read_grid(&document, nodes, conventions, problems)?
    };
    let local: f64 = flows.extract_if(.., |f| f.origin == f.destination).map(|f| f.vehicles).sum();
    if local > 0.0 {
        let message = format!("{local:.1} vehicles start and end at one node and are left out");
        problems.warn(Problem::new(&document.file, message, "Use smaller zones if they matter"));
    }
    if flows.is_empty() && problems.errors.len() == errors_before {
        let message = "it has no flow between two nodes";
        return Err(Problem::new(&document.file, message, "Check that it is the right file").into());
    }
    // So that one matrix gives the same draw however its file is laid out.
    flows.sort_by_key(|flow| (flow.origin, flow.destination));
    Ok(flows)
}

fn list_score(row: &[Cow<str>], _: &[Cow<str>]) -> usize {
    Field::named_in(&[&ORIGIN, &DESTINATION, &COUNT], row)
}

fn read_list(
    document: &Document,
    nodes: &NodeIndex,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Flow>> {
    let table = document.table(conventions, &list_score, problems)?;
    table.at_most(limits::PAIRS, "pairs")?;
    let mut columns = Columns::of(&table);
    let ends = [&ORIGIN, &DESTINATION].map(|field| columns.required(field, problems));
    let count = columns.required(&COUNT, problems);
    columns.finish(problems);
    let (mut flows, mut rows) = (Vec::new(), table.rows());
    while let Some(row) = rows.next(problems) {
        let [from, to] = ends.map(|end| problems.keep(nodes.in_cell(row.cell(end?))));
        let vehicles = count.and_then(|column| problems.keep(vehicles(row.cell(column))));
        flows.extend(flow(from, to, vehicles));
    }
    Ok(flows)
}

fn read_grid(
    document: &Document,
    nodes: &NodeIndex,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Flow>> {
    let table = document.table(conventions, &Grid::header_score, problems)?;
    // Spreadsheets and exports like to change the letter case of a header.
    let heading = |label: &str| nodes.find(label).or_else(|| nodes.find(nodes.respelt(label)?));
    if table.headings.iter().all(|label| heading(&label.text).is_none()) {
        let message =
            "the header names neither nodes nor the columns origin, destination and count";
        let remedy = "Put the destinations along the top and the origins down the side, or list \
                      one pair a row";
        return Err(table.header_problem(message, remedy).into());
    }
    table.at_most(limits::PAIRS / table.headings.len(), "rows for a matrix of this width")?;
    let is_node = |label: &str| heading(label).is_some();
    let side = Grid::side(&table, is_node);
    let destinations = Grid::of(&table, side, is_node, problems)
        .nodes(&table, problems, |cell| heading(cell.text).map_or_else(|| nodes.in_cell(cell), Ok));
    let (mut flows, mut origins, mut rows) = (Vec::new(), Ids::default(), table.rows());
    while let Some(row) = rows.next(problems) {
        let label = row.cell(side);
        let from = problems.keep(origins.add(label, row.line()).and_then(|_| nodes.in_cell(label)));
        for &(column, to) in &destinations {
            let cell = row.given(Some(column)).filter(|cell| !["-", "–", "—"].contains(&cell.text));
            flows.extend(flow(from, Some(to), cell.and_then(|cell| problems.keep(vehicles(cell)))));
        }
    }
    Ok(flows)
}

fn vehicles(cell: Cell) -> Checked<f64> {
    let vehicles = Some(cell.number()?).filter(|vehicles| (0.0..=LARGEST).contains(vehicles));
    vehicles.ok_or_else(|| cell.is_not("a number of vehicles", "Write 0 or more"))
}

fn flow(from: Option<NodeId>, to: Option<NodeId>, vehicles: Option<f64>) -> Option<Flow> {
    Some(Flow { origin: from?, destination: to?, vehicles: vehicles.filter(|&n| n > 0.0)? })
}
