//! Counts between origins and destinations, as circles whose area is the count.

use maud::{Markup, html};

use super::{HALF_WIDTH, Ink, canvas, px};
use crate::text::{label_width, shortened, thousands};

pub struct Matrix<'a> {
    /// The names of the rows, which are also those of the columns.
    pub places: &'a [String],
    /// Row by row, a count for each pair of places.
    pub counts: &'a [u64],
    /// The count that fills a cell. Matrices that share it can be compared.
    pub largest: u64,
    pub ink: Ink,
}

impl Matrix<'_> {
    pub fn svg(&self) -> Markup {
        let names: Vec<_> = self.places.iter().map(|name| shortened(name, 18)).collect();
        let margin = names.iter().map(|name| label_width(name)).fold(0.0, f64::max) + 8.0;
        let (left, top, size) = (margin.max(76.0), margin * 0.85 + 14.0, names.len().max(1));
        let cell = ((HALF_WIDTH - left - 44.0) / size as f64).min(48.0);
        let side = px(cell * size as f64);
        let x = |column: usize| px(left + cell * (column as f64 + 0.5));
        let y = |row: usize| px(top + cell * (row as f64 + 0.5));
        let radius = |count| (count as f64 / self.largest.max(1) as f64).sqrt() * cell * 0.55;
        let cells = self.counts.iter().take(names.len().pow(2)).enumerate();
        let body = html! {
            text x=(left - 6.0) y=(px(top - 6.0)) text-anchor="end" font-size="10" { "from ↓ to →" }
            @for (n, name) in names.iter().enumerate() {
                path.grid d={ "M" (left) " " (y(n)) "h" (side) "M" (x(n)) " " (px(top)) "v" (side) } {}
                text.name x=(left - 6.0) y=(y(n)) dy="4" text-anchor="end" font-size="11" { (name) }
                text.name transform={ "translate(" (px(x(n) + 2.0)) " " (px(top - 5.0)) ")rotate(-62)" } font-size="11" { (name) }
            }
            @for (at, &count) in cells.filter(|cell| *cell.1 > 0) {
                @let (row, column) = (at / size, at % size);
                circle cx=(x(column)) cy=(y(row)) r=(px(radius(count).max(1.2))) fill=(self.ink.colour()) {
                    title { (names[row]) " to " (names[column]) ": " (thousands(count)) }
                }
            }
        };
        canvas("chart", [HALF_WIDTH, top + side + 4.0], "Counts by origin and destination", &body)
    }
}
