//! Runs the optimizer's and the agents' cores through faults on a virtual clock, and checks the
//! invariants at each step. docs/faults.md describes what is injected and what is checked.
#![cfg(test)]

#[macro_use]
mod verdict;

mod agent;
mod client;
mod driver;
mod hardware;
mod inject;
mod ledger;
mod optimizer;
mod record;
mod settle;
mod setup;
mod wire;
mod world;

use std::ops::Range;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use setup::Sabotage;
use verdict::{Breach, Failure, Invariant, Seen, Tally};
use world::World;

const QUICK: Range<u64> = 0..80;

fn run(seed: u64, sabotage: Sabotage, traces: bool) -> Result<Tally, Failure> {
    let panicked = |_| Err(Breach { invariant: Invariant::NoPanic, detail: "see above".into() });
    let outcome = catch_unwind(|| World::new(seed, sabotage, traces).run());
    outcome.unwrap_or_else(panicked).map_err(|breach| Failure { seed, breach })
}

/// Runs the seeds on every core, and fails with each seed that does.
fn check(seeds: Range<u64>) -> Tally {
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let taken = taken.take_while(|seed| seeds.contains(seed));
        let outcomes = taken.map(|seed| run(seed, Sabotage::None, false));
        Vec::from_iter(outcomes.map(|it| it.inspect_err(|failure| eprintln!("{failure}"))))
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let (mut total, mut failed) = (Tally::default(), Vec::new());
    thread::scope(|scope| {
        let workers = Vec::from_iter((0..cores).map(|_| scope.spawn(work)));
        for outcome in workers.into_iter().flat_map(|worker| worker.join().unwrap()) {
            match outcome {
                Ok(tally) => total.absorb(&tally),
                Err(failure) => failed.push(failure.seed),
            }
        }
    });
    failed.sort_unstable();
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    total
}

/// Whether some seed finds this invariant breached when the safeguard is off.
fn is_caught(sabotage: Sabotage, invariant: Invariant) -> bool {
    let mut failures = (0..200).filter_map(|seed| run(seed, sabotage, false).err());
    let caught = failures.find(|failure| failure.breach.invariant == invariant);
    caught.inspect(|caught| println!("without the {sabotage:?}: {caught:?}")).is_some()
}

fn number_from(variable: &str) -> Option<u64> {
    let text = std::env::var(variable).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{variable} is {text:?}, not a whole number")))
}

#[test]
fn the_invariants_hold_through_every_kind_of_fault() {
    let tally = check(QUICK);
    let missing = Vec::from_iter(Seen::ALL.iter().filter(|&&seen| tally.of(seen) == 0));
    assert!(missing.is_empty(), "the quick seeds never came to {missing:?}:\n{tally}");
}

#[test]
fn a_seed_determines_its_run() {
    let tally = |seed| run(seed, Sabotage::None, false).unwrap();
    let first = tally(1);
    assert_eq!(first, tally(1));
    assert_ne!(first, tally(2));
}

#[test]
fn an_agent_without_its_epoch_check_is_caught() {
    assert!(is_caught(Sabotage::EpochCheck, Invariant::Fenced));
    assert!(is_caught(Sabotage::EpochCheck, Invariant::Ordered));
}

#[test]
fn an_optimizer_without_its_duplicate_check_is_caught() {
    assert!(is_caught(Sabotage::DuplicateCheck, Invariant::CountedOnce));
}

#[test]
#[ignore = "long: `just faults` runs it"]
fn many_seeds() {
    let (first, count) = (number_from("FAULT_FIRST"), number_from("FAULT_SEEDS"));
    let seeds = first.unwrap_or(0)..first.unwrap_or(0).saturating_add(count.unwrap_or(1000));
    println!("{}seeds {seeds:?} passed", check(seeds.clone()));
}

#[test]
#[ignore = "replays FAULT_SEED with a trace"]
fn replay() {
    match run(number_from("FAULT_SEED").unwrap_or(0), Sabotage::None, true) {
        Ok(tally) => println!("{tally}"),
        Err(failure) => panic!("{failure}"),
    }
}
