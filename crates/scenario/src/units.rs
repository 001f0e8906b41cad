//! The units that headers and cells state, and their sizes in the model's units.

use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dimension {
    /// Read as kilometres.
    Length,
    /// Read as hours.
    Time,
    /// Read as kilowatts.
    Power,
    /// Read as percent.
    Share,
}

/// A ratio rather than a factor, so that 6022.5 m is exactly the number that 6.0225 km is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub dimension: Dimension,
    times: f64,
    over: f64,
}

impl Unit {
    pub const KM: Self = Self::new(Dimension::Length, 1.0, 1.0);
    pub const METRE: Self = Self::new(Dimension::Length, 1.0, 1000.0);
    pub const SECOND: Self = Self::new(Dimension::Time, 1.0, 3600.0);
    pub const PERCENT: Self = Self::new(Dimension::Share, 1.0, 1.0);

    const fn new(dimension: Dimension, times: f64, over: f64) -> Self {
        Self { dimension, times, over }
    }

    pub fn named(name: &str) -> Option<Self> {
        use Dimension::{Length, Power, Share, Time};
        let name = name.nfkc().collect::<String>().to_lowercase();
        let name = name.trim().trim_end_matches('.');
        Some(match name.strip_prefix("in ").unwrap_or(name) {
            "km" | "kms" | "kilometre" | "kilometres" | "kilometer" | "kilometers" | "公里"
            | "千米" => Self::KM,
            "m" | "metre" | "metres" | "meter" | "meters" | "米" => Self::METRE,
            "mi" | "mile" | "miles" | "英里" => Self::new(Length, 1.609344, 1.0),
            "ft" | "foot" | "feet" | "英尺" => Self::new(Length, 0.3048, 1000.0),
            "h" | "hr" | "hrs" | "hour" | "hours" | "小时" => Self::new(Time, 1.0, 1.0),
            "min" | "mins" | "minute" | "minutes" | "分钟" | "分" => Self::new(Time, 1.0, 60.0),
            "s" | "sec" | "secs" | "second" | "seconds" | "秒" => Self::SECOND,
            "w" | "瓦" => Self::new(Power, 1.0, 1000.0),
            "kw" | "千瓦" => Self::new(Power, 1.0, 1.0),
            "mw" | "兆瓦" => Self::new(Power, 1000.0, 1.0),
            "%" | "pct" | "percent" | "percentage" | "0-100" | "百分比" => Self::PERCENT,
            "fraction" | "frac" | "0-1" => Self::new(Share, 100.0, 1.0),
            _ => return None,
        })
    }

    #[inline]
    pub fn convert(self, value: f64) -> f64 {
        value * self.times / self.over
    }
}

impl Dimension {
    /// The usual names of its units, for a message.
    pub fn choices(self) -> &'static str {
        match self {
            Self::Length => "km, m, mi or ft",
            Self::Time => "h, min or s",
            Self::Power => "kW, MW or W",
            Self::Share => "percent or fraction",
        }
    }
}
