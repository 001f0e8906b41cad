//! How far to believe the forecast, and how far the requests seen, about how many vehicles will come
//! and where. A difference that chance explains changes nothing.

/// A difference within this many standard deviations is put down to chance.
const CHANCE: f64 = 2.0;

/// Vehicles that need a swap, by the station that each would like best.
#[derive(Clone, Debug)]
pub(super) struct Tally {
    by_station: Vec<f64>,
    vehicles: f64,
    squares: f64,
}

impl Tally {
    pub fn new(stations: usize) -> Self {
        Self { by_station: vec![0.0; stations], vehicles: 0.0, squares: 0.0 }
    }

    pub fn add(&mut self, station: usize, vehicles: f64) {
        self.by_station[station] += vehicles;
        self.vehicles += vehicles;
        self.squares += vehicles * vehicles;
    }

    /// The number of independent vehicles that would tell as much.
    fn size(&self) -> f64 {
        if self.squares > 0.0 { self.vehicles * self.vehicles / self.squares } else { 0.0 }
    }

    /// How far two tallies' shares of the stations differ beyond chance, by Pearson's test. It is
    /// stated as an error of sampling: a sample of `1 / distance` vehicles would be off as much.
    fn distance(&self, other: &Self) -> f64 {
        let (size, other_size) = (self.size(), other.size());
        if size == 0.0 || other_size == 0.0 {
            return 0.0;
        }
        let (mut sum, mut stations) = (0.0, 0.0_f64);
        for (a, b) in self.by_station.iter().zip(&other.by_station).filter(|&(a, b)| a + b > 0.0) {
            let (a, b) = (a / self.vehicles, b / other.vehicles);
            sum += (a - b).powi(2) * (size + other_size) / (a * size + b * other_size);
            stations += 1.0;
        }
        let freedom = (stations - 1.0).max(1.0);
        let chance = (1.0 / size + 1.0 / other_size) * (1.0 + CHANCE * (2.0 / freedom).sqrt());
        (sum / freedom - chance).max(0.0)
    }
}

/// Requests beyond this multiple of the forecast are taken for traffic that it knows nothing of.
const LARGEST_CORRECTION: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Blend {
    /// The vehicles to come for each one of the three tallies, in the order given.
    pub weights: [f64; 3],
    /// The share by which the number of vehicles may well be off, either way.
    pub doubt: f64,
}

/// The tallies are of the fields of a [`Demand`](super::Demand), as is `stretch`.
pub(super) fn blend([coming, expected, seen, booked]: &[Tally; 4], stretch: Option<f64>) -> Blend {
    let explained = seen.vehicles.min(LARGEST_CORRECTION * expected.vehicles);
    let mut foreseen = coming.vehicles;
    if expected.vehicles > 0.0 {
        let surprise = explained - expected.vehicles;
        let variance = seen.squares * (explained / seen.vehicles.max(1e-9)) + expected.squares;
        let belief = (1.0 - CHANCE * CHANCE * variance / (surprise * surprise)).max(0.0);
        foreseen *= 1.0 + belief * surprise / expected.vehicles;
    }
    // With no end in sight, the run is taken to be past its middle.
    let unforeseen = (seen.vehicles - explained) * stretch.unwrap_or(0.5);
    let vehicles = foreseen + unforeseen;
    let unbooked = (vehicles - booked.vehicles).max(0.0);

    // Each tally is a sample of where vehicles will go, worth less the further it is off.
    let (wrong, changing) = (seen.distance(expected), expected.distance(coming));
    let worth = |tally: &Tally, distance: f64| tally.size() / (1.0 + tally.size() * distance);
    let forecast = 1.0 / (1.0 + (coming.size() + worth(expected, changing)) * wrong);
    let worths =
        [coming.size() * forecast, worth(expected, changing) * forecast, worth(seen, changing)];
    let mut shares = worths.map(|worth| foreseen * worth / worths.iter().sum::<f64>().max(1e-9));
    shares[2] += unforeseen;

    let weight = |share: f64, tally: &Tally| {
        if share > 0.0 { share / tally.vehicles * unbooked / vehicles } else { 0.0 }
    };
    let unforeseen_doubt = if stretch.is_some() { 0.3 } else { 1.0 };
    Blend {
        weights: [weight(shares[0], coming), weight(shares[1], expected), weight(shares[2], seen)],
        doubt: (0.05 * foreseen + unforeseen_doubt * unforeseen) / vehicles.max(1e-9),
    }
}
