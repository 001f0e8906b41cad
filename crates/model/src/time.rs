//! The time as the cores are given it, and sums of times. These stop at the calendar's ends, since
//! a peer or a clock may give any time.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

/// One moment on both clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Now {
    /// For arrivals, prices and bills. It may jump either way.
    pub wall: Timestamp,
    /// For liveness and time-outs. It never goes back.
    pub uptime: Duration,
}

pub fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.checked_add(by).unwrap_or(if by.is_negative() { Timestamp::MIN } else { Timestamp::MAX })
}

pub fn later(time: Timestamp, by: Duration) -> Timestamp {
    time.checked_add(by).unwrap_or(Timestamp::MAX)
}

pub fn earlier(time: Timestamp, by: Duration) -> Timestamp {
    time.checked_sub(by).unwrap_or(Timestamp::MIN)
}

/// Since 1970, for the loops in which a `Timestamp` would be too slow.
pub fn seconds(time: Timestamp) -> f64 {
    time.as_second() as f64 + f64::from(time.subsec_nanosecond()) / 1e9
}

/// The first whole second that is not before `seconds`.
pub fn from_seconds(seconds: f64) -> Timestamp {
    let end = if seconds < 0.0 { Timestamp::MIN } else { Timestamp::MAX };
    Timestamp::from_second(seconds.ceil() as i64).unwrap_or(end)
}

/// Rounded up, and 0 if `end` comes first.
pub fn whole_seconds(start: Timestamp, end: Timestamp) -> u32 {
    end.duration_since(start).as_secs_f64().ceil() as u32
}
