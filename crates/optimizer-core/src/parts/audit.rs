//! Compares the ledger with what each station says that it holds, and names any breach. Its rule:
//! one audit runs at a time, and ends when every station has answered or fallen silent.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::journal::Transaction;
use super::stations::{Station, Stations};
use crate::domain::call::Failure;
use crate::domain::reply::{Audit, Reply};
use crate::domain::report::{Holdings, Inventory};
use crate::ids::{CallId, StationId, StationIndex};

const MAX_BREACHES: usize = 1000;
const MAX_SILENT: usize = 4000;
const MAX_CALLS: usize = 16;
const BREACH_CHARS: usize = 160;

#[derive(Default)]
pub struct Auditor {
    run: Option<Run>,
}

struct Run {
    calls: Vec<CallId>,
    awaited: BTreeSet<StationIndex>,
    /// The station of each pack seen so far.
    packs: HashMap<String, StationIndex>,
    result: Audit,
}

impl Auditor {
    /// A call that comes while an audit runs shares its result.
    pub fn start(
        &mut self,
        tx: &mut Transaction,
        stations: &mut Stations,
        call: CallId,
    ) -> Result<(), Failure> {
        if let Some(run) = &mut self.run {
            if run.calls.len() >= MAX_CALLS {
                return Err(Failure::Exhausted("an audit is running".into()));
            }
            run.calls.push(call);
            return Ok(());
        }
        let awaited: BTreeSet<_> = stations.active().map(Station::index).collect();
        for &station in &awaited {
            stations[station].list_holdings();
            stations[station].probe();
        }
        let (calls, packs, result) = (vec![call], HashMap::new(), Audit::default());
        self.run = Some(Run { calls, awaited, packs, result });
        self.finish(tx);
        Ok(())
    }

    /// The run, if it waited for this station, which it then does no longer.
    fn check_off(&mut self, station: &Station) -> Option<&mut Run> {
        self.run.as_mut().and_then(|run| run.awaited.remove(&station.index()).then_some(run))
    }

    pub fn note_silent(&mut self, tx: &mut Transaction, station: &Station) {
        let Some(Run { result, .. }) = self.check_off(station) else { return };
        if result.silent.len() < MAX_SILENT {
            result.silent.push(station.id().clone());
        }
        self.finish(tx);
    }

    /// `held` is as of the station's event `latest`, and every event up to that has been counted.
    pub fn compare(
        &mut self,
        tx: &mut Transaction,
        stations: &Stations,
        station: StationIndex,
        (held, latest): (&Holdings, u64),
    ) {
        let station = &stations[station];
        let Some(Run { packs, result, .. }) = self.check_off(station) else { return };
        let mut breaches = promise_breaches(station, held);
        for pack in &held.packs {
            if let Some(other) = packs.insert(pack.clone(), station.index()) {
                breaches.push(format!("pack {pack} is also at {}", stations[other].id()));
            }
        }
        breaches.extend(swap_breach(station, held, latest));
        breaches.extend(station.inventory().and_then(power_breach));

        result.stations += 1;
        result.promises += held.promises.len() as u64;
        result.packs += held.packs.len() as u64;
        result.swaps = result.swaps.saturating_add(held.swaps);
        let breach = |message: String| -> (StationId, String) {
            (station.id().clone(), message.chars().take(BREACH_CHARS).collect())
        };
        let room = MAX_BREACHES - result.breaches.len();
        result.breaches.extend(breaches.into_iter().take(room).map(breach));
        self.finish(tx);
    }

    fn finish(&mut self, tx: &mut Transaction) {
        if let Some(run) = self.run.take_if(|run| run.awaited.is_empty()) {
            for call in run.calls {
                tx.reply(call, Ok(Reply::Audit(run.result.clone())));
            }
        }
    }
}

fn promise_breaches(station: &Station, held: &Holdings) -> Vec<String> {
    let mut breaches = Vec::new();
    let present: HashSet<&String> = held.packs.iter().collect();
    let mut promised_to = HashMap::new();
    for (promise, pack) in &held.promises {
        if !station.promises().contains(promise) {
            breaches.push(format!("it holds promise {promise}, which the ledger does not have"));
        }
        let Some(pack) = pack else { continue };
        if let Some(other) = promised_to.insert(pack, promise) {
            breaches.push(format!("pack {pack} is promised twice, as {other} and {promise}"));
        }
        if !present.contains(pack) {
            breaches.push(format!("promise {promise} counts on pack {pack}, which is not there"));
        }
    }
    let listed: HashSet<_> = held.promises.iter().map(|(promise, _)| promise).collect();
    for (promise, id) in station.promises().confirmed().filter(|it| !listed.contains(it.0)) {
        breaches.push(format!("it does not hold promise {promise} of confirmed reservation {id}"));
    }
    breaches
}

fn swap_breach(station: &Station, held: &Holdings, latest: u64) -> Option<String> {
    // A later report may have overtaken this one, and then the ledger is rightly ahead.
    let counted = station.record().current_store().filter(|store| store.sequence <= latest)?.swaps;
    (counted != held.swaps)
        .then(|| format!("it has made {} swaps, and the ledger counts {counted}", held.swaps))
}

fn power_breach(inventory: &Inventory) -> Option<String> {
    let (power, limit) = (inventory.power.0, inventory.site_limit?.0);
    (power > limit * 1.001 + 0.01)
        .then(|| format!("it draws {power:.1} kW, above its limit of {limit:.1} kW"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{SB, SC, stations};
    use crate::parts::journal::{Deferred, Journal};

    #[test]
    fn callers_share_one_audit_which_takes_each_station_once_and_waits_for_the_last() {
        let (mut auditor, mut stations) = (Auditor::default(), stations([]));
        let mut journal = Journal::default();
        let tx = &mut journal.transaction();
        for call in 0..=MAX_CALLS {
            assert_eq!(
                auditor.start(tx, &mut stations, CallId(call as u64)).is_ok(),
                call < MAX_CALLS
            );
        }
        let held = Holdings { packs: vec!["p".into()], ..Holdings::default() };
        auditor.compare(tx, &stations, SB, (&held, 0));
        auditor.compare(tx, &stations, SB, (&held, 0));
        auditor.note_silent(tx, &stations[SB]);
        assert!(journal.take_ready().is_empty());

        auditor.compare(&mut journal.transaction(), &stations, SC, (&held, 0));
        let replies = journal.take_ready();
        let Deferred::Reply(_, Ok(Reply::Audit(audit))) = &replies[0] else {
            panic!("{replies:?}")
        };
        assert_eq!((replies.len(), audit.stations, audit.silent.len()), (MAX_CALLS, 2, 0));
        assert_eq!(audit.breaches, [("sc".into(), "pack p is also at sb".into())]);
    }
}
