//! One spell as the leader.

use swapgrid_bus::{LEASE_TTL, Lease, LeaseError};
use swapgrid_daemon::CancellationToken;
use tokio::time::sleep;
use tokio_util::task::AbortOnDropHandle;

/// A lease that a task of its own renews, so that a long decision cannot let it run out.
pub struct Term {
    pub lost: CancellationToken,
    ending: CancellationToken,
    keeper: AbortOnDropHandle<()>,
}

impl Term {
    pub fn begin(mut lease: Lease) -> Self {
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

    pub async fn end(self) {
        self.ending.cancel();
        tokio::time::timeout(LEASE_TTL / 2, self.keeper).await.ok();
    }
}
