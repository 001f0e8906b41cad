//! `swapgrid-gateway` as a process: its refusals to start, TLS, logs, traces and SIGTERM.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};

use opentelemetry_proto::tonic::collector::trace::v1::trace_service_server::{
    TraceService, TraceServiceServer,
};
use opentelemetry_proto::tonic::collector::trace::v1::{
    ExportTraceServiceRequest, ExportTraceServiceResponse,
};
use opentelemetry_proto::tonic::trace::v1::Span;
use swapgrid_daemon::{CancellationToken, Identity, Role, bind};
use swapgrid_proto::v1::gateway_client::GatewayClient;
use swapgrid_testkit::{Nats, eventually, free_port, signal};
use tokio::sync::mpsc;
use tonic::transport::{Certificate, Channel, ClientTlsConfig};

use crate::rig::{Optimizer, Tokens, assigned, connect, reserve, with_token};

/// On free ports, and with a broker that is not there, unless the arguments say otherwise.
fn gateway(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_swapgrid-gateway"));
    command.args(arguments).env("RUST_BACKTRACE", "1");
    command.env("SWAPGRID_GATEWAY_GRPC", "127.0.0.1:0").env("SWAPGRID_GATEWAY_HTTP", "127.0.0.1:0");
    command.env("SWAPGRID_GATEWAY_NATS__URLS", format!("u:secret@127.0.0.1:{}", free_port()));
    command
}

#[test]
fn what_stops_it_from_starting_is_one_line_and_an_exit_status() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    let cases: [(&[&str], i32, &str); 8] = [
        (&[], 1, "cannot reach NATS at 127.0.0.1:"),
        (&["--grpc", &taken], 1, "is in use by another process"),
        (&["--http", "0.0.0.0:0"], 2, "--allow-anonymous"),
        (&["--set", "limits.max_opne=1"], 2, "`limits.max_opne` is not a setting"),
        (&["--set", "limits.watches=-1"], 2, "`limits.watches`"),
        (&["--set", "access.tokens_file=absent.toml"], 2, "absent.toml: "),
        (&["--set", "nats.credentials_file=absent.creds"], 2, "absent.creds: "),
        (&["--config", "absent.toml"], 2, "absent.toml: "),
    ];
    for (arguments, status, message) in cases {
        let output = gateway(arguments).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), stderr.lines().count()), (Some(status), 1), "{stderr}");
        assert!(stderr.contains(message) && !stderr.contains("secret"), "{stderr}");
    }
}

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

struct Collector(mpsc::UnboundedSender<Span>);

#[tonic::async_trait]
impl TraceService for Collector {
    async fn export(
        &self,
        request: tonic::Request<ExportTraceServiceRequest>,
    ) -> Result<tonic::Response<ExportTraceServiceResponse>, tonic::Status> {
        let scopes = request.into_inner().resource_spans.into_iter().flat_map(|it| it.scope_spans);
        scopes.flat_map(|scope| scope.spans).for_each(|span| self.0.send(span).unwrap());
        Ok(ExportTraceServiceResponse::default().into())
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[tokio::test]
async fn over_tls_a_trace_follows_the_call_and_no_secret_reaches_the_log() {
    let nats = Nats::configured(1, "authorization { user: u, password: hunter2 }");
    let url = nats.url().replace("//", "//u:hunter2@");
    let mut optimizer = Optimizer::start(&connect(&url).await).await;
    let collector = bind(([127, 0, 0, 1], 0).into()).await.unwrap();
    let (spans_in, mut spans) = mpsc::unbounded_channel();
    let routes = tonic::service::Routes::new(TraceServiceServer::new(Collector(spans_in)));

    let (tokens, [token]) = Tokens::new([Identity::new("acme", Role::Fleet)]);
    let beside = |name| tokens.path().with_file_name(name);
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    fs::write(beside("cert.pem"), identity.cert.pem()).unwrap();
    fs::write(beside("key.pem"), identity.signing_key.serialize_pem()).unwrap();
    let config = format!(
        "access.tokens_file = 'tokens.toml'\n\
         tls = {{ cert_file = 'cert.pem', key_file = 'key.pem' }}\n\
         log = {{ level = 'trace', format = 'json', otlp_url = '{}' }}",
        collector.url()
    );
    fs::write(beside("gateway.toml"), config).unwrap();
    tokio::spawn(collector.serve(routes.into_axum_router(), CancellationToken::new()));
    let [grpc, http] = [(); 2].map(|()| format!("127.0.0.1:{}", free_port()));
    let mut command = gateway(&["--grpc", &grpc, "--http", &http, "--nats", &url]);
    command.arg("--config").arg(beside("gateway.toml"));
    let mut process =
        Running(command.stderr(fs::File::create(beside("log")).unwrap()).spawn().unwrap());

    let trust = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(identity.cert.pem()));
    let endpoint =
        Channel::from_shared(format!("https://{grpc}")).unwrap().tls_config(trust).unwrap();
    let channel = eventually("the gateway", async || endpoint.connect().await.ok()).await;
    let (trace_id, parent) = ("ab".repeat(16), "cd".repeat(8));
    let mut request = with_token(&token, reserve());
    let traceparent = format!("00-{trace_id}-{parent}-01");
    request.metadata_mut().insert("traceparent", traceparent.parse().unwrap());
    let mut client = GatewayClient::new(channel);
    let (call, answer) = optimizer.serve(client.reserve(request), assigned()).await;
    assert_eq!(answer.unwrap().metadata().get("traceparent").unwrap(), &traceparent);

    let (mut plain, mut answer) = (TcpStream::connect(&http).unwrap(), Vec::new());
    plain.write_all(b"GET /healthz HTTP/1.0\r\n\r\n").unwrap();
    plain.read_to_end(&mut answer).ok();
    assert!(!answer.starts_with(b"HTTP"));

    signal(&process.0, "TERM");
    assert!(eventually("the exit", async || process.0.try_wait().unwrap()).await.success());
    let span = eventually("the span", async || spans.try_recv().ok()).await;
    assert_eq!((span.name.as_str(), hex(&span.parent_span_id)), ("reserve", parent));
    assert_eq!(call.traceparent, format!("00-{trace_id}-{}-01", hex(&span.span_id)));

    let log = fs::read_to_string(beside("log")).unwrap();
    assert!(!log.contains(&token) && !log.contains("hunter2"), "{log}");
    let mut lines =
        log.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let answered = lines.find(|line| line["reservation"] == "r1").unwrap();
    assert_eq!(answered["span"]["trace_id"], trace_id.as_str());
}
