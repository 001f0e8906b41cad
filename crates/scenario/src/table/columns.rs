//! Finds which column holds which field, by the names and units that people put in headers.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::Table;
use crate::Problems;
use crate::problem::{listed, quoted};
use crate::suggest::{did_you_mean, folded, nearest};
use crate::units::{Dimension, Unit};

/// A column's name, taken apart.
pub(crate) struct Heading {
    pub text: String,
    /// All of it before any bracket, folded.
    pub key: String,
    /// `key` without a unit at its end.
    stem: String,
    pub unit: Option<Unit>,
    /// What stands in brackets, if that is no known unit.
    pub remark: Option<String>,
}

impl Heading {
    pub fn parse(text: &str) -> Self {
        // No field's name is long, and a file without line ends must not be slow to refuse.
        let plain: String = text.chars().take(200).nfkc().collect();
        let (name, bracketed) = plain.split_once(['(', '[', '【']).unwrap_or((&plain, ""));
        let bracketed = bracketed.split([')', ']', '】']).next().unwrap_or_default().trim();
        let (stem, last_word) = split_last_word(name.trim());
        let (in_brackets, at_end) = (Unit::named(bracketed), Unit::named(last_word));
        let stem = stem.trim_end().strip_suffix(" in").unwrap_or(stem);
        Self {
            text: text.to_owned(),
            key: folded(name),
            stem: folded(if at_end.is_some() { stem } else { name }),
            unit: in_brackets.or(at_end),
            remark: (in_brackets.is_none() && !bracketed.is_empty()).then(|| bracketed.to_owned()),
        }
    }

    /// What a cell of a row of units says, or `None` if it cannot be in such a row.
    pub(super) fn unit_below(cell: &str) -> Option<Option<Unit>> {
        let name = cell.trim_matches(['(', ')', '[', ']']);
        let is_unitless = ["", "-", "°", "deg", "degrees"].contains(&name);
        if is_unitless { Some(None) } else { Unit::named(name).map(Some) }
    }
}

/// Splits `Length_m`, `lengthKm` and `soc%` before the unit.
fn split_last_word(name: &str) -> (&str, &str) {
    if Unit::named(name).is_some() {
        return ("", name);
    }
    if let Some(stem) = name.strip_suffix('%') {
        return (stem, "%");
    }
    let is_hump = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
    let hump = || name.as_bytes().windows(2).rposition(is_hump).map(|at| name.split_at(at + 1));
    name.rsplit_once([' ', '_', '-', '/', '.', ',']).or_else(hump).unwrap_or((name, ""))
}

/// A column that a reader looks for.
pub(crate) struct Field {
    /// The name that the docs use.
    pub name: &'static str,
    /// Other names, folded and parted by spaces, the most fitting first.
    pub aliases: &'static str,
    /// For a quantity, whose heading may state a unit or be nothing but one.
    pub dimension: Option<Dimension>,
}

impl Field {
    pub const fn new(name: &'static str, aliases: &'static str) -> Self {
        Self { name, aliases, dimension: None }
    }

    pub const fn of(self, dimension: Dimension) -> Self {
        Self { dimension: Some(dimension), ..self }
    }

    /// How well `heading` names this field: 0 is best.
    fn rank(&self, heading: &Heading) -> Option<usize> {
        if heading.key.bytes().eq(self.name.bytes().filter(|&byte| byte != b'_')) {
            return Some(0);
        }
        let has_unit = heading.unit.is_some_and(|unit| Some(unit.dimension) == self.dimension);
        let is_name = |alias: &str| alias == heading.key || (has_unit && alias == heading.stem);
        let is_bare_unit = has_unit
            && heading.stem.is_empty()
            && matches!(self.dimension, Some(Dimension::Length | Dimension::Time));
        let alias = self.aliases.split_whitespace().position(is_name);
        alias.map(|at| at + 1).or(is_bare_unit.then_some(usize::MAX))
    }

    /// How many of `fields` a row names, which makes a header's score.
    pub fn named_in(fields: &[&Self], row: &[Cow<str>]) -> usize {
        let is_name = |cell: &&Cow<str>| cell.contains(char::is_alphabetic);
        let headings: Vec<_> = row.iter().filter(is_name).map(|c| Heading::parse(c)).collect();
        fields.iter().filter(|field| headings.iter().any(|h| field.rank(h).is_some())).count()
    }
}

