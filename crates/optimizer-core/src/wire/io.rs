//! What passes between a core and its shell.

use bytes::Bytes;
use jiff::Timestamp;
use swapgrid_proto::v1;
use swapgrid_solver::{Prices, Pricing};

use super::commands::write_command;
use super::replies::write_reply;
use super::reservation::{write_reservation, write_status};
use crate::domain::call::Failure;
use crate::domain::command::Command;
use crate::domain::network::Network;
use crate::domain::reply::Reply;
use crate::domain::reservation::{Reservation, Status};
use crate::ids::{CallId, StationId};

#[derive(Debug)]
pub enum Input {
    Call(CallId, Box<v1::Call>),
    Report {
        station: String,
        report: Box<v1::Report>,
    },
    /// The last [`Effect::Append`] is stored, at this place in the ledger.
    Appended {
        sequence: u64,
    },
    /// What the last [`Effect::Price`] came to.
    Priced(Prices),
}

#[derive(Debug)]
pub enum Effect {
    /// Every call gets exactly one.
    Reply(CallId, Box<v1::Reply>),
    /// A change that is in the ledger, for those who watch the reservation, with its status before.
    Publish {
        reservation: Box<v1::Reservation>,
        before: v1::Status,
        traceparent: String,
    },
    Command {
        station: String,
        command: Box<v1::Command>,
    },
    /// Only directly after the entries that this core knows of. If that fails, the core is deposed
    /// and must be dropped.
    Append(Bytes),
    /// The entries before this one are no longer needed.
    Trim {
        before: u64,
    },
    /// To be run on another thread.
    Price(Box<Pricing>),
}

impl Effect {
    pub(crate) fn reply(network: &Network, call: CallId, reply: Result<Reply, Failure>) -> Self {
        Self::Reply(call, Box::new(write_reply(network, reply)))
    }

    pub(crate) fn publish(reservation: Reservation, before: Status) -> Self {
        Self::Publish {
            traceparent: reservation.traceparent.clone(),
            reservation: Box::new(write_reservation(reservation)),
            before: write_status(before),
        }
    }

    pub(crate) fn command(
        network: &Network,
        station: StationId,
        command: Command,
        sent: Timestamp,
    ) -> Self {
        let command = Box::new(write_command(network, command, sent));
        Self::Command { station: station.into(), command }
    }
}
