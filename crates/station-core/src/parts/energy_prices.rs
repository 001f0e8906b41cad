//! The tariff in force, and the hourly prices that reports give of it.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::Tariff;
use swapgrid_model::Money;
use swapgrid_model::time::later;

use crate::settings::Settings;

const HOUR: Duration = Duration::from_secs(3600);
const HOURS_AHEAD: u32 = 24;
/// How long the hourly prices are reused.
const REUSED_FOR: Duration = Duration::from_secs(60);

#[derive(Clone, Debug)]
pub struct EnergyPrices {
    tariff: Option<Tariff>,
    efficiency: f64,
    hourly: Option<(Timestamp, Vec<Money>)>,
}

impl EnergyPrices {
    pub fn new(settings: &Settings) -> Self {
        Self { tariff: settings.tariff.clone(), efficiency: settings.efficiency, hourly: None }
    }

    pub fn tariff(&self) -> Option<&Tariff> {
        self.tariff.as_ref()
    }

    pub fn set_tariff(&mut self, tariff: Tariff) {
        (self.tariff, self.hourly) = (Some(tariff), None);
    }

    /// The mean price of a stored kWh in each of the coming hours; none without a tariff.
    pub fn hourly(&mut self, now: Timestamp) -> Vec<Money> {
        let Some(tariff) = &self.tariff else { return Vec::new() };
        self.hourly.take_if(|(made, _)| !(*made..later(*made, REUSED_FOR)).contains(&now));
        let price = |hour| {
            let start = later(now, HOUR * hour);
            tariff.mean_price(start, later(start, HOUR)) / self.efficiency
        };
        self.hourly.get_or_insert_with(|| (now, (0..HOURS_AHEAD).map(price).collect())).1.clone()
    }

    /// For the operator, if the tariff does not cover the coming hours.
    pub fn warning(&self, now: Timestamp) -> Option<String> {
        self.tariff.as_ref()?.warning(now, later(now, HOUR * HOURS_AHEAD))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{at, settings};

    #[test]
    fn hourly_prices_include_the_losses_and_follow_a_new_tariff_at_once() {
        let mut settings = settings(&[]);
        settings.efficiency = 0.5;
        let mut prices = EnergyPrices::new(&settings);
        assert_eq!(prices.hourly(at(0.0)), []);
        for price in [0.25, 0.5] {
            prices.set_tariff(Tariff::flat(Money(price)).unwrap());
            assert_eq!(prices.hourly(at(0.0)), [Money(2.0 * price); 24]);
        }
    }
}
