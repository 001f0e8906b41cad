//! Work on all cores where there is enough of it, and on the caller's thread otherwise.

use rayon::prelude::*;

/// Fewer trips or nodes than this are done before another thread could start.
const WORTH_SHARING: usize = 8192;

/// Runs `job` on each item, in order. `work` counts the trips or nodes that all jobs touch.
pub fn map<T: Send, S, R: Send>(
    items: Vec<T>,
    work: usize,
    scratch: impl Fn() -> S + Send + Sync,
    job: impl Fn(&mut S, T) -> R + Send + Sync,
) -> Vec<R> {
    if work < WORTH_SHARING {
        let mut scratch = scratch();
        return items.into_iter().map(|item| job(&mut scratch, item)).collect();
    }
    // Each run of items makes its own scratch space, so runs are kept from getting very short.
    let shortest = (items.len() / (16 * rayon::current_num_threads())).max(1);
    items.into_par_iter().with_min_len(shortest).map_init(scratch, job).collect()
}

/// Runs two jobs that touch `work` trips or nodes.
pub fn join<A: Send, B: Send>(
    work: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if work < WORTH_SHARING { (first(), second()) } else { rayon::join(first, second) }
}

/// Runs a very short `job` on each of many items, in order.
pub fn each<T: Sync, R: Send>(items: &[T], job: impl Fn(&T) -> R + Send + Sync) -> Vec<R> {
    if items.len() < WORTH_SHARING {
        return items.iter().map(job).collect();
    }
    items.par_iter().with_min_len(WORTH_SHARING / 2).map(job).collect()
}
