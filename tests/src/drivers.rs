//! Steady traffic through whatever goes wrong, and then a comparison of what the drivers were told
//! with the ledger and with the stations.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use futures::future::join_all;
use swapgrid_proto::v1::gateway_client::GatewayClient;
use swapgrid_proto::v1::operator_client::OperatorClient;
use swapgrid_proto::v1::{self, Status};
use swapgrid_testkit::eventually;
use tokio::runtime::Handle;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Response};

/// Each stands at the node of its own name, too far from the others to share their drivers.
pub const STATIONS: [&str; 3] = ["north", "middle", "south"];
const DRIVERS_PER_STATION: usize = 2;
/// With the pause between a driver's trips, these bound the traffic and make the packs last.
const MAX_TRIPS: usize = 1500;
const PACKS: usize = 2000;
const PAUSE: Duration = Duration::from_millis(40);

pub fn write_scenario(folder: &Path) {
    let write = |name, text: String| std::fs::write(folder.join(name), text).unwrap();
    std::fs::copy(
        format!("{}/scenario.toml", crate::example("tiny")),
        folder.join("scenario.toml"),
    )
    .unwrap();
    write(
        "links.csv",
        STATIONS.iter().fold("from,to,km\n".into(), |text, id| text + id + ",town,100\n"),
    );
    let station = |text, id| format!("{text}{id},{id},{PACKS}\n");
    write("stations.csv", STATIONS.iter().fold("id,node,stock_100\n".into(), station));
}

fn channel(address: &str) -> Channel {
    let endpoint = Endpoint::from_shared(format!("http://{address}")).unwrap();
    endpoint.connect_timeout(Duration::from_secs(1)).timeout(Duration::from_secs(5)).connect_lazy()
}

pub fn gateway(address: &str) -> GatewayClient<Channel> {
    GatewayClient::new(channel(address))
}

pub fn operator(address: &str) -> OperatorClient<Channel> {
    OperatorClient::new(channel(address))
}

/// What one driver knows of one trip.
#[derive(Debug)]
struct Told {
    confirmed: v1::Reservation,
    fate: Fate,
}

#[derive(Debug)]
enum Fate {
    Kept,
    Cancelled,
    Swapped(v1::Swap),
}

struct Shared {
    gateways: Vec<GatewayClient<Channel>>,
    /// In the order of `STATIONS`.
    operators: Vec<OperatorClient<Channel>>,
    confirmed: [AtomicUsize; STATIONS.len()],
    turn: AtomicUsize,
    stops: AtomicBool,
}

pub struct Drivers {
    shared: Arc<Shared>,
    /// The drivers have a thread of their own, and go on while the test waits for a process.
    thread: JoinHandle<Vec<Vec<Told>>>,
}

impl Drivers {
    /// `agents` are the addresses of the stations' operator APIs, in the order of [`STATIONS`]. The
    /// test's runtime must have worker threads.
    pub fn start(gateways: &[String], agents: &[String]) -> Self {
        let shared = Arc::new(Shared {
            gateways: gateways.iter().map(|address| gateway(address)).collect(),
            operators: agents.iter().map(|address| operator(address)).collect(),
            confirmed: Default::default(),
            turn: AtomicUsize::new(0),
            stops: AtomicBool::new(false),
        });
        let (theirs, runtime) = (Arc::clone(&shared), Handle::current());
        let thread = std::thread::spawn(move || {
            let drivers = 0..STATIONS.len() * DRIVERS_PER_STATION;
            runtime.block_on(join_all(drivers.map(|driver| theirs.drive(driver))))
        });
        Self { shared, thread }
    }

    /// Waits until each station has had this many more reservations confirmed.
    pub async fn confirm_more(&self, more: usize) {
        for (station, count) in STATIONS.iter().zip(&self.shared.confirmed) {
            let wanted = count.load(Ordering::SeqCst) + more;
            let reached = async || (count.load(Ordering::SeqCst) >= wanted).then_some(());
            eventually(&format!("reservations at {station}"), reached).await;
        }
    }

    /// Stops the traffic, and checks that no confirmed reservation is lost, no pack is promised
    /// twice and each swap counts once. Gives the number of confirmed reservations.
    pub async fn check(self) -> usize {
        let Self { shared, thread } = self;
        shared.stops.store(true, Ordering::SeqCst);
        let told: Vec<Told> =
            thread.join().expect("a driver failed").into_iter().flatten().collect();
        for (station, id) in STATIONS.iter().enumerate() {
            let here: Vec<&Told> =
                told.iter().filter(|told| told.confirmed.legs[0].station == *id).collect();
            shared.check_station(station, &here).await;
        }
        for told in &told {
            shared.check_reservation(told).await;
        }
        let swaps = told.iter().filter(|told| matches!(told.fate, Fate::Swapped(_))).count() as u64;
        let summary = shared
            .call(async |mut gateway| gateway.get_summary(v1::GetSummaryRequest {}).await)
            .await;
        assert!(swaps > 0 && summary.swaps == swaps, "{swaps} swaps, but {summary:?}");
        let audit =
            shared.call(async |mut gateway| gateway.run_audit(v1::RunAuditRequest {}).await).await;
        assert_eq!(
            (audit.breaches, audit.silent, audit.packs),
            (vec![], vec![], (PACKS * STATIONS.len()) as u64)
        );
        told.len()
    }
}

