//! Answers for a terminal or a pipe: JSON, paragraphs and warnings.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use serde::Serialize;

use crate::text::printable;

#[derive(Debug, thiserror::Error)]
#[error("cannot write to standard output")]
pub struct PrintError(#[from] io::Error);

/// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
pub fn print(text: &str) -> Result<(), PrintError> {
    Ok(write_to(&mut io::stdout().lock(), text)?)
}

fn write_to(out: &mut impl Write, text: &str) -> io::Result<()> {
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

pub fn print_json(value: &impl Serialize) -> Result<(), PrintError> {
    print(&json(value).map_err(io::Error::from)?)
}

/// Lists `notes` on standard error, each on a line that starts with their `kind`.
pub fn tell(kind: &str, notes: &[impl Display]) {
    for note in notes {
        let _ = writeln!(io::stderr(), "{kind}: {}", printable(&note.to_string()));
    }
}

/// One JSON document and a line break.
pub fn json(value: &impl Serialize) -> serde_json::Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

/// Tables and sentences with a blank line between them. Empty ones are left out.
pub fn paragraphs(parts: impl IntoIterator<Item = String>) -> String {
    let parts = parts.into_iter().filter(|part| !part.is_empty());
    parts.map(|part| format!("{}\n", part.trim_end())).collect::<Vec<_>>().join("\n")
}

/// The line that tells of an output file, if there is one.
pub fn wrote(path: Option<&std::path::Path>) -> String {
    path.map_or_else(String::new, |path| format!("Wrote {}", printable(&path.to_string_lossy())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_closed_pipe_is_no_failure_but_a_full_disk_is() {
        let (reader, mut writer) = io::pipe().unwrap();
        drop(reader);
        assert!(write_to(&mut writer, "plan").is_ok());
        assert!(write_to(&mut [0; 2].as_mut_slice(), "plan").is_err());
    }
}
