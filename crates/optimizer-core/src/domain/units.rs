//! Quantities in the units of the API, for values that must come back as they were given.

use swapgrid_model::{Hours, Soc};

/// A share as someone stated it. As a [`Soc`] it would lose its last digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Percent(pub f64);

impl Percent {
    pub fn soc(self) -> Soc {
        Soc::from_pct(self.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Minutes(pub f64);

impl Minutes {
    pub fn hours(self) -> Hours {
        Hours(self.0 / 60.0)
    }
}

/// `soc` to the digits that the ledger keeps, so that a reservation is decided alike before and
/// after it has been stored.
pub fn as_stored(soc: Soc) -> Soc {
    Soc::from_pct(soc.pct())
}
