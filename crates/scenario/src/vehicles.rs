//! Charging curves from an open-ev-data file.

use std::path::Path;

use serde::Deserialize;

use crate::input::Input;
use crate::problem::{Checked, listed, quoted};
use crate::suggest::{did_you_mean, folded};
use crate::{Problem, Problems, json, limits};

pub(crate) struct Published {
    /// SOC in percent against kW.
    pub points: Vec<(f64, f64)>,
    pub capacity_kwh: Option<f64>,
}

#[derive(Deserialize)]
struct List {
    data: Vec<Vehicle>,
}

#[derive(Deserialize)]
struct Vehicle {
    id: Option<String>,
    brand: Option<String>,
    model: Option<String>,
    variant: Option<String>,
    release_year: Option<f64>,
    usable_battery_size: Option<f64>,
    dc_charger: Option<Charger>,
}

#[derive(Deserialize)]
struct Charger {
    charging_curve: Option<Vec<Point>>,
}

#[derive(Deserialize)]
struct Point {
    percentage: f64,
    power: f64,
}

impl Vehicle {
    fn name(&self) -> String {
        let year = self.release_year.map(|year| year.to_string());
        let parts = [&self.brand, &self.model, &self.variant, &year];
        parts
            .into_iter()
            .flatten()
            .flat_map(|part| part.split_whitespace())
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// The curve of the one vehicle whose id is `wanted`, or whose name is that or has all its words.
/// `refuse` makes a problem at the place where `wanted` was written.
pub(crate) fn find(
    path: &Path,
    wanted: &str,
    refuse: impl Fn(&str, &str) -> Box<Problem>,
) -> Checked<Published> {
    let text = Input::read(path, limits::FILE_BYTES)?.decode(None, &mut Problems::default())?;
    let List { data } = json::parse(&text, "open-ev-data's ev-data.json")?;
    let named: Vec<_> = data.iter().map(|vehicle| (vehicle.name(), vehicle)).collect();
    let words = |name: &str| name.split_whitespace().map(folded).collect::<Vec<_>>();
    let wanted_words = words(wanted);
    let is_exact = |name: &str, vehicle: &Vehicle| {
        vehicle.id.as_deref() == Some(wanted) || words(name) == wanted_words
    };
    let mut found: Vec<_> =
        named.iter().filter(|(name, vehicle)| is_exact(name, vehicle)).collect();
    if found.is_empty() {
        let has_all = |name: Vec<String>| wanted_words.iter().all(|word| name.contains(word));
        found = named.iter().filter(|(name, _)| has_all(words(name))).collect();
    }
    match found.as_slice() {
        [] => {
            let wanted_letters: String = folded(wanted).chars().take(100).collect();
            let likeness = |name: &str| strsim::jaro_winkler(&wanted_letters, &folded(name));
            let names = named.iter().map(|(name, _)| name).filter(|name| likeness(name) > 0.8);
            let guess = names.max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            let remedy =
                guess.map_or("Give its brand and model, or its id".into(), |g| did_you_mean(g));
            Err(refuse(&format!("{} has no vehicle {}", text.file, quoted(wanted)), &remedy))
        }
        [(name, vehicle)] => {
            let curve = vehicle.dc_charger.as_ref().and_then(|dc| dc.charging_curve.as_ref());
            let message = format!("{} has no DC charging curve", quoted(name));
            let curve =
                curve.ok_or_else(|| refuse(&message, "Choose another, or give curve_kw"))?;
            let points = curve.iter().map(|point| (point.percentage, point.power)).collect();
            Ok(Published { points, capacity_kwh: vehicle.usable_battery_size })
        }
        [(first, _), rest @ ..] => {
            let share_a_name = rest.iter().all(|(name, _)| name == first);
            let choices = listed(found.iter().map(|(name, vehicle)| match &vehicle.id {
                Some(id) if share_a_name => id.as_str(),
                _ => name.as_str(),
            }));
            let message = format!("{} fits {} vehicles", quoted(wanted), found.len());
            Err(refuse(&message, &format!("Choose one of {choices}")))
        }
    }
}
