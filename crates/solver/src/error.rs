//! Why a scenario got no plan.

/// The most swaps that a trip can be allowed.
pub const MAX_SWAPS: usize = 32;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SolveError {
    #[error("the integer program would have more than {limit} variables; use the flow solver")]
    ProgramTooLarge { limit: usize },
    #[error(
        "the trips have more than {limit} stations in range between them; merge like trips with \
         `count`, or plan a smaller area"
    )]
    TooManyChoices { limit: usize },
    #[error("the costs are too large to add up; state them in a larger unit of money")]
    CostOverflow,
    #[error("a trip may be allowed from 1 to {max} swaps, not {0}", max = MAX_SWAPS)]
    Swaps(usize),
    #[error("the share to serve is {} %; it must lie between 0 and 100", .0 * 100.0)]
    Share(f64),
    #[error("station {0} would need more than {max} packs; plan a shorter period", max = u32::MAX)]
    StockOverflow(String),
    #[error("the integer program was not solved: {0}")]
    Backend(String),
    #[error("the plan gives trip number {} an itinerary that it cannot drive", .trip + 1)]
    Undrivable { trip: usize },
}

impl SolveError {
    /// Whether the remedy is to change the input, as opposed to a failure of the solver.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Backend(_) | Self::Undrivable { .. })
    }
}
