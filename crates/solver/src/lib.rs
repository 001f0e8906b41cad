//! Exact assignment of trips to stations and levels.
