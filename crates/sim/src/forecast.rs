//! Spoils a forecast on purpose, to show how much a policy depends on it.

use serde::Serialize;
use swapgrid_model::{NodeId, Trip, Trips};
use swapgrid_roads::Roads;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Spoil {
    /// There is no forecast
    Missing,
    /// It has every second vehicle
    Halved,
    /// It has every vehicle twice
    Doubled,
    /// Its trips run between other nodes
    Moved,
}

impl Spoil {
    pub fn apply(self, forecast: &Trips, roads: &Roads) -> Option<Trips> {
        let nodes = roads.nodes().len();
        let moved = |node: NodeId| NodeId(((node.index() + nodes / 2) % nodes) as u32);
        let (mut spoilt, mut vehicles) = (Trips::default(), 0);
        for (index, &trip) in forecast.rows().iter().enumerate() {
            let before = vehicles;
            vehicles += u64::from(trip.count);
            let trip = match self {
                Self::Missing => return None,
                Self::Halved => Trip { count: (vehicles / 2 - before / 2) as u32, ..trip },
                Self::Doubled => Trip { count: trip.count.saturating_mul(2), ..trip },
                Self::Moved => Trip {
                    origin: moved(trip.origin),
                    destination: moved(trip.destination),
                    ..trip
                },
            };
            if trip.count > 0 {
                spoilt.push(forecast.id(index), trip, forecast.departure(index));
            }
        }
        Some(spoilt)
    }
}

#[cfg(test)]
mod tests {
    use swapgrid_model::Soc;
    use swapgrid_roads::Node;

    use super::*;

    #[test]
    fn each_way_of_spoiling_does_what_its_name_says() {
        let roads = Roads::new(["a", "b", "c", "d"].map(Node::new).into(), Vec::new());
        let mut forecast = Trips::default();
        for count in [1, 1, 1, 5] {
            let trip = Trip { origin: NodeId(0), destination: NodeId(3), soc: Soc::FULL, count };
            forecast.push("", trip, None);
        }
        let spoilt = |how: Spoil| how.apply(&forecast, &roads);
        assert_eq!(spoilt(Spoil::Missing), None);
        assert_eq!(spoilt(Spoil::Halved).unwrap().vehicles(), 4);
        assert_eq!(spoilt(Spoil::Doubled).unwrap().vehicles(), 16);
        let moved = spoilt(Spoil::Moved).unwrap().rows()[3];
        assert_eq!((moved.origin, moved.destination, moved.count), (NodeId(2), NodeId(1), 5));
    }
}
