//! `swapgrid-gateway`: the gateway as a process of its own, on NATS.

use std::net::SocketAddr;
use std::process::ExitCode;

use clap::Parser;
use swapgrid_bus::Bus;
use swapgrid_daemon::{ConfigArgs, Monitor, logs};
use swapgrid_gateway::{Listeners, Settings};

const EXAMPLES: &str = "\
Examples:
  swapgrid-gateway --nats nats://127.0.0.1:4222 --grpc 127.0.0.1:7400
  SWAPGRID_GATEWAY_LIMITS__MAX_OPEN=500 swapgrid-gateway --config gateway.toml";

/// Answers vehicles over gRPC and HTTP, and forwards their calls to the leading optimizer
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Args {
    /// NATS servers, joined by commas [default: nats://127.0.0.1:4222]
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// Where to serve gRPC [default: 127.0.0.1:7400]
    #[arg(long, value_name = "ADDR")]
    grpc: Option<SocketAddr>,
    /// Where to serve the consoles and the HTTP API [default: 127.0.0.1:7401]
    #[arg(long, value_name = "ADDR")]
    http: Option<SocketAddr>,
    /// Listen beyond loopback without tokens, so that anybody may do anything
    #[arg(long)]
    allow_anonymous: bool,
    #[command(flatten)]
    config: ConfigArgs,
}

fn main() -> ExitCode {
    let args = Args::parse();
    swapgrid_daemon::main("swapgrid-gateway", async |shutdown| {
        let settings: Settings = (args.config.loader("gateway"))
            .flag("--nats", "nats.urls", args.nats)
            .flag("--grpc", "grpc", args.grpc)
            .flag("--http", "http", args.http)
            .flag(
                "--allow-anonymous",
                "access.allow_anonymous",
                args.allow_anonymous.then_some(true),
            )
            .load()?;
        logs::init(&settings.log)?;
        let listeners = Listeners::bind(&settings).await?;
        let bus = Bus::connect(&settings.nats, "swapgrid-gateway").await?;
        Ok(swapgrid_gateway::run(settings, bus, listeners, Monitor::new(), shutdown).await?)
    })
}
