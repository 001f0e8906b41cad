//! How drivers behave and how often things break, and how finely a run of some size is simulated.

use std::time::Duration;

use jiff::SignedDuration;
use serde::Serialize;

// A doc comment here would become the description of the command.
#[derive(Clone, Copy, Debug, Serialize, clap::Args)]
#[command(next_help_heading = "Drivers and failures")]
#[group(conflicts_with = "fixed_stock")]
pub struct Conditions {
    /// Drivers book up to this long before they leave
    #[arg(long = "lead", value_name = "MINUTES", default_value_t = Self::USUAL.lead_minutes)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=7 * 1440))]
    pub lead_minutes: u32,
    /// How long a driver will wait for one swap
    #[arg(long = "max-wait", value_name = "MINUTES", default_value_t = Self::USUAL.max_wait_minutes)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=240))]
    pub max_wait_minutes: u32,
    /// The share of drivers who leave late, by 10 minutes on average
    #[arg(long = "late", value_name = "PCT", default_value_t = Self::USUAL.late_pct)]
    #[arg(value_parser = share)]
    pub late_pct: f64,
    /// Further bookings whose vehicle never comes, as a share of the trips
    #[arg(long = "no-shows", value_name = "PCT", default_value_t = Self::USUAL.no_shows_pct)]
    #[arg(value_parser = share)]
    pub no_shows_pct: f64,
    /// The share of packs that fail in a day, each for 4 hours
    #[arg(long = "pack-failures", value_name = "PCT")]
    #[arg(default_value_t = Self::USUAL.pack_failures_pct, value_parser = share)]
    pub pack_failures_pct: f64,
    /// The share of stations that stop in a day, each for 30 to 120 minutes
    #[arg(long = "outages", value_name = "PCT", default_value_t = Self::USUAL.outages_pct)]
    #[arg(value_parser = share)]
    pub outages_pct: f64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let pct = text.parse().ok().filter(|pct| (0.0..=100.0).contains(pct));
    pct.ok_or("give a percentage from 0 to 100")
}

impl Conditions {
    pub const USUAL: Self = Self {
        lead_minutes: 30,
        max_wait_minutes: 30,
        late_pct: 20.0,
        no_shows_pct: 3.0,
        pack_failures_pct: 2.0,
        outages_pct: 10.0,
    };

    pub fn patience(&self) -> SignedDuration {
        SignedDuration::from_mins(self.max_wait_minutes.into())
    }
}

/// The daemons do each of these every few seconds. Changes are reported at once all the same.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub heartbeat: Duration,
    pub reprice: Duration,
    /// `None` leaves out the search for cheap hours, so that packs charge as soon as they can.
    pub replan: Option<Duration>,
}

impl Pace {
    /// Above this many stations, a run is coarser so that it stays quick.
    pub const MOST_STATIONS_IN_FULL: usize = 40;

    pub fn for_stations(stations: usize) -> Self {
        let minutes = Duration::from_mins;
        if stations <= Self::MOST_STATIONS_IN_FULL {
            Self { heartbeat: minutes(2), reprice: minutes(5), replan: Some(minutes(10)) }
        } else {
            Self { heartbeat: minutes(10), reprice: minutes(15), replan: None }
        }
    }
}
