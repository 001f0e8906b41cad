//! Draws trips from the flows of an OD matrix.

use std::f64::consts::TAU;
use std::str::FromStr;

use jiff::{SignedDuration, Timestamp};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_model::{Soc, Trip, Trips};

use crate::{Flow, limits};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DrawError {
    #[error("write a charge in percent as 60, uniform:20,100 or normal:60,15, within 0 to 100")]
    Spread,
    #[error("that comes to {0:.0} trips, and the limit is {limit}", limit = limits::TRIPS)]
    TooMany(f64),
    #[error("that comes to {0:.2} trips, which rounds to none")]
    TooFew(f64),
    #[error("the departures must span 0 seconds or more, and end before the year 9999")]
    Window,
}

/// How the charge at departure is spread over the vehicles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SocSpread(Shape);

/// In percent.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Uniform { low: f64, high: f64 },
    Normal { mean: f64, deviation: f64 },
}

impl FromStr for SocSpread {
    type Err = DrawError;

    /// `60`, `uniform:LOW,HIGH`, or `normal:MEAN,DEVIATION`, which is cut off at 0 and 100.
    fn from_str(text: &str) -> Result<Self, DrawError> {
        let (name, values) = text.split_once(':').unwrap_or(("", text));
        let pct = |value: &str| {
            let pct = value.trim().trim_end_matches('%').parse().ok();
            pct.filter(|pct| (0.0..=100.0).contains(pct)).ok_or(DrawError::Spread)
        };
        match (name, &values.split(',').map(pct).collect::<Result<Vec<f64>, _>>()?[..]) {
            ("", &[all]) => Ok(Self(Shape::Uniform { low: all, high: all })),
            ("uniform", &[low, high]) if low <= high => Ok(Self(Shape::Uniform { low, high })),
            ("normal", &[mean, deviation]) => Ok(Self(Shape::Normal { mean, deviation })),
            _ => Err(DrawError::Spread),
        }
    }
}

impl SocSpread {
    fn draw(self, rng: &mut impl Rng) -> Soc {
        let pct = match self.0 {
            Shape::Uniform { low, high } => low + (high - low) * rng.random::<f64>(),
            // Box and Muller's method. With both values at most 100, a third of the tries succeed.
            Shape::Normal { mean, deviation } => loop {
                let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
                let pct = mean + deviation * radius * (TAU * rng.random::<f64>()).cos();
                if (0.0..=100.0).contains(&pct) {
                    break pct;
                }
            },
        };
        Soc::from_pct((pct * 100.0).round() / 100.0)
    }
}

/// How many trips to draw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Volume {
    /// This fraction of the matrix's vehicles.
    Share(f64),
    Exactly(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Draw {
    pub volume: Volume,
    pub soc: SocSpread,
    /// The first departure, and the span over which all are spread at random.
    pub departures: Option<(Timestamp, SignedDuration)>,
    pub seed: u64,
}

impl Draw {
    /// One trip for each vehicle, in order of departure. Each pair of nodes gets its expected
    /// number rounded up or down, so a draw keeps the matrix's shape however small it is.
    pub fn trips(&self, flows: &[Flow]) -> Result<Trips, DrawError> {
        let total: f64 = flows.iter().map(|flow| flow.vehicles).sum();
        let expected = match self.volume {
            Volume::Share(share) => total * share,
            Volume::Exactly(_) if flows.is_empty() => 0.0,
            Volume::Exactly(vehicles) => vehicles.into(),
        };
        let count = match expected.round() {
            count if count > limits::TRIPS as f64 => return Err(DrawError::TooMany(expected)),
            count if count >= 1.0 => count as usize,
            _ => return Err(DrawError::TooFew(expected)),
        };
        // The departures come last, so that asking for them changes nothing else.
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let (offset, mut passed) = (rng.random::<f64>(), 0.0);
        let mut rows = Vec::with_capacity(count);
        for &Flow { origin, destination, vehicles } in flows {
            passed += vehicles;
            let due = ((passed / total * count as f64 + offset) as usize).min(count);
            while rows.len() < due {
                rows.push(Trip { origin, destination, soc: self.soc.draw(&mut rng), count: 1 });
            }
        }
        rows.shuffle(&mut rng);
        let mut departures = self.departures(rows.len(), &mut rng)?.into_iter();
        let mut trips = Trips::default();
        for (trip, number) in rows.into_iter().zip(1..) {
            trips.push(&format!("t{number}"), trip, departures.next());
        }
        Ok(trips)
    }

    fn departures(&self, count: usize, rng: &mut impl Rng) -> Result<Vec<Timestamp>, DrawError> {
        let Some((start, span)) = self.departures else { return Ok(Vec::new()) };
        if span.is_negative() {
            return Err(DrawError::Window);
        }
        let mut seconds: Vec<_> =
            (0..count).map(|_| rng.random_range(0..span.as_secs().max(1))).collect();
        seconds.sort_unstable();
        let at = |second| start.checked_add(SignedDuration::from_secs(second));
        seconds.into_iter().map(at).collect::<Result<_, _>>().map_err(|_| DrawError::Window)
    }
}
