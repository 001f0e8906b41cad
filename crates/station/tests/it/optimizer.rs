//! Stands in for the optimizer on the bus, toward one station.

use swapgrid_bus::{Bus, Subject, Subscription};
use swapgrid_proto::{Message, v1};
use swapgrid_testkit::PATIENCE;

use crate::fixtures::at;

pub struct FakeOptimizer {
    bus: Bus,
    station: String,
    reports: Subscription,
    sequence: u64,
}

impl FakeOptimizer {
    pub async fn new(bus: &Bus, station: &str) -> Self {
        let reports = bus.subscribe(&Subject::FromStation(station.into())).await.unwrap();
        Self { bus: bus.clone(), station: station.into(), reports, sequence: 0 }
    }

    pub async fn report(&mut self, is_wanted: impl Fn(&v1::Report) -> bool) -> v1::Report {
        let wanted = async {
            loop {
                let report =
                    v1::Report::decode(self.reports.recv().await.unwrap().payload).unwrap();
                if is_wanted(&report) {
                    return report;
                }
            }
        };
        tokio::time::timeout(PATIENCE, wanted).await.unwrap()
    }

    /// Sends a command, stamped minute 0, and gives the report that answers it.
    pub async fn command(&mut self, command: v1::Command) -> v1::Report {
        self.sequence += 1;
        let (sequence, sent) = (self.sequence, Some(at(0.0).into()));
        let bytes = v1::Command { epoch: 1, sequence, sent, ..command }.encode_to_vec();
        self.bus.publish(&Subject::ToStation(self.station.clone()), bytes).await.unwrap();
        self.report(|report| report.command_sequence == sequence && report.outcome.is_some()).await
    }

    pub async fn declines(&mut self, asks: Vec<v1::Ask>) -> Vec<v1::Decline> {
        self.command(v1::Command { asks, ..v1::Command::default() }).await.outcome.unwrap().declines
    }
}
