//! Stands by with a copy of the ledger until the lease is free, then leads until it is lost.

mod leader;
mod meters;

use std::time::Duration;

use futures::StreamExt;
use leader::Leader;
use meters::Meters;
use swapgrid_bus::{Bus, LEASE_TTL, Lease, LeaseError, Ledger};
use swapgrid_daemon::{CancellationToken, Clock, Health};
use tokio::time::sleep;
use tokio_util::task::AbortOnDropHandle;

use crate::core::{Core, Network};
use crate::{EntryError, Replay, Tuning, TuningError};

/// Between a standby's looks at the lease, and between tries of a write.
const PAUSE: Duration = Duration::from_millis(250);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Bus(#[from] swapgrid_bus::Error),
    #[error(transparent)]
    Entry(#[from] EntryError),
    #[error(transparent)]
    Tuning(#[from] TuningError),
}

pub struct Optimizer {
    pub network: Network,
    pub tuning: Tuning,
    pub bus: Bus,
    pub clock: Clock,
    /// Ready while it leads, or stands by with the whole ledger read.
    pub health: Health,
    /// Its name on the lease. No two that run at once may share one.
    pub name: String,
}

/// The ledger as far as it has been read.
struct Reading {
    replay: Replay,
    last: u64,
}

impl Optimizer {
    /// Runs until `shutdown`, or until a fault that waiting cannot mend.
    pub async fn run(self, shutdown: CancellationToken) -> Result<(), Error> {
        self.tuning.check()?;
        let meters = Meters::new(self.health.metrics());
        while let Some(elected) = shutdown.run_until_cancelled(self.stand_by()).await {
            let (ledger, term, Reading { replay, last }) = elected?;
            let core =
                Core::new(self.network.clone(), self.tuning.clone(), replay, self.clock.now());
            tracing::info!(
                epoch = core.load().epoch,
                open = core.load().open_reservations,
                "leading"
            );
            let led =
                Leader::new(&self, &meters, core, ledger, last).run(&term.lost, &shutdown).await;
            meters.stood_down();
            if let Err(reason) = led {
                tracing::warn!("no longer leading: {reason}");
            }
            term.end().await;
        }
        self.health.set_ready(false);
        self.bus.flush().await;
        Ok(())
    }

    /// Returns with the lease, and with the ledger read to its end.
    async fn stand_by(&self) -> Result<(Ledger, Term, Reading), Error> {
        let mut reading = Reading { replay: Replay::new(&self.tuning), last: 0 };
        let (mut ledger, mut said) = (None, None);
        loop {
            let elected = self.try_to_lead(&mut ledger, &mut reading).await;
            self.health.set_ready(elected.is_ok());
            let news = match elected {
                Ok(Some((ledger, term))) => return Ok((ledger, term, reading)),
                Ok(None) => "standing by: another optimizer leads".to_owned(),
                Err(Error::Bus(swapgrid_bus::Error::Trimmed { .. })) => {
                    reading = Reading { replay: Replay::new(&self.tuning), last: 0 };
                    continue;
                }
                Err(Error::Bus(error)) if !matches!(error, swapgrid_bus::Error::Unusable(_)) => {
                    ledger = None;
                    format!("waiting for the ledger: {error}")
                }
                Err(fatal) => return Err(fatal),
            };
            if said.as_ref() != Some(&news) {
                tracing::info!("{news}");
                said = Some(news);
            }
            sleep(PAUSE).await;
        }
    }

    async fn try_to_lead(
        &self,
        opened: &mut Option<Ledger>,
        reading: &mut Reading,
    ) -> Result<Option<(Ledger, Term)>, Error> {
        let ledger = match opened {
            Some(ledger) => ledger,
            None => opened.insert(self.bus.ledger().await?),
        };
        self.catch_up(ledger, reading).await?;
        let Some(lease) = ledger.try_acquire(&self.name).await? else { return Ok(None) };
        let term = Term::begin(lease);
        self.catch_up(ledger, reading).await?;
        Ok(Some((ledger.clone(), term)))
    }

    async fn catch_up(&self, ledger: &Ledger, reading: &mut Reading) -> Result<(), Error> {
        if ledger.last_sequence().await? < reading.last {
            // The ledger has been replaced by a shorter one.
            *reading = Reading { replay: Replay::new(&self.tuning), last: 0 };
        }
        let mut entries = ledger.read(reading.last).await?;
        while let Some((sequence, entry)) = entries.next().await.transpose()? {
            match reading.replay.apply(&entry) {
                Err(error @ EntryError::Undecodable) => {
                    tracing::error!(sequence, "ledger entry passed over: {error}");
                }
                applied => applied?,
            }
            reading.last = sequence;
        }
        Ok(())
    }
}

/// A lease that a task of its own renews, so that a long decision cannot let it run out.
struct Term {
    lost: CancellationToken,
    ending: CancellationToken,
    keeper: AbortOnDropHandle<()>,
}

impl Term {
    fn begin(mut lease: Lease) -> Self {
        let (lost, ending) = (CancellationToken::new(), CancellationToken::new());
        let (says_lost, ends) = (lost.clone().drop_guard(), ending.clone());
        let keeper = tokio::spawn(async move {
            let _says_lost = says_lost;
            while ends.run_until_cancelled(sleep(LEASE_TTL / 4)).await.is_some() {
                // While the broker is away nobody else can lead either, and the ledger is fenced.
                if let Err(LeaseError::Lost) = lease.renew().await {
                    return;
                }
            }
            lease.release().await.ok();
        });
        Self { lost, ending, keeper: AbortOnDropHandle::new(keeper) }
    }

    async fn end(self) {
        self.ending.cancel();
        tokio::time::timeout(LEASE_TTL / 2, self.keeper).await.ok();
    }
}
