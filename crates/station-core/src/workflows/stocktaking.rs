//! Counts and lists what the station holds, for its reports.

use swapgrid_model::Kw;

use crate::parts::{Grid, SwapLog};
use crate::rack::Rack;
use crate::report::{Closed, Holdings, Inventory};

pub fn inventory(rack: &Rack, grid: &Grid, closed: Option<Closed>) -> Inventory {
    let rules = rack.rules();
    let mut ready: Vec<_> = rules.level_ids().map(|id| (rules.level(id), 0)).collect();
    let (mut charging, mut power) = (0, Kw::ZERO);
    for gauge in rack.gauges() {
        if let Some(level) = gauge.ready {
            ready[level.index()].1 += 1;
        }
        charging += u32::from(gauge.power > Kw::ZERO);
        power += gauge.power;
    }
    Inventory {
        packs: rack.pack_count(),
        promised: rack.bookings().count(),
        ready,
        charging,
        power: power / grid.site().efficiency(),
        site_limit: Some(grid.site().limit_at(rack.now())).filter(|limit| limit.0.is_finite()),
        closed,
    }
}

pub fn holdings(rack: &Rack, swaps: &SwapLog) -> Holdings {
    let held = rack.promises().filter(|(_, promise)| !promise.is_released());
    let packs = rack.slots().iter().flat_map(|slot| &slot.pack);
    Holdings {
        promises: held.map(|(at, promise)| (promise.id.clone(), rack.serial_at(at))).collect(),
        packs: packs.map(|pack| pack.serial.clone()).collect(),
        swaps: swaps.count(),
    }
}
