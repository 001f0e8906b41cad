//! Tables as people save them: any separator, rows above the header, blank rows, a totals row.
//!
//! Workbooks, GeoJSON and TNTP are first turned into separated text, so that every format goes
//! through the same checks.

mod cell;
mod columns;
mod dialect;
mod document;
mod grid;
mod number;
mod records;
mod rows;
mod time;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::sync::OnceLock;

pub(crate) use cell::{Cell, clean_id, clean_name};
pub(crate) use columns::{Columns, Field, Heading};
use dialect::Dialect;
pub(crate) use document::{Document, Sheet};
pub(crate) use grid::Grid;
pub(crate) use number::typed_number;
use records::Records;
pub(crate) use rows::{Row, Rows};

use crate::conventions::{Conventions, DateOrder, DecimalMark};
use crate::input::line_ends;
use crate::problem::Checked;
use crate::suggest::folded;
use crate::{Problem, Problems, limits};

/// How much a row, given with the row below it, looks like the header: 0 for not at all.
pub(crate) type HeaderScore<'a> = &'a dyn Fn(&[Cow<str>], &[Cow<str>]) -> usize;

pub(crate) struct Table<'s> {
    sheet: &'s Sheet,
    pub conventions: &'s Conventions,
    pub headings: Vec<Heading>,
    /// The score of the header. If 0, the first wide row was taken for it.
    pub score: usize,
    header_line: u64,
    body: Records<'s>,
    /// Found when a cell first leaves the question open.
    decimal_marks: OnceLock<Dialect<DecimalMark>>,
    date_orders: OnceLock<Dialect<DateOrder>>,
}

