//! The solvers against each other, and against slow and plain ways to the same answers.

#![allow(clippy::unwrap_used)]

mod agreement;
mod assign;
mod audit;
mod cases;
mod large;
mod lookahead;
mod prices;
mod several;
mod stock;
