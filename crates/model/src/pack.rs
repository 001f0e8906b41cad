//! A kind of pack: how much it holds, how it charges, and the levels at which it is handed out.

use crate::{Curve, Kwh, Soc};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LevelError {
    #[error("there are {0} levels; give between 1 and {max}", max = PackType::MAX_LEVELS)]
    Count(usize),
    #[error("the level {0} % must be above 0 and at most 100")]
    OutOfRange(f64),
    #[error("the level {0} % is listed twice")]
    Repeated(f64),
}

/// A level's place in [`PackType::levels`], so a higher id is a fuller pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LevelId(pub u8);

impl LevelId {
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct PackType {
    pub curve: Curve,
    /// `Q`: the charges at which packs are handed out, lowest first.
    pub levels: Vec<Soc>,
}

impl PackType {
    pub const MAX_LEVELS: usize = 100;

    pub fn new(curve: Curve, mut levels: Vec<Soc>) -> Result<Self, LevelError> {
        if !(1..=Self::MAX_LEVELS).contains(&levels.len()) {
            return Err(LevelError::Count(levels.len()));
        }
        if let Some(level) = levels.iter().find(|level| !level.is_share()) {
            return Err(LevelError::OutOfRange(level.pct()));
        }
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = levels.windows(2).find(|pair| pair[0].at_least(pair[1])) {
            return Err(LevelError::Repeated(pair[0].pct()));
        }
        Ok(Self { curve, levels })
    }

    /// `B`, the energy of a full pack.
    #[inline]
    pub fn capacity(&self) -> Kwh {
        self.curve.capacity()
    }

    /// The charge of one of this type's levels.
    #[inline]
    pub fn level(&self, id: LevelId) -> Soc {
        self.levels[id.index()]
    }

    /// Lowest first.
    pub fn level_ids(&self) -> impl DoubleEndedIterator<Item = LevelId> + Clone + use<> {
        (0..self.levels.len() as u8).map(LevelId)
    }

    /// The level that a message or a file means by `soc`, which may have been rounded on its way.
    pub fn find_level(&self, soc: Soc) -> Option<LevelId> {
        const ROUNDING: f64 = 1e-6;
        let gap = |&id: &LevelId| (self.level(id) - soc).0.abs();
        self.level_ids().filter(|id| gap(id) < ROUNDING).min_by(|a, b| gap(a).total_cmp(&gap(b)))
    }
}
