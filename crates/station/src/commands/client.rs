//! The connection to an agent.

use std::path::{Path, PathBuf};
use std::time::Duration;

use swapgrid_daemon::Failure;
use swapgrid_proto::v1::operator_client::OperatorClient;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Response, Status};

const HEADING: &str = "Connection";
/// Enough for the schedule of the largest station.
const ANSWER_BYTES: usize = 64 << 20;

#[derive(Clone, Debug, clap::Args)]
pub struct Target {
    /// The agent's gRPC address
    #[arg(long, value_name = "URL", env = "SWAPGRID_AGENT_URL", help_heading = HEADING)]
    #[arg(default_value = "http://127.0.0.1:7410")]
    agent: String,
    /// The station's id, where the address serves several
    #[arg(long, value_name = "ID", default_value = "", hide_default_value = true)]
    #[arg(help_heading = HEADING)]
    pub(super) station: String,
    /// A file with the operator's token, which SWAPGRID_TOKEN may hold instead
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    token_file: Option<PathBuf>,
    /// The authority that signed the agent's certificate [default: the system's]
    #[arg(long, value_name = "FILE", env = "SWAPGRID_CA_FILE", help_heading = HEADING)]
    ca_file: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    pub(super) json: bool,
}

impl Target {
    pub(super) async fn connect(
        &self,
    ) -> Result<OperatorClient<InterceptedService<Channel, impl Interceptor + use<>>>, Failure>
    {
        let scheme = if self.agent.contains("://") { "" } else { "http://" };
        let url = format!("{scheme}{}", self.agent);
        let mut endpoint = Endpoint::from_shared(url.clone())
            .map_err(|_| Failure::input(format!("--agent: {url:?} is not a URL")))?
            .connect_timeout(Duration::from_secs(5))
            .timeout(Duration::from_secs(30));
        if url.starts_with("https://") {
            let tls = ClientTlsConfig::new();
            endpoint =
                endpoint.tls_config(match self.ca_file.as_deref().map(read).transpose()? {
                    Some(pem) => tls.ca_certificate(Certificate::from_pem(pem)),
                    None => tls.with_native_roots(),
                })?;
        }
        let token = self.token_file.as_deref().map(read).transpose()?;
        let token = token.or_else(|| std::env::var("SWAPGRID_TOKEN").ok());
        let bearer = token.map(|token| format!("Bearer {}", token.trim()).parse()).transpose();
        let bearer: Option<tonic::metadata::AsciiMetadataValue> =
            bearer.map_err(|_| Failure::input("the token has characters that none can have"))?;
        let channel = endpoint.connect().await.map_err(|error| {
            let causes =
                std::iter::successors(Some(&error as &dyn std::error::Error), |it| it.source());
            let cause = causes.last().map(ToString::to_string).unwrap_or_default();
            Failure::other(format!("cannot reach an agent at {url}: {cause}"))
        })?;
        let sign = move |mut request: Request<()>| {
            bearer.clone().map(|bearer| request.metadata_mut().insert("authorization", bearer));
            Ok(request)
        };
        Ok(OperatorClient::with_interceptor(channel, sign).max_decoding_message_size(ANSWER_BYTES))
    }
}

fn read(file: &Path) -> Result<String, Failure> {
    std::fs::read_to_string(file)
        .map_err(|error| Failure::input(format!("{}: {error}", file.display())))
}

pub fn answer<T>(outcome: Result<Response<T>, Status>) -> Result<T, Failure> {
    outcome.map(Response::into_inner).map_err(|status| match status.code() {
        Code::InvalidArgument | Code::NotFound | Code::AlreadyExists | Code::OutOfRange => {
            Failure::input(status.message())
        }
        Code::Unimplemented => Failure::other("there is no station agent at that address"),
        _ => Failure::other(status.message()),
    })
}
