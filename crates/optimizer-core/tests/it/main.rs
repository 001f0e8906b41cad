//! The optimizer's core against scripted stations, which can decline, fall silent and lose things
//! on cue. The simulator's tests join it to real agents.
#![cfg(test)]

mod auditing;
mod ledger;
mod recovering;
mod reserving;
mod stations;
mod world;
