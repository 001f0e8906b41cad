//! An agent's metrics and its readiness.

use std::time::Duration;

use swapgrid_daemon::metrics::{Counter, Gauge, Histogram};
use swapgrid_daemon::{Health, Monitor};
use swapgrid_station_core::report::{Inventory, Outcome};
use swapgrid_station_core::state::{Change, EventKind};

pub struct Metrics {
    health: Health,
    packs: Gauge,
    ready: Gauge,
    promises: Gauge,
    power: Gauge,
    unacknowledged: Gauge,
    connected: Gauge,
    promised: Counter,
    declined: Counter,
    /// Swaps, no-shows, broken promises and delays.
    events: [Counter; 4],
    command_seconds: Histogram,
}

impl Metrics {
    pub fn new(monitor: &Monitor, station: &str) -> Self {
        let (metrics, label) = (monitor.metrics(), ("station", station));
        let gauge = |name, help| metrics.gauge(name, help, &[label]);
        let asks = |outcome| {
            metrics.counter("station_asks", "Asks for a promise", &[label, ("outcome", outcome)])
        };
        let events = |kind| metrics.counter("station_events", "Events", &[label, ("kind", kind)]);
        let help = "From a command's arrival until it is stored and answered";
        Self {
            health: monitor.health(&format!("station {station}")),
            packs: gauge("station_packs", "Packs at the station"),
            ready: gauge("station_ready_packs", "Packs that have a level and are not promised"),
            promises: gauge("station_promises", "Open promises"),
            power: gauge("station_power_kw", "The draw from the grid"),
            unacknowledged: gauge("station_unacknowledged", "Events in the outbox"),
            connected: gauge("station_broker_connected", "1 while the broker can be reached"),
            promised: asks("promised"),
            declined: asks("declined"),
            events: ["swap", "no_show", "broken", "delayed"].map(events),
            command_seconds: metrics.histogram("station_command_seconds", help, &[label]),
        }
    }

    pub fn stored(&self, changes: &[Change]) {
        for change in changes {
            let Change::Event(event) = change else { continue };
            let [swaps, no_shows, broken, delays] = &self.events;
            match event.kind {
                EventKind::Swapped(_) => swaps.inc(),
                EventKind::NoShow => no_shows.inc(),
                EventKind::Broken { .. } => broken.inc(),
                EventKind::Delayed { .. } => delays.inc(),
            };
        }
    }

    pub fn answered(&self, asks: usize, outcome: &Outcome, took: Duration) {
        self.declined.inc_by(outcome.declines.len() as u64);
        self.promised.inc_by(asks.saturating_sub(outcome.declines.len()) as u64);
        self.command_seconds.observe(took.as_secs_f64());
    }

    pub fn reported(&self, inventory: &Inventory, unacknowledged: usize, connected: bool) {
        self.packs.set(inventory.packs as f64);
        self.ready.set(inventory.ready.iter().map(|&(_, packs)| f64::from(packs)).sum());
        self.promises.set(inventory.promised as f64);
        self.power.set(inventory.power.0);
        self.unacknowledged.set(unacknowledged as f64);
        self.connected.set(u8::from(connected).into());
    }

    pub fn set_ready(&self, ready: bool) {
        self.health.set_ready(ready);
    }
}
