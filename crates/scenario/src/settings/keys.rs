//! The values of `scenario.toml` and of `--set` under dotted keys, each with where it was written.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use toml::Value;
use toml::de::DeTable;

use crate::input::{Text, line_at};
use crate::problem::{Checked, quoted};
use crate::suggest::{did_you_mean, nearest};
use crate::{Problem, Problems};

/// A key that may be set, and an example of its value.
pub(super) type Known = (&'static str, &'static str);

pub(super) struct Keys {
    pub file: String,
    known: &'static [Known],
    values: BTreeMap<String, Value>,
    /// Also of tables. `None` for a value from the command line.
    lines: BTreeMap<String, Option<u64>>,
}

impl Keys {
    pub fn parse(Text { file, text }: Text, known: &'static [Known]) -> Checked<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
        let invalid = |error: toml::de::Error| {
            let line = line_at(&text, error.span().map_or(0, |span| span.start));
            let written = quoted(text.lines().nth(line as usize - 1).unwrap_or_default());
            let message = format!("{written} is not valid TOML: {}", error.message().trim_end());
            let remedy = "Write key = value once for each key, with text in straight quotes and a \
                          point as the decimal mark";
            Problem::new(&file, message, remedy).at(line)
        };
        let places = DeTable::parse(&text).map_err(invalid)?;
        let mut lines = BTreeMap::new();
        for (name, value) in places.get_ref() {
            lines.insert(name.get_ref().to_string(), Some(line_at(&text, name.span().start)));
            for (key, _) in value.get_ref().as_table().into_iter().flatten() {
                let line = line_at(&text, key.span().start);
                lines.insert(format!("{}.{}", name.get_ref(), key.get_ref()), Some(line));
            }
        }
        let mut values = BTreeMap::new();
        for (name, value) in text.parse::<toml::Table>().map_err(invalid)? {
            match value {
                Value::Table(table) => {
                    values.extend(table.into_iter().map(|(key, v)| (format!("{name}.{key}"), v)));
                }
                value => values.extend([(name, value)]),
            }
        }
        Ok(Self { file, known, values, lines })
    }

    /// Applies `key=value` and gives the key. Text needs no quotes, nor a list its brackets.
    pub fn set<'a>(&mut self, assignment: &'a str) -> Checked<&'a str> {
        let Some((key, text)) = assignment.split_once('=') else {
            let message = format!("{} has no value", quoted(assignment));
            let remedy = "Write KEY=VALUE, as in costs.detour_per_km=2";
            return Err(Problem::new("--set", message, remedy).into());
        };
        let (key, text) = (key.trim(), text.trim());
        let parsed = match self.example(key).as_bytes().first() {
            Some(b'"') => text.parse().ok().filter(Value::is_str),
            Some(b'[') if !text.starts_with('[') => format!("[{text}]").parse().ok(),
            _ => text.parse().ok().or_else(|| text.parse().ok().map(Value::Float)),
        };
        self.values.insert(key.to_owned(), parsed.unwrap_or_else(|| text.into()));
        self.lines.insert(key.to_owned(), None);
        Ok(key)
    }

    pub fn remove(&mut self, key: &str) {
        self.values.remove(key);
    }

    pub fn has(&self, key: &str) -> bool {
        self.values.contains_key(key)
    }

    fn example(&self, key: &str) -> &'static str {
        self.known.iter().find(|(known, _)| *known == key).map_or("", |(_, example)| example)
    }

    /// Reports each unknown key, and gives the keys that they seem to be meant for.
    pub fn check_spelling(&self, problems: &mut Problems) -> Vec<&'static str> {
        let names = || self.known.iter().map(|(name, _)| *name);
        let last = |key: &str| key.rsplit('.').next().unwrap_or(key).to_lowercase();
        let mut meant = Vec::new();
        for key in self.values.keys().filter(|key| self.example(key).is_empty()) {
            let word = last(key);
            let guess = (names().find(|name| last(name) == word))
                .or_else(|| nearest(key, names()))
                .or_else(|| names().find(|name| word.len() > 3 && last(name).starts_with(&word)))
                .or_else(|| names().find(|name| nearest(&word, [last(name).as_str()]).is_some()));
            let all = || format!("Use one of {}", names().collect::<Vec<_>>().join(", "));
            problems.error(*self.problem(
                key,
                "no such key is known",
                guess.map_or_else(all, did_you_mean),
            ));
            meant.extend(guess);
        }
        meant
    }

    pub fn problem(
        &self,
        key: &str,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Box<Problem> {
        let table = key.split('.').next().unwrap_or(key);
        let line = self.lines.get(key).or_else(|| self.lines.get(table)).copied();
        let file = if line == Some(None) { "--set" } else { &self.file };
        Problem { line: line.flatten(), ..Problem::new(file, message, remedy).in_field(key) }.into()
    }

    pub fn missing(&self, key: &str) -> Box<Problem> {
        let (table, name) = key.split_once('.').unwrap_or(("", key));
        let remedy = format!("Add a line such as {name} = {} under [{table}]", self.example(key));
        self.problem(key, "this key is missing", remedy)
    }

    /// The value if it is given and `check` takes it. `what` says what it must be.
    pub fn read<T: DeserializeOwned, U>(
        &self,
        key: &str,
        what: &str,
        check: impl FnOnce(T) -> Option<U>,
        problems: &mut Problems,
    ) -> Option<U> {
        let value = self.values.get(key)?;
        problems.keep(value.clone().try_into().ok().and_then(check).ok_or_else(|| {
            let written = match value.as_str() {
                Some(text) => format!("the text {}", quoted(text)),
                None => quoted(&value.to_string()),
            };
            let remedy = format!("Write a value such as {}", self.example(key));
            self.problem(key, format!("{written} is not {what}"), remedy)
        }))
    }
}
