//! The rows of data below a header. None is left out without a word, unless it is blank.

use std::borrow::Cow;

use super::records::Records;
use super::{Cell, Table};
use crate::input::line_ends;
use crate::problem::quoted;
use crate::{Problem, Problems, limits};

impl Table<'_> {
    pub fn rows(&self) -> Rows<'_> {
        self.rows_of(self.body.clone())
    }

    fn rows_of<'t>(&'t self, records: Records<'t>) -> Rows<'t> {
        Rows { table: self, records, cells: Vec::new(), errors_before: None }
    }

    /// The rows in runs that can be read side by side, each with its number of lines. A small table
    /// is one run, and so is one with quotes, where a line end need not end a row.
    pub fn runs(&self) -> Vec<(Rows<'_>, usize)> {
        const RUN_BYTES: usize = 1 << 16;
        let mut left = self.body.clone();
        let mut runs = Vec::new();
        if memchr::memchr(b'"', left.rest.as_bytes()).is_none() {
            while let Some(beyond) = left.rest.as_bytes().get(RUN_BYTES..)
                && let Some(end) = memchr::memchr(b'\n', beyond)
            {
                let (run, rest) = left.rest.split_at(RUN_BYTES + end + 1);
                let lines = line_ends(run.as_bytes());
                runs.push((self.rows_of(Records { rest: run, ..left }), lines as usize));
                left = Records { rest, line: left.line + lines, ..left };
            }
        }
        let lines = line_ends(left.rest.as_bytes()) + 1;
        runs.push((self.rows_of(left), lines as usize));
        runs
    }
}

pub(crate) struct Rows<'t> {
    table: &'t Table<'t>,
    records: Records<'t>,
    cells: Vec<Cow<'t, str>>,
    errors_before: Option<usize>,
}

impl Rows<'_> {
    /// The next row of data. Blank rows are passed over, and broken ones noted in `problems`.
    #[inline]
    pub fn next(&mut self, problems: &mut Problems) -> Option<Row<'_>> {
        let errors_before = *self.errors_before.get_or_insert(problems.errors.len());
        let (table, width) = (self.table, self.table.headings.len());
        while !self.records.rest.is_empty() {
            let line = self.records.line;
            if problems.errors.len() - errors_before >= limits::PROBLEMS_PER_FILE {
                problems.error(Problem::too_many(table.file()).at(table.sheet.source_line(line)));
                return None;
            }
            let is_sound = self.records.read(&mut self.cells, width).is_ok();
            let is_plain =
                self.cells.first().is_some_and(|c| !c.is_empty() && !c.starts_with(['#', '`']));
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
        let is_comment = first.starts_with('#') || first.starts_with("```");
        if is_comment && filled.next().is_none() && table.headings.len() > 1 {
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
