//! A file as one or more sheets of separated text, and the choice of the one with the table.

use super::{HeaderScore, Table};
use crate::conventions::Conventions;
use crate::input::{Text, too_large};
use crate::problem::{Checked, listed};
use crate::{Problem, Problems, limits};

/// Separated text, as it was in a file or as made from another format.
pub(crate) struct Sheet {
    pub(super) file: String,
    pub(super) text: String,
    /// For made text, the line of the file that each of its lines came from.
    source_lines: Option<Vec<u64>>,
}

impl Sheet {
    /// An empty sheet, to be filled with [`Self::push_row`].
    pub fn new(file: String) -> Self {
        Self { file, text: String::new(), source_lines: Some(Vec::new()) }
    }

    pub fn push_row(&mut self, line: u64, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        for cell in cells {
            let cell = cell.as_ref();
            if cell.contains([',', '"', '\r', '\n']) {
                let inside = cell.replace('"', "\"\"").replace(['\r', '\n'], " ");
                self.text.extend(["\"", &inside, "\","]);
            } else {
                self.text.extend([cell, ","]);
            }
        }
        self.text.push('\n');
        self.source_lines.get_or_insert_default().push(line);
    }

    /// Refuses a sheet that has grown past the limit on files.
    pub fn check_size(&self) -> Checked<()> {
        if self.text.len() as u64 > limits::FILE_BYTES {
            return Err(too_large(&self.file, limits::FILE_BYTES));
        }
        Ok(())
    }

    pub(super) fn separators(&self) -> &'static [u8] {
        if self.source_lines.is_some() { b"," } else { b",;\t|" }
    }

    pub(super) fn source_line(&self, line: u64) -> u64 {
        let lines = self.source_lines.as_deref().unwrap_or_default();
        lines.get(line as usize - 1).copied().unwrap_or(line)
    }
}

impl From<Text> for Sheet {
    fn from(Text { file, text }: Text) -> Self {
        Self { file, text, source_lines: None }
    }
}

/// A file that holds a table.
pub(crate) struct Document {
    pub file: String,
    /// Each with its name.
    pub sheets: Vec<(String, Sheet)>,
}

impl From<Sheet> for Document {
    fn from(sheet: Sheet) -> Self {
        Self { file: sheet.file.clone(), sheets: vec![(String::new(), sheet)] }
    }
}

impl Document {
    /// The best score of any sheet's header.
    pub fn score(&self, score: HeaderScore) -> usize {
        let conventions = Conventions::default();
        let tables =
            self.sheets.iter().filter_map(|(_, sheet)| Table::find(sheet, &conventions, score));
        tables.map(|table| table.score).max().unwrap_or(0)
    }

    /// The table whose header scores best.
    pub fn table<'s>(
        &'s self,
        conventions: &'s Conventions,
        score: HeaderScore,
        problems: &mut Problems,
    ) -> Checked<Table<'s>> {
        let mut tables: Vec<_> = (self.sheets.iter())
            .filter_map(|(name, sheet)| {
                Some((name.as_str(), Table::find(sheet, conventions, score)?))
            })
            .collect();
        let best = tables.iter().map(|(_, table)| table.score).max();
        tables.retain(|(_, table)| Some(table.score) == best);
        if tables.len() > 1 && best > Some(0) {
            let message =
                format!("several sheets fit: {}", listed(tables.iter().map(|(name, _)| *name)));
            let remedy = "Choose one with --set files.sheet=NAME";
            return Err(Problem::new(&self.file, message, remedy).into());
        }
        let empty =
            || Problem::new(&self.file, "it is empty", "Give it a header row and data").at(1);
        let (_, mut table) = tables.into_iter().next().ok_or_else(empty)?;
        if table.headings.len() > limits::COLUMNS {
            let message = format!("it has more than the limit of {} columns", limits::COLUMNS);
            return Err(table.header_problem(message, "List one pair of nodes a row").into());
        }
        table.drop_totals_row(problems);
        Ok(table)
    }
}
