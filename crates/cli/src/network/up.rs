//! `swapgrid up`: a network on the real clock, whose state lasts in a folder.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use swapgrid_bus::{Bus, NatsSettings};
use swapgrid_daemon::{
    Access, AccessSettings, CancellationToken, Clock, DataFolder, Failure, Loader, LogSettings,
    TlsSettings, bind, logs,
};
use swapgrid_gateway::{Limits, Listeners};
use swapgrid_optimizer_core::Tuning;
use swapgrid_render::text::{counted, printable};
use swapgrid_scenario::Source;
use swapgrid_solver::Scenario;
use swapgrid_station::Storage;
use swapgrid_station::daemon::Prices;

use super::{NetworkArgs, Parts, listen, say};

#[derive(clap::Args)]
pub struct Up {
    /// The folder for the stations' databases, and for the ledger unless NATS has it
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    #[command(flatten)]
    network: NetworkArgs,
    /// Where to serve the operators' commands [default: 127.0.0.1:7410, or a free port]
    #[arg(long, value_name = "ADDR")]
    agent: Option<SocketAddr>,
    /// Listen beyond loopback without tokens, so that anybody may do anything
    #[arg(long)]
    allow_anonymous: bool,
    /// A TOML file with the tables dispatch, limits, access, tls, nats and log
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    dispatch: Tuning,
    limits: Limits,
    access: AccessSettings,
    tls: Option<TlsSettings>,
    nats: Option<NatsSettings>,
    log: LogSettings,
}

impl Up {
    pub async fn run(self, shutdown: CancellationToken) -> Result<(), Failure> {
        let Settings { dispatch, limits, access, tls, nats, log } = Loader::new("up")
            .file(self.config)
            .flag("--nats", "nats.urls", self.network.nats.as_ref())
            .flag(
                "--allow-anonymous",
                "access.allow_anonymous",
                self.allow_anonymous.then_some(true),
            )
            .load()?;
        logs::init(&log)?;
        let loaded = self.source.load_network().map_err(Failure::input)?;
        loaded.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let scenario = &loaded.scenario;
        let forecast = self.source.load_forecast(&scenario.roads).map_err(Failure::input)?;

        let gateway = swapgrid_gateway::Settings { limits, access, ..Default::default() };
        Access::new(
            &gateway.access,
            &Vec::from_iter(
                [self.network.grpc, self.network.http, self.agent].into_iter().flatten(),
            ),
        )?;
        let data = DataFolder::lock(&self.data)?;
        let notes = carried_over(data.path(), scenario);
        let grpc = bind(self.network.grpc.unwrap_or(gateway.grpc)).await?.with_tls(tls.as_ref())?;
        let http = listen(self.network.http, gateway.http.port()).await?.with_tls(tls.as_ref())?;
        let operators = listen(self.agent, 7410).await?.with_tls(tls.as_ref())?;
        let urls = [grpc.url(), http.url(), operators.url()];

        let tariff_files =
            Vec::from_iter(self.source.dir.iter().map(|dir| dir.join("tariff.toml")));
        let source = self.source.clone();
        let table = move || source.tariff_file().map_err(|problems| problems.to_string());
        let mut prices = Prices::new(table, tariff_files, Some(data.path().into()));
        let parts = Parts {
            scenario,
            forecast,
            tariff: prices.first().map_err(Failure::input)?,
            tuning: self.network.tune(dispatch),
            gateway,
            listeners: Listeners { grpc, http: Some(http) },
            operators: Some(operators),
            bus: match &nats {
                Some(nats) => Bus::connect(nats, "swapgrid up").await?,
                None => Bus::embedded(data.path())?,
            },
            clock: Clock::system(),
            name: lease_name(&data)?,
            storage: &|station| Storage::in_folder(data.path(), station),
        };
        let serve = async |agents: &[_]| {
            let [grpc, http, operators] = &urls;
            let (name, stations) =
                (printable(&scenario.name), counted(agents.len() as u64, "simulated station"));
            say(format!("\n{name} is up, with {stations}. Stop it with Ctrl-C.\n"));
            say(format!("  Console    {http}\n  --gateway  {grpc}\n  --agent    {operators}\n"));
            notes.iter().for_each(say);
            prices.follow(agents.to_vec(), shutdown.clone()).await;
            Ok(())
        };
        parts.start().await?.during(&shutdown, serve).await.map(drop)
    }
}

/// What a user may not expect of a folder that an earlier run has used.
fn carried_over(folder: &Path, scenario: &Scenario) -> Vec<String> {
    let own = scenario.stations.iter().filter_map(|it| Storage::in_folder(folder, &it.id).file);
    let own = HashSet::<PathBuf>::from_iter(own);
    let files = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let databases = files.filter(|file| file.extension().is_some_and(|it| it == "sqlite"));
    let (kept, others): (Vec<_>, Vec<_>) = databases.partition(|file| own.contains(file));
    let stations = |files: &[PathBuf]| counted(files.len() as u64, "station");
    let (folder, mut notes) = (folder.display(), Vec::new());
    if !kept.is_empty() {
        let kept = stations(&kept);
        notes.push(format!("The packs of {kept} are those in {folder}, not the scenario's stock."));
    }
    if !others.is_empty() {
        notes.push(format!(
            "Warning: {folder} also holds {} that this scenario lacks, whose reservations cannot \
             be served. Give each scenario its own --data.",
            stations(&others)
        ));
    }
    notes
}

/// Only the holder of the folder's lock has this name, so after a crash it need not wait for its
/// own lease to run out.
fn lease_name(data: &DataFolder) -> Result<String, Failure> {
    let path = data.path().join("name");
    if let Some(name) = std::fs::read_to_string(&path).ok().filter(|name| !name.is_empty()) {
        return Ok(name);
    }
    let name = format!("up-{:016x}", rand::random::<u64>());
    swapgrid_daemon::write_private(&path, &name)?;
    Ok(name)
}
