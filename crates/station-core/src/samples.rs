//! Values for the parts' own tests. Times are in minutes.

use std::sync::Arc;
use std::time::Duration;

use swapgrid_charging::Charge;
use swapgrid_model::{Costs, Money, Now, Soc};

use crate::fixtures::{at, pack};
use crate::parts::{EnergyPrices, Grid};
use crate::rack::Rack;
use crate::settings::Settings;
use crate::state::{HandedIn, Promise, Stage, Swap, Visit};

pub fn now(minutes: f64) -> Now {
    Now { wall: at(minutes), uptime: Duration::from_secs_f64(minutes * 60.0) }
}

/// With the starting packs in it, and nothing left to store, order or check.
pub fn rack_and_grid(settings: Settings) -> (Rack, Grid) {
    let settings = Arc::new(settings);
    let grid =
        Grid::new(Arc::clone(&settings), None, EnergyPrices::new(&settings), at(0.0)).unwrap();
    let mut rack = Rack::new(Arc::clone(&settings), grid.shared_site(), Vec::new(), at(0.0));
    rack.grow(settings.starting_packs.len());
    for (index, pack) in settings.starting_packs.iter().enumerate() {
        rack.put_pack(index, pack, false);
    }
    drop((rack.take_changes(), rack.take_orders(), rack.take_suspects(), rack.take_news()));
    (rack, grid)
}

/// Held for 10 minutes.
pub fn promise(id: &str, level_pct: f64, due: f64) -> Promise {
    Promise {
        id: id.into(),
        reservation: id.into(),
        vehicle: id.into(),
        level: Soc::from_pct(level_pct),
        incoming: Soc(0.2),
        due: at(due),
        hold_until: at(due + 10.0),
        rates: (&Costs::default()).into(),
        traceparent: String::new(),
        deadline: at(due),
        charge: Charge { on_time: true, ..Charge::default() },
        delay: 0,
        stage: Stage::Waiting,
    }
}

/// A walk-in that has no pack yet.
pub fn visit(vehicle: &str, expires: f64) -> Visit {
    Visit {
        vehicle: vehicle.into(),
        request: String::new(),
        promise: String::new(),
        reservation: String::new(),
        rates: (&Costs::default()).into(),
        incoming: Soc(0.2),
        slot: None,
        expires: at(expires),
        handed_in: None,
        handed_out: None,
    }
}

pub fn swap(promise: &str, bill: f64) -> Swap {
    Swap {
        station: "s".into(),
        promise: promise.into(),
        time: at(0.0),
        handed_in: HandedIn::Reported(pack("in", 20.0).into()),
        handed_out: pack("out", 100.0).into(),
        bill: Money(bill),
    }
}
