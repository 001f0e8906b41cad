//! A whole network in one process: the gateway, the optimizer and an agent for each station.

mod census;
mod demo;
mod traffic;
mod up;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::time::Duration;

pub use demo::Demo;
use futures::future::{join_all, try_join_all};
use swapgrid_bus::Bus;
use swapgrid_daemon::{Access, CancellationToken, Clock, Failure, Listener, Monitor, bind};
use swapgrid_gateway::Listeners;
use swapgrid_model::{Trip, Trips};
use swapgrid_optimizer::Optimizer;
use swapgrid_optimizer_core::{Network, Policy, Tuning};
use swapgrid_proto::v1;
use swapgrid_solver::Scenario;
use swapgrid_station::{Agent, Options, Storage};
use tokio::task::JoinSet;
pub use up::Up;

/// The flags that `demo` and `up` share.
#[derive(clap::Args)]
struct NetworkArgs {
    /// Use these NATS servers, joined by commas [default: a bus inside the process]
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// Where to serve the gRPC API [default: 127.0.0.1:7400]
    #[arg(long, value_name = "ADDR")]
    grpc: Option<SocketAddr>,
    /// Where to serve the consoles and the HTTP API [default: 127.0.0.1:7401, or a free port]
    #[arg(long, value_name = "ADDR")]
    http: Option<SocketAddr>,
    /// How stations are chosen [default: priced]
    #[arg(long, value_enum)]
    policy: Option<Policy>,
    /// The most swaps on one trip [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=8))]
    max_swaps: Option<u32>,
}

impl NetworkArgs {
    fn tune(&self, tuning: Tuning) -> Tuning {
        let policy = self.policy.unwrap_or(tuning.policy);
        Tuning { policy, max_swaps: self.max_swaps.unwrap_or(tuning.max_swaps), ..tuning }
    }
}

/// What the services are started from.
struct Parts<'a> {
    scenario: &'a Scenario,
    forecast: Option<Trips>,
    tariff: Option<swapgrid_charging::Tariff>,
    tuning: Tuning,
    gateway: swapgrid_gateway::Settings,
    listeners: Listeners,
    /// For the operators' API.
    operators: Option<Listener>,
    bus: Bus,
    clock: Clock,
    /// The optimizer's, on the lease.
    name: String,
    storage: &'a dyn Fn(&str) -> Storage,
}

struct Running {
    agents: Vec<Agent>,
    monitor: Monitor,
    /// The gateway and the optimizer.
    services: JoinSet<Result<(), Failure>>,
    stop: CancellationToken,
    stop_agents: CancellationToken,
}

impl Parts<'_> {
    /// The agents start first, so that the optimizer finds them all there.
    async fn start(self) -> Result<Running, Failure> {
        let Self { scenario, bus, clock, .. } = self;
        self.tuning.check().map_err(Failure::input)?;
        let (stop, stop_agents, monitor) =
            (CancellationToken::new(), CancellationToken::new(), Monitor::new());
        let agents = scenario.stations.iter().map(|station| {
            let node = &scenario.roads.node(station.node).id;
            let mut settings = swapgrid_station::Settings::for_station(
                station,
                node,
                &scenario.rules,
                self.tariff.clone(),
            );
            settings.currency.clone_from(&scenario.currency);
            let mut options = Options::new(settings, (self.storage)(&station.id));
            options.monitor = Some(monitor.clone());
            Agent::start(options, bus.clone(), clock.clone(), stop_agents.clone())
        });
        let agents = try_join_all(agents).await?;
        let address = self.operators.as_ref().map(Listener::address);
        let access = Access::new(&self.gateway.access, address.as_slice())?;
        let consoles = swapgrid_station::http::consoles(agents.clone(), access.clone());
        if let Some(listener) = self.operators {
            tokio::spawn(
                listener
                    .serve(swapgrid_station::grpc::router(agents.clone(), access), stop.clone()),
            );
        }

        let optimizer = Optimizer {
            network: Network::new(scenario, self.forecast),
            tuning: self.tuning,
            bus: bus.clone(),
            clock,
            health: monitor.health("optimizer"),
            name: self.name,
        };
        let mut services = JoinSet::new();
        let leading = optimizer.run(stop.clone());
        let serving = swapgrid_gateway::run_with_consoles(
            self.gateway,
            bus,
            self.listeners,
            Some(consoles),
            monitor.clone(),
            stop.clone(),
        );
        services.spawn(async { Ok(leading.await?) });
        services.spawn(async { Ok(serving.await?) });
        Ok(Running { agents, monitor, services, stop, stop_agents })
    }
}

impl Running {
    /// Runs `work` until it ends, a service fails or `shutdown` comes, and then stops everything.
    async fn during<T>(
        mut self,
        shutdown: &CancellationToken,
        work: impl AsyncFnOnce(&[Agent]) -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        let ready = self.monitor.health("gateway");
        let outcome = tokio::select! {
            outcome = async {
                ready.until(true).await;
                work(&self.agents).await
            } => outcome.map(Some),
            () = shutdown.cancelled() => Ok(None),
            Some(ended) = self.services.join_next() => ended?.map(|()| None),
        };
        self.stop.cancel();
        while self.services.join_next().await.is_some() {}
        self.stop_agents.cancel();
        let stopped = join_all(self.agents.iter().map(Agent::stopped));
        tokio::time::timeout(Duration::from_secs(3), stopped).await.ok();
        outcome
    }
}

/// The address that was asked for; or else the usual one if it is free, and any other if not.
async fn listen(
    asked: Option<SocketAddr>,
    usual_port: u16,
) -> Result<Listener, swapgrid_daemon::Error> {
    let loopback = |port| SocketAddr::from(([127, 0, 0, 1], port));
    match bind(asked.unwrap_or(loopback(usual_port))).await {
        Err(swapgrid_daemon::Error::AddressInUse(_)) if asked.is_none() => bind(loopback(0)).await,
        outcome => outcome,
    }
}

/// A scenario's trip as its driver would ask for it.
pub fn asked(scenario: &Scenario, trip: &Trip) -> v1::Trip {
    v1::Trip {
        origin: scenario.roads.node(trip.origin).id.clone(),
        destination: scenario.roads.node(trip.destination).id.clone(),
        soc_pct: Some(trip.soc.pct()),
        ..v1::Trip::default()
    }
}

/// For standard error, where a closed pipe is no reason to stop a network.
fn say(line: impl std::fmt::Display) {
    writeln!(io::stderr(), "{line}").ok();
}
