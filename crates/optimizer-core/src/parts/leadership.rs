//! The leader's epoch. Its rule: no station hears of an epoch before the ledger has it.

use std::time::Duration;

use super::journal::{Deferred, Transaction};
use crate::domain::command::CommandNumber;

/// A station cannot use up the epochs by claiming a huge one.
const MAX_EPOCH_STEP: u64 = 1 << 32;

pub struct Leadership {
    /// Written into entries.
    claimed: u64,
    /// The last claim with which an entry was stored.
    proven: Option<u64>,
    /// Until this uptime, requests wait for the stations' first answers.
    warming_until: Option<Duration>,
}

impl Leadership {
    /// Claims the epoch after the ledger's `last`.
    pub fn new(tx: &mut Transaction, last: u64, warming_until: Duration) -> Self {
        let mut leadership = Self { claimed: 0, proven: None, warming_until: Some(warming_until) };
        leadership.claim_above(tx, last);
        leadership
    }

    fn claim_above(&mut self, tx: &mut Transaction, epoch: u64) {
        self.claimed = epoch.saturating_add(1);
        tx.fence();
        tx.after_commit(Deferred::Lead { epoch: self.claimed });
    }

    /// A station has `obeyed` a command, and this leader has `sent` it so many.
    pub fn note_obeyed(&mut self, tx: &mut Transaction, obeyed: CommandNumber, sent: u64) {
        if obeyed > (CommandNumber { epoch: self.claimed, sequence: sent })
            && obeyed.epoch - self.claimed < MAX_EPOCH_STEP
        {
            // Either there is a newer leader, and this append fails; or the ledger was restored
            // from a backup, and the stations must be shown an epoch that they have not seen.
            self.claim_above(tx, obeyed.epoch);
        }
    }

    pub fn prove(&mut self, epoch: u64) {
        self.proven = Some(epoch);
    }

    pub fn claimed(&self) -> u64 {
        self.claimed
    }

    /// The epoch that commands carry.
    pub fn proven(&self) -> Option<u64> {
        self.proven
    }

    /// Whether it decides requests: it leads, and has heard from the stations or waited for them.
    pub fn is_warm(&self, uptime: Duration, all_answered: impl FnOnce() -> bool) -> bool {
        self.proven.is_some()
            && self.warming_until.is_none_or(|until| uptime >= until || all_answered())
    }

    /// From here on, a station that falls silent holds up no request.
    pub fn end_warming(&mut self) {
        self.warming_until = None;
    }

    pub fn warming_until(&self) -> Option<Duration> {
        self.warming_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::commit;
    use crate::parts::journal::Journal;

    const WARMING: Duration = Duration::from_secs(2);

    #[test]
    fn it_is_warm_once_its_claim_is_stored_and_the_stations_have_answered_or_had_their_time() {
        let mut journal = Journal::default();
        let mut leadership = Leadership::new(&mut journal.transaction(), 4, WARMING);
        assert!(!leadership.is_warm(WARMING, || true) && journal.take_ready().is_empty());
        assert!(matches!(commit(&mut journal).1[..], [Deferred::Lead { epoch: 5 }]));
        leadership.prove(5);
        assert!(!leadership.is_warm(Duration::ZERO, || false));
        assert!(
            leadership.is_warm(Duration::ZERO, || true) && leadership.is_warm(WARMING, || false)
        );
    }

    #[test]
    fn it_claims_an_epoch_above_any_command_that_it_did_not_send_unless_that_is_absurd() {
        for (epoch, sequence, claimed) in
            [(5, 3, 5), (4, 9, 5), (5, 4, 6), (8, 1, 9), (u64::MAX, 1, 5)]
        {
            let mut journal = Journal::default();
            let tx = &mut journal.transaction();
            let mut leadership = Leadership::new(tx, 4, WARMING);
            leadership.prove(5);
            leadership.note_obeyed(tx, CommandNumber { epoch, sequence }, 3);
            assert_eq!((leadership.claimed(), leadership.proven()), (claimed, Some(5)));
        }
    }
}
