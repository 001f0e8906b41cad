//! Swaps and the histories of packs.

use swapgrid_model::Money;
use swapgrid_proto::{Invalid, check, v1};

use crate::domain::swap::{PackHistory, PackMove, PackReading, Swap};
use crate::domain::units::Percent;

pub fn read_swap(swap: v1::Swap) -> Result<Swap, Invalid> {
    check::text("promise", &swap.promise)?;
    Ok(Swap {
        station: swap.station.into(),
        promise: swap.promise.into(),
        bill: Money(check::number("bill", swap.bill, -1e12..=1e12)?),
        time: check::time("time", swap.time)?,
        handed_in: swap.handed_in.map(read_pack).transpose()?,
        handed_out: swap.handed_out.map(read_pack).transpose()?,
    })
}

fn read_pack(pack: v1::PackReading) -> Result<PackReading, Invalid> {
    // A meter may read a little past either end.
    let measured = |field, pct| check::number(field, pct, -50.0..=150.0).map(Percent);
    check::id("serial", &pack.serial)?;
    Ok(PackReading {
        serial: pack.serial,
        soc: measured("soc_pct", pack.soc_pct)?,
        health: pack.soh_pct.map(|pct| measured("soh_pct", pct)).transpose()?,
    })
}

pub fn write_swap(swap: Swap) -> v1::Swap {
    let pack = |PackReading { serial, soc, health }| v1::PackReading {
        serial,
        soc_pct: soc.0,
        soh_pct: health.map(|pct| pct.0),
    };
    v1::Swap {
        station: swap.station.into(),
        promise: swap.promise.into(),
        time: Some(swap.time.into()),
        handed_in: swap.handed_in.map(pack),
        handed_out: swap.handed_out.map(pack),
        bill: swap.bill.0,
    }
}

pub fn read_history(history: v1::PackHistory) -> Result<PackHistory, Invalid> {
    let step = |step: v1::PackMove| {
        Ok(PackMove {
            time: check::time("moves.time", step.time)?,
            station: step.station.into(),
            arrived: step.arrived,
            soc: Percent(step.soc_pct),
            health: step.soh_pct.map(Percent),
        })
    };
    let moves = history.moves.into_iter().map(step).collect::<Result<_, Invalid>>()?;
    Ok(PackHistory { serial: history.serial, swaps: history.swaps, moves })
}

pub fn write_history(history: PackHistory) -> v1::PackHistory {
    let step = |step: PackMove| v1::PackMove {
        time: Some(step.time.into()),
        station: step.station.into(),
        arrived: step.arrived,
        soc_pct: step.soc.0,
        soh_pct: step.health.map(|pct| pct.0),
    };
    let moves = history.moves.into_iter().map(step).collect();
    v1::PackHistory { serial: history.serial, swaps: history.swaps, moves }
}