impl<'s> Table<'s> {
    /// Finds the separator and the header: the earliest of the rows with the best score.
    fn find(sheet: &'s Sheet, conventions: &'s Conventions, score: HeaderScore) -> Option<Self> {
        const ROWS_SEARCHED: usize = 50;
        /// A row that scores this much, and no less than the row below it, ends the search.
        const CONVINCING: usize = 3;
        let mut best = None;
        'search: for &separator in sheet.separators() {
            let mut records = Records { rest: &sheet.text, line: 1, separator };
            let mut rows =
                std::iter::from_fn(|| next_filled(&mut records)).take(ROWS_SEARCHED).peekable();
            while let Some((line, cells, after)) = rows.next() {
                let below = rows.peek().map_or(&[][..], |(_, cells, _)| cells);
                let is_wide = cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
                let rank = (score(&cells, below), is_wide, Reverse(line));
                match best {
                    Some((top @ (CONVINCING.., _, _), _, _)) if rank <= top => break 'search,
                    Some((top, _, _)) if rank <= top => {}
                    _ => best = Some((rank, cells, after)),
                }
            }
        }
        let ((score, _, Reverse(header_line)), cells, body) = best?;
        let mut table = Self {
            sheet,
            conventions,
            headings: cells.iter().map(|cell| Heading::parse(cell)).collect(),
            score,
            header_line,
            body,
            decimal_marks: OnceLock::new(),
            date_orders: OnceLock::new(),
        };
        table.take_units_row();
        Some(table)
    }

    /// Joins a row of units, if one follows the header, to the headings above it.
    fn take_units_row(&mut self) {
        let Some((_, cells, after)) = next_filled(&mut self.body.clone()) else { return };
        let units: Option<Vec<_>> = cells.iter().map(|cell| Heading::unit_below(cell)).collect();
        // Nodes may be called "m" and "s", but a row of data has a number too.
        if let Some(units) = units {
            for (heading, unit) in self.headings.iter_mut().zip(units) {
                heading.unit = heading.unit.or(unit);
            }
            self.body = after;
        }
    }

    /// Leaves out a last row that is called a total and is one, and says so.
    fn drop_totals_row(&mut self, problems: &mut Problems) {
        let whole = self.body.rest;
        let filled = whole.trim_end_matches([',', ';', '\t', '"', ' ', '\r', '\n']);
        let (above, last) = whole.split_at(filled.rfind(['\r', '\n']).map_or(0, |at| at + 1));
        let Some((_, cells, _)) = next_filled(&mut Records { rest: last, ..self.body }) else {
            return;
        };
        let mut cells = cells.iter().enumerate().filter(|(_, text)| !text.is_empty());
        if !cells.next().is_some_and(|(_, label)| is_total(label)) {
            return;
        }
        // A station may well be called Total, so the figures must add up too.
        let line = self.body.line + line_ends(above.as_bytes());
        let number = |(column, text): (usize, &Cow<str>)| {
            Some((column, Cell { table: self, line, column, text }.number().ok()?))
        };
        let Some(totals) = cells.map(number).collect::<Option<Vec<_>>>() else { return };
        let (mut sums, mut rows) = (vec![0.0; totals.len()], self.rows());
        while let Some(row) = rows.next(&mut Problems::default()) {
            for (sum, &(column, _)) in sums.iter_mut().zip(&totals) {
                *sum += row.given(Some(column)).and_then(|cell| cell.number().ok()).unwrap_or(0.0);
            }
        }
        // The sums take in the last row as well.
        let adds_up = |(sum, (_, total)): (&f64, &(usize, f64))| {
            (sum - 2.0 * total).abs() <= 1e-3 * total.abs()
        };
        if !totals.is_empty() && sums.iter().zip(&totals).all(adds_up) {
            self.body.rest = above;
            problems.warn(self.problem(
                line,
                "this row was taken for totals and left out",
                "Delete it",
            ));
        }
    }

    fn dialect<T: Copy + PartialEq>(&self, shows: fn(&str) -> Option<T>) -> Dialect<T> {
        Dialect::of(self.body.clone(), self.headings.len(), shows)
    }

    pub fn file(&self) -> &'s str {
        &self.sheet.file
    }

    fn problem(&self, line: u64, message: impl Into<String>, remedy: impl Into<String>) -> Problem {
        Problem::new(self.file(), message, remedy).at(self.sheet.source_line(line))
    }

    pub fn header_problem(&self, message: impl Into<String>, remedy: impl Into<String>) -> Problem {
        self.problem(self.header_line, message, remedy)
    }

    /// A problem with a whole column.
    pub fn column_problem(
        &self,
        column: usize,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Problem {
        self.header_problem(message, remedy).in_field(self.column_name(column))
    }

    fn column_name(&self, column: usize) -> String {
        let heading = self.headings.get(column).filter(|heading| !heading.text.is_empty());
        heading.map_or_else(|| format!("column {}", column + 1), |heading| heading.text.clone())
    }

    /// Refuses a table of more than `most` rows, which are `things`, before any is read.
    pub fn at_most(&self, most: usize, things: &str) -> Checked<()> {
        let text = self.body.rest;
        let is_filled = |line: &&str| line.contains(char::is_alphanumeric);
        if text.len() > most
            && line_ends(text.as_bytes()) >= most as u64
            && text.split(['\r', '\n']).filter(is_filled).nth(most).is_some()
        {
            let message = format!("it has more than the limit of {most} {things}");
            return Err(Problem::new(self.file(), message, "Split the study into regions").into());
        }
        Ok(())
    }
}

/// The next record that is not blank, without its empty last cells: its line, it, and what follows.
fn next_filled<'t>(records: &mut Records<'t>) -> Option<(u64, Vec<Cow<'t, str>>, Records<'t>)> {
    let mut cells = Vec::new();
    while !records.rest.is_empty() {
        let line = records.line;
        // Under the wrong separator every quote looks wrong. `Rows` reports those that are.
        let _ = records.read(&mut cells, limits::COLUMNS);
        if let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) {
            cells.truncate(last + 1);
            return Some((line, cells, records.clone()));
        }
    }
    None
}

pub(crate) fn is_total(label: &str) -> bool {
    ["total", "totals", "grandtotal", "sum", "合计", "总计"].contains(&folded(label).as_str())
}
