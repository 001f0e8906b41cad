//! Charts, maps and the shell of self-contained HTML pages. Every template escapes what it is given.

pub mod chart;
pub mod layout;
pub mod map;
pub mod page;
pub mod text;
