//! The `[tariff]` table, and the price files that it names.

mod area;
mod layout;
mod nord_pool;
mod rows;
mod series;
#[cfg(test)]
pub(crate) mod tests;
mod toml_file;

use std::path::{Path, PathBuf};

use jiff::civil::{Time, Weekday};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use swapgrid_charging::{Daily, Day, Price, Season, Tariff, TariffError};
use swapgrid_model::Money;
pub(crate) use toml_file::TomlFile;

use crate::conventions::Conventions;
use crate::folder::Folder;
use crate::formats::Content;
use crate::input::Input;
use crate::problem::{Checked, quoted};
use crate::suggest::folded;
use crate::{Problem, Problems, Source};

/// Twenty years of quarter-hours.
const MOST_BYTES: u64 = 64 << 20;
/// Stands for the file of a table that was read elsewhere.
const UNNAMED: &str = "the configuration";

/// A `[tariff]` table as written. It needs `daily`, `file` or both.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TariffFile {
    /// An IANA name, for `daily` and for times in `file` that state no zone.
    pub timezone: Option<String>,
    /// Local times such as `"08:00"`, each with the price per kWh from then on. Beside `file`,
    /// these stand in for its missing prices.
    pub daily: Option<Vec<(String, f64)>>,
    /// Days with other prices than `daily`. The first that fits holds.
    #[serde(default)]
    pub seasons: Vec<SeasonFile>,
    /// A download from ENTSO-E, SMARD or Nord Pool, or a table of time and price.
    pub file: Option<PathBuf>,
    /// The bidding zone to take, if `file` has several.
    pub zone: Option<String>,
    /// Charged for each kW of the highest quarter-hour.
    pub peak_per_kw: Option<f64>,
}

/// A `[[tariff.seasons]]` table as written. A list left out means any.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SeasonFile {
    #[serde(default)]
    pub months: Vec<i64>,
    #[serde(default)]
    pub weekdays: Vec<String>,
    pub daily: Vec<(String, f64)>,
}

impl TariffFile {
    /// Where the prices are read from. `base_dir` is the folder of the file that holds the table.
    pub fn price_file(&self, base_dir: &Path) -> Option<PathBuf> {
        self.file.as_ref().map(|file| base_dir.join(file))
    }

    /// Checks the table and reads its price file. Call it again when that file changes.
    pub fn load(&self, base_dir: &Path) -> Result<Tariff, Problems> {
        let mut problems = Problems::default();
        let tariff = self.read(UNNAMED, base_dir, &mut problems);
        toml_file::for_reading_alone(&mut problems);
        problems.finish(tariff).map(|(tariff, _)| tariff)
    }

    pub(crate) fn read(
        &self,
        file: &str,
        base_dir: &Path,
        problems: &mut Problems,
    ) -> Option<Tariff> {
        let keys = Keys(file);
        let zone = problems.keep(self.time_zone(keys))?;
        let daily = problems.keep(self.by_the_clock(keys, zone.as_ref()))?;
        let tariff = match (self.price_file(base_dir), daily) {
            (Some(path), daily) => {
                let prices = read_prices(&path, zone.as_ref(), self.zone.as_deref(), problems);
                let prices = problems.keep(prices)?;
                Tariff::market(prices, zone.unwrap_or(TimeZone::UTC), daily)
            }
            (None, Some(daily)) => Tariff::daily(daily),
            (None, None) => Err(TariffError::Empty),
        };
        let tariff =
            tariff.and_then(|t| t.with_peak_charge(Money(self.peak_per_kw.unwrap_or(0.0))));
        problems.keep(tariff.map_err(|error| match error {
            TariffError::PeakCharge(_) => {
                keys.problem("tariff.peak_per_kw", error, "Give it per kW")
            }
            TariffError::Empty => {
                let remedy = "Add daily = [[\"00:00\", 0.3]], or file = \"prices.csv\"";
                keys.problem("tariff", "it has no prices", remedy)
            }
            _ => keys.problem("tariff.daily", error, "Give each price per kWh"),
        }))
    }

    fn time_zone(&self, keys: Keys) -> Checked<Option<TimeZone>> {
        let zone = |name: &str| {
            TimeZone::get(name.trim()).ok().filter(|zone| !zone.is_unknown()).ok_or_else(|| {
                let message = format!("{} is not a time zone", quoted(name));
                keys.problem("tariff.timezone", message, "Write a name such as \"Europe/Berlin\"")
            })
        };
        self.timezone.as_deref().map(zone).transpose()
    }

