//! An axis with round ticks.

use crate::text::{brief, decimal};

pub(super) struct Scale {
    first: f64,
    step: f64,
    steps: u32,
}

impl Scale {
    /// Covers the finite `values` in about `steps` steps, none smaller than `least_step`.
    pub fn covering(values: impl Iterator<Item = f64>, steps: f64, least_step: f64) -> Self {
        let span = values.filter(|value| value.is_finite()).map(|value| (value, value));
        let (low, high) = span.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let is_flat = high - low <= 1e-9 * high.abs().max(1.0);
        let rough =
            (if is_flat { high.abs().max(1.0) } else { high - low } / steps).max(least_step);
        let power = 10f64.powf(rough.log10().floor());
        let round = [1.0, 2.0, 5.0].into_iter().find(|round| round * power >= rough * 0.999);
        let step = round.unwrap_or(10.0) * power;
        let first = (low / step + 1e-9).floor() * step;
        Self { first, step, steps: (((high - first) / step - 1e-9).ceil() as u32).clamp(1, 20) }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.first) / (self.step * f64::from(self.steps))
    }

    /// Each tick's share of the axis, and its label.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> + '_ {
        (0..=self.steps).map(|n| self.first + self.step * f64::from(n)).map(|value| {
            let label = match self.step {
                _ if value == 0.0 => decimal(0.0, 0),
                1e9.. => format!("{}bn", brief(value / 1e9)),
                5e5.. => format!("{}M", brief(value / 1e6)),
                5e3.. => format!("{}k", brief(value / 1e3)),
                _ => brief(value),
            };
            (self.share(value), label)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], least_step: f64) -> String {
        let scale = Scale::covering(values.iter().copied(), 5.0, least_step);
        scale.ticks().map(|tick| tick.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_cover_the_values() {
        assert_eq!(labels(&[0.0, 0.82], 0.0), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(labels(&[-4000.0, 28_095.0], 0.0), "-10k 0 10k 20k 30k");
        assert_eq!(labels(&[0.0, 2.0], 1.0), "0 1 2");
    }

    #[test]
    fn no_values_or_equal_values_still_give_an_axis() {
        assert_eq!(labels(&[f64::NAN], 1.0), "0 1");
        assert_eq!(labels(&[30.0, 30.0], 0.0), "30 40");
    }
}
