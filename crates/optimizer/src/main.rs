//! `swapgrid-optimizer`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use serde::Deserialize;
use swapgrid_bus::{Bus, NatsSettings};
use swapgrid_daemon::{
    CancellationToken, Clock, ConfigArgs, Failure, LogSettings, Monitor, TlsSettings,
};
use swapgrid_optimizer::Optimizer;
use swapgrid_optimizer_core::{Network, Tuning};
use swapgrid_scenario::Source;

/// Assigns packs to drivers and keeps the ledger. Run two: one leads, the other stands by.
#[derive(Parser)]
#[command(
    name = "swapgrid-optimizer",
    version,
    after_help = "Example:
  swapgrid-optimizer --scenario examples/guangdong --nats nats://127.0.0.1:4222"
)]
struct Args {
    /// The folder with the network's roads, costs and stations [default: the Guangdong example]
    #[arg(long, value_name = "DIR")]
    scenario: Option<String>,
    /// The NATS servers, separated by commas
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// Serve /healthz, /readyz and /metrics here
    #[arg(long, value_name = "ADDR")]
    http: Option<SocketAddr>,
    #[command(flatten)]
    config: ConfigArgs,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    scenario: Option<PathBuf>,
    name: Option<String>,
    http: Option<SocketAddr>,
    tls: Option<TlsSettings>,
    nats: NatsSettings,
    dispatch: Tuning,
    log: LogSettings,
}

fn main() -> ExitCode {
    let args = Args::parse();
    swapgrid_daemon::main("swapgrid-optimizer", async |shutdown| run(args, shutdown).await)
}

async fn run(args: Args, shutdown: CancellationToken) -> Result<(), Failure> {
    let settings: Settings = (args.config.loader("optimizer").paths(&["scenario"]))
        .flag("--scenario", "scenario", args.scenario)
        .flag("--nats", "nats.urls", args.nats)
        .flag("--http", "http", args.http)
        .load()?;
    settings.dispatch.check().map_err(Failure::input)?;
    swapgrid_daemon::logs::init(&settings.log)?;
    let source = Source { dir: settings.scenario, ..Source::default() };
    let loaded = source.load_network().map_err(Failure::input)?;
    loaded.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let forecast = source.load_forecast(&loaded.scenario.roads).map_err(Failure::input)?;

    let monitor = Monitor::new();
    let health = monitor.health("optimizer");
    if let Some(address) = settings.http {
        let listener = swapgrid_daemon::bind(address).await?.with_tls(settings.tls.as_ref())?;
        tokio::spawn(listener.serve(monitor.router(), shutdown.clone()));
    }
    let name = settings.name.unwrap_or_else(|| format!("optimizer-{:08x}", rand::random::<u32>()));
    let optimizer = Optimizer {
        network: Network::new(&loaded.scenario, forecast),
        tuning: settings.dispatch,
        bus: Bus::connect(&settings.nats, &name).await?,
        clock: Clock::system(),
        health,
        name,
    };
    Ok(optimizer.run(shutdown).await?)
}
