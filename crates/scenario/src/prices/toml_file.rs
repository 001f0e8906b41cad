//! A TOML file read into a type, with the line of each key kept for messages.

use std::ops::Range;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::input::{Input, line_at};
use crate::problem::{Checked, quoted};
use crate::suggest::{did_you_mean, nearest};
use crate::{Problem, Problems};

pub(crate) struct TomlFile {
    pub file: String,
    text: String,
    /// Paths such as `packs[2].id`, counted from 1, each after its parent.
    places: Vec<(String, Range<usize>)>,
}

impl TomlFile {
    pub fn read<T: DeserializeOwned>(input: Input, problems: &mut Problems) -> Checked<(Self, T)> {
        let decoded = input.decode(None, problems).map_err(|mut problem| {
            without_flags(&mut problem);
            problem
        })?;
        let text = decoded.text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
        let mut toml = Self { file: decoded.file, text, places: Vec::new() };
        let table = DeTable::parse(&toml.text).map_err(|error| toml.invalid(&error))?;
        let mut places = Vec::new();
        list_table("", table.get_ref(), &mut places);
        toml.places = places;
        let value = toml::from_str(&toml.text).map_err(|error| toml.unfit(&error))?;
        Ok((toml, value))
    }

    fn invalid(&self, error: &toml::de::Error) -> Problem {
        let line = line_at(&self.text, error.span().map_or(0, |span| span.start));
        let written = quoted(self.text.lines().nth(line as usize - 1).unwrap_or_default());
        let remedy = "Mend its quotes and brackets, and write numbers with a decimal point";
        Problem::new(&self.file, format!("{written} is not TOML: {}", error.message()), remedy)
            .at(line)
    }

    fn unfit(&self, error: &toml::de::Error) -> Problem {
        let offset = error.span().map_or(0, |span| span.start);
        let said: String =
            error.message().replace(char::is_control, " ").chars().take(300).collect();
        let names: Vec<_> = said.split('`').skip(1).step_by(2).collect();
        let place = self.places.iter().rfind(|(_, span)| span.contains(&offset));
        let mut field = place.map(|(path, _)| path.clone());
        let (message, remedy) = match names.split_first() {
            Some((word, known)) if said.starts_with("unknown field") => {
                let all = || format!("Use one of {}", known.join(", "));
                let guess = nearest(word, known.iter().copied());
                ("no such key is known".into(), guess.map_or_else(all, did_you_mean))
            }
            Some((key, _)) if said.starts_with("missing field") => {
                let parent = field.filter(|_| error.span().is_some_and(|span| span.end > 0));
                field =
                    Some(parent.map_or_else(|| key.to_string(), |table| format!("{table}.{key}")));
                ("this key is missing".into(), "Add it".into())
            }
            _ => {
                let plain = said.replace("f64", "a number").replace("usize", "a count");
                (
                    plain,
                    "Write numbers without quotes, text in quotes, and lists in brackets".into(),
                )
            }
        };
        Problem {
            field,
            ..Problem::new(&self.file, message, remedy).at(line_at(&self.text, offset))
        }
    }

    /// Gives each problem with a key of this file the line of that key, or else of its table.
    pub fn locate(&self, problems: &mut Problems) {
        for_reading_alone(problems);
        for problem in
            problems.errors.iter_mut().filter(|p| p.file == self.file && p.line.is_none())
        {
            let field = problem.field.as_deref().unwrap_or_default();
            let holds = |path: &str| {
                field
                    .strip_prefix(path)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
            };
            let place = self.places.iter().rfind(|(path, _)| holds(path));
            problem.line = place.map(|(_, span)| line_at(&self.text, span.start));
        }
    }
}

fn list_table(parent: &str, table: &DeTable, places: &mut Vec<(String, Range<usize>)>) {
    for (key, value) in table {
        let path = format!("{parent}{}", key.get_ref());
        list_value(path, key.span().start.min(value.span().start), value, places);
    }
}

fn list_value(
    path: String,
    start: usize,
    value: &Spanned<DeValue>,
    places: &mut Vec<(String, Range<usize>)>,
) {
    places.push((path.clone(), start..value.span().end));
    match value.get_ref() {
        DeValue::Table(table) => list_table(&format!("{path}."), table, places),
        DeValue::Array(items) => {
            for (number, item) in (1..).zip(items).filter(|(_, item)| item.get_ref().is_table()) {
                list_value(format!("{path}[{number}]"), item.span().start, item, places);
            }
        }
        _ => {}
    }
}

/// Scenarios have flags and a `check` command that these files lack, so no message may name them.
pub(super) fn for_reading_alone(problems: &mut Problems) {
    problems.errors.truncate(20);
    problems.errors.iter_mut().chain(&mut problems.warnings).for_each(without_flags);
}

fn without_flags(problem: &mut Problem) {
    for (flag, remedy) in [
        ("--encoding", "Save the file as UTF-8"),
        ("files.date_order", "Write dates as in 2026-05-06"),
        ("files.decimal_mark", "Write it with no thousands mark, and with 2 or 4 decimals"),
        ("files.sheet", "Keep one sheet of prices"),
    ] {
        if problem.remedy.contains(flag) {
            problem.remedy = remedy.into();
        }
    }
}
