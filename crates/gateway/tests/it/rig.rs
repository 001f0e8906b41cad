//! A gateway in this process, and the optimizer's end of its bus.

use std::path::PathBuf;

use swapgrid_bus::{Bus, Message as BusMessage, NatsSettings, Subject, Subscription};
use swapgrid_daemon::tokens::TokenFile;
use swapgrid_daemon::{CancellationToken, Identity, Monitor, bind};
use swapgrid_gateway::{Listeners, Settings};
use swapgrid_proto::Message;
use swapgrid_proto::v1::gateway_client::GatewayClient;
use swapgrid_proto::v1::{self, call, reply};
use swapgrid_testkit::{Nats, PATIENCE};
use tempfile::TempDir;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tonic::transport::Channel;

pub struct Rig {
    pub channel: Channel,
    pub bus: Bus,
    pub monitor: Monitor,
    pub shutdown: CancellationToken,
    pub gateway: JoinHandle<()>,
    pub nats: Nats,
}

pub async fn connect(url: &str) -> Bus {
    Bus::connect(&NatsSettings::at(url), "test").await.unwrap()
}

impl Rig {
    pub async fn start(settings: Settings) -> Self {
        let nats = Nats::start();
        let grpc = bind(([127, 0, 0, 1], 0).into()).await.unwrap();
        let channel = Channel::from_shared(grpc.url()).unwrap().connect_lazy();
        let (monitor, shutdown) = (Monitor::new(), CancellationToken::new());
        let (listeners, bus) = (Listeners { grpc, http: None }, connect(&nats.url()).await);
        let run =
            swapgrid_gateway::run(settings, bus, listeners, monitor.clone(), shutdown.clone());
        let gateway = tokio::spawn(async { run.await.unwrap() });
        Self { channel, bus: connect(&nats.url()).await, monitor, shutdown, gateway, nats }
    }

    pub fn client(&self) -> GatewayClient<Channel> {
        GatewayClient::new(self.channel.clone())
    }

    pub async fn optimizer(&self) -> Optimizer {
        Optimizer::start(&self.bus).await
    }

    pub async fn publish(&self, reservation: v1::Reservation) {
        let subject = Subject::Reservation(reservation.id.clone());
        self.bus.publish(&subject, reservation.encode_to_vec()).await.unwrap();
    }
}

/// Answers the gateway's probes by itself, and hands all other calls to the test.
pub struct Optimizer {
    calls: mpsc::UnboundedReceiver<Asked>,
    task: JoinHandle<()>,
}

pub struct Asked {
    pub call: v1::Call,
    message: BusMessage,
    bus: Bus,
}

impl Optimizer {
    pub async fn start(bus: &Bus) -> Self {
        let (sender, calls) = mpsc::unbounded_channel();
        let subscription = bus.subscribe(&Subject::Calls).await.unwrap();
        Self { calls, task: tokio::spawn(listen(bus.clone(), subscription, sender)) }
    }

    pub async fn asked(&mut self) -> Asked {
        tokio::time::timeout(PATIENCE, self.calls.recv()).await.unwrap().unwrap()
    }

    /// Runs a client's call, answers it with `reply`, and gives what each side saw.
    pub async fn serve<T>(
        &mut self,
        call: impl Future<Output = T>,
        reply: reply::Kind,
    ) -> (v1::Call, T) {
        tokio::join!(async { self.asked().await.answer(reply).await }, call)
    }

    pub fn was_left_alone(&self) -> bool {
        self.calls.is_empty()
    }
}

impl Drop for Optimizer {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn listen(bus: Bus, mut calls: Subscription, test: mpsc::UnboundedSender<Asked>) {
    while let Some(message) = calls.recv().await {
        let call = v1::Call::decode(message.payload.clone()).unwrap();
        let asked = Asked { call, message, bus: bus.clone() };
        match &asked.call.kind {
            Some(call::Kind::Get(get)) if get.id == "probe" => {
                asked.answer(failure(v1::FailureCode::NotFound)).await;
            }
            _ => test.send(asked).unwrap(),
        }
    }
}

impl Asked {
    pub async fn answer(self, kind: reply::Kind) -> v1::Call {
        self.bus
            .reply(&self.message, v1::Reply { kind: Some(kind) }.encode_to_vec())
            .await
            .unwrap();
        self.call
    }
}

pub fn failure(code: v1::FailureCode) -> reply::Kind {
    reply::Kind::Failure(v1::Failure { code: code.into(), ..Default::default() })
}

pub fn reservation(id: &str, version: u32, status: v1::Status) -> v1::Reservation {
    v1::Reservation { id: id.into(), version, status: status.into(), ..Default::default() }
}

pub fn assigned() -> reply::Kind {
    reply::Kind::Reservation(reservation("r1", 1, v1::Status::Assigned))
}

pub fn reserve() -> v1::ReserveRequest {
    let (origin, destination) = ("A".into(), "C".into());
    let trip = v1::Trip { origin, destination, soc_pct: Some(40.0), ..Default::default() };
    v1::ReserveRequest { trip: Some(trip), request_id: String::new() }
}

pub fn watch() -> v1::WatchReservationRequest {
    v1::WatchReservationRequest { id: "r1".into() }
}

pub fn with_token<T>(token: &str, message: T) -> tonic::Request<T> {
    let mut request = tonic::Request::new(message);
    request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
    request
}

/// A file of tokens.
pub struct Tokens(TempDir);

impl Tokens {
    pub fn new<const N: usize>(callers: [Identity; N]) -> (Self, [String; N]) {
        let (this, mut file) = (Self(tempfile::tempdir().unwrap()), TokenFile::default());
        let tokens = callers.map(|caller| file.add(caller));
        file.write(&this.path()).unwrap();
        (this, tokens)
    }

    pub fn path(&self) -> PathBuf {
        self.0.path().join("tokens.toml")
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.access.tokens_file = Some(self.path());
        settings
    }

    pub fn revoke_all(&self) {
        TokenFile::default().write(&self.path()).unwrap();
    }
}
