//! The library that solves integer programs: microlp, or HiGHS with the feature `highs`.

#[cfg(feature = "highs")]
pub(crate) use good_lp::highs as backend;
#[cfg(not(feature = "highs"))]
pub(crate) use good_lp::microlp as backend;

/// The most variables that the backend solves in about a minute.
pub(crate) const MAX_VARIABLES: usize = if cfg!(feature = "highs") { 1_000_000 } else { 60_000 };
