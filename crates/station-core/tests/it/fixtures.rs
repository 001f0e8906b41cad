//! A station whose figures are easy to work out, for all of the agent's tests.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Costs, Curve, CurveForm, Kwh, Money, PackType, Rules, Soc, VehicleModel};
use swapgrid_station_core::Settings;
use swapgrid_station_core::hardware::Pack;

/// Minutes after 2026-01-05T00:00Z.
pub fn at(minutes: f64) -> Timestamp {
    Timestamp::constant(1_767_571_200, 0) + SignedDuration::from_secs_f64(minutes * 60.0)
}

pub fn pack(serial: &str, pct: f64) -> Pack {
    Pack { serial: serial.into(), soc: Soc::from_pct(pct), soh_pct: None }
}

/// Packs `p1`, `p2` and so on, of 100 kWh, which gain 1 % a minute. A kWh is billed at 1.
pub fn settings(packs_pct: &[f64]) -> Settings {
    let curve = Curve::new(CurveForm::Kw, &[(0.0, 60.0), (100.0, 60.0)], Kwh(100.0)).unwrap();
    let levels = [60.0, 80.0, 100.0].map(Soc::from_pct).into();
    let kind = PackType::new(curve, levels).unwrap();
    let vehicle = VehicleModel::using(Soc(0.0025), kind.capacity()).unwrap();
    let costs = Costs { energy_per_kwh: Money(1.0), ..Costs::default() };
    let mut settings =
        Settings::new("s", "n", Rules { pack: kind, vehicle, reserve: Soc(0.2), costs });
    let packs = packs_pct.iter().zip(1..).map(|(&pct, number)| pack(&format!("p{number}"), pct));
    settings.starting_packs = packs.collect();
    (settings.safety_margin, settings.incoming_margin) = (Duration::ZERO, Soc::ZERO);
    settings.swap_time = Duration::ZERO;
    (settings.heartbeat, settings.report_pace) = (Duration::from_secs(600), Duration::ZERO);
    settings
}
