//! The ways of running a network that are compared.

use serde::Serialize;
use swapgrid_solver::System;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Policy {
    /// No reservation: drive to a station on the way and queue for a full pack
    WalkIn,
    /// Reserved, with full packs only
    Single,
    /// Reserved, at the cheapest station and level that has a pack
    Greedy,
    /// As greedy, counting what each pack is worth to the trips still to come
    Priced,
}

impl Policy {
    /// Each differs from the one before in one thing.
    pub const ALL: [Self; 4] = [Self::WalkIn, Self::Single, Self::Greedy, Self::Priced];

    pub fn name(self) -> &'static str {
        match self {
            Self::WalkIn => "walk-in",
            Self::Single => "single",
            Self::Greedy => "greedy",
            Self::Priced => "priced",
        }
    }

    pub fn system(self) -> System {
        match self {
            Self::WalkIn | Self::Single => System::Single,
            Self::Greedy | Self::Priced => System::Multi,
        }
    }
}
