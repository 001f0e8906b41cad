//! The connection to an agent.

use swapgrid_daemon::{Connection, Failure, Remote, call_problem};
use swapgrid_proto::v1::operator_client::OperatorClient;
use tonic::{Code, Response, Status};

/// Enough for the schedule of the largest station.
const ANSWER_BYTES: usize = 64 << 20;

#[derive(Clone, Debug, clap::Args)]
pub struct Target {
    /// The agent's gRPC address
    #[arg(long, value_name = "URL", env = "SWAPGRID_AGENT_URL", help_heading = Remote::HEADING)]
    #[arg(default_value = "http://127.0.0.1:7410")]
    agent: String,
    /// The station's id, where the address serves several
    #[arg(long, value_name = "ID", default_value = "", hide_default_value = true)]
    #[arg(help_heading = Remote::HEADING)]
    pub(super) station: String,
    #[command(flatten)]
    remote: Remote,
    /// Print one JSON document
    #[arg(long)]
    pub(super) json: bool,
}

impl Target {
    pub(super) async fn connect(&self) -> Result<OperatorClient<Connection>, Failure> {
        let connection = self.remote.connect("agent", &self.agent).await?;
        Ok(OperatorClient::new(connection).max_decoding_message_size(ANSWER_BYTES))
    }
}

pub fn answer<T>(outcome: Result<Response<T>, Status>) -> Result<T, Failure> {
    outcome.map(Response::into_inner).map_err(|status| match status.code() {
        Code::InvalidArgument | Code::NotFound | Code::AlreadyExists | Code::OutOfRange => {
            Failure::input(status.message())
        }
        Code::Unimplemented => Failure::other("there is no station agent at that address"),
        _ => Failure::other(call_problem(&status)),
    })
}
