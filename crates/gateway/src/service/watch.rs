//! Streams of changes: to one reservation, and to all that a caller may see.

use std::collections::HashMap;
use std::time::Duration;

use futures::stream::BoxStream;
use futures::{StreamExt, stream};
use swapgrid_bus::{Subject, Subscription};
use swapgrid_daemon::{Denied, Role};
use swapgrid_proto::{Message, check, v1};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, Interval, MissedTickBehavior, interval_at};
use tokio_stream::wrappers::ReceiverStream;

use super::limiter::Permit;
use super::{Admitted, CallError, Caller, Code, answer};

/// How often a stream checks its token, and a watch asks for a change that the bus may have lost.
const REFRESH: Duration = Duration::from_secs(5);
const LOOKUP_PATIENCE: Duration = Duration::from_secs(2);
/// Changes that wait for a slow client.
const BACKLOG: usize = 256;
/// A feed counts as this many watches.
const FEED_WEIGHT: u32 = 100;
/// Reservations of which a fleet's feed remembers whether they are the fleet's.
const OWNERS_KEPT: usize = 20_000;

/// Nothing follows an error.
pub type Changes = BoxStream<'static, Result<v1::Reservation, CallError>>;

impl Admitted {
    /// The reservation as it is, then each later version that is seen, until it is no longer open.
    pub async fn watch(&self, request: v1::WatchReservationRequest) -> Result<Changes, CallError> {
        let id = check::id("id", &request.id)?.to_owned();
        // Subscribing first leaves no moment in which a change could slip past.
        let (relay, queue) = Relay::open(&self.caller, Subject::Reservation(id.clone()), 1).await?;
        let first = self.call(v1::GetReservationRequest { id }).await?;
        Ok(relay.run(queue, |relay| relay.follow(first)))
    }

    /// Changes to every reservation that the caller may see, from now on. One may be missed or
    /// repeated, so a client lists what it shows now and then, and compares versions.
    pub async fn feed(&self) -> Result<Changes, CallError> {
        self.caller.permit(&v1::ListReservationsRequest::default())?;
        let (relay, queue) =
            Relay::open(&self.caller, Subject::AllReservations, FEED_WEIGHT).await?;
        Ok(relay.run(queue, Relay::feed))
    }
}

/// Passes changes from the bus to one client.
struct Relay {
    caller: Caller,
    published: Subscription,
    refresh: Interval,
    client: mpsc::Sender<v1::Reservation>,
    _permit: Permit,
}

impl Relay {
    async fn open(
        caller: &Caller,
        subject: Subject,
        weight: u32,
    ) -> Result<(Self, mpsc::Receiver<v1::Reservation>), CallError> {
        let permit = caller.shared.limiter.watch(&caller.identity, weight)?;
        let published = caller.shared.upstream.bus.subscribe(&subject).await;
        let published =
            published.map_err(|error| CallError::new(Code::Unavailable, error.to_string()))?;
        let mut refresh = interval_at(Instant::now() + REFRESH, REFRESH);
        refresh.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (client, queue) = mpsc::channel(BACKLOG);
        Ok((Self { caller: caller.clone(), published, refresh, client, _permit: permit }, queue))
    }

    /// Does `work` until it ends, the client leaves or the gateway stops.
    fn run<F>(self, queue: mpsc::Receiver<v1::Reservation>, work: impl FnOnce(Self) -> F) -> Changes
    where
        F: Future<Output = Result<(), CallError>> + Send + 'static,
    {
        let shutdown = self.caller.shared.upstream.shutdown.clone();
        let (mut ending, end) = oneshot::channel();
        let work = work(self);
        tokio::spawn(async move {
            let error = tokio::select! {
                outcome = work => outcome.err(),
                () = shutdown.cancelled() => Some(CallError::stopping()),
                () = ending.closed() => None,
            };
            ending.send(error).ok();
        });
        let end = stream::once(end).filter_map(async |error| error.ok()?.map(Err));
        ReceiverStream::new(queue).map(Ok).chain(end).boxed()
    }

    async fn follow(mut self, mut latest: v1::Reservation) -> Result<(), CallError> {
        loop {
            let (id, version, open) =
                (latest.id.clone(), latest.version, latest.status().is_open());
            self.send(latest)?;
            if !open {
                return Ok(());
            }
            latest = loop {
                let seen = match self.next().await? {
                    Some(published) => Ok(published),
                    None => look_up(&self.caller, &id).await,
                };
                match seen {
                    Ok(seen) if seen.version > version => break seen,
                    Err(error) if error.code == Code::NotFound => return Err(error),
                    // A watch outlasts a failover.
                    Ok(_) | Err(_) => {}
                }
            };
        }
    }

    async fn feed(mut self) -> Result<(), CallError> {
        let mut is_own = HashMap::new();
        loop {
            let Some(change) = self.next().await? else { continue };
            if self.caller.identity.role != Role::Admin && !is_own.contains_key(&change.id) {
                if is_own.len() >= OWNERS_KEPT {
                    is_own.clear();
                }
                // A change does not say whose it is, so the optimizer is asked once.
                match look_up(&self.caller, &change.id).await {
                    Ok(_) => is_own.insert(change.id.clone(), true),
                    Err(error) if error.code == Code::NotFound => {
                        is_own.insert(change.id.clone(), false)
                    }
                    Err(error) => return Err(error),
                };
            }
            if is_own.get(&change.id) != Some(&false) {
                self.send(change)?;
            }
        }
    }

    /// The next change that is published, or none when it is time to refresh.
    async fn next(&mut self) -> Result<Option<v1::Reservation>, CallError> {
        let Caller { shared, identity, authorization, .. } = &self.caller;
        loop {
            let message = tokio::select! {
                message = self.published.recv() => message.ok_or_else(CallError::stopping)?,
                _ = self.refresh.tick() => {
                    let now = shared.access.check(authorization.as_deref())?;
                    let same = now.name == identity.name && now.role == identity.role;
                    return if same { Ok(None) } else { Err(Denied::Unknown.into()) };
                }
            };
            match v1::Reservation::decode(message.payload.clone()) {
                Ok(change) if message.subject.id() == Some(&change.id) => return Ok(Some(change)),
                Ok(_) => shared.upstream.bus.set_aside(&message, "its id is not its subject's"),
                Err(error) => shared.upstream.bus.set_aside(&message, error),
            }
        }
    }

    fn send(&self, change: v1::Reservation) -> Result<(), CallError> {
        let behind = "the client has fallen too far behind; open the stream again";
        self.client.try_send(change).map_err(|_| CallError::new(Code::ResourceExhausted, behind))
    }
}

async fn look_up(caller: &Caller, id: &str) -> Result<v1::Reservation, CallError> {
    let request = v1::GetReservationRequest { id: id.into() };
    let reply = caller.forward(request, Instant::now() + LOOKUP_PATIENCE).await?;
    answer::<v1::GetReservationRequest>(reply)
}