/// Repeats a call whose outcome is unknown, as a client should.
async fn insist<T>(mut call: impl AsyncFnMut() -> Result<Response<T>, tonic::Status>) -> T {
    let passing =
        [Code::Unavailable, Code::Cancelled, Code::DeadlineExceeded, Code::Unknown, Code::Internal];
    let answer = async || match call().await {
        Ok(response) => Some(response.into_inner()),
        Err(status) if passing.contains(&status.code()) => None,
        Err(status) => panic!("{status:?}"),
    };
    eventually("an answer", answer).await
}

impl Shared {
    /// Each try goes to the next gateway.
    async fn call<T>(
        &self,
        call: impl AsyncFn(GatewayClient<Channel>) -> Result<Response<T>, tonic::Status>,
    ) -> T {
        let next = || {
            self.gateways[self.turn.fetch_add(1, Ordering::Relaxed) % self.gateways.len()].clone()
        };
        insist(async || call(next()).await).await
    }

    async fn drive(&self, driver: usize) -> Vec<Told> {
        let (station, mut told) = (driver % STATIONS.len(), Vec::new());
        let (origin, destination) = (STATIONS[station].into(), "town".into());
        let trip = v1::Trip { origin, destination, soc_pct: Some(25.0), ..Default::default() };
        while told.len() < MAX_TRIPS && !self.stops.load(Ordering::SeqCst) {
            tokio::time::sleep(PAUSE).await;
            let request_id = format!("trip {}", self.turn.fetch_add(1, Ordering::Relaxed));
            let request = v1::ReserveRequest { trip: Some(trip.clone()), request_id };
            let confirmed =
                self.call(async |mut gateway| gateway.reserve(request.clone()).await).await;
            if confirmed.status() == Status::NoStock {
                continue;
            }
            assert_eq!(confirmed.status(), Status::Assigned);
            self.confirmed[station].fetch_add(1, Ordering::SeqCst);
            let fate = match told.len() % 3 {
                0 => self.swap(station, &confirmed.id).await,
                1 => self.cancel(&confirmed.id).await,
                _ => Fate::Kept,
            };
            told.push(Told { confirmed, fate });
        }
        told
    }

    async fn swap(&self, station: usize, id: &str) -> Fate {
        let handed_in =
            Some(v1::PackReading { serial: format!("from-{id}"), soc_pct: 25.0, soh_pct: None });
        let request =
            v1::RecordSwapRequest { reservation: id.into(), handed_in, ..Default::default() };
        Fate::Swapped(
            insist(async || self.operators[station].clone().record_swap(request.clone()).await)
                .await,
        )
    }

    async fn cancel(&self, id: &str) -> Fate {
        let request = v1::CancelReservationRequest { id: id.into() };
        self.call(async |mut gateway| gateway.cancel_reservation(request.clone()).await).await;
        Fate::Cancelled
    }

    async fn check_station(&self, station: usize, told: &[&Told]) {
        let (agent, plain) = (&self.operators[station], v1::StationRequest::default);
        let kept = told.iter().filter(|told| matches!(told.fate, Fate::Kept));
        let kept: BTreeSet<String> =
            kept.map(|told| told.confirmed.legs[0].promise.clone()).collect();
        // Releases and reports are still on their way for a moment.
        let settled = async || {
            let status = insist(async || agent.clone().get_status(plain()).await).await;
            let held = insist(async || agent.clone().list_promises(plain()).await).await.promises;
            (status.unacknowledged == 0 && held.len() <= kept.len()).then_some((status, held))
        };
        let (status, held) = eventually("the station to settle", settled).await;
        assert_eq!(BTreeSet::from_iter(held.iter().map(|held| held.promise.clone())), kept);

        let mut packs: BTreeMap<String, usize> = BTreeMap::new();
        let swaps = told.iter().filter_map(|told| {
            if let Fate::Swapped(swap) = &told.fate { Some(swap) } else { None }
        });
        let handed_out: Vec<String> =
            swaps.map(|swap| swap.handed_out.clone().unwrap().serial).collect();
        assert_eq!(status.swaps, handed_out.len() as u64);
        for pack in held.into_iter().map(|held| held.pack).chain(handed_out) {
            *packs.entry(pack).or_default() += 1;
        }
        packs.retain(|_, drivers| *drivers > 1);
        assert_eq!(packs, BTreeMap::new(), "packs for more than one driver");
    }

    async fn check_reservation(&self, told: &Told) {
        let request = v1::GetReservationRequest { id: told.confirmed.id.clone() };
        let stored =
            self.call(async |mut gateway| gateway.get_reservation(request.clone()).await).await;
        match &told.fate {
            Fate::Kept => assert_eq!(stored, told.confirmed),
            Fate::Cancelled => {
                assert_eq!((stored.status(), stored.swaps), (Status::Cancelled, vec![]))
            }
            Fate::Swapped(swap) => {
                assert_eq!((stored.status(), stored.swaps), (Status::Completed, vec![swap.clone()]))
            }
        }
    }
}
