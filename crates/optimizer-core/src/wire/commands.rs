//! Commands to the stations.

use jiff::Timestamp;
use swapgrid_proto::v1;

use crate::domain::command::{Ask, Command, ReadyPacks};
use crate::domain::network::Network;
use crate::domain::station::EventMark;

pub fn write_command(network: &Network, command: Command, sent: Timestamp) -> v1::Command {
    let Command { number, work } = command;
    let ready = |ReadyPacks { level, packs, by }| v1::ReadyPacks {
        level_pct: network.level(level).soc.pct(),
        packs,
        by: Some(by.into()),
    };
    let mark = |EventMark { store, sequence }| v1::EventMark { store, sequence };
    v1::Command {
        epoch: number.epoch,
        sequence: number.sequence,
        sent: Some(sent.into()),
        releases: work.releases.into_iter().map(Into::into).collect(),
        asks: work.asks.into_iter().map(|ask| write_ask(network, ask)).collect(),
        acknowledged: work.acknowledged.map(mark),
        list_holdings: work.list_holdings,
        readiness: (work.readiness)
            .map(|wanted| v1::Readiness { wanted: wanted.into_iter().map(ready).collect() }),
    }
}

fn write_ask(network: &Network, ask: Ask) -> v1::Ask {
    v1::Ask {
        promise: ask.promise.id.into(),
        reservation: ask.reservation.into(),
        vehicle: ask.vehicle,
        level_pct: network.level(ask.level).soc.pct(),
        due: Some(ask.due.into()),
        hold_until: Some(ask.promise.hold_until.into()),
        incoming_soc_pct: ask.incoming_soc.pct(),
        rates: Some(v1::Rates {
            charging_per_hour: ask.rates.charging_per_hour.0,
            energy_per_kwh: ask.rates.energy_per_kwh.0,
            per_swap: ask.rates.per_swap.0,
        }),
        traceparent: ask.traceparent,
    }
}
