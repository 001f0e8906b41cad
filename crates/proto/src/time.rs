//! `google.protobuf.Timestamp` on the wire, and RFC 3339 text in JSON.

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, prost::Message)]
pub struct Time {
    #[prost(int64, tag = "1")]
    pub seconds: i64,
    #[prost(int32, tag = "2")]
    pub nanos: i32,
}

impl Time {
    /// `None` outside the years 1 to 9999, which is the range that protobuf allows.
    pub fn timestamp(self) -> Option<Timestamp> {
        const YEAR_ONE: i64 = -62_135_596_800;
        let in_range = self.seconds >= YEAR_ONE && (0..1_000_000_000).contains(&self.nanos);
        Timestamp::new(self.seconds, self.nanos).ok().filter(|_| in_range)
    }
}

impl From<Timestamp> for Time {
    fn from(time: Timestamp) -> Self {
        // Before 1970 jiff's fraction is negative, and protobuf's never is.
        let borrow = time.subsec_nanosecond() < 0;
        Self {
            seconds: time.as_second() - i64::from(borrow),
            nanos: time.subsec_nanosecond().rem_euclid(1_000_000_000),
        }
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.timestamp().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Timestamp::deserialize(deserializer).map(Self::from)
    }
}
