//! A report as its message.

use swapgrid_model::Soc;
use swapgrid_proto::v1;

use crate::report::{Decline, Holdings, Inventory, Offer, Outcome, Report, Span, Window};

impl From<Report> for v1::Report {
    fn from(report: Report) -> Self {
        let span = |Span { from_seconds, until_seconds }| v1::Span { from_seconds, until_seconds };
        Self {
            latest: Some(v1::EventMark {
                store: report.latest.store,
                sequence: report.latest.sequence,
            }),
            run: report.run,
            sequence: report.sequence,
            node: report.node,
            command_epoch: report.command.epoch,
            command_sequence: report.command.sequence,
            outcome: report.outcome.map(outcome),
            inventory: Some(report.inventory.into()),
            offers: report.offers.into_iter().map(offer).collect(),
            bays_full: report.bays_full.into_iter().map(span).collect(),
            swap_seconds: report.swap_time.as_secs() as u32,
            energy_prices: report.energy_prices.iter().map(|price| price.0 as f32).collect(),
            promise_digest: report.promise_digest,
            events: report.events.into_iter().map(Into::into).collect(),
        }
    }
}

impl From<Inventory> for v1::Inventory {
    fn from(inventory: Inventory) -> Self {
        let stock = |(level, packs): (Soc, u32)| v1::LevelStock { level_pct: level.pct(), packs };
        Self {
            packs: inventory.packs as u32,
            promised: inventory.promised as u32,
            ready: inventory.ready.into_iter().map(stock).collect(),
            charging: inventory.charging,
            power_kw: inventory.power.0,
            site_limit_kw: inventory.site_limit.map(|limit| limit.0),
            draining: inventory.closed.is_some(),
        }
    }
}

fn outcome(outcome: Outcome) -> v1::Outcome {
    let decline = |Decline { promise, reason }| v1::Decline { promise, reason: reason.to_string() };
    v1::Outcome {
        declines: outcome.declines.into_iter().map(decline).collect(),
        holdings: outcome.holdings.map(holdings),
    }
}

fn holdings(Holdings { promises, packs, swaps }: Holdings) -> v1::Holdings {
    let held = |(promise, pack): (_, Option<_>)| v1::HeldPromise {
        promise,
        pack: pack.unwrap_or_default(),
    };
    v1::Holdings { promises: promises.into_iter().map(held).collect(), packs, swaps }
}

fn offer(offer: Offer) -> v1::Offer {
    let window = |Window { level, from_seconds, until_seconds }| v1::Window {
        level_pct: level.pct(),
        from_seconds,
        until_seconds,
    };
    v1::Offer { packs: offer.packs, windows: offer.windows.into_iter().map(window).collect() }
}
