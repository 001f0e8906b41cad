//! What is wrong with a file: where, why and what to do about it.

use std::fmt;

use serde::Serialize;

use crate::limits;

/// One fault, or one thing that was assumed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, thiserror::Error)]
pub struct Problem {
    /// A path, or the flag that gave the value.
    pub file: String,
    /// Counted from 1. In a workbook it is the row.
    pub line: Option<u64>,
    /// The column or key.
    pub field: Option<String>,
    pub message: String,
    pub remedy: String,
}

/// Boxed, so that the readers' results stay small on the path that succeeds.
pub(crate) type Checked<T> = Result<T, Box<Problem>>;

impl Problem {
    pub fn new(
        file: impl fmt::Display,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        let (message, remedy) = (message.into(), remedy.into());
        Self { file: file.to_string(), line: None, field: None, message, remedy }
    }

    /// Stands after the last problem that is listed of a file.
    pub(crate) fn too_many(file: &str) -> Self {
        Self::new(
            file,
            "there are too many problems to read on",
            "Mend those above and check again",
        )
    }

    pub fn at(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn in_field(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file)?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        if let Some(field) = &self.field {
            write!(f, ", field {}", quoted(field))?;
        }
        write!(f, ": {}. {}", self.message, self.remedy)?;
        if self.remedy.ends_with('?') { Ok(()) } else { f.write_str(".") }
    }
}

/// Everything found in one pass over the files. As an error it has at least one of `errors`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, thiserror::Error)]
pub struct Problems {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
}

impl Problems {
    pub(crate) fn error(&mut self, problem: Problem) {
        if self.errors.len() < 10 * limits::PROBLEMS_PER_FILE {
            self.errors.push(problem);
        }
    }

    pub(crate) fn warn(&mut self, problem: Problem) {
        if self.warnings.len() < limits::PROBLEMS_PER_FILE {
            self.warnings.push(problem);
        }
    }

    /// The value, or `None` once its problem is noted.
    #[inline]
    pub(crate) fn keep<T>(&mut self, result: Checked<T>) -> Option<T> {
        result.map_err(|problem| self.unbox(problem)).ok()
    }

    /// Apart from [`Self::keep`], so that what is inlined there stays small.
    #[cold]
    #[inline(never)]
    #[allow(clippy::boxed_local, reason = "the caller is spared the move out of the box")]
    fn unbox(&mut self, problem: Box<Problem>) {
        self.error(*problem);
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        other.errors.into_iter().for_each(|problem| self.error(problem));
        other.warnings.into_iter().for_each(|problem| self.warn(problem));
    }

    /// The value and the warnings, if the pass found no error.
    pub(crate) fn finish<T>(self, value: Option<T>) -> Result<(T, Vec<Problem>), Self> {
        match value {
            Some(value) if self.errors.is_empty() => Ok((value, self.warnings)),
            _ => Err(self),
        }
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self { errors: vec![problem], warnings: Vec::new() }
    }
}

impl From<Box<Problem>> for Problems {
    fn from(problem: Box<Problem>) -> Self {
        Self::from(*problem)
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        if let [only] = self.errors.as_slice() {
            return only.fmt(f);
        }
        write!(f, "{} problems", self.errors.len())?;
        for problem in self.errors.iter().take(SHOWN) {
            write!(f, "\n  {problem}")?;
        }
        if self.errors.len() > SHOWN {
            write!(f, "\n  and {} more, which `swapgrid check` lists", self.errors.len() - SHOWN)?;
        }
        Ok(())
    }
}

/// Users' text as it stands in a message: short, on one line, and unable to steer a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut shown = String::from('"');
    for letter in text.chars().take(LONGEST) {
        if letter.is_control() {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown + if text.chars().nth(LONGEST).is_some() { "…\"" } else { "\"" }
}

/// The first few of `texts`, quoted.
pub(crate) fn listed<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let mut texts = texts.into_iter();
    let shown = texts.by_ref().take(12).map(quoted).collect::<Vec<_>>().join(", ");
    match texts.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
