//! Steady traffic through whatever goes wrong, and then a comparison of what the drivers were told
//! with the ledger and with the stations.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use futures::future::join_all;
use swapgrid_proto::v1::gateway_client::GatewayClient;
use swapgrid_proto::v1::operator_client::OperatorClient;
use swapgrid_proto::v1::{self, Status};
use swapgrid_testkit::eventually;
use tokio::runtime::Handle;
use tokio::sync::RwLock;
use tonic::{Code, Response};

use crate::grpc::{AuthChannel, GrpcTarget};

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

/// What one driver knows of one trip.
#[derive(Clone, Debug)]
struct Told {
    confirmed: v1::Reservation,
    outcome: Outcome,
}

#[derive(Clone, Debug)]
enum Outcome {
    Kept,
    Cancelled,
    Swapped(v1::Swap),
}

struct Shared {
    gateways: Vec<GatewayClient<AuthChannel>>,
    /// In the order of `STATIONS`.
    operators: Vec<OperatorClient<AuthChannel>>,
    pause: Duration,
    told: Mutex<Vec<Told>>,
    /// Each trip under way shares it, and a comparison has it alone.
    traffic: RwLock<()>,
    confirmed: [AtomicUsize; STATIONS.len()],
    repeated_swaps: AtomicUsize,
    turn: AtomicUsize,
    stops: AtomicBool,
}

pub struct Drivers {
    shared: Arc<Shared>,
    /// The drivers have a thread of their own, and go on while the test waits for a process.
    thread: JoinHandle<Vec<()>>,
}

impl Drivers {
    /// `agents` are the addresses of the stations' operator APIs, in the order of [`STATIONS`]. The
    /// test's runtime must have worker threads.
    pub fn start(gateways: &[String], agents: &[String]) -> Self {
        let open =
            |addresses: &[String]| Vec::from_iter(addresses.iter().map(|it| GrpcTarget::plain(it)));
        Self::through(&open(gateways), &open(agents), PAUSE)
    }

