//! The names of things, as distinct types, so that one kind cannot be taken for another.

use std::fmt;

macro_rules! text_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl From<String> for $name {
            fn from(id: String) -> Self {
                Self(id)
            }
        }

        impl From<&str> for $name {
            fn from(id: &str) -> Self {
                Self(id.into())
            }
        }

        impl From<$name> for String {
            fn from(id: $name) -> Self {
                id.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

text_id! {
    /// Chosen by the station's operator.
    StationId
}
text_id! {
    /// A hash of the caller and its request id. Empty in a quote.
    ReservationId
}
text_id! {
    /// Made by the optimizer for one leg, and never used again. Empty for a walk-in.
    PromiseId
}

impl PromiseId {
    /// For one stop of the proposal that the leader of `epoch` asks for under `ticket`.
    pub fn new(reservation: &ReservationId, epoch: u64, ticket: u64, stop: usize) -> Self {
        Self(format!("{reservation}-{epoch}-{ticket}-{stop}"))
    }

    pub fn belongs_to(&self, reservation: &ReservationId) -> bool {
        self.0.strip_prefix(reservation.as_str()).is_some_and(|rest| rest.starts_with('-'))
    }
}

/// A station's place among those that one leader knows. It is never stored or sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StationIndex(pub usize);

/// The shell's own name for a call, which comes back with the reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId(pub u64);
