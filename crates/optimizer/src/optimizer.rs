//! Stands by with a copy of the ledger until the lease is free, then leads until it is lost.

use futures::StreamExt;
use swapgrid_bus::{Bus, Ledger};
use swapgrid_daemon::{CancellationToken, Clock, Health};
use swapgrid_optimizer_core::{Core, EntryError, Network, Replay, Tuning, TuningError};
use tokio::time::sleep;

use crate::leader::{Leader, PAUSE, Services};
use crate::meters::Meters;
use crate::term::Term;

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
        let Self { bus, clock, health, .. } = &self;
        let services = Services { bus, clock, health, meters: &meters };
        while let Some(elected) = shutdown.run_until_cancelled(self.stand_by()).await {
            let (ledger, term, Reading { replay, last }) = elected?;
            let core = Core::new(replay, self.clock.now());
            tracing::info!(
                epoch = core.load().epoch,
                open = core.load().open_reservations,
                "leading"
            );
            let led = Leader::new(services, core, ledger, last).run(&term.lost, &shutdown).await;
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

    fn unread(&self) -> Reading {
        Reading { replay: Replay::new(&self.network, &self.tuning), last: 0 }
    }

    /// Returns with the lease, and with the ledger read to its end.
    async fn stand_by(&self) -> Result<(Ledger, Term, Reading), Error> {
        let mut reading = self.unread();
        let (mut ledger, mut said) = (None, None);
        loop {
            let elected = self.try_to_lead(&mut ledger, &mut reading).await;
            self.health.set_ready(elected.is_ok());
            let news = match elected {
                Ok(Some((ledger, term))) => return Ok((ledger, term, reading)),
                Ok(None) => "standing by: another optimizer leads".to_owned(),
                Err(Error::Bus(swapgrid_bus::Error::Trimmed { .. })) => {
                    reading = self.unread();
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
            *reading = self.unread();
        }
        let mut entries = ledger.read(reading.last).await?;
        while let Some((sequence, entry)) = entries.next().await.transpose()? {
            match reading.replay.apply(&entry) {
                Err(error @ EntryError::Undecodable) => {
                    tracing::error!(sequence, "ledger entry passed over: {error}");
                }
                Err(error @ EntryError::Damaged(_)) => {
                    tracing::error!(sequence, "ledger entry read in part: {error}");
                }
                applied => applied?,
            }
            reading.last = sequence;
        }
        Ok(())
    }
}
