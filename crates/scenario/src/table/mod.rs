//! Tables as people save them: any separator, rows above the header, blank rows, a totals row.
//!
//! Workbooks, GeoJSON and TNTP are first turned into separated text, so that every format goes
//! through the same checks.

mod cell;
mod columns;
mod document;
mod number;
mod records;
mod time;

use std::borrow::Cow;
use std::sync::OnceLock;

pub(crate) use cell::{Cell, clean_id};
pub(crate) use columns::{Columns, Field, Heading};
pub(crate) use document::{Document, Sheet};
pub(crate) use number::typed_number;
use records::Records;

use crate::conventions::{Conventions, DateOrder, DecimalMark};
use crate::input::line_ends;
use crate::problem::{Checked, quoted};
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
    /// What each column's cells show about its spelling, found when a cell first leaves it open.
    habits: Vec<Habits>,
}

#[derive(Default)]
struct Habits {
    decimal_mark: OnceLock<Option<DecimalMark>>,
    date_order: OnceLock<Option<DateOrder>>,
}

impl<'s> Table<'s> {
    /// Finds the separator and the header: the earliest of the rows with the best score.
    fn find(sheet: &'s Sheet, conventions: &'s Conventions, score: HeaderScore) -> Option<Self> {
        const ROWS_SEARCHED: usize = 50;
        let mut best = None;
        for &separator in sheet.separators() {
            let mut records = Records { rest: &sheet.text, line: 1, separator };
            let rows: Vec<_> =
                std::iter::from_fn(|| next_filled(&mut records)).take(ROWS_SEARCHED).collect();
            for (at, (line, cells, after)) in rows.iter().enumerate() {
                let below = rows.get(at + 1).map_or(&[][..], |(_, cells, _)| cells);
                let is_wide = cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
                let rank = (score(cells, below), is_wide, std::cmp::Reverse(*line));
                if best.as_ref().is_none_or(|(best, _, _)| rank > *best) {
                    best = Some((rank, cells.clone(), after.clone()));
                }
            }
        }
        let ((score, _, header_line), cells, body) = best?;
        let headings: Vec<_> = cells.iter().map(|cell| Heading::parse(cell)).collect();
        let habits = headings.iter().map(|_| Habits::default()).collect();
        let header_line = header_line.0;
        let mut table = Self { sheet, conventions, headings, score, header_line, body, habits };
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

    /// Leaves out a last row that adds up the others, and says so.
    fn drop_totals_row(&mut self, problems: &mut Problems) {
        let filled = self.body.rest.trim_end_matches([',', ';', '\t', '"', ' ', '\r', '\n']);
        let start = filled.rfind(['\r', '\n']).map_or(0, |at| at + 1);
        let mut last = Records { rest: &self.body.rest[start..], ..self.body };
        let Some((_, cells, _)) = next_filled(&mut last) else { return };
        let has_gap = cells.len() < self.headings.len() || cells.iter().any(|cell| cell.is_empty());
        let only_numbers = cells.iter().skip(1).all(|cell| !cell.contains(char::is_alphabetic));
        let lacks_second = cells.get(1).is_none_or(|cell| cell.is_empty());
        if has_gap && only_numbers && lacks_second && is_total(&cells[0]) {
            self.body.rest = &self.body.rest[..start];
            let line = self.body.line + line_ends(self.body.rest.as_bytes());
            let message = "this row was taken for totals and left out";
            problems.warn(self.problem(line, message, "Delete the row"));
        }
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

    /// A heading as a cell, for a matrix whose headings are ids, and its line in the file.
    pub fn heading_cell(&self, column: usize) -> (Cell<'_>, u64) {
        let (line, text) = (self.header_line, &self.headings[column].text);
        (Cell { table: self, line, column, text }, self.sheet.source_line(line))
    }

    /// The column in which the first row starts, which in a matrix names the rows.
    pub fn first_filled_column(&self) -> usize {
        let cells = next_filled(&mut self.body.clone()).map(|(_, cells, _)| cells);
        let column = cells.and_then(|cells| cells.iter().position(|cell| !cell.is_empty()));
        column.filter(|&column| column < self.headings.len()).unwrap_or(0)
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

    pub fn rows(&self) -> Rows<'_> {
        self.rows_of(self.body.clone())
    }

    fn rows_of<'t>(&'t self, records: Records<'t>) -> Rows<'t> {
        Rows { table: self, records, cells: Vec::new(), errors_before: None }
    }

    /// The rows in runs that can be read side by side. A small table is one run, and so is one with
    /// quotes, where a line end need not end a row.
    pub fn runs(&self) -> Vec<Rows<'_>> {
        const RUN_BYTES: usize = 1 << 18;
        let mut left = self.body.clone();
        let mut runs = Vec::new();
        if memchr::memchr(b'"', left.rest.as_bytes()).is_none() {
            while let Some(beyond) = left.rest.as_bytes().get(RUN_BYTES..)
                && let Some(end) = memchr::memchr(b'\n', beyond)
            {
                let (run, rest) = left.rest.split_at(RUN_BYTES + end + 1);
                runs.push(self.rows_of(Records { rest: run, ..left }));
                left = Records { rest, line: left.line + line_ends(run.as_bytes()), ..left };
            }
        }
        runs.push(self.rows_of(left));
        runs
    }

    /// What the cells of `column`, or else those of all columns, agree on.
    fn agreed<T: PartialEq>(&self, column: usize, shows: fn(&str) -> Option<T>) -> Agreed<T> {
        let (mut own, mut any) = (Agreed::Nothing, Agreed::Nothing);
        let mut records = self.body.clone();
        // Other columns are a last resort, so a sample of them will do.
        let mut others_left = 10_000;
        let mut cells = Vec::new();
        while !records.rest.is_empty() {
            let _ = records.read(&mut cells, self.headings.len());
            own.add(cells.get(column).and_then(|cell| shows(cell)));
            for cell in cells.iter().take(others_left) {
                any.add(shows(cell));
                others_left -= 1;
            }
        }
        if matches!(own, Agreed::Nothing) { any } else { own }
    }
}

enum Agreed<T> {
    Nothing,
    On(T),
    Conflict,
}

impl<T: PartialEq> Agreed<T> {
    fn add(&mut self, shown: Option<T>) {
        match (&*self, shown) {
            (Self::Nothing, Some(shown)) => *self = Self::On(shown),
            (Self::On(agreed), Some(shown)) if *agreed != shown => *self = Self::Conflict,
            _ => {}
        }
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

pub(crate) struct Rows<'t> {
    table: &'t Table<'t>,
    records: Records<'t>,
    cells: Vec<Cow<'t, str>>,
    errors_before: Option<usize>,
}

impl Rows<'_> {
    /// No fewer than the rows that are left.
    pub fn most(&self) -> usize {
        line_ends(self.records.rest.as_bytes()) as usize + 1
    }

