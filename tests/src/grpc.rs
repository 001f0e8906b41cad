//! Clients of a daemon's gRPC address, with TLS and a token where it asks for them.

use std::path::Path;
use std::time::Duration;

use swapgrid_proto::v1::gateway_client::GatewayClient;
use swapgrid_proto::v1::operator_client::OperatorClient;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Request, Status};

pub type AuthChannel = InterceptedService<Channel, Bearer>;

#[derive(Clone)]
pub struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        self.0.clone().map(|token| request.metadata_mut().insert("authorization", token));
        Ok(request)
    }
}

pub struct GrpcTarget {
    endpoint: Endpoint,
    bearer: Bearer,
}

impl GrpcTarget {
    pub fn plain(address: &str) -> Self {
        Self::at(format!("http://{address}"))
    }

    pub fn with_tls(address: &str, ca_file: &Path) -> Self {
        let authority = Certificate::from_pem(std::fs::read(ca_file).unwrap());
        let Self { endpoint, bearer } = Self::at(format!("https://{address}"));
        let endpoint = endpoint.tls_config(ClientTlsConfig::new().ca_certificate(authority));
        Self { endpoint: endpoint.unwrap(), bearer }
    }

    fn at(url: String) -> Self {
        let endpoint = Endpoint::from_shared(url).unwrap().connect_timeout(Duration::from_secs(1));
        Self { endpoint: endpoint.timeout(Duration::from_secs(5)), bearer: Bearer(None) }
    }

    pub fn token(self, token: &str) -> Self {
        Self { bearer: Bearer(Some(format!("Bearer {}", token.trim()).parse().unwrap())), ..self }
    }

    pub fn gateway(&self) -> GatewayClient<AuthChannel> {
        GatewayClient::with_interceptor(self.endpoint.connect_lazy(), self.bearer.clone())
    }

    pub fn operator(&self) -> OperatorClient<AuthChannel> {
        OperatorClient::with_interceptor(self.endpoint.connect_lazy(), self.bearer.clone())
    }
}

pub fn gateway(address: &str) -> GatewayClient<Channel> {
    GatewayClient::new(GrpcTarget::plain(address).endpoint.connect_lazy())
}

pub fn operator(address: &str) -> OperatorClient<Channel> {
    OperatorClient::new(GrpcTarget::plain(address).endpoint.connect_lazy())
}
