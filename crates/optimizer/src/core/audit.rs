//! Compares the ledger with what each station says that it holds, and names any breach.

use std::collections::{BTreeSet, HashMap, HashSet};

use swapgrid_proto::v1::{self, FailureCode};

use super::calls::failure;
use super::{CallId, Core};

const MAX_BREACHES: usize = 1000;
const MAX_SILENT: usize = 4000;
const MAX_CALLS: usize = 16;

pub struct AuditRun {
    calls: Vec<CallId>,
    awaited: BTreeSet<usize>,
    /// The station of each pack seen so far.
    packs: HashMap<String, usize>,
    result: v1::Audit,
}

impl Core {
    pub(super) fn start_audit(&mut self, call: CallId) -> Result<(), v1::Failure> {
        if let Some(run) = &mut self.audit {
            if run.calls.len() >= MAX_CALLS {
                return Err(failure(FailureCode::ResourceExhausted, "an audit is running"));
            }
            run.calls.push(call);
            return Ok(());
        }
        let awaited: BTreeSet<usize> =
            (0..self.links.len()).filter(|&station| !self.links[station].record.retired).collect();
        for &station in &awaited {
            let link = self.stir(station);
            link.list_holdings();
            link.probe();
        }
        let (calls, packs, result) = (vec![call], HashMap::new(), v1::Audit::default());
        self.audit = Some(AuditRun { calls, awaited, packs, result });
        self.finish_audit();
        Ok(())
    }

    pub(super) fn audit_silent(&mut self, station: usize) {
        if let Some(run) = &mut self.audit
            && run.awaited.remove(&station)
        {
            if run.result.silent.len() < MAX_SILENT {
                run.result.silent.push(self.links[station].record.id.clone());
            }
            self.finish_audit();
        }
    }

    /// Every event up to `latest` has been counted.
    pub(super) fn audit_holdings(
        &mut self,
        station: usize,
        latest: &v1::EventMark,
        held: &v1::Holdings,
    ) {
        let Some(run) = self.audit.as_mut().filter(|run| run.awaited.contains(&station)) else {
            return;
        };
        let link = &self.links[station];
        let mut breaches = Vec::new();
        let present: HashSet<&str> = held.packs.iter().map(String::as_str).collect();
        let mut promised_to = HashMap::new();
        for v1::HeldPromise { promise, pack } in &held.promises {
            if link.state(promise).is_none() {
                breaches
                    .push(format!("it holds promise {promise}, which the ledger does not have"));
            }
            if pack.is_empty() {
                continue;
            }
            if let Some(other) = promised_to.insert(pack, promise) {
                breaches.push(format!("pack {pack} is promised twice, as {other} and {promise}"));
            }
            if !present.contains(pack.as_str()) {
                breaches
                    .push(format!("promise {promise} counts on pack {pack}, which is not there"));
            }
        }
        let listed: HashSet<&str> =
            held.promises.iter().map(|held| held.promise.as_str()).collect();
        for (promise, id) in link.confirmed().filter(|(promise, _)| !listed.contains(promise)) {
            breaches
                .push(format!("it does not hold promise {promise} of confirmed reservation {id}"));
        }
        for pack in &held.packs {
            if let Some(other) = run.packs.insert(pack.clone(), station) {
                breaches.push(format!("pack {pack} is also at {}", self.links[other].record.id));
            }
        }
        // A later report may have overtaken this one, and then the ledger is rightly ahead.
        let store = link.record.stores.last().filter(|store| store.sequence <= latest.sequence);
        if let Some(counted) = store.map(|store| store.swaps).filter(|&swaps| swaps != held.swaps) {
            breaches
                .push(format!("it has made {} swaps, and the ledger counts {counted}", held.swaps));
        }
        if let Some(v1::Inventory { power_kw, site_limit_kw: Some(limit), .. }) = link.inventory
            && power_kw > limit * 1.001 + 0.01
        {
            breaches.push(format!("it draws {power_kw:.1} kW, above its limit of {limit:.1} kW"));
        }

        let result = &mut run.result;
        result.stations += 1;
        result.promises += held.promises.len() as u64;
        result.packs += held.packs.len() as u64;
        result.swaps = result.swaps.saturating_add(held.swaps);
        let breach = |message: String| {
            let message = message.chars().take(160).collect();
            v1::Breach { station: link.record.id.clone(), message }
        };
        let room = MAX_BREACHES - result.breaches.len();
        result.breaches.extend(breaches.into_iter().take(room).map(breach));
        run.awaited.remove(&station);
        self.finish_audit();
    }

    fn finish_audit(&mut self) {
        if let Some(run) = self.audit.take_if(|run| run.awaited.is_empty()) {
            for call in run.calls {
                self.reply(call, Ok(v1::reply::Kind::Audit(run.result.clone())));
            }
        }
    }
}
