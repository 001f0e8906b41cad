//! What a message is about, and its name on NATS.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const UNSAFE: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
/// Keeps an encoded subject within the broker's limit on a protocol line, past which it would
/// close the connection.
const MAX_ID_BYTES: usize = 1024;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// Requests from the gateways to the leading optimizer.
    Calls,
    /// Each change of the reservation with this id.
    Reservation(String),
    /// For subscribing only.
    AllReservations,
    ToStation(String),
    FromStation(String),
    /// For subscribing only.
    AllFromStations,
    /// For subscribing only.
    AllToStations,
}

impl Subject {
    /// The id of the reservation or station.
    pub fn id(&self) -> Option<&str> {
        match self {
            Self::Reservation(id) | Self::ToStation(id) | Self::FromStation(id) => Some(id),
            _ => None,
        }
    }

    /// The name on NATS, in which any id is one token with no special meaning.
    pub fn name(&self, network: &str) -> String {
        let kind = match self {
            Self::Calls => return format!("swapgrid.{network}.calls"),
            Self::Reservation(_) | Self::AllReservations => "reservation",
            Self::ToStation(_) | Self::AllToStations => "to",
            Self::FromStation(_) | Self::AllFromStations => "from",
        };
        match self.id() {
            Some(id) => format!("swapgrid.{network}.{kind}.{}", utf8_percent_encode(id, UNSAFE)),
            None => format!("swapgrid.{network}.{kind}.*"),
        }
    }

    /// The inverse of [`Subject::name`]. An id has one spelling, and no other is accepted.
    pub(crate) fn parse(name: &str, network: &str) -> Option<Self> {
        let mut tokens = name.split('.').skip(2);
        let (kind, id) = (tokens.next()?, tokens.next().unwrap_or_default());
        let id = percent_decode_str(id).decode_utf8().ok()?.into_owned();
        let subject = match kind {
            "reservation" => Self::Reservation(id),
            "to" => Self::ToStation(id),
            "from" => Self::FromStation(id),
            _ => Self::Calls,
        };
        (subject.name(network) == name).then_some(subject)
    }

    /// The subscription that takes this subject and all others of its kind.
    pub(crate) fn wildcard(&self) -> Option<Self> {
        match self {
            Self::Reservation(_) => Some(Self::AllReservations),
            Self::ToStation(_) => Some(Self::AllToStations),
            Self::FromStation(_) => Some(Self::AllFromStations),
            _ => None,
        }
    }

    pub(crate) fn can_subscribe(&self) -> bool {
        self.id().is_none_or(|id| (1..=MAX_ID_BYTES).contains(&id.len()))
    }

    pub(crate) fn can_publish(&self) -> bool {
        self.can_subscribe() && (self.id().is_some() || *self == Self::Calls)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_has_one_spelling() {
        let parse = |token| Subject::parse(&format!("swapgrid.n.from.{token}"), "n");
        assert_eq!(parse("a%2Eb"), Some(Subject::FromStation("a.b".into())));
        for other in ["%61", "a%2eb", "a.b", "%FF", "%", "*", "广"] {
            assert_eq!(parse(other), None, "{other}");
        }
    }
}
