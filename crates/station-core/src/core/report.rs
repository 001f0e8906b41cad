//! When the station reports, and what.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::Kw;
use swapgrid_model::time::later;
use swapgrid_proto::limits::REPORT_EVENTS;
use swapgrid_proto::v1;

use super::Core;

const HOUR: Duration = Duration::from_secs(3600);
const PRICE_HOURS: u32 = 24;
/// How long the hourly prices are reused.
const PRICES_LAST: Duration = Duration::from_secs(60);
/// Events are sent again after one heartbeat, and the wait then doubles this often.
const DOUBLINGS: u32 = 2;

/// Its times are uptimes.
#[derive(Clone, Debug, Default)]
pub struct Reporter {
    sequence: u64,
    last: Option<Duration>,
    /// Something has changed since then.
    pub news: bool,
    /// The declines of a command that has yet to be answered, and whether it asked for holdings.
    outcome: Option<(Vec<v1::Decline>, bool)>,
    /// The last event that has been sent, when, and how often since the last command.
    sent_event: u64,
    sent_at: Duration,
    resends: u32,
    prices: Option<(Timestamp, Vec<f32>)>,
}

impl Reporter {
    pub fn answer(&mut self, declines: Vec<v1::Decline>, holdings: bool) {
        self.outcome = Some((declines, holdings));
        self.resends = 0;
    }

    /// What was sent may never have arrived.
    pub fn start_over(&mut self) {
        (self.sent_event, self.resends, self.last) = (0, 0, None);
    }

    pub fn forget_prices(&mut self) {
        (self.prices, self.news) = (None, true);
    }
}

impl Core {
    /// The uptime at which the next report is due.
    pub(super) fn report_due(&self) -> Duration {
        let (reporter, settings) = (&self.reporter, &self.settings);
        let wait = if reporter.news { settings.report_pace } else { settings.heartbeat };
        let last = reporter.last.filter(|_| reporter.outcome.is_none());
        last.map_or(Duration::ZERO, |last| last.saturating_add(wait.min(settings.heartbeat)))
    }

    pub(super) fn report(&mut self) -> v1::Report {
        let outcome = self.reporter.outcome.take().map(|(declines, holdings)| v1::Outcome {
            declines,
            holdings: holdings.then(|| self.holdings()),
        });
        // A list or a decline can be understood only with the events that led to it.
        let in_full = outcome.as_ref().is_some_and(|it| *it != v1::Outcome::default());
        let reporter = &mut self.reporter;
        reporter.sequence += 1;
        (reporter.last, reporter.news) = (Some(self.now.uptime), false);
        let (store, sequence) = (self.header.store.clone(), self.header.last_event);
        v1::Report {
            latest: Some(v1::EventMark { store, sequence }),
            run: self.header.run,
            sequence: reporter.sequence,
            node: self.settings.node.clone(),
            command_epoch: self.header.command.0,
            command_sequence: self.header.command.1,
            outcome,
            inventory: Some(self.inventory()),
            offers: if self.closed().is_none() { self.rack.offers() } else { Vec::new() },
            bays_full: self.bays.full(self.now.wall),
            swap_seconds: self.settings.swap_time.as_secs() as u32,
            energy_prices: self.energy_prices(),
            promise_digest: self.digest,
            events: self.events_to_send(in_full),
        }
    }

    /// At least the oldest, since a report without events says that the outbox is empty.
    fn events_to_send(&mut self, in_full: bool) -> Vec<v1::Event> {
        let (reporter, uptime) = (&mut self.reporter, self.now.uptime);
        let events = self.outbox.iter().take(REPORT_EVENTS);
        let Some(last) = events.clone().next_back() else { return Vec::new() };
        if last.sequence <= reporter.sent_event && !in_full {
            let wait = self.settings.heartbeat.saturating_mul(1 << reporter.resends);
            if uptime < reporter.sent_at.saturating_add(wait) {
                return events.take(1).cloned().collect();
            }
            reporter.resends = (reporter.resends + 1).min(DOUBLINGS);
        }
        (reporter.sent_event, reporter.sent_at) = (last.sequence, uptime);
        events.cloned().collect()
    }

    fn energy_prices(&mut self) -> Vec<f32> {
        let (Some(tariff), now) = (&self.tariff, self.now.wall) else { return Vec::new() };
        let cache = &mut self.reporter.prices;
        cache.take_if(|(made, _)| !(*made..later(*made, PRICES_LAST)).contains(&now));
        let price = |hour| {
            let start = later(now, HOUR * hour);
            (tariff.mean_price(start, later(start, HOUR)).0 / self.settings.efficiency) as f32
        };
        cache.get_or_insert_with(|| (now, (0..PRICE_HOURS).map(price).collect())).1.clone()
    }

    pub fn inventory(&self) -> v1::Inventory {
        let stock =
            |level: &swapgrid_model::Soc| v1::LevelStock { level_pct: level.pct(), packs: 0 };
        let mut ready: Vec<_> = self.settings.rules.pack.levels.iter().map(stock).collect();
        let (mut charging, mut power) = (0, Kw::ZERO);
        for gauge in &self.rack.gauges {
            if let Some(level) = gauge.ready {
                ready[level].packs += 1;
            }
            charging += u32::from(gauge.power > Kw::ZERO);
            power += gauge.power;
        }
        v1::Inventory {
            packs: self.rack.packs() as u32,
            promised: self.rack.promises() as u32,
            ready,
            charging,
            power_kw: power.0 / self.settings.efficiency,
            site_limit_kw: Some(self.rack.site.limit_at(self.now.wall).0)
                .filter(|kw| kw.is_finite()),
            draining: self.closed().is_some(),
        }
    }

    fn holdings(&self) -> v1::Holdings {
        let held = self.rack.links().filter(|(.., promise)| !promise.released);
        let held = held.map(|(index, place, promise)| v1::HeldPromise {
            promise: promise.id.clone(),
            pack: self.serial_at(index, place),
        });
        let packs = self.rack.slots().iter().flat_map(|slot| &slot.pack);
        v1::Holdings {
            promises: held.collect(),
            packs: packs.map(|pack| pack.serial.clone()).collect(),
            swaps: self.header.swaps,
        }
    }

    /// The serial number of the pack at a place in a chain; empty if it has yet to be handed in.
    pub(super) fn serial_at(&self, index: usize, place: usize) -> String {
        let pack = self.rack.slots()[index].pack.as_ref().filter(|_| place == 0);
        pack.map(|pack| pack.serial.clone()).unwrap_or_default()
    }
}
