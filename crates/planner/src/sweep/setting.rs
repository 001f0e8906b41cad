//! What a sweep varies, and through which values.

use std::str::FromStr;

use swapgrid_model::Rules;
use swapgrid_scenario::tidy;

/// A setting that is one number, so that it has default values and a place in the regression.
pub(crate) struct Setting {
    pub key: &'static str,
    /// The paper's name for it, if it is one of the four unit costs.
    pub symbol: Option<&'static str>,
    pub label: &'static str,
    pub read: fn(&Rules) -> f64,
}

const fn setting(
    key: &'static str,
    symbol: Option<&'static str>,
    label: &'static str,
    read: fn(&Rules) -> f64,
) -> Setting {
    Setting { key, symbol, label, read }
}

#[rustfmt::skip]
pub(crate) static SETTINGS: [Setting; 8] = [
    setting("costs.detour_per_km", Some("C1"), "Cost of a km of detour", |r| r.costs.detour_per_km.0),
    setting("costs.charging_per_hour", Some("C2"), "Cost of an hour's charging", |r| r.costs.charging_per_hour.0),
    setting("costs.energy_per_kwh", Some("C3"), "Cost of a kWh charged", |r| r.costs.energy_per_kwh.0),
    setting("costs.residual_per_kwh", Some("C4"), "Worth of a kWh left", |r| r.costs.residual_per_kwh.0),
    setting("costs.per_swap", None, "Fixed cost of a swap", |r| r.costs.per_swap.0),
    setting("battery.capacity_kwh", None, "Pack capacity, kWh", |r| r.pack.capacity().0),
    setting("battery.consumption_pct_per_km", None, "Charge used, % per km", |r| r.per_km().pct()),
    setting("battery.reserve_pct", None, "Reserve, %", |r| r.reserve.pct()),
];

const COST_FACTORS: [f64; 7] = [0.25, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0];
const BATTERY_FACTORS: [f64; 5] = [0.6, 0.8, 1.0, 1.2, 1.4];
const MOST_VALUES: usize = 1000;

impl Setting {
    pub fn named(name: &str) -> Option<&'static Self> {
        let is_symbol = |symbol: &str| symbol.eq_ignore_ascii_case(name);
        SETTINGS.iter().find(|setting| setting.key == name || setting.symbol.is_some_and(is_symbol))
    }

    /// Multiples of the scenario's own value.
    fn usual_values(&self, rules: &Rules) -> Vec<f64> {
        let own = (self.read)(rules);
        let factors: &[f64] =
            if self.key.starts_with("costs.") { &COST_FACTORS } else { &BATTERY_FACTORS };
        if own == 0.0 {
            return [0.0].iter().chain(factors).copied().collect();
        }
        let is_possible = |value: &f64| !self.key.contains("_pct") || *value < 100.0;
        factors.iter().map(|factor| tidy(own * factor)).filter(is_possible).collect()
    }
}

/// One `--vary`: a key as `--set` takes it, and values if they were given.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Vary {
    pub key: String,
    values: Vec<String>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum VaryError {
    #[error(
        "give values after `=`, or name one of C1, C2, C3, C4, {}",
        SETTINGS.iter().map(|setting| setting.key).collect::<Vec<_>>().join(", ")
    )]
    NoValues,
    #[error("a value is empty; write them as in C1=0.5,1,2")]
    EmptyValue,
    #[error("write a range as FROM:TO:STEP, with FROM at most TO and STEP above 0, as in 0:2:0.25")]
    Range,
    #[error("a sweep takes at most {MOST_VALUES} values")]
    TooMany,
}

impl Vary {
    /// C1 to C4.
    pub fn of_the_paper() -> Vec<Self> {
        let costs = SETTINGS.iter().filter(|setting| setting.symbol.is_some());
        costs.map(|setting| Self { key: setting.key.to_owned(), values: Vec::new() }).collect()
    }

    /// As `--set` takes it.
    pub fn assignment(&self, value: &str) -> String {
        format!("{}={value}", self.key)
    }

    pub fn values(&self, rules: &Rules) -> Vec<String> {
        match Setting::named(&self.key) {
            Some(setting) if self.values.is_empty() => {
                setting.usual_values(rules).iter().map(f64::to_string).collect()
            }
            _ => self.values.clone(),
        }
    }
}

impl FromStr for Vary {
    type Err = VaryError;

    fn from_str(text: &str) -> Result<Self, VaryError> {
        let (name, values) = match text.split_once('=') {
            Some((name, range)) if range.contains(':') => (name, stepped(range)?),
            Some((name, list)) => (name, listed(list)?),
            None if Setting::named(text.trim()).is_some() => (text, Vec::new()),
            None => return Err(VaryError::NoValues),
        };
        if values.len() > MOST_VALUES {
            return Err(VaryError::TooMany);
        }
        let key = Setting::named(name.trim()).map_or(name.trim(), |setting| setting.key);
        Ok(Self { key: key.to_owned(), values })
    }
}

fn stepped(range: &str) -> Result<Vec<String>, VaryError> {
    let number = |part: &str| part.trim().parse().ok().filter(|value: &f64| value.is_finite());
    let numbers: Vec<_> = range.split(':').map(number).collect();
    match numbers[..] {
        [Some(from), Some(to), Some(step)] if from <= to && step > 0.0 => {
            let steps = (((to - from) / step + 1e-9) as usize).min(MOST_VALUES);
            Ok((0..=steps).map(|n| tidy(from + step * n as f64).to_string()).collect())
        }
        _ => Err(VaryError::Range),
    }
}

/// Splits at the commas outside brackets, since a value may itself be a list.
fn listed(list: &str) -> Result<Vec<String>, VaryError> {
    let mut depth = 0_i64;
    let ends_value = |c| {
        depth += i64::from(c == '[') - i64::from(c == ']');
        c == ',' && depth == 0
    };
    let values: Vec<_> = list.split(ends_value).map(|value| value.trim().to_owned()).collect();
    if values.iter().any(String::is_empty) { Err(VaryError::EmptyValue) } else { Ok(values) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> Result<String, VaryError> {
        text.parse().map(|Vary { key, values }| format!("{key}: {}", values.join(" ")))
    }

    #[test]
    fn values_come_as_a_list_a_range_or_a_list_of_lists() {
        assert_eq!(parsed("c1=0.5, 2").unwrap(), "costs.detour_per_km: 0.5 2");
        assert_eq!(parsed("C4=0:0.3:0.1").unwrap(), "costs.residual_per_kwh: 0 0.1 0.2 0.3");
        assert_eq!(
            parsed("battery.levels_pct=[100],[60,100]").unwrap(),
            "battery.levels_pct: [100] [60,100]"
        );
    }

    #[test]
    fn faulty_values_are_refused_with_their_cause() {
        assert_eq!(parsed("C9"), Err(VaryError::NoValues));
        assert_eq!(parsed("C1=1,,2"), Err(VaryError::EmptyValue));
        assert_eq!(parsed("C1=0:1e300:1e-300"), Err(VaryError::TooMany));
        for range in ["0:2", "2:0:1", "0:2:0", "0:inf:1", "0:2:NaN", "0:2:1:1"] {
            assert_eq!(parsed(&format!("C1={range}")), Err(VaryError::Range), "{range}");
        }
    }
}
