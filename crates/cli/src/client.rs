//! The connection to a gateway, and what its errors mean for the exit status.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow};
use swapgrid_planner::BadInput;
use swapgrid_proto::v1::gateway_client::GatewayClient;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Status};

pub type Client = GatewayClient<InterceptedService<Channel, Bearer>>;

const HEADING: &str = "Connection";

#[derive(Clone, Default, clap::Args)]
pub struct Gateway {
    /// The gateway's gRPC address
    #[arg(long = "gateway", value_name = "URL", env = "SWAPGRID_URL", help_heading = HEADING)]
    #[arg(default_value = "http://127.0.0.1:7400")]
    pub url: String,
    /// A file with the caller's token, which SWAPGRID_TOKEN may hold instead
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    token_file: Option<PathBuf>,
    /// The authority that signed the gateway's certificate [default: the system's]
    #[arg(long, value_name = "FILE", env = "SWAPGRID_CA_FILE", help_heading = HEADING)]
    ca_file: Option<PathBuf>,
}

#[derive(Clone)]
pub struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = &self.0 {
            request.metadata_mut().insert("authorization", token.clone());
        }
        Ok(request)
    }
}

impl Gateway {
    pub fn at(url: String) -> Self {
        Self { url, ..Self::default() }
    }

    pub async fn connect(&self) -> anyhow::Result<Client> {
        let url = if self.url.contains("://") {
            self.url.clone()
        } else {
            format!("http://{}", self.url)
        };
        let bad_url =
            |_| BadInput(format!("--gateway: {url:?} is not a URL such as http://127.0.0.1:7400"));
        let mut endpoint = Endpoint::from_shared(url.clone())
            .map_err(bad_url)?
            .connect_timeout(Duration::from_secs(5))
            .http2_keep_alive_interval(Duration::from_secs(10))
            .timeout(Duration::from_secs(30));
        if url.starts_with("https://") {
            let tls = match &self.ca_file {
                Some(path) => {
                    ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read(path)?))
                }
                None => ClientTlsConfig::new().with_native_roots(),
            };
            endpoint = endpoint.tls_config(tls).context("cannot set up TLS")?;
        }
        let bearer = self.bearer()?;
        let channel = endpoint.connect().await.map_err(|error| {
            anyhow!("cannot reach the gateway at {url}: {}", anyhow!(error).root_cause())
        })?;
        Ok(GatewayClient::with_interceptor(channel, bearer))
    }

    fn bearer(&self) -> Result<Bearer, BadInput> {
        let token = self.token_file.as_ref().map(read).transpose()?;
        let token = token.or_else(|| std::env::var("SWAPGRID_TOKEN").ok()).unwrap_or_default();
        if token.trim().is_empty() {
            return Ok(Bearer(None));
        }
        let value = format!("Bearer {}", token.trim()).parse::<AsciiMetadataValue>();
        let mut value =
            value.map_err(|_| BadInput("the token has characters that none can have".into()))?;
        value.set_sensitive(true);
        Ok(Bearer(Some(value)))
    }
}

fn read(path: &PathBuf) -> Result<String, BadInput> {
    std::fs::read_to_string(path).map_err(|error| BadInput(format!("{}: {error}", path.display())))
}

/// The answer to a call, or its error in one line that starts with the gRPC code.
pub fn answer<T>(outcome: Result<tonic::Response<T>, Status>) -> anyhow::Result<T> {
    outcome.map(tonic::Response::into_inner).map_err(explain)
}

pub fn explain(status: Status) -> anyhow::Error {
    let line = format!("{}: {}", code_name(status.code()), status.message());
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
