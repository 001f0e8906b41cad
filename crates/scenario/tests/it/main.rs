//! The readers and writers, through the files that they are given.

#![cfg(test)]

mod damage;
mod demand;
mod output;
mod roads;
mod settings;
mod stations;
mod support;
mod tables;
mod trips;
