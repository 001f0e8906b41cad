//! What a call, a report or the passing of time does to the parts. A workflow is handed the parts
//! that it needs. One that makes a single change takes a transaction; one that makes any number
//! takes the journal, and opens a transaction for each.

pub mod booking;
pub mod calls;
mod events;
mod news;
pub mod queries;
mod recovery;
pub mod reports;
pub mod sweep;
