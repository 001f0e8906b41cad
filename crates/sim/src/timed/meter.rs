//! The stations' electricity, read off their packs every quarter-hour.

use jiff::{SignedDuration, Timestamp};
use swapgrid_charging::Tariff;
use swapgrid_model::{Kw, Kwh, Money};

use crate::outcome::Electricity;

pub const QUARTER_HOUR: SignedDuration = SignedDuration::from_mins(15);
const DAY: SignedDuration = SignedDuration::from_hours(24);
/// A peak charge is for a month, and a run owes its share.
const QUARTERS_A_MONTH: f64 = 30.0 * 96.0;

pub struct Meter {
    tariff: Tariff,
    start: Timestamp,
    /// For each station, the energy drawn so far and the highest quarter-hour.
    stations: Vec<(Kwh, Kw)>,
    quarters: Vec<f64>,
    cost: Money,
}

impl Meter {
    pub fn new(tariff: Tariff, start: Timestamp, stations: usize) -> Self {
        let stations = vec![Default::default(); stations];
        Self { tariff, start, stations, quarters: Vec::new(), cost: Money::ZERO }
    }

    /// Ends a quarter-hour, with what each station has drawn since the start.
    pub fn read(&mut self, now: Timestamp, drawn: impl Iterator<Item = Kwh>) {
        let mut energy = Kwh::ZERO;
        for ((before, peak), drawn) in self.stations.iter_mut().zip(drawn) {
            let gained = drawn - std::mem::replace(before, drawn);
            *peak = peak.max(Kw(4.0 * gained.0));
            energy += gained;
        }
        self.quarters.push(4.0 * energy.0);
        self.cost += self.tariff.mean_price(now - QUARTER_HOUR, now) * energy.0;
    }

    /// Vehicles have taken `delivered`. What of it the stations have yet to draw, or have drawn
    /// beyond it, counts at a day's mean price: ending with empty packs saves nothing.
    pub fn total(self, delivered: Kwh) -> Electricity {
        let drawn: Kwh = self.stations.iter().map(|&(drawn, _)| drawn).sum();
        let owed = self.tariff.mean_price(self.start, self.start + DAY) * (delivered - drawn).0;
        let peaks = || self.stations.iter().map(|(_, peak)| peak.0);
        let months = self.quarters.len() as f64 / QUARTERS_A_MONTH;
        let peak_cost = self.tariff.peak_charge() * (peaks().sum::<f64>() * months);
        Electricity {
            kwh: delivered.0,
            bill: (self.cost + owed + peak_cost).0,
            network_peak_kw: self.quarters.iter().copied().fold(0.0, f64::max),
            station_peak_kw: peaks().fold(0.0, f64::max),
            kw_by_quarter_hour: self.quarters,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bill_has_the_energy_drawn_the_energy_owed_and_a_share_of_the_peak_charge() {
        let tariff = Tariff::flat(Money(2.0)).unwrap().with_peak_charge(Money(1440.0)).unwrap();
        let start = Timestamp::UNIX_EPOCH;
        let mut meter = Meter::new(tariff, start, 2);
        meter.read(start + QUARTER_HOUR, [Kwh(10.0), Kwh(0.0)].into_iter());
        meter.read(start + QUARTER_HOUR * 2, [Kwh(15.0), Kwh(7.0)].into_iter());
        let total = meter.total(Kwh(30.0));
        assert_eq!(total.kw_by_quarter_hour, [40.0, 48.0]);
        assert_eq!((total.network_peak_kw, total.station_peak_kw), (48.0, 40.0));
        assert!((total.bill - (44.0 + 16.0 + 68.0)).abs() < 1e-9, "{}", total.bill);
    }
}