    /// The next row of data. Blank rows are passed over, and broken ones noted in `problems`.
    #[inline]
    pub fn next(&mut self, problems: &mut Problems) -> Option<Row<'_>> {
        let errors_before = *self.errors_before.get_or_insert(problems.errors.len());
        let (table, width) = (self.table, self.table.headings.len());
        while !self.records.rest.is_empty() {
            let line = self.records.line;
            if problems.errors.len() - errors_before >= limits::PROBLEMS_PER_FILE {
                let message = "there are too many problems to read on from here";
                problems.error(table.problem(line, message, "Mend those above and check again"));
                return None;
            }
            let is_sound = self.records.read(&mut self.cells, width).is_ok();
            let is_plain = self.cells.first().is_some_and(|c| !c.is_empty() && !c.starts_with('#'));
            if (is_sound && is_plain && self.cells.len() == width)
                || self.is_data(line, is_sound, problems)
            {
                return Some(Row { table, line, cells: &self.cells });
            }
        }
        None
    }

    #[cold]
    fn is_data(&self, line: u64, is_sound: bool, problems: &mut Problems) -> bool {
        let table = self.table;
        let mut filled = self.cells.iter().filter(|cell| !cell.is_empty());
        let Some(first) = filled.next() else { return false };
        if first.starts_with('#') && filled.next().is_none() && table.headings.len() > 1 {
            let message = format!("{} was taken for a comment and left out", quoted(first));
            problems.warn(table.problem(line, message, "If it is data, fill in its other cells"));
        } else if !is_sound {
            let remedy = "Put the whole cell in quotes, and double each quote inside it";
            problems.error(table.problem(
                line,
                "a quote is not closed where its cell ends",
                remedy,
            ));
        } else if let Some(extra) = self.cells.get(table.headings.len()) {
            let message = format!("{} stands beyond the header's last column", quoted(extra));
            let remedy = "Name that column, or put quotes around a cell that holds the separator, \
                          such as a number with a decimal comma";
            problems.error(table.problem(line, message, remedy));
        } else {
            return true;
        }
        false
    }
}

pub(crate) struct Row<'r> {
    table: &'r Table<'r>,
    line: u64,
    cells: &'r [Cow<'r, str>],
}

impl<'r> Row<'r> {
    /// The line of the file on which the row starts.
    pub fn line(&self) -> u64 {
        self.table.sheet.source_line(self.line)
    }

    #[inline]
    pub fn cell(&self, column: usize) -> Cell<'r> {
        let text = self.cells.get(column).map_or("", |cell| cell);
        Cell { table: self.table, line: self.line, column, text }
    }

    /// The cell of an optional column, if there is such a column and the cell has a value.
    #[inline]
    pub fn given(&self, column: Option<usize>) -> Option<Cell<'r>> {
        Some(self.cell(column?)).filter(|cell| !cell.text.is_empty())
    }

    pub fn problem(&self, message: impl Into<String>, remedy: impl Into<String>) -> Problem {
        self.table.problem(self.line, message, remedy)
    }
}
