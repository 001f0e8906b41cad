//! The model through its public interface.
#![cfg(test)]

mod curve;
mod pack;
mod rules;
mod stock;
mod units;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2020), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_near(found: f64, right: f64) {
    assert!((found - right).abs() <= 1e-9 * right.abs().max(1.0), "{found} is not {right}");
}
