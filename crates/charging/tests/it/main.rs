//! The scheduler and the tariffs, through their public interface.
#![cfg(test)]

mod cheapest;
mod faults;
mod guarantee;
mod pairing;
mod quick;
mod support;
mod tariffs;
