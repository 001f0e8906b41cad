//! Tells a file's format from its content, and reads the formats that are not separated text.

mod geojson;
pub(crate) mod tntp;
mod workbook;

use crate::conventions::Conventions;
use crate::input::{Input, Text};
use crate::problem::Checked;
use crate::table::{Document, Sheet};
use crate::{Problem, Problems};

pub(crate) enum Content {
    Table(Document),
    Json(Text),
    Tntp(Text),
}

impl Content {
    pub fn of(input: Input, conventions: &Conventions, problems: &mut Problems) -> Checked<Self> {
        if input.bytes.starts_with(b"PK\x03\x04") {
            return workbook::read(input, conventions).map(Self::Table);
        }
        if input.bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            let message = "it is an old .xls workbook, or one locked with a password";
            return Err(Problem::new(input.file, message, "Save it as .xlsx or CSV").into());
        }
        let text = input.decode(conventions.encoding, problems)?;
        let start = text.text.trim_start();
        let is_metadata = |line: &str| line.trim_start().starts_with("<NUMBER OF");
        Ok(if start.starts_with('{') || text.file.to_lowercase().ends_with("json") {
            Self::Json(text)
        } else if start.starts_with(['<', '~']) && start.lines().take(50).any(is_metadata) {
            Self::Tntp(text)
        } else {
            Self::Table(Sheet::from(text).into())
        })
    }

    /// The content as a table of `things`.
    pub fn into_table(self, things: &str) -> Checked<Document> {
        let (text, format) = match self {
            Self::Table(document) => return Ok(document),
            Self::Json(text) => (text, "JSON"),
            Self::Tntp(text) => (text, "TNTP"),
        };
        let message = format!("{things} cannot be read from {format}");
        Err(Problem::new(text.file, message, "Give a CSV or .xlsx file").at(1).into())
    }

    /// The content as a table of `things` that have a position, which GeoJSON can give too.
    pub fn into_places(self, things: &str) -> Checked<Document> {
        match self {
            Self::Json(text) => geojson::read(&text).map(Document::from),
            other => other.into_table(things),
        }
    }
}
