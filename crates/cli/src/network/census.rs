//! The demo's own record of where each pack is, kept apart from the services that it checks.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::try_join_all;
use serde::Serialize;
use swapgrid_proto::v1;
use swapgrid_station::{Agent, Refusal};

const MAX_BREACHES: usize = 100;

/// The serial numbers at each station.
type Holdings = BTreeMap<String, BTreeSet<String>>;

pub struct Census {
    expected: Holdings,
    findings: Findings,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Findings {
    pub packs_at_start: usize,
    pub packs_at_end: usize,
    /// Open promises compared with the ledger, over all audits.
    pub promises_checked: u64,
    pub swaps: u64,
    pub billed: f64,
    pub breaches: Vec<String>,
}

pub async fn holdings(agents: &[Agent]) -> Result<Holdings, Refusal> {
    let of_station = async |agent: &Agent| {
        let packs = agent.slots().await?.into_iter().filter_map(|slot| slot.pack);
        Ok::<_, Refusal>((agent.id().to_owned(), packs.map(|pack| pack.serial).collect()))
    };
    Ok(try_join_all(agents.iter().map(of_station)).await?.into_iter().collect())
}

impl Census {
    pub fn new(expected: Holdings) -> Self {
        let packs_at_start = expected.values().map(BTreeSet::len).sum();
        Self { expected, findings: Findings { packs_at_start, ..Findings::default() } }
    }

    pub fn breach(&mut self, message: String) {
        if self.findings.breaches.len() < MAX_BREACHES {
            self.findings.breaches.push(message);
        }
    }

    /// A vehicle has made the swap of `leg`.
    pub fn swapped(&mut self, leg: &v1::Leg, swap: v1::Swap) {
        let (handed_in, out) =
            (swap.handed_in.unwrap_or_default(), swap.handed_out.unwrap_or_default());
        let (station, level) = (&leg.station, leg.level_pct);
        let packs = self.expected.entry(station.clone()).or_default();
        let was_there = packs.remove(&out.serial);
        packs.insert(handed_in.serial);
        if !was_there {
            self.breach(format!("{station} handed out pack {}, which it did not have", out.serial));
        }
        if out.soc_pct < level - 0.05 {
            self.breach(format!(
                "{station} promised {level} % and handed out {:.2} %",
                out.soc_pct
            ));
        }
        self.findings.swaps += 1;
        self.findings.billed += swap.bill;
    }

    pub fn audited(&mut self, audit: v1::Audit) {
        self.findings.promises_checked += audit.promises;
        for v1::Breach { station, message } in audit.breaches {
            self.breach(format!("{station}: {message}"));
        }
        for station in audit.silent {
            self.breach(format!("{station} did not answer an audit"));
        }
    }

    pub fn close(mut self, found: &Holdings, ledger: &v1::Summary) -> Findings {
        self.findings.packs_at_end = found.values().map(BTreeSet::len).sum();
        for (station, expected) in std::mem::take(&mut self.expected) {
            let none = BTreeSet::new();
            for serial in expected.symmetric_difference(found.get(&station).unwrap_or(&none)) {
                let fault = if expected.contains(serial) { "has lost" } else { "should not have" };
                self.breach(format!("{station} {fault} pack {serial}"));
            }
        }
        if ledger.swaps != self.findings.swaps {
            self.breach(format!(
                "{} swaps were made, and the ledger counts {}",
                self.findings.swaps, ledger.swaps
            ));
        }
        self.findings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_a(serials: &[&str]) -> Holdings {
        [("a".to_owned(), serials.iter().map(ToString::to_string).collect())].into()
    }

    fn breaches(handed_out: &[(&str, f64)], at_end: &[&str], in_ledger: u64) -> Vec<String> {
        let mut census = Census::new(at_a(&["p1", "p2"]));
        let leg = v1::Leg { station: "a".into(), level_pct: 80.0, ..Default::default() };
        let pack = |serial: &str, soc_pct| {
            Some(v1::PackReading { serial: serial.into(), soc_pct, soh_pct: None })
        };
        for &(serial, soc_pct) in handed_out {
            let swap = v1::Swap {
                handed_in: pack("v", 20.0),
                handed_out: pack(serial, soc_pct),
                ..Default::default()
            };
            census.swapped(&leg, swap);
        }
        census
            .close(&at_a(at_end), &v1::Summary { swaps: in_ledger, ..Default::default() })
            .breaches
    }

    #[test]
    fn a_pack_given_twice_lost_or_short_and_a_miscounted_swap_are_each_named() {
        let once = [("p1", 80.0)];
        assert_eq!(breaches(&once, &["p2", "v"], 1), [""; 0]);
        assert_eq!(
            breaches(&[once[0]; 2], &["p2", "v"], 2),
            ["a handed out pack p1, which it did not have"]
        );
        assert_eq!(breaches(&once, &["v"], 1), ["a has lost pack p2"]);
        assert_eq!(
            breaches(&[("p1", 79.0)], &["p2", "v"], 1),
            ["a promised 80 % and handed out 79.00 %"]
        );
        assert_eq!(
            breaches(&once, &["p2", "v"], 2),
            ["1 swaps were made, and the ledger counts 2"]
        );
    }
}
