//! Prices that keep packs for the trips still to come. docs/several-swaps.md describes the method.
//!
//! An [`Outlook`] follows the requests and states the [`Demand`] ahead. A [`Pricing`] solves draws of
//! that demand against the stock that is left, and averages what one pack is worth into [`Prices`].

mod blend;
mod demand;
mod outlook;
mod pricing;

pub use demand::Demand;
pub use outlook::Outlook;
pub use pricing::{Prices, Pricing};
