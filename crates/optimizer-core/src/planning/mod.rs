//! Between reservations and dispatch: a trip becomes a request, and the answer becomes legs, totals
//! or advice. Nothing here changes a part.

pub mod advice;
pub mod itinerary;
pub mod request;
