//! The stations' reports. Whatever a station could make endless is cut to a bound here.

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Kw, Money, Soc};
use swapgrid_proto::limits::{REPORT_EVENTS, REPORT_OFFERS};
use swapgrid_proto::v1::event::Kind;
use swapgrid_proto::{Invalid, check, v1};

use super::swap::read_swap;
use crate::dispatch::{Offer, Tariff, Terms, Window};
use crate::domain::command::CommandNumber;
use crate::domain::network::Network;
use crate::domain::report::{
    CommandOutcome, Event, EventKind, Holdings, Inventory, Report, ReportNumber,
};
use crate::domain::station::EventMark;
use crate::ids::{PromiseId, ReservationId};

const WINDOWS_PER_LEVEL: usize = 4;
const TARIFF_HOURS: usize = 24 * 7;
const LONGEST_SWAP_SECONDS: u32 = 3600;

/// A report that came at `now`, from which its times count.
pub fn read_report(
    network: &Network,
    station: String,
    report: v1::Report,
    now: Timestamp,
) -> Result<Report, Invalid> {
    let terms = read_terms(&report, now);
    let v1::EventMark { store, sequence } = check::given("latest", report.latest)?;
    check::id("latest.store", &store)?;
    if report.events.len() > REPORT_EVENTS {
        return Err(Invalid::new("events", format!("has more than {REPORT_EVENTS} entries")));
    }
    let node = network.node_named(report.node);
    if node.id.is_none() {
        let node = check::text("node", &node.name)?;
        return Err(Invalid::new("node", format!("{node:?} is not on the optimizer's roads")));
    }
    let offers = report.offers.iter().take(REPORT_OFFERS);
    Ok(Report {
        node,
        latest: EventMark { store, sequence },
        number: ReportNumber { run: report.run, sequence: report.sequence },
        obeyed: CommandNumber { epoch: report.command_epoch, sequence: report.command_sequence },
        outcome: report.outcome.map(read_outcome),
        inventory: report.inventory.map(|inventory| read_inventory(network, inventory)),
        offers: offers.map(|offer| read_offer(network, offer, now)).collect(),
        terms,
        promise_digest: report.promise_digest,
        events: report.events.into_iter().map(|event| read_event(&station, event)).collect(),
        station: station.into(),
    })
}

fn after(now: Timestamp, seconds: u32) -> Timestamp {
    Timestamp::from_second(now.as_second() + i64::from(seconds)).unwrap_or(Timestamp::MAX)
}

/// Levels that the network does not use are passed over.
fn read_offer(network: &Network, offer: &v1::Offer, now: Timestamp) -> Offer {
    let window = |window: &v1::Window| {
        Some(Window {
            level: network.level_at(Soc::from_pct(window.level_pct)).id?,
            from: after(now, window.from_seconds),
            until: window.until_seconds.map_or(Timestamp::MAX, |seconds| after(now, seconds)),
        })
    };
    let most = WINDOWS_PER_LEVEL * network.pack().levels.len();
    let windows = offer.windows.iter().filter_map(window).take(most).collect();
    Offer { packs: offer.packs, windows }
}

fn read_terms(report: &v1::Report, now: Timestamp) -> Terms {
    let sane = report.energy_prices.iter().take_while(|price| price.abs() < 1e6);
    let hourly = Vec::from_iter(sane.take(TARIFF_HOURS).map(|&price| Money(price.into())));
    Terms {
        swap_time: SignedDuration::from_secs(report.swap_seconds.min(LONGEST_SWAP_SECONDS).into()),
        bays_full: (report.bays_full.iter().take(REPORT_OFFERS))
            .map(|span| after(now, span.from_seconds)..after(now, span.until_seconds))
            .collect(),
        tariff: (!hourly.is_empty()).then_some(Tariff { start: now, hourly }),
    }
}

fn read_inventory(network: &Network, inventory: v1::Inventory) -> Inventory {
    let ready = inventory.ready.iter().take(network.pack().levels.len());
    Inventory {
        packs: inventory.packs,
        promised: inventory.promised,
        ready: ready.map(|stock| (Soc::from_pct(stock.level_pct), stock.packs)).collect(),
        charging: inventory.charging,
        power: Kw(inventory.power_kw),
        site_limit: inventory.site_limit_kw.map(Kw),
        draining: inventory.draining,
    }
}

fn read_outcome(outcome: v1::Outcome) -> CommandOutcome {
    let held = |v1::HeldPromise { promise, pack }| {
        (promise.into(), Some(pack).filter(|pack| !pack.is_empty()))
    };
    CommandOutcome {
        declines: outcome.declines.into_iter().map(|it| (it.promise.into(), it.reason)).collect(),
        holdings: outcome.holdings.map(|v1::Holdings { promises, packs, swaps }| Holdings {
            promises: promises.into_iter().map(held).collect(),
            packs,
            swaps,
        }),
    }
}

/// An event that makes no sense does not spoil its report, or it would block all that follow it.
fn read_event(station: &str, event: v1::Event) -> Event {
    let kind = match event.kind {
        Some(Kind::Swapped(swap)) => {
            let swap = v1::Swap { station: station.into(), promise: event.promise.clone(), ..swap };
            read_swap(swap).map_or_else(|it| EventKind::BadSwap(it.to_string()), EventKind::Swapped)
        }
        Some(Kind::NoShow(_)) => EventKind::NoShow,
        Some(Kind::Broken(broken)) => EventKind::Broken(
            check::id("reason", &broken.reason).unwrap_or("it cannot be kept").into(),
        ),
        Some(Kind::Delayed(delay)) => {
            EventKind::Delayed(SignedDuration::from_secs(delay.seconds.into()))
        }
        None => EventKind::Unknown,
    };
    let (promise, id) = (PromiseId::from(event.promise), ReservationId::from(event.reservation));
    let reservation = promise.belongs_to(&id).then_some(id);
    Event { sequence: event.sequence, promise, reservation, kind }
}
