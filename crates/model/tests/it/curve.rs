//! The curve's closed forms against numeric integration of the points that it was made from.

use proptest::prelude::*;
use swapgrid_model::{Curve, CurveError, CurveForm, Hours, Kw, Kwh, Soc};

use crate::{assert_near, seeded};

const CAPACITY: Kwh = Kwh(80.0);

type Points = Vec<(f64, f64)>;

/// Curves that rise, fall, stay flat and step, in either form.
fn curves() -> impl Strategy<Value = (CurveForm, Points)> {
    let inner = prop::collection::vec((0..=10u8, 1..=8u8), 0..6);
    (any::<bool>(), 1..=8u8, inner, 1..=8u8).prop_map(|(in_kw, first, mut inner, last)| {
        let (form, unit) = if in_kw { (CurveForm::Kw, 25.0) } else { (CurveForm::Hours, 0.25) };
        inner.sort_by_key(|point| point.0);
        let points = [(0, first)].into_iter().chain(inner).chain([(10, last)]);
        (form, points.map(|(x, y)| (10.0 * f64::from(x), unit * f64::from(y))).collect())
    })
}

/// The midpoint rule on each stretch between two points.
fn integrated(form: CurveForm, points: &Points, limit: Kw, to_pct: f64) -> f64 {
    const SLICES: u32 = 1000;
    let mut hours = 0.0;
    for (&(start, first), &(end, last)) in points.iter().zip(&points[1..]) {
        let width = (end.min(to_pct) - start) / f64::from(SLICES);
        for slice in (0..SLICES).filter(|_| width > 0.0) {
            let value = first + (last - first) * (f64::from(slice) + 0.5) * width / (end - start);
            let kw = if form == CurveForm::Kw { value } else { CAPACITY.0 / value };
            hours += CAPACITY.0 * width / 100.0 / kw.min(limit.0);
        }
    }
    hours
}

fn in_kw(points: &[(f64, f64)]) -> Result<Curve, CurveError> {
    Curve::new(CurveForm::Kw, points, CAPACITY)
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn the_closed_form_equals_the_integral((form, points) in curves(), pct in 0.0..=100.0) {
        let curve = Curve::new(form, &points, CAPACITY)?;
        let right = integrated(form, &points, Kw::UNLIMITED, pct);
        prop_assert!((curve.time_to(Soc::from_pct(pct)).0 - right).abs() < 1e-5);
    }

    #[test]
    fn a_capped_curve_takes_the_lesser_power(
        (form, points) in curves(), limit in 20.0..250.0, pct in 0.0..=100.0,
    ) {
        let (curve, soc) = (Curve::new(form, &points, CAPACITY)?, Soc::from_pct(pct));
        let capped = curve.capped(Kw(limit));
        assert_near(capped.power(soc).0, curve.power(soc).0.min(limit));
        prop_assert!((capped.time_to(soc).0 - integrated(form, &points, Kw(limit), pct)).abs() < 1e-5);
    }

    #[test]
    fn an_unlimited_charger_changes_nothing((form, points) in curves(), soc in 0.0..=1.0) {
        let curve = Curve::new(form, &points, CAPACITY)?;
        assert_near(curve.capped(Kw::UNLIMITED).time_to(Soc(soc)).0, curve.time_to(Soc(soc)).0);
    }

    #[test]
    fn soc_after_inverts_the_charging_time(
        (form, points) in curves(), limit in 20.0..400.0, a in 0.0..=1.0, b in 0.0..=1.0,
    ) {
        let curve = Curve::new(form, &points, CAPACITY)?.capped(Kw(limit));
        assert_near(curve.soc_after(Soc(a), curve.time_between(Soc(a), Soc(b))).0, b);
    }

    #[test]
    fn charging_never_drains_or_overfills_a_pack(
        (form, points) in curves(),
        from in 0.0..=1.0,
        hours in prop_oneof![Just(0.0), Just(1e-18), 0.0..4.0, Just(f64::INFINITY)],
    ) {
        let after = Curve::new(form, &points, CAPACITY)?.soc_after(Soc(from), Hours(hours));
        prop_assert!((from..=1.0).contains(&after.0), "{from} became {after:?}");
    }
}

#[test]
fn the_papers_curve_takes_its_published_times() {
    let curve = Curve::paper(Kwh(100.0)).unwrap();
    for (soc, hours) in [(0.0, 0.0), (0.6, 0.3), (0.8, 0.5), (1.0, 0.82)] {
        assert_near(curve.time_to(Soc(soc)).0, hours);
    }
    assert_near(curve.power(Soc::FULL).0, 50.0);
}

#[test]
fn a_step_has_the_power_above_it_and_takes_no_time() {
    let curve = in_kw(&[(0.0, 80.0), (50.0, 80.0), (50.0, 20.0), (100.0, 20.0)]).unwrap();
    assert_eq!(curve.power(Soc(0.499)), Kw(80.0));
    assert_eq!(curve.power(Soc(0.5)), Kw(20.0));
    assert_near(curve.time_to(Soc::FULL).0, 2.5);
    assert_eq!(curve.corners().collect::<Vec<_>>(), [Soc(0.0), Soc(0.5), Soc(1.0)]);
}

#[test]
fn a_nearly_flat_curve_loses_no_precision() {
    let curve = in_kw(&[(0.0, 80.0), (100.0, 80.0 + 1e-11)]).unwrap();
    assert_near(curve.time_to(Soc(0.5)).0, 0.5);
    assert_near(curve.soc_after(Soc::ZERO, Hours(0.5)).0, 0.5);
}

#[test]
fn a_charge_outside_the_pack_counts_as_the_nearer_end() {
    let curve = Curve::paper(CAPACITY).unwrap();
    assert_eq!(curve.time_to(Soc(1.01)), curve.time_to(Soc::FULL));
    assert_eq!(curve.time_to(Soc(-0.2)), Hours::ZERO);
    assert_eq!(curve.soc_after(Soc(1.01), Hours(1.0)), Soc::FULL);
}

#[test]
fn a_faulty_curve_is_refused_with_its_cause() {
    assert_eq!(in_kw(&[]), Err(CurveError::Span));
    assert_eq!(in_kw(&[(0.0, 50.0), (80.0, 50.0)]), Err(CurveError::Span));
    assert_eq!(
        in_kw(&[(0.0, 50.0), (100.0, 0.0)]),
        Err(CurveError::Value { pct: 100.0, value: 0.0 })
    );
    assert_eq!(
        in_kw(&[(0.0, 50.0), (60.0, 50.0), (40.0, 50.0), (100.0, 50.0)]),
        Err(CurveError::Order { pct: 60.0, next_pct: 40.0 })
    );
    assert!(in_kw(&[(0.0, 50.0), (f64::NAN, 50.0), (100.0, 50.0)]).is_err());
    assert!(in_kw(&[(0.0, f64::NAN), (100.0, 50.0)]).is_err());
    assert_eq!(Curve::paper(Kwh::ZERO), Err(CurveError::Capacity(0.0)));
}
