//! `scenario.toml`: the battery, the costs, and what the other files leave unsaid.

mod keys;

use std::path::Path;

use encoding_rs::Encoding;
use jiff::tz::TimeZone;
use keys::{Keys, Known};
use swapgrid_model::{Costs, Km, Money, Rules, Soc};

use crate::conventions::Conventions;
use crate::input::Input;
use crate::units::{Dimension, Unit};
use crate::{BatteryFile, Problems, limits};

/// The newest format of `scenario.toml` that this build reads.
const VERSION: i64 = 1;
const HIGHEST_COST: f64 = 1e9;

const KNOWN: &[Known] = &[
    ("version", "1"),
    ("name", "\"Five towns\""),
    ("currency", "\"EUR\""),
    ("battery.capacity_kwh", "75"),
    ("battery.consumption_pct_per_km", "0.25"),
    ("battery.reserve_pct", "20"),
    ("battery.levels_pct", "[60, 80, 100]"),
    ("battery.curve_hours", "[[0, 0.2], [100, 2.0]]"),
    ("battery.curve_kw", "[[0, 150], [100, 50]]"),
    ("battery.curve_file", "\"ev-data.json\""),
    ("battery.vehicle", "\"Aiways U5 2021\""),
    ("costs.detour_per_km", "1.0"),
    ("costs.charging_per_hour", "1.0"),
    ("costs.energy_per_kwh", "1.0"),
    ("costs.residual_per_kwh", "0.4"),
    ("costs.per_swap", "0"),
    ("files.length_unit", "\"km\""),
    ("files.time_unit", "\"min\""),
    ("files.soc_unit", "\"percent\""),
    ("files.decimal_mark", "\"comma\""),
    ("files.date_order", "\"day_first\""),
    ("files.timezone", "\"Europe/Dublin\""),
    ("files.encoding", "\"gbk\""),
    ("files.sheet", "\"Sheet1\""),
    ("files.snap_km", "5"),
    ("files.default_stock", "20"),
];

/// As much as could be read, so that the other files can still be checked.
#[derive(Default)]
pub(crate) struct Settings {
    pub name: Option<String>,
    pub currency: Option<String>,
    /// The rules but for their costs.
    pub battery: Option<Rules>,
    pub costs: Option<Costs>,
    pub conventions: Conventions,
}

impl Settings {
    pub fn read(input: Input, assignments: &[String], problems: &mut Problems) -> Option<Self> {
        let keys = input.decode(None, problems).and_then(|text| Keys::parse(text, KNOWN));
        let mut keys = problems.keep(keys)?;
        for assignment in assignments {
            if let Some(key) = problems.keep(keys.set(assignment)) {
                drop_other_curves(&mut keys, key);
            }
        }
        let version = keys.read("version", "a version", |n: i64| (n > 0).then_some(n), problems);
        if let Some(newer) = version.filter(|&version| version > VERSION) {
            let message =
                format!("the file is of version {newer}, and this swapgrid reads {VERSION}");
            problems.error(*keys.problem("version", message, "Install a newer swapgrid"));
            return None;
        }
        let misspelt = keys.check_spelling(problems);
        let text = |text: String| Some(text.replace(char::is_control, " "));
        Some(Self {
            name: keys.read("name", "text", text, problems),
            currency: keys.read("currency", "text", text, problems),
            battery: battery(&keys, &misspelt, problems),
            costs: costs(&keys, &misspelt, problems),
            conventions: conventions(&keys, problems),
        })
    }

    pub fn rules(&self) -> Option<Rules> {
        Some(Rules { costs: self.costs?, ..self.battery.clone()? })
    }
}

/// A curve from the command line replaces the file's, whichever form that has.
fn drop_other_curves(keys: &mut Keys, set: &str) {
    let forms: [&[&str]; 3] = [
        &["battery.curve_hours"],
        &["battery.curve_kw"],
        &["battery.curve_file", "battery.vehicle"],
    ];
    if forms.iter().any(|form| form.contains(&set)) {
        let others = forms.into_iter().filter(|form| !form.contains(&set));
        others.flatten().for_each(|key| keys.remove(key));
    }
}

