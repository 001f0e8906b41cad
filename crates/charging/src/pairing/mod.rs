//! Chooses the pack that keeps each promise.
//!
//! `place` finds a pack for one more promise, at once. `by_price` then lets the promised packs
//! change places where that lowers the bill. `most` chooses among promises that come all together,
//! when not all of them can be kept.

mod by_price;
mod costs;
mod most;
mod place;
mod pool;

pub use by_price::Effort;
pub(crate) use by_price::{Pair, Paired, by_price};
pub use most::{Pairing, keep_most};
pub use place::{Terms, place, relocate};
