//! What a battery accepts, and how far it drives.

use proptest::prelude::*;
use swapgrid_model::{Battery, BatteryError, Curve, Km, Kwh, Soc};

use crate::seeded;

pub fn battery(per_km: f64, reserve: f64, levels: &[f64]) -> Result<Battery, BatteryError> {
    let levels = levels.iter().copied().map(Soc::from_pct).collect();
    let curve = Curve::paper(Kwh(100.0)).unwrap();
    Battery::new(curve, Soc::from_pct(per_km), Soc::from_pct(reserve), levels)
}

#[test]
fn levels_are_kept_lowest_first() {
    let levels = battery(0.25, 20.0, &[100.0, 60.0, 80.0]).unwrap().levels;
    assert_eq!(levels, [Soc(0.6), Soc(0.8), Soc(1.0)]);
}

#[test]
fn a_faulty_battery_is_refused_with_its_cause() {
    assert_eq!(battery(0.0, 20.0, &[100.0]), Err(BatteryError::Consumption(0.0)));
    assert_eq!(battery(0.25, 100.0, &[100.0]), Err(BatteryError::Reserve(100.0)));
    assert_eq!(battery(0.25, 20.0, &[]), Err(BatteryError::LevelCount(0)));
    assert_eq!(battery(0.25, 20.0, &[101.0]), Err(BatteryError::Level(101.0)));
    assert_eq!(battery(0.25, 20.0, &[80.0, 60.0, 80.0]), Err(BatteryError::RepeatedLevel(80.0)));
    assert!(battery(f64::NAN, 20.0, &[100.0]).is_err());
    assert!(battery(0.25, f64::NAN, &[100.0]).is_err());
    assert!(battery(0.25, 20.0, &[f64::NAN]).is_err());
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn the_range_is_a_tight_bound_on_feasible_drives(per_km in 0.01..2.0, soc in 0.21..=1.0) {
        let battery = battery(per_km, 20.0, &[100.0])?;
        let keeps_reserve = |km| battery.after(Soc(soc), km).at_least(battery.reserve);
        prop_assert!(!keeps_reserve(battery.range(Soc(soc))));
        prop_assert!(keeps_reserve(battery.range(Soc(soc)) - Km(0.001)));
    }
}
