//! Quantities as distinct types, so that a distance cannot be added to a charge.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use jiff::{SignedDuration, Timestamp};

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl $name {
            pub const ZERO: Self = Self(0.0);

            #[inline]
            pub fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            #[inline]
            pub fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }
        }

        impl Add for $name {
            type Output = Self;
            #[inline]
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl Sub for $name {
            type Output = Self;
            #[inline]
            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl Neg for $name {
            type Output = Self;
            #[inline]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl AddAssign for $name {
            #[inline]
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl SubAssign for $name {
            #[inline]
            fn sub_assign(&mut self, other: Self) {
                self.0 -= other.0;
            }
        }

        impl Mul<f64> for $name {
            type Output = Self;
            #[inline]
            fn mul(self, factor: f64) -> Self {
                Self(self.0 * factor)
            }
        }

        impl Div<f64> for $name {
            type Output = Self;
            #[inline]
            fn div(self, divisor: f64) -> Self {
                Self(self.0 / divisor)
            }
        }

        impl Sum for $name {
            fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
                parts.fold(Self::ZERO, Add::add)
            }
        }
    };
}

quantity! {
    /// State of charge, as a fraction of the pack. Files and APIs use percent.
    Soc
}
quantity! {
    /// A road distance.
    Km
}
quantity! {
    /// Electric power.
    Kw
}
quantity! {
    /// Electric energy.
    Kwh
}
quantity! {
    /// A span of driving or charging time.
    Hours
}
quantity! {
    /// An amount in the scenario's currency.
    Money
}

impl Soc {
    pub const FULL: Self = Self(1.0);
    /// Charges this close are equal, so that a trip which lands exactly on the reserve is feasible.
    pub const TOLERANCE: Self = Self(1e-9);

    #[inline]
    pub fn from_pct(pct: f64) -> Self {
        Self(pct / 100.0)
    }

    /// `None` unless the value is a number from 0 to 100.
    #[inline]
    pub fn checked_from_pct(pct: f64) -> Option<Self> {
        (0.0..=100.0).contains(&pct).then(|| Self::from_pct(pct))
    }

    /// In percent, without the binary noise that would print a level of 55 as 55.00000000000001.
    pub fn pct(self) -> f64 {
        (self.0 * 1e12).round() / 1e10
    }

    /// Whether it is more than nothing and at most a full pack.
    pub(crate) fn is_share(self) -> bool {
        self > Self::ZERO && self <= Self::FULL
    }

    #[inline]
    pub fn at_least(self, other: Self) -> bool {
        self >= other - Self::TOLERANCE
    }
}

impl Km {
    /// The distance between nodes that no road joins.
    pub const INFINITE: Self = Self(f64::INFINITY);
}

impl Kw {
    pub const UNLIMITED: Self = Self(f64::INFINITY);
}

impl Hours {
    pub fn between(start: Timestamp, end: Timestamp) -> Self {
        Self(end.duration_since(start).as_secs_f64() / 3600.0)
    }

    /// The time this long after `start`, or the calendar's end if that comes first.
    pub fn after(self, start: Timestamp) -> Timestamp {
        let end_of_time = if self.0 < 0.0 { Timestamp::MIN } else { Timestamp::MAX };
        SignedDuration::try_from_secs_f64(self.0 * 3600.0)
            .and_then(|span| start.checked_add(span))
            .unwrap_or(end_of_time)
    }
}

impl Mul<Hours> for Kw {
    type Output = Kwh;
    #[inline]
    fn mul(self, time: Hours) -> Kwh {
        Kwh(self.0 * time.0)
    }
}

impl Mul<Soc> for Kwh {
    type Output = Kwh;
    #[inline]
    fn mul(self, share: Soc) -> Kwh {
        Kwh(self.0 * share.0)
    }
}
