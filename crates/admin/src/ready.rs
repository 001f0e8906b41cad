//! `swapgrid admin ready`: a daemon's `/readyz` as an exit status, for an image without curl.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, ClientConnection, DigitallySignedStruct, SignatureScheme, StreamOwned};
use serde_json::json;

use crate::{Error, Outcome};

const PATIENCE: Duration = Duration::from_secs(4);
const ANSWER_BYTES: u64 = 4096;

#[derive(clap::Args)]
#[command(after_help = "It finds out whether the address has TLS, and accepts any certificate.

Example:
  swapgrid admin ready 127.0.0.1:7401")]
pub struct ReadyArgs {
    /// The daemon's HTTP address. Of several, the first that is listening is asked
    #[arg(value_name = "ADDR", required = true)]
    pub addresses: Vec<SocketAddr>,
}

pub fn ready(ReadyArgs { addresses }: &ReadyArgs) -> Result<Outcome, Error> {
    let listening = addresses.iter().find_map(|&address| Some((address, connect(address).ok()?)));
    let Some((address, plain)) = listening else {
        let tried = Vec::from_iter(addresses.iter().map(ToString::to_string)).join(", ");
        return Err(Error::Failed(format!("nothing listens on {tried}")));
    };
    let answer = ask(plain).or_else(|| ask(with_tls(address).ok()?));
    match answer {
        Some((true, _)) => Ok(Outcome { text: "ready".into(), json: json!({"ready": true}) }),
        Some((false, reason)) => Err(Error::Failed(format!("{address} says {reason:?}"))),
        None => Err(Error::Failed(format!("{address} gives no answer in HTTP"))),
    }
}

fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    let stream = TcpStream::connect_timeout(&address, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    Ok(stream)
}

/// Whether the status is 200, and the body.
fn ask(mut stream: impl Read + Write) -> Option<(bool, String)> {
    stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n").ok()?;
    let mut answer = Vec::new();
    // What came before an abrupt close still counts.
    stream.take(ANSWER_BYTES).read_to_end(&mut answer).ok();
    let answer = String::from_utf8_lossy(&answer);
    let (head, body) = answer.strip_prefix("HTTP/")?.split_once("\r\n\r\n")?;
    Some((head.split(' ').nth(1) == Some("200"), body.trim().into()))
}

fn with_tls(address: SocketAddr) -> Result<impl Read + Write, Box<dyn std::error::Error>> {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but needs no cmake")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let verifier = AnyCertificate(provider.signature_verification_algorithms.supported_schemes());
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    let connection = ClientConnection::new(Arc::new(config), address.ip().into())?;
    Ok(StreamOwned::new(connection, connect(address)?))
}

/// A server's certificate seldom names its loopback address, and the question holds no secret.
#[derive(Debug)]
struct AnyCertificate(Vec<SignatureScheme>);

impl ServerCertVerifier for AnyCertificate {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.verify_tls13_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.clone()
    }
}
