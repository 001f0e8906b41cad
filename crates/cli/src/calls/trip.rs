//! A trip as it is typed on the command line.

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, Zoned, civil};
use swapgrid_proto::v1;

#[derive(clap::Args)]
pub struct TripArgs {
    /// Where the trip starts: a node, or @LAT,LON
    #[arg(long, value_name = "NODE")]
    from: String,
    /// Where it ends: a node, or @LAT,LON
    #[arg(long, value_name = "NODE")]
    to: String,
    /// The charge at departure, in percent
    #[arg(long, value_name = "PCT", value_parser = percent, allow_negative_numbers = true)]
    soc: f64,
    /// 2030-05-06T17:00:00+08:00, a local 2030-05-06T17:00, or a span from now such as 90m [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    depart: Option<Timestamp>,
    /// How long the driver would wait at a station rather than be refused
    #[arg(long, value_name = "MINUTES")]
    max_wait: Option<f64>,
    /// The least charge wanted at the destination, in percent
    #[arg(long, value_name = "PCT", value_parser = percent)]
    destination_soc: Option<f64>,
    /// The vehicle's own consumption, in percent per km
    #[arg(long, value_name = "PCT", value_parser = percent)]
    consumption: Option<f64>,
    /// The name or token by which a station knows the vehicle
    #[arg(long, value_name = "NAME")]
    vehicle: Option<String>,
}

impl From<TripArgs> for v1::Trip {
    fn from(args: TripArgs) -> Self {
        let ((origin, origin_position), (destination, destination_position)) =
            (place(args.from), place(args.to));
        Self {
            origin,
            origin_position,
            destination,
            destination_position,
            soc_pct: Some(args.soc),
            depart: args.depart.map(Into::into),
            consumption_pct_per_km: args.consumption,
            destination_soc_pct: args.destination_soc,
            max_wait_minutes: args.max_wait,
            vehicle: args.vehicle.unwrap_or_default(),
        }
    }
}

/// A node's id, or else a position.
pub fn place(text: String) -> (String, Option<v1::Position>) {
    let position = || {
        let (lat, lon) = text.strip_prefix('@')?.split_once(',')?;
        Some(v1::Position { lat: lat.trim().parse().ok()?, lon: lon.trim().parse().ok()? })
    };
    position().map_or((text, None), |position| (String::new(), Some(position)))
}

/// Whether the number is in range is for the gateway to say.
pub fn percent(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('%').trim().parse().map_err(|_| "give a number in percent, such as 42.5")
}

fn time(text: &str) -> Result<Timestamp, &'static str> {
    let local = || text.parse::<civil::DateTime>()?.to_zoned(TimeZone::system());
    let from_now = || Zoned::now().checked_add(text.parse::<Span>()?);
    text.parse()
        .or_else(|_| local().or_else(|_| from_now()).map(|time| time.timestamp()))
        .map_err(|_| "give a time such as 2030-05-06T17:00:00+08:00, or a span such as 90m")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_is_a_position_only_when_it_is_marked_and_has_two_numbers() {
        assert_eq!(
            place("@-23.5, 113".into()),
            (String::new(), Some(v1::Position { lat: -23.5, lon: 113.0 }))
        );
        for node in ["23.5,113", "@home", "@a,b"] {
            assert_eq!(place(node.into()), (node.into(), None));
        }
    }

    #[test]
    fn a_departure_is_a_time_or_a_span_from_now() {
        assert_eq!(time("2030-05-06T17:00:00+08:00").unwrap().to_string(), "2030-05-06T09:00:00Z");
        assert_eq!(time("1h 30m").unwrap().duration_since(Timestamp::now()).as_mins(), 89);
        assert!(time("soon").is_err());
    }
}