    /// As [`Drivers::start`], with this pause between a driver's trips.
    pub fn through(gateways: &[GrpcTarget], agents: &[GrpcTarget], pause: Duration) -> Self {
        let shared = Arc::new(Shared {
            gateways: gateways.iter().map(GrpcTarget::gateway).collect(),
            operators: agents.iter().map(GrpcTarget::operator).collect(),
            pause,
            told: Mutex::default(),
            traffic: RwLock::default(),
            confirmed: Default::default(),
            repeated_swaps: AtomicUsize::new(0),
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
        let counts = &self.shared.confirmed;
        let wanted = counts.each_ref().map(|count| count.load(Ordering::SeqCst) + more);
        for ((station, count), wanted) in STATIONS.iter().zip(counts).zip(wanted) {
            let reached = async || (count.load(Ordering::SeqCst) >= wanted).then_some(());
            eventually(&format!("reservations at {station}"), reached).await;
        }
    }

    /// Has a driver who still holds a promise at this station come and swap. False if there is none.
    pub async fn swap_at(&self, id: &str) -> bool {
        let station = STATIONS.iter().position(|station| *station == id).unwrap();
        let waits = |told: &mut Told| matches!(told.outcome, Outcome::Kept) && told.station() == id;
        let waiting = self.shared.told.lock().unwrap().extract_if(.., waits).next();
        let Some(Told { confirmed, .. }) = waiting else { return false };
        let outcome = self.shared.swap(station, &confirmed.id).await;
        self.shared.told.lock().unwrap().push(Told { confirmed, outcome });
        true
    }

    /// How many swaps got no answer at first.
    pub fn repeated_swaps(&self) -> usize {
        self.shared.repeated_swaps.load(Ordering::SeqCst)
    }

    /// Holds the traffic, and checks that no confirmed reservation is lost, no pack is promised
    /// twice and each swap counts once. Gives the number of confirmed reservations.
    pub async fn compare(&self) -> usize {
        assert!(!self.thread.is_finished(), "the drivers have stopped");
        self.shared.compare().await
    }

    /// Stops the traffic, and compares for the last time.
    pub async fn check(self) -> usize {
        self.shared.stops.store(true, Ordering::SeqCst);
        self.thread.join().expect("a driver failed");
        self.shared.compare().await
    }
}

impl Told {
    fn station(&self) -> &str {
        &self.confirmed.legs[0].station
    }
}

/// Repeats a call whose outcome is unknown, as a client should.
async fn retry<T>(mut call: impl AsyncFnMut() -> Result<Response<T>, tonic::Status>) -> T {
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
    async fn compare(&self) -> usize {
        let _alone = self.traffic.write().await;
        let told = self.told.lock().unwrap().clone();
        for (station, id) in STATIONS.iter().enumerate() {
            let here: Vec<&Told> = told.iter().filter(|told| told.station() == *id).collect();
            self.check_station(station, &here).await;
        }
        for some in told.chunks(32) {
            join_all(some.iter().map(|told| self.check_reservation(told))).await;
        }
        let swaps =
            told.iter().filter(|told| matches!(told.outcome, Outcome::Swapped(_))).count() as u64;
        let summary = self
            .call(async |mut gateway| gateway.get_summary(v1::GetSummaryRequest {}).await)
            .await;
        assert!(swaps > 0 && summary.swaps == swaps, "{swaps} swaps, but {summary:?}");
        let audit =
            self.call(async |mut gateway| gateway.run_audit(v1::RunAuditRequest {}).await).await;
        assert_eq!(
            (audit.breaches, audit.silent, audit.packs),
            (vec![], vec![], (PACKS * STATIONS.len()) as u64)
        );
        told.len()
    }

    /// Each try goes to the next gateway.
    async fn call<T>(
        &self,
        call: impl AsyncFn(GatewayClient<AuthChannel>) -> Result<Response<T>, tonic::Status>,
    ) -> T {
        let next = || {
            self.gateways[self.turn.fetch_add(1, Ordering::Relaxed) % self.gateways.len()].clone()
        };
        retry(async || call(next()).await).await
    }

    async fn drive(&self, driver: usize) {
        let (station, mut trips) = (driver % STATIONS.len(), 0);
        let (origin, destination) = (STATIONS[station].into(), "town".into());
        let trip = v1::Trip { origin, destination, soc_pct: Some(25.0), ..Default::default() };
        while trips < MAX_TRIPS && !self.stops.load(Ordering::SeqCst) {
            tokio::time::sleep(self.pause).await;
            let _under_way = self.traffic.read().await;
            let request_id = format!("trip {}", self.turn.fetch_add(1, Ordering::Relaxed));
            let request = v1::ReserveRequest { trip: Some(trip.clone()), request_id };
            let confirmed =
                self.call(async |mut gateway| gateway.reserve(request.clone()).await).await;
            if confirmed.status() == Status::NoStock {
                continue;
            }
            assert_eq!(confirmed.status(), Status::Assigned);
            self.confirmed[station].fetch_add(1, Ordering::SeqCst);
            let outcome = match trips % 3 {
                0 => self.swap(station, &confirmed.id).await,
                1 => self.cancel(&confirmed.id).await,
                _ => Outcome::Kept,
            };
            self.told.lock().unwrap().push(Told { confirmed, outcome });
            trips += 1;
        }
    }

    async fn swap(&self, station: usize, id: &str) -> Outcome {
        let handed_in =
            Some(v1::PackReading { serial: format!("from-{id}"), soc_pct: 25.0, soh_pct: None });
        let request =
            v1::RecordSwapRequest { reservation: id.into(), handed_in, ..Default::default() };
        let mut tries = 0;
        let swap = retry(async || {
            tries += 1;
            self.operators[station].clone().record_swap(request.clone()).await
        })
        .await;
        self.repeated_swaps.fetch_add(usize::from(tries > 1), Ordering::SeqCst);
        Outcome::Swapped(swap)
    }

    async fn cancel(&self, id: &str) -> Outcome {
        let request = v1::CancelReservationRequest { id: id.into() };
        self.call(async |mut gateway| gateway.cancel_reservation(request.clone()).await).await;
        Outcome::Cancelled
    }

    async fn check_station(&self, station: usize, told: &[&Told]) {
        let (agent, plain) = (&self.operators[station], v1::StationRequest::default);
        let kept = told.iter().filter(|told| matches!(told.outcome, Outcome::Kept));
        let kept: BTreeSet<String> =
            kept.map(|told| told.confirmed.legs[0].promise.clone()).collect();
        // Releases and reports are still on their way for a moment.
        let settled = async || {
            let status = retry(async || agent.clone().get_status(plain()).await).await;
            let held = retry(async || agent.clone().list_promises(plain()).await).await.promises;
            (status.unacknowledged == 0 && held.len() <= kept.len()).then_some((status, held))
        };
        let (status, held) = eventually("the station to settle", settled).await;
        assert_eq!(BTreeSet::from_iter(held.iter().map(|held| held.promise.clone())), kept);

        let mut packs: BTreeMap<String, usize> = BTreeMap::new();
        let swaps = told.iter().filter_map(|told| {
            if let Outcome::Swapped(swap) = &told.outcome { Some(swap) } else { None }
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
        match &told.outcome {
            Outcome::Kept => assert_eq!(stored, told.confirmed),
            Outcome::Cancelled => {
                assert_eq!((stored.status(), stored.swaps), (Status::Cancelled, vec![]))
            }
            Outcome::Swapped(swap) => {
                assert_eq!((stored.status(), stored.swaps), (Status::Completed, vec![swap.clone()]))
            }
        }
    }
}
