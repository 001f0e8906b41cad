//! The planning commands, from their arguments to their answers and files.
#![cfg(test)]

mod compare;
mod every_command;
mod files;
mod report;
mod solve;
mod stock;
mod support;
mod swaps;
mod sweep;
