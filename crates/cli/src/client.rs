//! The connection to a gateway, and what its errors mean for the exit status.

use anyhow::anyhow;
use swapgrid_daemon::{Connection, Remote, call_problem};
use swapgrid_model::BadInput;
use swapgrid_proto::v1::gateway_client::GatewayClient;
use tonic::{Code, Status};

pub type Client = GatewayClient<Connection>;

#[derive(Clone, clap::Args)]
pub struct Gateway {
    /// The gateway's gRPC address
    #[arg(long = "gateway", value_name = "URL", env = "SWAPGRID_URL")]
    #[arg(default_value = "http://127.0.0.1:7400", help_heading = Remote::HEADING)]
    url: String,
    #[command(flatten)]
    remote: Remote,
}

impl Gateway {
    pub fn at(url: String) -> Self {
        Self { url, remote: Remote::default() }
    }

    pub async fn connect(&self) -> anyhow::Result<Client> {
        match self.remote.connect("gateway", &self.url).await {
            Ok(connection) => Ok(GatewayClient::new(connection)),
            Err(error) if error.is_bad_input() => Err(BadInput(error.to_string()).into()),
            Err(error) => Err(error.into()),
        }
    }
}

/// The answer to a call, or its error in one line that starts with the gRPC code.
pub fn answer<T>(outcome: Result<tonic::Response<T>, Status>) -> anyhow::Result<T> {
    outcome.map(tonic::Response::into_inner).map_err(explain)
}

pub fn explain(status: Status) -> anyhow::Error {
    let line = format!("{}: {}", code_name(status.code()), call_problem(&status));
    match status.code() {
        Code::InvalidArgument
        | Code::NotFound
        | Code::AlreadyExists
        | Code::FailedPrecondition
        | Code::OutOfRange => BadInput(line).into(),
        _ => anyhow!(line),
    }
}

/// As gRPC's documents write it: `INVALID_ARGUMENT`.
pub fn code_name(code: Code) -> String {
    let camel = format!("{code:?}");
    let parts = camel.char_indices().flat_map(|(at, letter)| {
        (at > 0 && letter.is_uppercase()).then_some('_').into_iter().chain(letter.to_uppercase())
    });
    parts.collect()
}
