//! Chooses stations and levels for a window of requests, from what the stations offer. It holds
//! nothing and promises nothing.

pub(crate) mod advice;
pub(crate) mod itinerary;
mod proposal;
mod request;
mod search;
mod supply;
mod window;

pub use proposal::{Proposal, Source, Stop, whole_second_after};
pub use request::{Held, NotBefore, Request};
pub use search::Dispatcher;
pub use supply::{Offer, Supply, Tariff, Terms, Window};
pub use window::{Choice, Decision, Outcome, Verdict, decide};

pub use crate::ids::StationIndex;
