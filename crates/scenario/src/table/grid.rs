//! The layout of a matrix: labels along the top and down the side.

use std::borrow::Cow;

use foldhash::HashSet;
use swapgrid_model::NodeId;

use super::{Cell, Table, is_total};
use crate::Problems;
use crate::problem::{Checked, quoted};

/// The columns of values.
pub(crate) struct Grid(Vec<usize>);

impl Grid {
    /// A matrix's header is the first row that spans the one below it.
    pub fn header_score(row: &[Cow<str>], below: &[Cow<str>]) -> usize {
        let labels = row.iter().filter(|cell| !cell.is_empty()).count();
        usize::from(labels > 1 && row.len() >= below.len())
    }

    /// The first column that is filled, or the last in a sheet that runs from right to left.
    pub fn side(table: &Table, is_label: impl Fn(&str) -> bool) -> usize {
        let (mut rows, last) = (table.rows(), table.headings.len().saturating_sub(1));
        let Some(row) = rows.next(&mut Problems::default()) else { return 0 };
        let first = (0..last).find(|&column| !row.cell(column).text.is_empty()).unwrap_or(last);
        let is_reversed = !is_label(row.cell(first).text)
            && is_label(row.cell(last).text)
            && is_label(&table.headings[first].text);
        if is_reversed { last } else { first }
    }

    /// Leaves out, with a warning, columns of totals or of remarks.
    pub fn of(
        table: &Table,
        side: usize,
        is_label: impl Fn(&str) -> bool,
        problems: &mut Problems,
    ) -> Self {
        let mut wordy: Vec<_> = (0..table.headings.len()).collect();
        wordy.retain(|&column| column != side && !is_label(&table.headings[column].text));
        let (mut rows, mut ignored) = (table.rows(), Problems::default());
        while let Some(row) = rows.next(&mut ignored).filter(|_| !wordy.is_empty()) {
            wordy.retain(|&column| row.cell(column).number().is_err());
        }
        let mut columns = Vec::new();
        for (column, heading) in table.headings.iter().enumerate().filter(|&(at, _)| at != side) {
            if is_label(&heading.text)
                || (!is_total(&heading.text) && wordy.binary_search(&column).is_err())
            {
                columns.push(column);
            } else if !heading.text.is_empty() {
                let message = format!("{} is not a node and was left out", quoted(&heading.text));
                problems.warn(table.column_problem(column, message, "Delete the column"));
            }
        }
        Self(columns)
    }

    /// Each column with the node that `find` makes of its label. No node has two.
    pub fn nodes(
        self,
        table: &Table,
        problems: &mut Problems,
        find: impl Fn(Cell) -> Checked<NodeId>,
    ) -> Vec<(usize, NodeId)> {
        let mut seen = HashSet::default();
        let mut node = |column: usize| {
            let text = &table.headings[column].text;
            let cell = Cell { table, line: table.header_line, column, text };
            let twice = || cell.problem("this node has a column already", "Delete one of them");
            Some(find(cell)?).filter(|&node| seen.insert(node)).ok_or_else(twice)
        };
        self.0.into_iter().filter_map(|at| Some((at, problems.keep(node(at))?))).collect()
    }
}
