//! The agent as a process of its own: configured from a file, on NATS, with its two addresses.

mod config;
mod prices;

use std::net::SocketAddr;
use std::path::PathBuf;

pub use config::{BadConfig, Config};
pub use prices::Prices;
use swapgrid_bus::Bus;
use swapgrid_daemon::{
    Access, CancellationToken, Clock, ConfigArgs, ConfigError, DataFolder, Failure, Monitor, bind,
    logs,
};

use crate::{Agent, Options, grpc};
use swapgrid_ocpp::Ocpp;

#[derive(Clone, Default, clap::Args)]
pub struct Args {
    /// Take the station from this scenario's folder
    #[arg(long, value_name = "DIR")]
    scenario: Option<PathBuf>,
    /// The station's id
    #[arg(long, value_name = "STATION")]
    id: Option<String>,
    /// The folder for the database [default: station-data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// NATS servers, joined by commas [default: nats://127.0.0.1:4222]
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// Where to serve the operator's gRPC API [default: 127.0.0.1:7410]
    #[arg(long, value_name = "ADDR")]
    grpc: Option<SocketAddr>,
    /// Where to serve the station console [default: 127.0.0.1:7411]
    #[arg(long, value_name = "ADDR")]
    http: Option<SocketAddr>,
    /// Where to wait for a station that speaks OCPP 2.1 [default: simulate one]
    #[arg(long, value_name = "ADDR")]
    ocpp: Option<SocketAddr>,
    /// Listen beyond loopback without tokens, so that anybody may operate the station
    #[arg(long)]
    allow_anonymous: bool,
    #[command(flatten)]
    config: ConfigArgs,
}

impl Args {
    fn load(&self) -> Result<Config, ConfigError> {
        let anonymous = self.allow_anonymous.then_some(true);
        (self.config.loader("station").paths(Config::PATHS))
            .flag("--scenario", "scenario", self.scenario.as_ref().map(|path| path.display()))
            .flag("--id", "id", self.id.as_ref())
            .flag("--data", "data", self.data.as_ref().map(|path| path.display()))
            .flag("--nats", "nats.urls", self.nats.as_ref())
            .flag("--grpc", "grpc", self.grpc)
            .flag("--http", "http", self.http)
            .flag("--ocpp", "ocpp.listen", self.ocpp)
            .flag("--allow-anonymous", "access.allow_anonymous", anonymous)
            .load()
    }

    fn prices(&self, config: &Config) -> Prices {
        let scenario = config.scenario.as_ref().map(|folder| folder.join("tariff.toml"));
        let files = self.config.loader("station").path().into_iter().chain(scenario).collect();
        let args = self.clone();
        let table = move || {
            let config = args.load().map_err(|error| error.to_string())?;
            config.tariff().map_err(|problems| problems.to_string())
        };
        Prices::new(table, files, Some(config.data.clone()))
    }
}

/// Runs the agent until `shutdown`. It starts, and serves vehicles, while the broker is away.
pub async fn run(args: Args, shutdown: CancellationToken) -> Result<(), Failure> {
    let config = args.load()?;
    logs::init(&config.log)?;
    let mut settings = config.settings().map_err(Failure::input)?;
    let storage = config.storage().map_err(Failure::input)?;
    let access = Access::new(&config.access, &[config.grpc, config.http])?;
    let _folder = DataFolder::lock(&config.data)?;
    let mut prices = args.prices(&config);
    settings.tariff = prices.first().map_err(Failure::input)?;
    let api = bind(config.grpc).await?.with_tls(config.tls.as_ref())?;
    let http = bind(config.http).await?.with_tls(config.tls.as_ref())?;
    let bus = Bus::connect_in_background(&config.nats, &format!("swapgrid-station {}", config.id))
        .await?;

    let monitor = Monitor::new();
    let mut options = Options::new(settings, storage);
    options.monitor = Some(monitor.clone());
    let clock = Clock::system();
    if let Some(ocpp) = &config.ocpp {
        options = options.with_hardware(Ocpp::bind(ocpp, &config.id, clock.clone()).await?);
    }
    let agent = Agent::start(options, bus.clone(), clock, shutdown.clone()).await?;
    tracing::info!(id = config.id, grpc = api.url(), http = http.url(), "station listening");

    let console = crate::http::console(agent.clone(), access.clone(), &config.access);
    let watch = async {
        agent.stopped().await;
        let was_asked = shutdown.is_cancelled();
        shutdown.cancel();
        was_asked
    };
    let (was_asked, ..) = tokio::join!(
        watch,
        api.serve(grpc::router([agent.clone()], access), shutdown.clone()),
        http.serve(console.merge(monitor.router()), shutdown.clone()),
        prices.follow(vec![agent.clone()], shutdown.clone()),
    );
    bus.flush().await;
    if was_asked { Ok(()) } else { Err(Failure::other("the agent stopped, as the log tells")) }
}
