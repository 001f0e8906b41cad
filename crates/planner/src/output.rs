//! Answers for a terminal or a pipe: JSON, tables and sentences.

use std::io::{self, ErrorKind, Write};

use anyhow::Context;
use comfy_table::{CellAlignment, TableComponent, presets};
use serde::Serialize;
pub use swapgrid_render::page::Table;
pub use swapgrid_render::text::{
    NONE, brief, counted, decimal, percent, printable, shortened, thousands,
};

/// Longer cells are cut, so that one name cannot spoil a table.
const WIDEST_CELL: usize = 48;

/// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
pub fn print(text: &str) -> anyhow::Result<()> {
    write_to(&mut io::stdout().lock(), text).context("cannot write to standard output")
}

fn write_to(out: &mut impl Write, text: &str) -> io::Result<()> {
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

pub fn print_json(value: &impl Serialize) -> anyhow::Result<()> {
    print(&json(value)?)
}

/// One JSON document and a line break.
pub fn json(value: &impl Serialize) -> anyhow::Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

/// Aligned columns under a ruled header, with every cell made printable.
pub fn table(table: &Table) -> String {
    let cells = |row: &[String]| row.iter().map(|c| shortened(c, WIDEST_CELL)).collect::<Vec<_>>();
    let mut text = comfy_table::Table::new();
    text.load_preset(presets::NOTHING).set_style(TableComponent::HeaderLines, '-');
    text.set_header(cells(&table.header)).add_rows(table.rows.iter().map(|row| cells(row)));
    for (index, column) in text.column_iter_mut().enumerate() {
        column.set_padding((if index == 0 { 0 } else { 2 }, 0));
        if index >= table.text_columns {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    text.trim_fmt() + "\n"
}

/// An amount to two decimals, and its currency if it has one.
pub fn money(amount: f64, currency: &str) -> String {
    format!("{} {}", decimal(amount, 2), printable(currency)).trim_end().to_owned()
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

    #[test]
    fn columns_line_up_in_any_script() {
        let mut stations = Table::new(["Station", "Swaps"]);
        stations.row(["广州", "1,200"]);
        stations.row(["a\nb", "7"]);
        assert_eq!(
            table(&stations),
            "Station  Swaps\n--------------\n广州     1,200\na\u{fffd}b          7\n"
        );
    }
}
