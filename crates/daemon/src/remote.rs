//! A command's connection to a daemon's gRPC API, with its token and its TLS.

use std::path::{Path, PathBuf};
use std::time::Duration;

use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Status};

use crate::Error;

pub type Connection = InterceptedService<Channel, Bearer>;

// A doc comment here would become the description of every command that flattens this in.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Remote {
    /// A file with the caller's token, which SWAPGRID_TOKEN may hold instead
    #[arg(long, value_name = "FILE", help_heading = Self::HEADING)]
    token_file: Option<PathBuf>,
    /// The authority that signed the server's certificate [default: the system's]
    #[arg(long, value_name = "FILE", env = "SWAPGRID_CA_FILE", help_heading = Self::HEADING)]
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

impl Remote {
    pub const HEADING: &str = "Connection";

    /// `daemon` names what should be at `address`, which is a URL or a host and port.
    pub async fn connect(&self, daemon: &'static str, address: &str) -> Result<Connection, Error> {
        let scheme = if address.contains("://") { "" } else { "http://" };
        let url = format!("{scheme}{address}");
        let unreachable = |error: tonic::transport::Error| {
            let first: &dyn std::error::Error = &error;
            let cause = std::iter::successors(Some(first), |cause| cause.source()).last();
            Error::Unreachable {
                daemon,
                url: url.clone(),
                cause: cause.unwrap_or(first).to_string(),
            }
        };
        let mut endpoint = Endpoint::from_shared(url.clone())
            .map_err(|_| Error::BadSetting {
                key: daemon,
                problem: format!("{url:?} is not a URL"),
            })?
            .connect_timeout(Duration::from_secs(5))
            .http2_keep_alive_interval(Duration::from_secs(10))
            .timeout(Duration::from_secs(30));
        if url.starts_with("https://") {
            let tls = match self.ca_file.as_deref().map(read).transpose()? {
                Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
                None => ClientTlsConfig::new().with_native_roots(),
            };
            endpoint = endpoint.tls_config(tls).map_err(unreachable)?;
        }
        let bearer = self.bearer()?;
        Ok(InterceptedService::new(endpoint.connect().await.map_err(unreachable)?, bearer))
    }

    fn bearer(&self) -> Result<Bearer, Error> {
        let token = self.token_file.as_deref().map(read).transpose()?;
        let token = token.or_else(|| std::env::var("SWAPGRID_TOKEN").ok()).unwrap_or_default();
        if token.trim().is_empty() {
            return Ok(Bearer(None));
        }
        let odd = |_| Error::BadSetting {
            key: "token",
            problem: "has characters that none can have".into(),
        };
        let mut value: AsciiMetadataValue =
            format!("Bearer {}", token.trim()).parse().map_err(odd)?;
        value.set_sensitive(true);
        Ok(Bearer(Some(value)))
    }
}

/// What a command says of a failed call, with the remedy for a wrong address or token.
pub fn call_problem(status: &Status) -> String {
    let message = status.message();
    let remedy = match status.code() {
        Code::Unauthenticated => "this command takes it from --token-file or SWAPGRID_TOKEN",
        Code::Internal if message.contains("status: 404") => {
            return "that address serves HTTP, not gRPC; give the gRPC address".into();
        }
        Code::Unknown | Code::Internal if std::error::Error::source(status).is_some() => {
            "if the server uses TLS, start its address with https://"
        }
        _ => return message.into(),
    };
    format!("{message}; {remedy}")
}

fn read(path: &Path) -> Result<String, Error> {
    std::fs::read_to_string(path).map_err(|error| Error::bad_file(path, error))
}
