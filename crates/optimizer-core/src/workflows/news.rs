//! What a driver is told of a new itinerary.

use crate::domain::leg::Leg;
use crate::domain::reservation::Reservation;

/// Of the change from `before` to `after`, if there is anything to tell.
pub fn of_itinerary(before: &Reservation, after: &Reservation) -> Option<String> {
    let pairs = || before.legs.iter().zip(&after.legs);
    let same = |(a, b): (&Leg, &Leg)| {
        a.node == b.node && a.promise().map(|it| &it.id) == b.promise().map(|it| &it.id)
    };
    if before.status() == after.status()
        && before.legs.len() == after.legs.len()
        && pairs().all(same)
    {
        let hold = |leg: &Leg| leg.promise().map(|promise| promise.hold_until);
        let (_, leg) = pairs().find(|(a, b)| hold(a) < hold(b))?;
        return Some(format!("The pack at {} is held for the later arrival.", leg.station));
    }
    let swap = |(leg, _): (&Leg, _)| format!("{} % at {}", leg.level.soc.pct(), leg.station);
    let swaps = Vec::from_iter(after.promised().map(swap));
    Some(match swaps.as_slice() {
        [] => "No further swap is needed.".to_owned(),
        _ => format!("New itinerary: {}.", swaps.join(", then ")),
    })
}
