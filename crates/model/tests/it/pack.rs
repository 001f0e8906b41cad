//! What packs, vehicles and reserves are accepted, and how far a pack drives.

use proptest::prelude::*;
use swapgrid_model::{
    ConsumptionError, Costs, Curve, Km, Kwh, LevelError, LevelId, PackType, ReserveError, Rules,
    Soc, VehicleModel,
};

use crate::seeded;

fn pack(levels: &[f64]) -> Result<PackType, LevelError> {
    let levels = levels.iter().copied().map(Soc::from_pct).collect();
    PackType::new(Curve::paper(Kwh(100.0)).unwrap(), levels)
}

fn vehicle(pct_per_km: f64) -> Result<VehicleModel, ConsumptionError> {
    VehicleModel::using(Soc::from_pct(pct_per_km), Kwh(100.0))
}

pub fn rules(per_km: f64, reserve: f64, levels: &[f64]) -> Result<Rules, ReserveError> {
    let (pack, vehicle) = (pack(levels).unwrap(), vehicle(per_km).unwrap());
    Rules::new(pack, vehicle, Soc::from_pct(reserve), Costs::default())
}

#[test]
fn levels_are_kept_lowest_first() {
    assert_eq!(pack(&[100.0, 60.0, 80.0]).unwrap().levels, [Soc(0.6), Soc(0.8), Soc(1.0)]);
}

#[test]
fn a_rounded_charge_finds_the_nearest_level_and_any_other_finds_none() {
    let pack = pack(&[60.0, 60.00001, 100.0]).unwrap();
    assert_eq!(pack.find_level(Soc(0.6 - 1e-12)), Some(LevelId(0)));
    assert_eq!(pack.find_level(Soc(0.6000001)), Some(LevelId(1)));
    assert_eq!(pack.find_level(Soc(0.999)), None);
    assert_eq!(pack.find_level(Soc(f64::NAN)), None);
}

#[test]
fn a_faulty_pack_vehicle_or_reserve_is_refused_with_its_cause() {
    assert_eq!(vehicle(0.0), Err(ConsumptionError(0.0)));
    assert_eq!(rules(0.25, 100.0, &[100.0]), Err(ReserveError(100.0)));
    assert_eq!(pack(&[]), Err(LevelError::Count(0)));
    assert_eq!(pack(&[101.0]), Err(LevelError::OutOfRange(101.0)));
    assert_eq!(pack(&[80.0, 60.0, 80.0]), Err(LevelError::Repeated(80.0)));
    assert!(vehicle(f64::NAN).is_err());
    assert!(rules(0.25, f64::NAN, &[100.0]).is_err());
    assert!(pack(&[f64::NAN]).is_err());
}

#[test]
fn the_same_vehicle_drives_half_as_far_on_a_pack_of_half_the_size() {
    let mut rules = rules(0.25, 20.0, &[100.0]).unwrap();
    assert_eq!(rules.after(Soc::FULL, Km(100.0)), Soc(0.75));
    rules.pack.curve = Curve::paper(Kwh(50.0)).unwrap();
    assert_eq!(rules.after(Soc::FULL, Km(100.0)), Soc(0.5));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn the_range_is_a_tight_bound_on_feasible_drives(per_km in 0.01..2.0, soc in 0.21..=1.0) {
        let rules = rules(per_km, 20.0, &[100.0])?;
        let keeps_reserve = |km| rules.after(Soc(soc), km).at_least(rules.reserve);
        prop_assert!(!keeps_reserve(rules.range(Soc(soc))));
        prop_assert!(keeps_reserve(rules.range(Soc(soc)) - Km(0.001)));
    }
}