    fn by_the_clock(&self, keys: Keys, zone: Option<&TimeZone>) -> Checked<Option<Daily<Money>>> {
        let Some(usual) = &self.daily else {
            let remedy = "Add daily, with the prices of the days that no season covers";
            let alone = || keys.problem("tariff.seasons", "there are no usual prices", remedy);
            return if self.seasons.is_empty() { Ok(None) } else { Err(alone()) };
        };
        let is_flat = usual.len() < 2 && self.seasons.is_empty();
        let zone =
            zone.cloned().or(is_flat.then_some(TimeZone::UTC)).ok_or_else(|| keys.no_zone())?;
        let usual = keys.day("tariff.daily", usual, Money)?;
        let seasons = (1..).zip(&self.seasons).map(|(number, season)| season.read(keys, number));
        Ok(Some(Daily { zone, usual, seasons: seasons.collect::<Checked<_>>()? }))
    }
}

impl SeasonFile {
    fn read(&self, keys: Keys, number: usize) -> Checked<Season<Money>> {
        let key = |name: &str| format!("tariff.seasons[{number}].{name}");
        let month = |&month: &i64| match month {
            1..=12 => Ok(month as i8),
            _ => Err(keys.problem(key("months"), format!("{month} is not a month"), "Use 1 to 12")),
        };
        let weekday = |name: &String| {
            let word = folded(name);
            let is_named =
                |day: &Weekday| word.len() >= 3 && folded(&format!("{day:?}")).starts_with(&word);
            Weekday::Monday.cycle_forward().take(7).find(is_named).ok_or_else(|| {
                let message = format!("{} is not a weekday", quoted(name));
                keys.problem(key("weekdays"), message, "List days such as [\"sat\", \"sun\"]")
            })
        };
        Ok(Season {
            months: self.months.iter().map(month).collect::<Checked<_>>()?,
            weekdays: self.weekdays.iter().map(weekday).collect::<Checked<_>>()?,
            day: keys.day(&key("daily"), &self.daily, Money)?,
        })
    }
}

/// Makes problems with the keys of the file of this name.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a>(pub &'a str);

impl Keys<'_> {
    pub fn problem(
        self,
        key: impl Into<String>,
        message: impl ToString,
        remedy: &str,
    ) -> Box<Problem> {
        Problem::new(self.0, message.to_string(), remedy).in_field(key).into()
    }

    pub fn no_zone(self) -> Box<Problem> {
        let remedy = "Add a line such as timezone = \"Europe/Berlin\" under [tariff]";
        self.problem("tariff.timezone", "local times need a time zone", remedy)
    }

    /// Pairs of a local time and a value.
    pub fn day<T: Copy>(
        self,
        key: &str,
        steps: &[(String, f64)],
        unit: fn(f64) -> T,
    ) -> Checked<Day<T>> {
        let remedy = "List when each value starts, as in [[\"00:00\", 0.2], [\"08:00\", 0.6]]";
        let step = |(text, value): &(String, f64)| {
            let time =
                ["%H:%M", "%H:%M:%S"].iter().find_map(|f| Time::strptime(f, text.trim()).ok());
            let wrong =
                || self.problem(key, format!("{} is not a time of day", quoted(text)), remedy);
            Ok((time.ok_or_else(wrong)?, unit(*value)))
        };
        let steps = steps.iter().map(step).collect::<Checked<_>>()?;
        Day::new(steps).map_err(|error| self.problem(key, error, remedy))
    }
}

impl Source {
    /// The tariff in the scenario's `tariff.toml`, if it has that file.
    pub fn load_tariff(&self) -> Result<Option<Tariff>, Problems> {
        Ok(self.read_tariff()?.map(|(_, tariff)| tariff))
    }

    /// The same as its checked table, in which the price file's path includes the folder.
    pub fn tariff_file(&self) -> Result<Option<TariffFile>, Problems> {
        Ok(self.read_tariff()?.map(|(table, _)| table))
    }

    fn read_tariff(&self) -> Result<Option<(TariffFile, Tariff)>, Problems> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Whole {
            tariff: TariffFile,
        }
        let Some(input) = Folder::open(self.dir.as_deref())?.optional("tariff", None)? else {
            return Ok(None);
        };
        let mut problems = Problems::default();
        let (toml, Whole { tariff: table }) = TomlFile::read(input, &mut problems)?;
        let dir = self.dir.clone().unwrap_or_default();
        let tariff = table.read(&toml.file, &dir, &mut problems);
        toml.locate(&mut problems);
        let table = TariffFile { file: table.price_file(&dir), ..table };
        problems.finish(tariff).map(|(tariff, _)| Some((table, tariff)))
    }
}

fn read_prices(
    path: &Path,
    zone: Option<&TimeZone>,
    area: Option<&str>,
    problems: &mut Problems,
) -> Checked<Vec<Price>> {
    let input = Input::read(path, MOST_BYTES)?;
    let file = input.file.clone();
    let content = match input.bytes.trim_ascii_start().starts_with(b"[") {
        true => Content::Json(input.decode(None, problems)?),
        false => Content::of(input, &Conventions::default(), problems)?,
    };
    let entries = match content {
        Content::Json(text) => nord_pool::read(&text, area)?,
        table => rows::read(&table.into_table("prices")?, zone, area, problems)?,
    };
    series::prices(&file, entries)
}
