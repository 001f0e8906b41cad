//! Messages that could not be used, kept so that somebody can look at them.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use bytes::Bytes;

use crate::lock::lock;
use crate::{Message, Subject};

/// How many are kept. The oldest make room.
pub(crate) const KEPT: u32 = 1000;
const PAYLOAD_BYTES: usize = 16 * 1024;
const REASON_CHARS: usize = 300;
const PER_SECOND: u32 = 10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SetAside {
    pub subject: Subject,
    pub reason: String,
    /// Its first 16 KiB.
    pub payload: Bytes,
}

impl SetAside {
    pub(crate) fn new(message: &Message, reason: &str) -> Self {
        let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
        Self {
            subject: message.subject.clone(),
            reason: reason.chars().take(REASON_CHARS).map(printable).collect(),
            payload: message.payload.slice(..message.payload.len().min(PAYLOAD_BYTES)),
        }
    }
}

/// Lets a few events a second through.
#[derive(Default)]
pub(crate) struct Throttle(Mutex<Second>);

#[derive(Default)]
struct Second {
    start: Option<Instant>,
    admitted: u32,
    skipped: u64,
}

impl Throttle {
    /// If this event may pass, how many were skipped before it.
    pub fn admit(&self) -> Option<u64> {
        let mut second = lock(&self.0);
        if second.start.is_none_or(|start| start.elapsed() >= Duration::from_secs(1)) {
            (second.start, second.admitted) = (Some(Instant::now()), 0);
        }
        if second.admitted == PER_SECOND {
            second.skipped += 1;
            return None;
        }
        second.admitted += 1;
        Some(std::mem::take(&mut second.skipped))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_counted_and_reported_with_the_next_event() {
        let throttle = Throttle::default();
        throttle.0.lock().unwrap().start = Some(Instant::now() + Duration::from_secs(3600));
        assert_eq!((0..25).filter_map(|_| throttle.admit()).count(), 10);
        throttle.0.lock().unwrap().start = None;
        assert_eq!(throttle.admit(), Some(15));
    }
}
