//! The library that solves integer programs: microlp, or HiGHS with the feature `highs`.

#[cfg(feature = "highs")]
pub(crate) use good_lp::highs as backend;
#[cfg(not(feature = "highs"))]
pub(crate) use good_lp::microlp as backend;

/// Past this many variables the backend takes minutes.
pub(crate) const MAX_VARIABLES: usize = if cfg!(feature = "highs") { 1_000_000 } else { 60_000 };
