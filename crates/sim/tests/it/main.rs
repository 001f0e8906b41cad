//! `simulate`, from its arguments to its output.
#![allow(clippy::unwrap_used)]

mod fixed_stock;
mod output;
mod support;
mod timed;
