//! One cell, read as an id, a name or a yes or no. Numbers and times have modules of their own.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::Table;
use crate::output::unguarded;
use crate::problem::{Checked, quoted};
use crate::suggest::folded;
use crate::{Problem, limits};

#[derive(Clone, Copy)]
pub(crate) struct Cell<'r> {
    pub(super) table: &'r Table<'r>,
    pub(super) line: u64,
    pub(super) column: usize,
    /// Trimmed.
    pub text: &'r str,
}

impl<'r> Cell<'r> {
    #[cold]
    pub fn problem(&self, message: impl Into<String>, remedy: impl Into<String>) -> Box<Problem> {
        let problem = self.table.problem(self.line, message, remedy);
        problem.in_field(self.table.column_name(self.column)).into()
    }

    /// Says that the cell does not hold `what`.
    #[cold]
    pub fn is_not(&self, what: &str, remedy: impl Into<String>) -> Box<Problem> {
        match self.text {
            "" => self.problem(format!("the cell is empty, but needs {what}"), remedy),
            text => self.problem(format!("{} is not {what}", quoted(text)), remedy),
        }
    }

    /// Whether the cell holds what R, SQL or a typist leaves for no value.
    pub fn is_missing(&self) -> bool {
        let words = ["", "-", "–", "—", "na", "n/a", "#n/a", "null", "none"];
        words.iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }

    #[inline]
    pub fn id(&self) -> Checked<Cow<'r, str>> {
        // The range leaves out the apostrophe, which may be a guard against spreadsheets.
        let is_plain = |byte: u8| (b'('..=b'~').contains(&byte);
        if (1..=limits::ID_LENGTH).contains(&self.text.len()) && self.text.bytes().all(is_plain) {
            return Ok(self.text.into());
        }
        self.unusual_id()
    }

    fn unusual_id(&self) -> Checked<Cow<'r, str>> {
        let id = clean_id(self.text);
        if id.is_empty() {
            Err(self.is_not("an id", "Fill it in, or delete the row"))
        } else if id.contains(char::is_control) {
            Err(self.is_not("an id", "Take out the line break, tab or other control character"))
        } else if id.chars().count() > limits::ID_LENGTH {
            Err(self.is_not("an id", format!("Shorten it to {} characters", limits::ID_LENGTH)))
        } else {
            Ok(id)
        }
    }

    /// Text for people to read, on one line.
    pub fn name(&self) -> String {
        clean_name(self.text)
    }

    pub fn yes_or_no(&self) -> Checked<bool> {
        let word = folded(self.text.strip_suffix(".0").unwrap_or(self.text));
        match word.as_str() {
            "true" | "t" | "yes" | "y" | "1" | "wahr" | "ja" | "是" | "单向" => Ok(true),
            "false" | "f" | "no" | "n" | "0" | "falsch" | "nein" | "否" | "双向" => Ok(false),
            _ => Err(self.is_not("a yes or no", "Write true or false")),
        }
    }
}

pub(crate) fn clean_name(text: &str) -> String {
    clean_id(text).replace(char::is_control, " ")
}

/// One spelling for ids that look alike: accents composed, and plain spaces for no-break ones.
pub(crate) fn clean_id(text: &str) -> Cow<'_, str> {
    let text = unguarded(text);
    if text.is_ascii() || (unicode_normalization::is_nfc(text) && !text.contains('\u{a0}')) {
        return text.into();
    }
    text.nfc().map(|letter| if letter == '\u{a0}' { ' ' } else { letter }).collect()
}
