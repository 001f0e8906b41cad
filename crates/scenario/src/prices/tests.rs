//! Each layout of price file, on made-up prices.

use jiff::Timestamp;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use swapgrid_model::Hours;

use super::*;

const ENTSOE_OLD: &str = r#""MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|AT"
"29.03.2026 01:00 - 29.03.2026 02:00","10.00","EUR"
"29.03.2026 02:00 - 29.03.2026 03:00","",""
"29.03.2026 03:00 - 29.03.2026 04:00","-20.00","EUR"
"29.03.2026 04:00 - 29.03.2026 05:00","-",""
"#;

const ENTSOE_NEW: &str = r#""MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"
"25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET)","BZN|AT","Sequence 1","10","",""
"25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET)","BZN|AT","Sequence 2","99","",""
"25/10/2026 02:00:00 (CET) - 25/10/2026 02:15:00 (CET)","BZN|AT","Sequence 1","20","",""
"#;

const SMARD: &str = "\u{feff}Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Italien (Nord) [€/MWh] Berechnete Auflösungen
25.10.2026 01:00;25.10.2026 02:00;1,00;10,00
25.10.2026 02:00;25.10.2026 03:00;2,00;20,00
25.10.2026 02:00;25.10.2026 03:00;-;1.030,00
25.10.2026 03:00;25.10.2026 04:00;4,00;40,00
";

const NORD_POOL: &str = r#"{"currency": "EUR", "multiAreaEntries": [
{"deliveryStart": "2026-01-05T23:00:00Z", "deliveryEnd": "2026-01-05T23:15:00Z", "entryPerArea": {"NO1": 10, "NO2": 1}},
{"deliveryStart": "2026-01-05T23:15:00Z", "deliveryEnd": "2026-01-05T23:30:00Z", "entryPerArea": {"NO1": 20, "NO2": null}}
]}"#;

const PLAIN: &str =
    "time,price\n2026-01-05 00:00,0.01\n2026-01-05 06:00,0.02\n2026-01-05 08:00,0.03\n";

fn load(bytes: impl AsRef<[u8]>, zone: Option<&str>) -> Result<Tariff, Problems> {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("prices"), bytes).unwrap();
    let (timezone, zone) = (Some("Asia/Shanghai".into()), zone.map(Into::into));
    TariffFile { timezone, zone, file: Some("prices".into()), ..TariffFile::default() }
        .load(dir.path())
}

/// From `start` the file has exactly these prices per MWh, each for so many minutes.
#[track_caller]
fn check(text: &str, zone: Option<&str>, start: &str, expected: &[(f64, f64)]) {
    let (tariff, start) = (load(text, zone).unwrap(), start.parse::<Timestamp>().unwrap());
    let end = Hours(expected.iter().map(|(minutes, _)| minutes / 60.0).sum()).after(start);
    let prices = tariff.prices(start, end).into_iter();
    let found =
        prices.map(|p| (60.0 * Hours::between(p.start, p.end).0, (p.per_kwh.0 * 1e3).round()));
    assert_eq!(found.collect::<Vec<_>>(), expected);
    assert_eq!(tariff.warning(start, end), None);
    assert!(tariff.warning(start, Hours(0.01).after(end)).is_some());
}

#[test]
fn the_blank_row_of_the_skipped_hour_is_no_gap_but_a_dash_is() {
    check(ENTSOE_OLD, None, "2026-03-29T00:00Z", &[(60., 10.), (60., -20.)]);
}

#[test]
fn the_repeated_hour_has_its_own_prices_whether_it_is_marked_or_not() {
    let later = ENTSOE_NEW.lines().take(1).chain(ENTSOE_NEW.lines().skip(3)).collect::<Vec<_>>();
    check(&later.join("\n"), None, "2026-10-25T01:00Z", &[(15., 20.)]);
    check(ENTSOE_NEW, Some("AT"), "2026-10-25T00:45Z", &[(15., 10.), (15., 20.)]);
    let hours = [(60., 10.), (60., 20.), (60., 1030.), (60., 40.)];
    check(SMARD, Some("italien (nord)"), "2026-10-24T23:00Z", &hours);
}

#[test]
fn a_row_that_ends_before_it_starts_lasts_until_the_next() {
    let text = "Datum von;Datum bis;Polen [€/MWh]\n29.03.2026 01:00;28.03.2026 02:00;10,00\n\
                29.03.2026 03:00;29.03.2026 04:00;20,00";
    check(text, None, "2026-03-29T00:00Z", &[(60., 10.), (60., 20.)]);
}

#[test]
fn the_other_spellings_of_the_downloads_give_the_same_prices() {
    for text in [
        "Start date;End date;Poland [€/MWh] Original resolutions\n\
         Feb 3, 2026 1:00 PM;Feb 3, 2026 2:00 PM;1,010.00",
        "Datum;Anfang;Ende;Polen [€/MWh]\n03.02.2026;13:00;14:00;1.010,00",
        "MTU (UTC),Day-ahead Price (EUR/MWh)\n03/02/2026 12:00:00 - 03/02/2026 13:00:00,1010",
        "MTU (EET/EEST),Day-ahead Price [EUR/MWh]\n03.02.2026 14:00 - 03.02.2026 15:00,1010",
        "Delivery Start (CET);Delivery End (CET);PL Price (EUR)\n\
         03.02.2026 13:00:00;03.02.2026 14:00:00;1010",
        "time,price_per_mwh\n2026-02-03T12:00:00Z,1010",
        "Price (ct/kWh),Timestamp\n101,2026-02-03 20:00",
    ] {
        check(text, None, "2026-02-03T12:00Z", &[(60., 1010.)]);
    }
}

