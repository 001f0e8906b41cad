//! Which optimizer leads. The lease only keeps the others waiting: what stops a leader that was
//! paused is the ledger's check of the sequence.

use std::sync::Arc;

use crate::store::{Claim, Store};
use crate::{Error, LeaseError};

pub struct Lease {
    store: Arc<dyn Store>,
    claim: Claim,
}

impl Lease {
    pub(crate) async fn try_acquire(
        store: Arc<dyn Store>,
        holder: &str,
    ) -> Result<Option<Self>, Error> {
        let last = store.claim().await?;
        let last_holder = last.as_ref().and_then(|claim| claim.text.split_once(' '));
        if last_holder.is_some_and(|(_, name)| name != holder) {
            return Ok(None);
        }
        let text = format!("{:016x} {holder}", rand::random::<u64>());
        let revision = store.replace_claim(last.map_or(0, |claim| claim.revision), &text).await?;
        Ok(revision.map(|revision| Self { store, claim: Claim { revision, text } }))
    }

    /// Safe to cancel.
    pub async fn renew(&mut self) -> Result<(), LeaseError> {
        self.claim.revision = self.replace(&self.claim.text).await?;
        Ok(())
    }

    /// Lets a standby take over at once. A lease that is already lost is left alone.
    pub async fn release(self) -> Result<(), Error> {
        match self.replace("").await {
            Ok(_) | Err(LeaseError::Lost) => Ok(()),
            Err(LeaseError::Unavailable(error)) => Err(error),
        }
    }

    async fn replace(&self, text: &str) -> Result<u64, LeaseError> {
        if let Some(revision) = self.store.replace_claim(self.claim.revision, text).await? {
            return Ok(revision);
        }
        // A renewal whose answer never came may have raised the revision.
        let own = self.store.claim().await?.filter(|last| last.text == self.claim.text);
        let revision = own.ok_or(LeaseError::Lost)?.revision;
        let replaced = self.store.replace_claim(revision, text).await?;
        Ok(replaced.ok_or_else(|| Error::unavailable("an earlier renewal is still under way"))?)
    }
}
