//! Conversions at the edge of the model.

use jiff::Timestamp;
use swapgrid_model::{Hours, Position, Soc};

#[test]
fn a_percentage_comes_back_as_it_was_written() {
    for pct in (0..=10_000).map(|hundredths| f64::from(hundredths) / 100.0) {
        assert_eq!(Soc::from_pct(pct).pct(), pct);
    }
}

#[test]
fn only_a_number_from_0_to_100_is_a_charge() {
    for pct in [-0.1, 100.1, f64::NAN, f64::INFINITY] {
        assert_eq!(Soc::checked_from_pct(pct), None);
    }
    assert_eq!(Soc::checked_from_pct(100.0), Some(Soc::FULL));
}

#[test]
fn a_span_too_long_for_the_calendar_ends_with_it() {
    let start = Timestamp::UNIX_EPOCH;
    assert_eq!(Hours::between(start, Hours(1.5).after(start)), Hours(1.5));
    assert_eq!(Hours(f64::INFINITY).after(start), Timestamp::MAX);
    assert_eq!(Hours(-1e12).after(start), Timestamp::MIN);
}

#[test]
fn a_degree_on_the_equator_is_111_km_also_across_the_date_line() {
    let at = |lon| Position::checked(0.0, lon).unwrap();
    assert!((at(179.5).distance_to(at(-179.5)).0 - 111.195).abs() < 0.001);
    assert_eq!(Position::checked(91.0, 0.0), None);
}
