//! Keeps the month's highest quarter-hour, up to which the peak charge is owed anyway.

use jiff::Timestamp;
use swapgrid_charging::Tariff;
use swapgrid_model::{Hours, Kw, Kwh};

use crate::state::Peak;

const QUARTER_HOUR_SECONDS: i64 = 900;

#[derive(Debug)]
pub struct Meter {
    read_at: Timestamp,
    peak: Peak,
}

impl Meter {
    pub fn new(peak: Peak, now: Timestamp) -> Self {
        Self { read_at: now, peak }
    }

    pub fn peak(&self) -> Peak {
        self.peak
    }

    /// In each new quarter-hour, asks what has been `drawn` since it last asked.
    pub fn advance(
        &mut self,
        now: Timestamp,
        tariff: Option<&Tariff>,
        drawn: impl FnOnce() -> Kwh,
    ) {
        let quarter = |time: Timestamp| time.as_second().div_euclid(QUARTER_HOUR_SECONDS);
        if quarter(now) == quarter(self.read_at) {
            return;
        }
        let hours = Hours::between(std::mem::replace(&mut self.read_at, now), now);
        let mean = Kw(drawn().0 / hours.0.max(0.25));
        let Some(tariff) = tariff.filter(|tariff| tariff.peak_charge().0 > 0.0) else { return };
        let date = tariff.zone().to_datetime(now);
        let month = 100 * i32::from(date.year()) + i32::from(date.month());
        let draw = match self.peak.month {
            metered if metered == month => self.peak.draw.max(mean),
            0 => mean,
            // That quarter-hour was the last of the month before.
            _ => Kw::ZERO,
        };
        self.peak = Peak { month, draw };
    }

    /// The clock has been set, so the time since the last reading is not known.
    pub fn restart(&mut self, now: Timestamp) {
        self.read_at = now;
    }
}

#[cfg(test)]
mod tests {
    use swapgrid_model::Money;

    use super::*;
    use crate::fixtures::at;

    #[test]
    fn the_peak_only_rises_within_a_month_and_starts_afresh_in_the_next() {
        let tariff = Tariff::flat(Money(0.3)).unwrap().with_peak_charge(Money(10.0)).unwrap();
        let mut meter = Meter::new(Peak::default(), at(0.0));
        let readings = [(14.0, 99.0), (15.0, 10.0), (30.0, 5.0), (45.0, 20.0), (40_000.0, 1e6)];
        let peaks = readings.map(|(minutes, kwh)| {
            meter.advance(at(minutes), Some(&tariff), || Kwh(kwh));
            <(i32, f64)>::from(meter.peak())
        });
        assert_eq!(
            peaks,
            [(0, 0.0), (202_601, 40.0), (202_601, 40.0), (202_601, 80.0), (202_602, 0.0)]
        );
    }
}
