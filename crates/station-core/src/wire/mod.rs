//! The edge between the core's types and the generated messages, which go no further in.
//!
//! Most of it is `From` and `TryFrom`: commands and the operator's requests come in, reports and
//! views go out, and events and swaps go both ways, since the database holds them as messages.

mod command;
mod operator;
mod records;
mod report;

pub use operator::{manual_swap, swap_request};
