//! The file that `charge-plan` reads: one station's packs, promises, limits and tariff.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;
use swapgrid_charging::{Daily, Promise, Site, Station};
use swapgrid_model::{Curve, Hours, Kw, Soc};
use toml::Value;

use crate::input::Input;
use crate::prices::{Keys, TomlFile};
use crate::problem::{Checked, quoted};
use crate::{BatteryFile, Problem, Problems, TariffFile, limits};

/// The newest format that this build reads.
const VERSION: u32 = 1;
const MOST_PACKS: usize = 5_000;
const FURTHEST: SignedDuration = SignedDuration::from_hours(24 * 366);
/// A gauge can read a little beyond its range. Further out it is a mistake.
const ODD_PCT: std::ops::RangeInclusive<f64> = -5.0..=105.0;

/// A charging problem, checked.
#[derive(Clone, Debug)]
pub struct ChargeFile {
    pub station: Station,
    /// In the order of the station's packs and of its promises.
    pub pack_ids: Vec<String>,
    pub promise_ids: Vec<String>,
    pub currency: String,
    pub warnings: Vec<Problem>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    version: Option<u32>,
    start: Value,
    #[serde(default)]
    currency: String,
    battery: BatteryFile,
    #[serde(default)]
    station: WrittenStation,
    tariff: TariffFile,
    #[serde(default)]
    packs: Vec<WrittenPack>,
    #[serde(default)]
    promises: Vec<WrittenPromise>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct WrittenStation {
    charger_kw: Option<f64>,
    chargers: Option<usize>,
    site_kw: Option<f64>,
    site_kw_daily: Option<Vec<(String, f64)>>,
    efficiency: Option<f64>,
    margin_minutes: f64,
    ready: BTreeMap<String, usize>,
    peak_so_far_kw: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenPack {
    id: Value,
    soc_pct: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenPromise {
    id: Value,
    level_pct: f64,
    due: Value,
}

impl ChargeFile {
    pub fn load(path: &Path) -> Result<Self, Problems> {
        let mut problems = Problems::default();
        let input = Input::read(path, limits::SETTINGS_BYTES)?;
        let (toml, written) = TomlFile::read::<Written>(input, &mut problems)?;
        let checked = written.check(path, Keys(&toml.file), &mut problems);
        toml.locate(&mut problems);
        problems.finish(checked).map(|(file, warnings)| Self { warnings, ..file })
    }
}

impl Written {
    fn check(&self, path: &Path, keys: Keys, problems: &mut Problems) -> Option<ChargeFile> {
        problems.keep(self.within_limits(keys))?;
        let curve = problems.keep(self.battery.curve(path));
        let tariff = self.tariff.read(keys.0, path.parent().unwrap_or(path), problems);
        let zone = self.tariff.timezone.as_ref().and_then(|name| TimeZone::get(name.trim()).ok());
        let now = problems.keep(instant(keys, "start", &self.start, zone.as_ref()))?;
        let pack_ids = ids(keys, "packs", self.packs.iter().map(|pack| &pack.id), problems);
        let promise_ids = ids(keys, "promises", self.promises.iter().map(|p| &p.id), problems);
        let packs = self.charges(keys, problems);
        let promises = (1..).zip(&self.promises).map(|(n, p)| p.check(keys, n, now, zone.as_ref()));
        let promises: Vec<_> = promises.filter_map(|promise| problems.keep(promise)).collect();
        let last = promises.iter().map(|promise| promise.due).fold(now, Timestamp::max);

        let written = &self.station;
        let site = problems.keep(written.site(keys, &curve?, (now, last), zone));
        let ready = written.ready.iter().map(|(pct, &count)| {
            Ok((level(keys, "station.ready", pct.parse().unwrap_or(f64::NAN))?, count))
        });
        let ready = problems.keep(ready.collect::<Checked<_>>());
        let margin = problems.keep(amount(keys, "station.margin_minutes", written.margin_minutes));
        let peak = problems.keep(amount(keys, "station.peak_so_far_kw", written.peak_so_far_kw));
        let (site, tariff, ready) = (site?, tariff?, ready?);
        let (margin, peak_so_far) = (Hours(margin? / 60.0), Kw(peak?));
        let station = Station { site, tariff, now, packs, promises, ready, margin, peak_so_far };
        let currency = self.currency.replace(char::is_control, " ");
        Some(ChargeFile { station, pack_ids, promise_ids, currency, warnings: Vec::new() })
    }

    fn within_limits(&self, keys: Keys) -> Checked<()> {
        if let Some(version) = self.version.filter(|&version| version > VERSION) {
            let message = format!("version {version} is newer than {VERSION}, which this reads");
            return Err(keys.problem("version", message, "Install a newer swapgrid"));
        }
        let counts = [("packs", self.packs.len()), ("promises", self.promises.len())];
        counts.iter().find(|(_, count)| *count > MOST_PACKS).map_or(Ok(()), |&(key, count)| {
            let message = format!("there are {count}, above the limit of {MOST_PACKS}");
            Err(keys.problem(key, message, "Plan one station at a time"))
        })
    }

    fn charges(&self, keys: Keys, problems: &mut Problems) -> Vec<Soc> {
        let charge = |(number, pack): (usize, &WrittenPack)| {
            let (key, pct) = (format!("packs[{number}].soc_pct"), pack.soc_pct);
            let sane = pct.clamp(0.0, 100.0);
            if !ODD_PCT.contains(&pct) {
                let message = format!("{pct} is not a charge");
                problems.error(*keys.problem(key, message, "Give a percentage from 0 to 100"));
            } else if sane != pct {
                let message = format!("a charge of {pct} % is taken as {sane} %");
                problems.warn(*keys.problem(key, message, "Check the pack's gauge"));
            }
            Soc::from_pct(sane)
        };
        (1..).zip(&self.packs).map(charge).collect()
    }
}

impl WrittenStation {
    fn site(
        &self,
        keys: Keys,
        curve: &Curve,
        (mut time, last): (Timestamp, Timestamp),
        zone: Option<TimeZone>,
    ) -> Checked<Site> {
        let wrong = |key: &'static str| move |error| keys.problem(key, error, "Mend the value");
        let limit = self.site_kw.map_or(Kw::UNLIMITED, Kw);
        let site = Site::new(curve, self.charger_kw.map_or(Kw::UNLIMITED, Kw));
        let site = site.map_err(wrong("station.charger_kw"))?.with_chargers(self.chargers);
        let site = site.with_limit(limit).map_err(wrong("station.site_kw"))?;
        let site = site.with_efficiency(self.efficiency.unwrap_or(1.0));
        let mut site = site.map_err(wrong("station.efficiency"))?;
        let Some(steps) = &self.site_kw_daily else { return Ok(site) };

        let key = "station.site_kw_daily";
        steps.iter().try_for_each(|&(_, kw)| amount(keys, key, kw).map(drop))?;
        let (zone, usual) = (zone.ok_or_else(|| keys.no_zone())?, keys.day(key, steps, Kw)?);
        let daily = Daily { zone, usual, seasons: Vec::new() };
        // Packs to keep ready may charge on after the last promise.
        while time < Hours(7.0 * 24.0).after(last) {
            let (kw, until) = daily.at(time);
            site = site.with_limit_from(time, kw.min(limit)).map_err(wrong(key))?;
            time = until;
        }
        Ok(site)
    }
}

impl WrittenPromise {
    fn check(
        &self,
        keys: Keys,
        number: usize,
        now: Timestamp,
        zone: Option<&TimeZone>,
    ) -> Checked<Promise> {
        let key = format!("promises[{number}].due");
        let due = instant(keys, &key, &self.due, zone)?;
        if now.duration_until(due).abs() > FURTHEST {
            return Err(keys.problem(
                key,
                "it is more than a year from the start",
                "Check its date",
            ));
        }
        let level = level(keys, &format!("promises[{number}].level_pct"), self.level_pct)?;
        Ok(Promise::new(level, due))
    }
}

fn level(keys: Keys, key: &str, pct: f64) -> Checked<Soc> {
    // A level of 1 % or less is a fraction written by mistake.
    Soc::checked_from_pct(pct).filter(|_| pct > 1.0).ok_or_else(|| {
        keys.problem(key, format!("{pct} is not a level"), "Give a percentage, such as 80")
    })
}

fn amount(keys: Keys, key: &str, value: f64) -> Checked<f64> {
    let wrong = || keys.problem(key, format!("{value} is out of range"), "Give 0 to 1000000");
    (0.0..=1e6).contains(&value).then_some(value).ok_or_else(wrong)
}

/// A value with or without its quotes.
fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.trim().to_owned(),
        Value::Datetime(time) => time.to_string(),
        other => other.to_string(),
    }
}

fn instant(keys: Keys, key: &str, value: &Value, zone: Option<&TimeZone>) -> Checked<Timestamp> {
    let text = text(value);
    let local = || zone?.to_ambiguous_timestamp(text.parse().ok()?).unambiguous().ok();
    text.parse().ok().or_else(local).ok_or_else(|| {
        let message = format!("{} is not one moment in time", quoted(&text));
        keys.problem(key, message, "Write it with its offset, as in \"2026-01-05T08:00:00+01:00\"")
    })
}

fn ids<'v>(
    keys: Keys,
    table: &str,
    values: impl Iterator<Item = &'v Value>,
    problems: &mut Problems,
) -> Vec<String> {
    let mut seen = HashSet::new();
    let id = |(number, value): (usize, &Value)| {
        let (key, id) = (format!("{table}[{number}].id"), text(value));
        if id.is_empty() || !(value.is_str() || value.is_integer()) {
            problems.error(*keys.problem(key, "this is not an id", "Write a name in quotes"));
        } else if !seen.insert(id.clone()) {
            let message = format!("{} is used twice", quoted(&id));
            problems.error(*keys.problem(key, message, "Give each an id of its own"));
        }
        id
    };
    (1..).zip(values).map(id).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::prices::tests::{damaged, seeded};

    const FILE: &str = r#"start = "2026-01-05T00:00:00+01:00"
[battery]
capacity_kwh = 100
[station]
charger_kw = 60
site_kw = 200
site_kw_daily = [["00:00", 500], ["02:00", 90]]
ready = { 80 = 1 }
[tariff]
timezone = "Europe/Berlin"
daily = [["00:00", 0.3], ["01:00", 0.1]]
[[packs]]
id = "a"
soc_pct = 20
[[packs]]
id = 2
soc_pct = 35
[[promises]]
id = "r"
level_pct = 100
due = 2026-01-05T04:00:00
"#;

    fn load(bytes: &[u8]) -> Result<ChargeFile, Problems> {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join("plan.toml"), bytes).unwrap();
        ChargeFile::load(&dir.path().join("plan.toml"))
    }

    #[test]
    fn local_times_and_daily_limits_follow_the_tariffs_zone() {
        let ChargeFile { station, pack_ids, .. } = load(FILE.as_bytes()).unwrap();
        let due = station.promises[0].due;
        assert_eq!(due.to_string(), "2026-01-05T03:00:00Z");
        assert_eq!([station.now, due].map(|time| station.site.limit_at(time)), [Kw(200.), Kw(90.)]);
        assert_eq!((pack_ids, station.ready), (vec!["a".into(), "2".into()], vec![(Soc(0.8), 1)]));
    }

    #[test]
    fn a_pack_at_101_percent_is_full_and_the_oddity_is_reported() {
        let file = load(FILE.replace("35", "101").as_bytes()).unwrap();
        assert_eq!(file.station.packs[1], Soc::FULL);
        assert_eq!(file.warnings[0].message, "a charge of 101 % is taken as 100 %");
    }

    #[test]
    fn each_mistake_is_reported_with_its_line_and_key() {
        for (right, wrong, line, key) in [
            ("charger_kw", "charge_kw", 5, "station.charge_kw"),
            ("= 60", "= -60", 5, "station.charger_kw"),
            ("= 60", "= \"60\"", 5, "station.charger_kw"),
            ("capacity_kwh = 100", "", 2, "battery.capacity_kwh"),
            ("90]]", "nan]]", 7, "station.site_kw_daily"),
            ("Berlin", "Berlim", 10, "tariff.timezone"),
            ("\"01:00\"", "\"25:00\"", 11, "tariff.daily"),
            ("id = 2", "id = \"a\"", 16, "packs[2].id"),
            ("= 35", "= 350", 17, "packs[2].soc_pct"),
            ("soc_pct = 35", "", 15, "packs[2].soc_pct"),
            ("level_pct = 100", "level_pct = 0.8", 20, "promises[1].level_pct"),
            ("due = 2026", "due = 2062", 21, "promises[1].due"),
            ("start = \"2026-01-05T00:00:00+01:00\"\n", "", 1, "start"),
        ] {
            let error = &load(FILE.replace(right, wrong).as_bytes()).unwrap_err().errors[0];
            assert_eq!((error.line, error.field.as_deref()), (Some(line), Some(key)), "{error}");
        }
    }

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn a_damaged_file_is_planned_soundly_or_refused_with_a_reason(bytes in damaged(&[FILE])) {
            match load(&bytes) {
                Ok(file) => {
                    let answer = file.station.plan(&|| std::time::Duration::MAX);
                    prop_assert!(answer.priced.schedule.keeps(&answer.jobs));
                    prop_assert!(answer.priced.bill.total().0.is_finite());
                }
                Err(problems) => prop_assert!(problems.errors[0].line.is_some(), "{problems}"),
            }
        }
    }
}
