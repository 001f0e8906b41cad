//! The optimizer's Prometheus metrics.

use std::collections::BTreeMap;

use swapgrid_daemon::Metrics;
use swapgrid_daemon::metrics::{Counter, Gauge, Histogram};
use swapgrid_optimizer_core::Load;
use swapgrid_proto::v1::Status;

pub struct Meters {
    pub set_aside: Counter,
    pub append_failures: Counter,
    pub append_seconds: Histogram,
    pub call_seconds: Histogram,
    by_status: BTreeMap<Status, Counter>,
    /// Whether it leads, and then the fields of a `Load`.
    gauges: [Gauge; 6],
}

impl Meters {
    pub fn new(metrics: &Metrics) -> Self {
        let statuses = (1..).map_while(|number| Status::try_from(number).ok());
        let reached = |status: Status| {
            let help = "Times that a reservation took on a status";
            (status, metrics.counter("reservations", help, &[("status", &status.name())]))
        };
        let gauges = [
            ("optimizer_leading", "1 on the optimizer that leads"),
            ("optimizer_epoch", "The leader's epoch, which rises with each change of leader"),
            ("open_reservations", "Reservations that are assigned or interrupted"),
            ("pending_requests", "Requests that wait for a window or for a station"),
            ("stations", "Stations in the network"),
            ("stations_online", "Stations that report and answer"),
        ];
        Self {
            set_aside: metrics.counter("optimizer_set_aside", "Messages that made no sense", &[]),
            append_failures: metrics.counter(
                "ledger_append_failures",
                "Writes to be tried again",
                &[],
            ),
            append_seconds: metrics.histogram(
                "ledger_append_seconds",
                "Time to store an entry",
                &[],
            ),
            call_seconds: metrics.histogram("optimizer_call_seconds", "Time to answer a call", &[]),
            by_status: statuses.map(reached).collect(),
            gauges: gauges.map(|(name, help)| metrics.gauge(name, help, &[])),
        }
    }

    pub fn reached(&self, status: Status) {
        if let Some(counter) = self.by_status.get(&status) {
            counter.inc();
        }
    }

    pub fn leading(&self, load: Load) {
        let counts =
            [load.open_reservations, load.pending_requests, load.stations, load.stations_online];
        let values = [1.0, load.epoch as f64].into_iter().chain(counts.map(|count| count as f64));
        for (gauge, value) in self.gauges.iter().zip(values) {
            gauge.set(value);
        }
    }

    pub fn stood_down(&self) {
        for gauge in &self.gauges {
            gauge.set(0.0);
        }
    }
}
