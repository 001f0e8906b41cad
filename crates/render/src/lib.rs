//! Charts, maps, tables and text, for a self-contained HTML page or a terminal. Users' text is
//! escaped wherever it goes.

pub mod chart;
pub mod layout;
pub mod map;
pub mod page;
pub mod summary;
mod table;
pub mod terminal;
pub mod text;

pub use table::Table;
