//! A table, as HTML or as aligned text.

use comfy_table::{CellAlignment, TableComponent, presets};
use maud::{Markup, html};

use crate::text::{printable, shortened};

/// Longer cells are cut, so that one name cannot spoil a table.
const WIDEST_CELL: usize = 48;

/// Rows of text for a page or a terminal.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns, from the left, hold words. The rest hold numbers and align right.
    pub text_columns: usize,
}

impl Table {
    /// A table with words in its first column and numbers in the rest.
    pub fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let header = header.into_iter().map(Into::into).collect();
        Self { header, rows: Vec::new(), text_columns: 1 }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Into<String>>) {
        self.rows.push(cells.into_iter().map(Into::into).collect());
    }

    /// Aligned columns under a ruled header, with every cell made printable.
    pub fn text(&self) -> String {
        let cells =
            |row: &[String]| row.iter().map(|c| shortened(c, WIDEST_CELL)).collect::<Vec<_>>();
        let mut text = comfy_table::Table::new();
        text.load_preset(presets::NOTHING).set_style(TableComponent::HeaderLines, '-');
        text.set_header(cells(&self.header)).add_rows(self.rows.iter().map(|row| cells(row)));
        for (index, column) in text.column_iter_mut().enumerate() {
            column.set_padding((if index == 0 { 0 } else { 2 }, 0));
            if index >= self.text_columns {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        text.trim_fmt() + "\n"
    }

    pub fn html(&self) -> Markup {
        let class = |column| (column < self.text_columns).then_some("text");
        html! {
            div.scroll { table {
                thead { tr {
                    @for (column, cell) in self.header.iter().enumerate() {
                        th scope="col" class=[class(column)] { (printable(cell)) }
                    }
                } }
                tbody {
                    @for row in &self.rows {
                        tr { @for (column, cell) in row.iter().enumerate() {
                            td class=[class(column)] { (printable(cell)) }
                        } }
                    }
                }
            } }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_in_any_script() {
        let mut stations = Table::new(["Station", "Swaps"]);
        stations.row(["广州", "1,200"]);
        stations.row(["a\nb", "7"]);
        assert_eq!(
            stations.text(),
            "Station  Swaps\n--------------\n广州     1,200\na\u{fffd}b          7\n"
        );
    }
}
