//! The `[battery]` table, which scenarios, charging problems and station agents share.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use swapgrid_model::{
    Costs, Curve, CurveError, CurveForm, Kwh, PackType, Rules, Soc, VehicleModel,
};

use crate::{Problem, vehicles};

/// A `[battery]` table as written. [`Self::curve`] needs only the capacity; [`Self::rules`] also
/// needs the consumption, the reserve and the levels.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BatteryFile {
    pub capacity_kwh: Option<f64>,
    pub consumption_pct_per_km: Option<f64>,
    pub reserve_pct: Option<f64>,
    pub levels_pct: Option<Vec<f64>>,
    /// SOC in percent against hours per unit of SOC.
    pub curve_hours: Option<Vec<(f64, f64)>>,
    /// SOC in percent against kW.
    pub curve_kw: Option<Vec<(f64, f64)>>,
    /// An open-ev-data file, relative to the file that names it.
    pub curve_file: Option<PathBuf>,
    /// The id or name of a vehicle in `curve_file`.
    pub vehicle: Option<String>,
}

impl BatteryFile {
    /// The charging curve; the paper's if none is given. `file` is where the table was read.
    pub fn curve(&self, file: &Path) -> Result<Curve, Box<Problem>> {
        let problem = |key, message: &str, remedy| problem(file, key, message, remedy);
        let published;
        let (key, form, points, capacity) =
            match (&self.curve_hours, &self.curve_kw, &self.curve_file) {
                (_, _, None) if self.vehicle.is_some() => {
                    return Err(missing(file, "curve_file", "\"ev-data.json\""));
                }
                (None, None, None) => ("curve_hours", CurveForm::Hours, &Curve::PAPER[..], None),
                (Some(points), None, None) => ("curve_hours", CurveForm::Hours, &points[..], None),
                (None, Some(points), None) => ("curve_kw", CurveForm::Kw, &points[..], None),
                (None, None, Some(list)) => {
                    let name = self.vehicle.as_deref();
                    let name =
                        name.ok_or_else(|| missing(file, "vehicle", "\"Aiways U5 2021\""))?;
                    let list = file.parent().unwrap_or(file).join(list);
                    published =
                        vehicles::find(&list, name, |m, r| self::problem(file, "vehicle", m, r))?;
                    ("vehicle", CurveForm::Kw, &published.points[..], published.capacity_kwh)
                }
                (_, kw, _) => {
                    let key = if kw.is_some() { "curve_kw" } else { "curve_hours" };
                    let remedy = "Keep one of curve_hours, curve_kw and curve_file";
                    return Err(problem(key, "there is more than one curve", remedy));
                }
            };
        let capacity = self.capacity_kwh.or(capacity);
        let capacity = capacity.ok_or_else(|| missing(file, "capacity_kwh", "75"))?;
        Curve::new(form, points, Kwh(capacity)).map_err(|error| {
            let message = error.to_string();
            match error {
                CurveError::Capacity(_) => {
                    problem("capacity_kwh", &message, "Give a full pack's energy in kWh")
                }
                _ if key == "vehicle" => {
                    let pairs: Vec<_> =
                        points.iter().take(40).map(|&(pct, kw)| [pct, kw]).collect();
                    let remedy = format!("Write curve_kw = {pairs:?} instead, and mend that point");
                    self::problem(file, key, &message, &remedy)
                }
                _ => problem(key, &message, "List pairs of SOC in percent and a value above 0"),
            }
        })
    }

    /// The pack, the vehicle and the reserve, under no costs. `file` is where the table was read.
    pub fn rules(&self, file: &Path) -> Result<Rules, Box<Problem>> {
        let curve = self.curve(file)?;
        let per_km = self.consumption_pct_per_km;
        let per_km = per_km.ok_or_else(|| missing(file, "consumption_pct_per_km", "0.25"))?;
        let reserve = self.reserve_pct.ok_or_else(|| missing(file, "reserve_pct", "20"))?;
        let levels = self.levels_pct.as_ref();
        let levels = levels.ok_or_else(|| missing(file, "levels_pct", "[60, 80, 100]"))?;
        let levels = levels.iter().copied().map(Soc::from_pct).collect();
        let refuse =
            |key, error: &dyn Display, remedy| problem(file, key, &error.to_string(), remedy);
        let vehicle =
            VehicleModel::using(Soc::from_pct(per_km), curve.capacity()).map_err(|error| {
                refuse(
                    "consumption_pct_per_km",
                    &error,
                    "Give 100 divided by a full pack's range in km",
                )
            })?;
        let pack = PackType::new(curve, levels).map_err(|error| {
            refuse("levels_pct", &error, "List different percentages, such as [60, 80, 100]")
        })?;
        Rules::new(pack, vehicle, Soc::from_pct(reserve), Costs::default())
            .map_err(|error| refuse("reserve_pct", &error, "Give a percentage, such as 20"))
    }
}

fn problem(file: &Path, key: &str, message: &str, remedy: &str) -> Box<Problem> {
    Problem::new(file.display(), message, remedy).in_field(format!("battery.{key}")).into()
}

fn missing(file: &Path, key: &str, example: &str) -> Box<Problem> {
    let remedy = format!("Add a line such as {key} = {example} under [battery]");
    problem(file, key, "this key is missing", &remedy)
}
