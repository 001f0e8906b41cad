//! Solves a scenario once for each value of each setting, and fits the cost to the settings.

use anyhow::Context;
use serde::Serialize;
use serde_json::Value;
use swapgrid_render::summary::{Means, Summary};
use swapgrid_render::text::{brief, decimal, printable};
use swapgrid_scenario::{Problems, Source};
use swapgrid_solver::{Method, Plan, Scenario, System};

use super::regression::fit;
use super::setting::{Setting, Vary};
use crate::swaps::{Gap, Swaps};

#[derive(Debug, Serialize)]
pub(crate) struct Study {
    pub scenario: String,
    pub currency: String,
    pub sweeps: Vec<Series>,
    /// `None` if a setting is not one number, or its values do not determine a slope.
    pub regression: Option<Regression>,
}

/// One setting varied while the others keep the scenario's values.
#[derive(Debug, Serialize)]
pub(crate) struct Series {
    pub setting: String,
    pub symbol: Option<&'static str>,
    /// The scenario's own value.
    pub base: Option<f64>,
    pub runs: Vec<Run>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Run {
    pub value: Value,
    #[serde(flatten)]
    pub summary: Summary,
    pub means: Means,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap: Option<Gap>,
}

/// The paper's section 4.3: the total cost as a linear function of the settings.
#[derive(Debug, Serialize)]
pub(crate) struct Regression {
    coefficients: serde_json::Map<String, Value>,
    intercept: f64,
    r_squared: Option<f64>,
    /// How many distinct runs it rests on.
    runs: usize,
}

impl Study {
    /// `base` is the scenario that `source` gives.
    pub fn run(
        source: &Source,
        base: &Scenario,
        varied: &[Vary],
        system: System,
        swaps: Swaps,
    ) -> anyhow::Result<Self> {
        // Every value is checked before the first is solved, since a sweep can take minutes.
        for vary in varied {
            for value in vary.values(&base.rules) {
                let checked = source.rules_with(&[vary.assignment(&value)]);
                checked.with_context(|| format!("cannot vary {}", printable(&vary.key)))?;
            }
        }
        let mut sweeps = Vec::new();
        for vary in varied {
            let run = |value: String| {
                let scenario = changed(source, base, vary.assignment(&value))?.under(system);
                Run::new(value, &scenario, swaps)
            };
            let setting = Setting::named(&vary.key);
            sweeps.push(Series {
                setting: vary.key.clone(),
                symbol: setting.and_then(|setting| setting.symbol),
                base: setting.map(|setting| (setting.read)(&base.rules)),
                runs: vary.values(&base.rules).into_iter().map(run).collect::<Result<_, _>>()?,
            });
        }
        let (scenario, currency) = (base.name.clone(), base.currency.clone());
        Ok(Self { scenario, currency, regression: Regression::of(&sweeps), sweeps })
    }
}

/// `base` with one setting replaced. Its tables are read again only if the setting bears on them.
fn changed(source: &Source, base: &Scenario, assignment: String) -> Result<Scenario, Problems> {
    let is_rule = ["costs.", "battery."].iter().any(|table| assignment.starts_with(table));
    let mut source = source.clone();
    source.set.push(assignment);
    let rules = source.rules_with(&[])?;
    if is_rule && rules.pack.levels == base.rules.pack.levels {
        return Ok(Scenario { rules, ..base.clone() });
    }
    Ok(source.load()?.scenario)
}

impl Run {
    fn new(value: String, scenario: &Scenario, swaps: Swaps) -> anyhow::Result<Self> {
        let (Plan { totals, .. }, gap) = swaps.solve(scenario, Method::Flow)?;
        let number = value.parse::<f64>().map(Value::from);
        let value = number.or_else(|_| value.parse()).unwrap_or(Value::String(value));
        Ok(Self {
            value,
            summary: Summary::new(scenario, &totals),
            means: Means::new(&totals),
            gap,
        })
    }

    pub fn value_text(&self) -> String {
        match &self.value {
            Value::String(text) => text.clone(),
            other => other.as_f64().map_or_else(|| other.to_string(), |number| number.to_string()),
        }
    }
}

impl Regression {
    fn of(sweeps: &[Series]) -> Option<Self> {
        let mut variables: Vec<&Series> = Vec::new();
        for series in sweeps {
            if variables.iter().all(|known| known.setting != series.setting) {
                variables.push(series);
            }
        }
        let (mut points, mut costs) = (Vec::new(), Vec::new());
        for (series, run) in sweeps.iter().flat_map(|s| s.runs.iter().map(move |run| (s, run))) {
            let value = |variable: &&Series| {
                if variable.setting == series.setting { run.value.as_f64() } else { variable.base }
            };
            let point: Vec<f64> = variables.iter().map(value).collect::<Option<_>>()?;
            // Every sweep passes through the scenario itself, which should count once.
            if !points.contains(&point) {
                points.push(point);
                costs.push(run.summary.cost.total);
            }
        }
        let column = |variable: usize| points.iter().map(|point| point[variable]).collect();
        let fit = fit(&(0..variables.len()).map(column).collect::<Vec<_>>(), &costs)?;
        let names = variables.iter().map(|variable| variable.setting.clone());
        Some(Self {
            coefficients: names.zip(fit.slopes.into_iter().map(Value::from)).collect(),
            intercept: fit.intercept,
            r_squared: fit.r_squared,
            runs: points.len(),
        })
    }

    /// `cost = 541.10 C1 - 436.56 C4 - 78.20, with R² = 0.995 over 25 runs`
    pub fn equation(&self) -> String {
        let terms = self.coefficients.iter().map(|(key, slope)| {
            let name = Setting::named(key).and_then(|setting| setting.symbol).unwrap_or(key);
            format!("{} {}", decimal(slope.as_f64().unwrap_or(f64::NAN), 2), printable(name))
        });
        let terms: Vec<_> = terms.chain([decimal(self.intercept, 2)]).collect();
        let quality =
            self.r_squared.map_or_else(String::new, |r| format!(", with R² = {}", decimal(r, 4)));
        let sum = terms.join(" + ").replace("+ -", "- ");
        format!("cost = {sum}{quality} over {} runs", brief(self.runs as f64))
    }
}