/// Hands out a table's columns, each once, and in the end accounts for those left over.
pub(crate) struct Columns<'t> {
    table: &'t Table<'t>,
    taken: Vec<bool>,
    /// The fields that were not found, and whether each is required.
    absent: Vec<(&'t Field, bool)>,
}

impl<'t> Columns<'t> {
    pub fn of(table: &'t Table<'t>) -> Self {
        Self { table, taken: vec![false; table.headings.len()], absent: Vec::new() }
    }

    pub fn required(&mut self, field: &'t Field, problems: &mut Problems) -> Option<usize> {
        self.find(field, true, problems)
    }

    pub fn optional(&mut self, field: &'t Field, problems: &mut Problems) -> Option<usize> {
        self.find(field, false, problems)
    }

    /// Marks a column that the reader found by itself.
    pub fn take(&mut self, column: usize) {
        self.taken[column] = true;
    }

    fn left(&self) -> impl Iterator<Item = (usize, &'t Heading)> + use<'_, 't> {
        let is_left =
            |&(at, heading): &(usize, &Heading)| !self.taken[at] && !heading.text.is_empty();
        self.table.headings.iter().enumerate().filter(is_left)
    }

    pub fn find(
        &mut self,
        field: &'t Field,
        is_required: bool,
        problems: &mut Problems,
    ) -> Option<usize> {
        let mut found: Vec<_> =
            self.left().filter_map(|(at, heading)| Some((field.rank(heading)?, at))).collect();
        found.sort_unstable();
        let Some(&(best, column)) = found.first() else {
            self.absent.push((field, is_required));
            return None;
        };
        if let Some(&(_, twin)) = found.get(1).filter(|(rank, _)| *rank == best) {
            let message =
                format!("columns {} and {} both give {}", column + 1, twin + 1, quoted(field.name));
            problems.error(self.table.column_problem(
                twin,
                message,
                "Delete or rename one of them",
            ));
            self.take(twin);
        }
        self.take(column);
        Some(column)
    }

    /// Reports the required columns that are missing, near misses, and the columns not used.
    pub fn finish(mut self, problems: &mut Problems) {
        let table = self.table;
        for (field, is_required) in std::mem::take(&mut self.absent) {
            let slip = self.left().find_map(|(at, heading)| {
                Some(at).filter(|_| is_slip(heading, field, is_required))
            });
            if let Some(column) = slip {
                let message = "no column of this name is known";
                problems.error(table.column_problem(column, message, did_you_mean(field.name)));
                self.take(column);
            } else if is_required {
                let header = listed(table.headings.iter().map(|heading| heading.text.as_str()));
                let message = format!("this column is missing from the header {header}");
                let remedy =
                    format!("Add a column {}, or rename the one that holds it", quoted(field.name));
                problems.error(table.header_problem(message, remedy).in_field(field.name));
            }
        }
        if self.left().next().is_some() {
            let unused = listed(self.left().map(|(_, heading)| heading.text.as_str()));
            let message = format!("these columns are not used: {unused}");
            problems.warn(table.header_problem(message, "Rename any that should count"));
        }
    }
}

/// Whether `heading` is a mistyped name of `field`. To say so of an optional field refuses a file
/// that might be right, so that takes a closer miss, and one that is no everyday word.
fn is_slip(heading: &Heading, field: &Field, is_required: bool) -> bool {
    const WORDS: [&str; 12] = [
        "county", "country", "court", "days", "ways", "lot", "loc", "lane", "code", "mode", "note",
        "block",
    ];
    if is_required {
        let names = || field.aliases.split_whitespace().filter(|a| a.len() > 2).chain([field.name]);
        return nearest(&heading.key, names())
            .or_else(|| nearest(&heading.stem, names()))
            .is_some();
    }
    let name = folded(field.name);
    name.len() > 3
        && strsim::osa_distance(&heading.key, &name) <= 1 + name.len() / 8
        && !WORDS.contains(&heading.key.as_str())
}