#[test]
fn nord_pool_gives_the_chosen_area() {
    check(NORD_POOL, Some("NO1"), "2026-01-05T23:00Z", &[(15., 10.), (15., 20.)]);
    check(&format!("[{NORD_POOL}]"), Some("NO2"), "2026-01-05T23:00Z", &[(15., 1.)]);
}

#[test]
fn a_plain_price_holds_until_the_next_row_in_any_order_of_rows() {
    let expected = [(360., 10.), (120., 20.), (120., 30.)];
    check(PLAIN, None, "2026-01-04T16:00Z", &expected);
    let reversed: Vec<_> = ["time,price"].into_iter().chain(PLAIN.lines().rev().take(3)).collect();
    check(&reversed.join("\n"), None, "2026-01-04T16:00Z", &expected);
}

#[test]
fn rows_missing_from_a_regular_file_are_a_gap() {
    let rows =
        (0..24).filter(|hour| *hour != 2).map(|hour| format!("2026-01-05T{hour:02}:00Z,0.01\n"));
    check(
        &format!("time,price\n{}", rows.collect::<String>()),
        None,
        "2026-01-05T00:00Z",
        &[(120., 10.)],
    );
}

#[test]
fn a_bad_file_is_rejected_with_its_line() {
    for (text, zone, line, says) in [
        (ENTSOE_OLD.replace("-20.00", "cheap"), None, 4, "\"cheap\""),
        (ENTSOE_OLD.replace("\"\",\"\"", "\"5\",\"\""), None, 3, "the clocks skip"),
        (ENTSOE_OLD.into(), Some("FR"), 1, "\"BZN|AT\""),
        (SMARD.into(), None, 1, "\"Belgien\", \"Italien (Nord)\""),
        (NORD_POOL.replace("20,", "\"x\","), Some("NO1"), 3, "invalid type"),
        (NORD_POOL.replace("20,", "1e20,"), Some("NO1"), 3, "beyond any"),
        (PLAIN.replace("08:00", "06:00"), None, 4, "line 3 has another price"),
        (PLAIN.replace("01-05 06", "13-35 06"), None, 3, "not a date"),
        (PLAIN.replace("2026-01-05 06:00", "06:00"), None, 3, "not a date"),
        ("time,price\n".into(), None, 1, "no price"),
        ("<html>Sign in</html>".into(), None, 1, "no columns"),
    ] {
        let error = &load(text, zone).unwrap_err().errors[0];
        assert!(error.line == Some(line) && error.to_string().contains(says), "{error}");
    }
}

#[test]
fn weekends_and_summers_have_their_own_prices() {
    let text = r#"timezone = "Europe/Dublin"
        daily = [["8:00", 0.3], ["23:00", 0.1]]
        seasons = [{ weekdays = ["Sat", "sunday"], daily = [["00:00", 0.2]] },
                   { months = [7], daily = [["00:00", 0.4]] }]"#;
    let tariff = toml::from_str::<TariffFile>(text).unwrap().load(Path::new("")).unwrap();
    let prices = ["01-05T07", "01-05T08", "07-04T08", "07-06T08"]
        .map(|time| tariff.price_at(format!("2026-{time}:00Z").parse().unwrap()).0);
    assert_eq!(prices, [0.1, 0.3, 0.2, 0.4]);
}

#[test]
fn the_built_in_example_has_peak_flat_and_valley_hours() {
    let tariff = Source::default().load_tariff().unwrap().unwrap();
    let price =
        |hour: i32| tariff.price_at(format!("2026-01-05T{hour:02}:30+08").parse().unwrap()).0;
    for hour in 0..24 {
        let ratio = match hour {
            0..8 => 0.38,
            10..12 | 14..19 => 1.7,
            _ => 1.0,
        };
        assert!((price(hour) / price(9) - ratio).abs() < 1e-9, "at {hour}");
    }
}

#[test]
fn a_scenario_may_have_no_tariff_but_not_a_wrong_one() {
    let dir = tempfile::tempdir().unwrap();
    assert_eq!(Source::folder(dir.path()).load_tariff(), Ok(None));
    std::fs::write(dir.path().join("tariff.toml"), "[tariff]\n\ndaily = []").unwrap();
    assert_eq!(Source::folder(dir.path()).load_tariff().unwrap_err().errors[0].line, Some(3));
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(4);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// One of `samples` with a few stretches replaced by what tends to break a reader.
pub(crate) fn damaged(samples: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    const JUNK: &[&[u8]] = &[
        b"", b"0", b"9", b"9999", b"-", b"e99", b"nan", b"\"", b"\n", b",", b"(", b" - ", b"\xff",
        b"[[",
    ];
    let edit = (any::<prop::sample::Index>(), 0..4_usize, prop::sample::select(JUNK));
    (prop::sample::select(samples), prop::collection::vec(edit, 1..3)).prop_map(|(text, edits)| {
        let mut bytes = text.as_bytes().to_vec();
        for (index, length, junk) in edits {
            let start = index.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), junk.iter().copied());
        }
        bytes
    })
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_damaged_price_file_gives_finite_prices_or_a_reason(
        bytes in damaged(&[ENTSOE_OLD, ENTSOE_NEW, SMARD, NORD_POOL, PLAIN]),
        zone in prop::sample::select(&[None, Some("NO1"), Some("Belgien")][..]),
    ) {
        match load(bytes, zone) {
            Ok(tariff) => {
                let start = "2026-03-28T20:00Z".parse().unwrap();
                prop_assert!(tariff.mean_price(start, Hours(9.0).after(start)).0.is_finite());
            }
            Err(problems) => prop_assert!(problems.errors[0].file.ends_with("prices"), "{problems}"),
        }
    }
}
