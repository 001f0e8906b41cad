//! All that chance decides in a run. It is drawn beforehand, so every policy meets the same day.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use swapgrid_model::BadInput;
use swapgrid_proto::limits::STATION_PACKS;
use swapgrid_solver::Scenario;

use super::Conditions;
use super::meter::QUARTER_HOUR;

const MINUTE: i64 = 60;
const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
const MOST_DAYS: i64 = 31;
/// 2026-01-05T00:00Z, a Monday: the day of trips that have no departures.
const ANY_DAY: i64 = 20_458 * DAY;
/// The years 1900 to 3000, which leave room for every time that a run works out.
const CALENDAR: Range<i64> = -25_567 * DAY..376_200 * DAY;
const MEAN_LATENESS: f64 = 10.0 * MINUTE as f64;
const OUTAGE: Range<i64> = 30 * MINUTE..2 * HOUR;
const PACK_REPAIR: i64 = 4 * HOUR;
/// Things go on failing while the last vehicles are on the road.
const LAST_DRIVES: i64 = 2 * HOUR;

pub struct Script {
    /// On a quarter-hour, before the first booking.
    pub start: Timestamp,
    pub drivers: Vec<Driver>,
    pub failures: Vec<Failure>,
}

#[derive(Clone, Copy)]
pub struct Driver {
    pub trip: usize,
    pub books: Timestamp,
    /// The departure that is booked.
    pub depart: Timestamp,
    /// The real one. `None` for a no-show.
    pub leaves: Option<Timestamp>,
}

pub struct Failure {
    pub station: usize,
    /// The index of the slot whose pack fails. `None` for the whole station.
    pub slot: Option<usize>,
    pub from: Timestamp,
    pub until: Timestamp,
}

fn time(second: i64) -> Timestamp {
    Timestamp::UNIX_EPOCH + SignedDuration::from_secs(second)
}

impl Script {
    pub fn draw(scenario: &Scenario, conditions: &Conditions, seed: u64) -> Result<Self, BadInput> {
        // With a stream each, one condition can be changed and leave the other draws as they were.
        let [mut times, mut behaviour, mut outages, mut packs] = [0, 1, 2, 3].map(|stream| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            random.set_stream(stream);
            random
        });
        let (span, lead) = (span(scenario)?, i64::from(conditions.lead_minutes) * MINUTE);
        let mut drivers = Vec::new();
        for (trip, row) in scenario.trips.rows().iter().enumerate() {
            for _ in 0..row.count {
                let given = scenario.trips.departure(trip).map(|depart| depart.as_second());
                let depart = given.unwrap_or_else(|| times.random_range(span.clone()));
                let [ahead, late, by, absent]: [f64; 4] = behaviour.random();
                let delay = (-MEAN_LATENESS * (1.0 - by).ln()) as i64;
                let delay = if 100.0 * late < conditions.late_pct { delay } else { 0 };
                let driver = Driver {
                    trip,
                    books: time(depart - (ahead * lead as f64) as i64),
                    depart: time(depart),
                    leaves: Some(time(depart + delay)),
                };
                drivers.push(driver);
                if 100.0 * absent < conditions.no_shows_pct {
                    drivers.push(Driver { leaves: None, ..driver });
                }
            }
        }

        let mut failures = Vec::new();
        let end = span.end + LAST_DRIVES;
        for day in (span.start..end).step_by(DAY as usize) {
            let moment = |random: &mut ChaCha8Rng, pct: f64| {
                let (chance, at): (f64, _) = (random.random(), day + random.random_range(0..DAY));
                (100.0 * chance < pct && at < end).then_some(at)
            };
            for (station, site) in scenario.stations.iter().enumerate() {
                let mut fail = |slot, from: Option<i64>, lasts| {
                    let span = from.map(|from| (time(from), time(from + lasts)));
                    failures.extend(span.map(|(from, until)| Failure {
                        station,
                        slot,
                        from,
                        until,
                    }));
                };
                let lasts = outages.random_range(OUTAGE);
                fail(None, moment(&mut outages, conditions.outages_pct), lasts);
                for slot in 0..STATION_PACKS.min(site.stock.total() as usize) {
                    fail(Some(slot), moment(&mut packs, conditions.pack_failures_pct), PACK_REPAIR);
                }
            }
        }
        let quarter = QUARTER_HOUR.as_secs();
        let start = time((span.start - lead - 1).div_euclid(quarter) * quarter);
        Ok(Self { start, drivers, failures })
    }
}

/// The seconds in which vehicles depart. It is at least a day if some have no time of their own.
fn span(scenario: &Scenario) -> Result<Range<i64>, BadInput> {
    let trips = &scenario.trips;
    let departures = || (0..trips.rows().len()).map(|trip| trips.departure(trip));
    let given = || departures().flatten().map(|depart| depart.as_second());
    let (Some(first), Some(last)) = (given().min(), given().max()) else {
        return Ok(ANY_DAY..ANY_DAY + DAY);
    };
    let ends = || format!("the trips depart from {} to {}", time(first), time(last));
    if !CALENDAR.contains(&first) || !CALENDAR.contains(&last) {
        return Err(BadInput(format!("{}; correct the years in `depart`", ends())));
    }
    if last - first > MOST_DAYS * DAY {
        let remedy = "keep fewer trips, or use --fixed-stock";
        return Err(BadInput(format!("{}, and a run covers {MOST_DAYS} days; {remedy}", ends())));
    }
    let least = if departures().any(|depart| depart.is_none()) { DAY } else { 1 };
    Ok(first..(last + 1).max(first + least))
}
