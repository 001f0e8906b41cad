//! The shell of a page, and the blocks that it is built from.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::text::printable;

/// The style sheet that every block, chart and map here expects.
const STYLE: &str = include_str!("style.css");

/// One file that runs no script and loads nothing. `kind` stands above the title.
pub fn document(kind: &str, title: &str, body: &Markup) -> String {
    let title = printable(title);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) ": " (kind) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                header { p.kind { (kind) } h1 { (title) } }
                main { (body) }
            }
        }
    };
    page.into_string()
}

pub fn section(title: &str, body: &Markup) -> Markup {
    html! { section { h2 { (title) } (body) } }
}

pub fn figure(caption: &str, body: &Markup) -> Markup {
    html! { figure { figcaption { (printable(caption)) } (body) } }
}

/// A headline figure.
pub struct Tile {
    pub label: String,
    pub value: String,
    pub note: String,
}

pub fn tiles(tiles: &[Tile]) -> Markup {
    html! {
        dl.tiles {
            @for tile in tiles {
                div {
                    dt { (printable(&tile.label)) }
                    dd.value { (printable(&tile.value)) }
                    dd.note { (printable(&tile.note)) }
                }
            }
        }
    }
}