fn battery(keys: &Keys, misspelt: &[&str], problems: &mut Problems) -> Option<Rules> {
    let errors_before = problems.errors.len();
    let mut required =
        vec!["battery.consumption_pct_per_km", "battery.reserve_pct", "battery.levels_pct"];
    required.extend((!keys.has("battery.curve_file")).then_some("battery.capacity_kwh"));
    required.retain(|key| !keys.has(key));
    for key in required.iter().filter(|key| !misspelt.contains(key)) {
        problems.error(*keys.missing(key));
    }
    let pairs = |pairs: Vec<Vec<f64>>| {
        let pair = |pair: Vec<f64>| <[f64; 2]>::try_from(pair).ok().map(<(f64, f64)>::from);
        pairs.into_iter().map(pair).collect()
    };
    let file = BatteryFile {
        capacity_kwh: keys.read("battery.capacity_kwh", "a number", Some, problems),
        consumption_pct_per_km: keys.read(
            "battery.consumption_pct_per_km",
            "a number",
            Some,
            problems,
        ),
        reserve_pct: keys.read("battery.reserve_pct", "a number", Some, problems),
        levels_pct: keys.read("battery.levels_pct", "a list of numbers", Some, problems),
        curve_hours: keys.read("battery.curve_hours", "a list of pairs", pairs, problems),
        curve_kw: keys.read("battery.curve_kw", "a list of pairs", pairs, problems),
        curve_file: keys.read("battery.curve_file", "a path", Some, problems),
        vehicle: keys.read("battery.vehicle", "text", Some, problems),
    };
    if problems.errors.len() > errors_before || !required.is_empty() {
        return None;
    }
    let battery = problems.keep(file.rules(Path::new(&keys.file)).map_err(|problem| {
        match problem.field.as_deref().filter(|_| problem.file == keys.file) {
            Some(key) => keys.problem(key, &problem.message, &problem.remedy),
            None => problem,
        }
    }))?;
    if battery.pack.levels.iter().all(|&level| level <= Soc::from_pct(1.0)) {
        let message = "no level is above 1 %, so they look like fractions";
        let remedy = "Write percentages, such as [60, 80, 100]";
        problems.error(*keys.problem("battery.levels_pct", message, remedy));
    }
    Some(battery)
}

fn costs(keys: &Keys, misspelt: &[&str], problems: &mut Problems) -> Option<Costs> {
    let what = format!("a number from 0 to {HIGHEST_COST}");
    let amount = |value: f64| (0.0..=HIGHEST_COST).contains(&value).then_some(Money(value));
    let per_swap = keys.read("costs.per_swap", &what, amount, problems).unwrap_or_default();
    let [detour, charging, energy, residual] =
        ["detour_per_km", "charging_per_hour", "energy_per_kwh", "residual_per_kwh"].map(|name| {
            let key = format!("costs.{name}");
            if !keys.has(&key) && !misspelt.contains(&key.as_str()) {
                problems.error(*keys.missing(&key));
            }
            keys.read(&key, &what, amount, problems)
        });
    Some(Costs {
        detour_per_km: detour?,
        charging_per_hour: charging?,
        energy_per_kwh: energy?,
        residual_per_kwh: residual?,
        per_swap,
    })
}

fn conventions(keys: &Keys, problems: &mut Problems) -> Conventions {
    let mut unit = |key, dimension: Dimension| {
        let named = |name: String| Unit::named(&name).filter(|unit| unit.dimension == dimension);
        keys.read(key, dimension.choices(), named, problems)
    };
    let zone = |name: String| TimeZone::get(&name).ok();
    let encoding = |name: String| {
        let name = name.to_lowercase().replace("cp936", "gbk").replace("cp932", "shift_jis");
        Encoding::for_label_no_replacement(name.as_bytes())
    };
    let distance = |km: f64| (km >= 0.0).then_some(Km(km));
    let count = |packs: u32| (packs <= limits::COUNT).then_some(packs);
    Conventions {
        length_unit: unit("files.length_unit", Dimension::Length),
        time_unit: unit("files.time_unit", Dimension::Time),
        soc_unit: unit("files.soc_unit", Dimension::Share),
        decimal_mark: keys.read("files.decimal_mark", "point or comma", Some, problems),
        date_order: keys.read("files.date_order", "day_first or month_first", Some, problems),
        timezone: keys.read("files.timezone", "a time zone", zone, problems),
        encoding: keys.read("files.encoding", "an encoding", encoding, problems),
        sheet: keys.read("files.sheet", "text", Some, problems),
        snap: keys.read("files.snap_km", "a distance", distance, problems),
        default_stock: keys.read("files.default_stock", "a count", count, problems),
    }
}
