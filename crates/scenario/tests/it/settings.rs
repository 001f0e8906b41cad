//! `scenario.toml`, `--set`, and the folder as a whole.

use swapgrid_model::{CurveForm, Kw, Kwh, Money, Soc};
use swapgrid_scenario::{InitError, Source, init, limits};

use crate::support::{Case, LINKS, SETTINGS, TRIPS, assert_match};

pub const VEHICLES: &str = r#"{"data": [
{"id": "v1", "brand": "Acme", "model": "One", "variant": "Long", "release_year": 2021,
 "usable_battery_size": 63.0, "dc_charger": {"charging_curve":
   [{"percentage": 0, "power": 90}, {"percentage": 100, "power": 30}]}},
{"id": "v2", "brand": "Acme", "model": "One", "variant": "Short", "release_year": null,
 "dc_charger": {"charging_curve": [{"percentage": 0, "power": 50}, {"percentage": 100, "power": 0}]}},
{"id": "v3", "brand": "Acme", "model": "Town", "dc_charger": null}]}"#;

fn edited(from: &str, to: &str) -> Case {
    Case::new().with("scenario.toml", SETTINGS.replace(from, to))
}

#[test]
fn the_example_is_built_in() {
    let source = Source::default();
    let loaded = source.check().unwrap();
    assert_eq!((loaded.scenario.stations.len(), loaded.scenario.trips.vehicles()), (14, 3320));
    assert_eq!(loaded.warnings, []);
    assert!(source.load_forecast(&loaded.scenario.roads).unwrap().is_some());
}

#[test]
fn one_pass_finds_the_problems_of_every_file() {
    let case = edited("reserve_pct", "reserve_pc")
        .with("links.csv", LINKS.replace("1200", "far"))
        .with("stations.csv", "id,node,stock\ns,Z,1\n")
        .with("trips.csv", TRIPS.replace("57", "157"))
        .with("forecast.csv", TRIPS.replace("t2", "t1"));
    let expected = [
        "scenario.toml, line 5, field 'battery.reserve_pc': no such key is known. Did you mean 'battery.reserve_pct'?",
        "links.csv, line 3",
        "stations.csv, line 2",
        "trips.csv, line 2",
        "forecast.csv, line 3",
    ];
    assert_match(&case.source.check().unwrap_err().errors, &expected);
}

#[test]
fn a_wrong_setting_is_named_with_its_line() {
    edited("= 20", "= 120").refuses(&["line 5, field 'battery.reserve_pct'"]);
    edited("= 0.4", "= \"0.4\"").refuses(&["line 11, field 'costs.residual_per_kwh': the text"]);
    edited("= 0.4", "= nan").refuses(&["line 11"]);
    edited("= 0.4", "= 0,4").refuses(&["line 11: 'residual_per_kwh = 0,4' is not valid TOML"]);
    edited("detour_per_km = 1\n", "")
        .refuses(&["line 7, field 'costs.detour_per_km': this key is missing"]);
    edited("60, 80, 100", "0.6, 0.8, 1").refuses(&["look like fractions"]);
    edited("[costs]", "curve_kw = [[0, 9], [90, 9]]\n[costs]")
        .refuses(&["line 7, field 'battery.curve_kw'"]);
}

#[test]
fn a_newer_version_is_refused_without_complaints_about_its_keys() {
    edited("name =", "version = 2\nnew_key =").refuses(&["line 1, field 'version'"]);
    assert_eq!(edited("name =", "version = 1\nname =").scenario(), Case::new().scenario());
}

#[test]
fn set_replaces_a_value_of_any_type() {
    let case = edited("[costs]", "curve_hours = [[0, 1], [100, 1]]\n[costs]")
        .set("costs.detour_per_km=.5")
        .set("name=2030")
        .set("battery.levels_pct=100,50")
        .set("battery.curve_kw=[[0, 50], [100, 50]]");
    let scenario = case.scenario();
    assert_eq!((scenario.name.as_str(), scenario.rules.costs.detour_per_km), ("2030", Money(0.5)));
    assert_eq!(scenario.rules.pack.levels, [Soc(0.5), Soc::FULL]);
    assert_eq!(scenario.rules.pack.curve.form(), CurveForm::Kw);
    let case = case.without("links.csv");
    let rules = case.source.rules_with(&["costs.detour_per_km=3".into()]).unwrap();
    assert_eq!(rules.costs.detour_per_km, Money(3.0));
    Case::new().set("per_swap=2").refuses(&[
        "--set, field 'per_swap': no such key is known. Did you mean 'costs.per_swap'?",
    ]);
}

#[test]
fn a_curve_may_come_from_open_ev_data() {
    let choosing = |name: &str| {
        edited("capacity_kwh = 100", &format!("curve_file = \"ev.json\"\nvehicle = \"{name}\""))
            .with("ev.json", VEHICLES)
    };
    for name in ["v1", "acme one long", "Acme 2021"] {
        let curve = choosing(name).scenario().rules.pack.curve;
        assert_eq!((curve.capacity(), curve.power(Soc(0.5))), (Kwh(63.0), Kw(60.0)));
    }
    choosing("Acme One").refuses(&["Choose one of 'Acme One Long 2021', 'Acme One Short'"]);
    choosing("Acme Twon").refuses(&["Did you mean 'Acme Town'?"]);
    choosing("Acme Town").refuses(&["no DC charging curve"]);
    choosing("v2")
        .set("battery.capacity_kwh=50")
        .refuses(&["line 4, field 'battery.vehicle': the curve's value at 100 % is 0"]);
}

#[test]
fn a_missing_or_doubled_file_is_reported() {
    let case = Case::new().without("trips.csv").with("trip.csv", TRIPS);
    case.refuses(&["Did you mean 'trip.csv'?"]);
    assert_eq!(case.source.load_network().unwrap().scenario.trips.vehicles(), 0);
    Case::new().with("links.xlsx", "").refuses(&["it has 'links.csv', 'links.xlsx'"]);
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread() {
    let case = Case::new();
    let file = std::fs::File::create(case.dir.path().join("trips.csv")).unwrap();
    file.set_len(limits::FILE_BYTES + 1).unwrap();
    case.refuses(&["larger than the limit of 1024 MiB"]);
}

#[test]
fn check_warns_of_what_is_valid_but_seldom_meant() {
    let case = edited("60, 80", "15, 80").with("links.csv", "from,to,km\nA,B,8000\nC,D,9000\n");
    let expected = ["trips: 't1', 't2'", "is 8000 km, and the fullest pack drives 320 km", "15 %"];
    assert_match(&case.source.check().unwrap().warnings, &expected);
}

#[test]
fn init_writes_a_sound_scenario_and_replaces_nothing() {
    let own = Case::new().without("scenario.toml");
    assert_eq!(init(own.dir.path()).unwrap(), [own.dir.path().join("scenario.toml")]);
    assert_eq!(own.links(), Case::new().links());

    let fresh = own.dir.path().join("new/study");
    assert_eq!(init(&fresh).unwrap().len(), 5);
    assert_eq!(Source::folder(&fresh).check().unwrap().warnings, []);
    assert!(matches!(init(&fresh), Err(InitError::Refused(_))));
}
