//! Places: on the globe, and on the roads.

use crate::Km;

/// A place on the roads, which alone can say where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// WGS 84, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub lat: f64,
    pub lon: f64,
}

impl Position {
    /// `None` unless both values are on the globe.
    pub fn checked(lat: f64, lon: f64) -> Option<Self> {
        (lat.abs() <= 90.0 && lon.abs() <= 180.0).then_some(Self { lat, lon })
    }

    /// The great-circle distance.
    pub fn distance_to(self, other: Self) -> Km {
        const EARTH_RADIUS: Km = Km(6371.0088);
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let narrowing = self.lat.to_radians().cos() * other.lat.to_radians().cos();
        let chord = haversine(other.lat - self.lat) + narrowing * haversine(other.lon - self.lon);
        EARTH_RADIUS * (2.0 * chord.sqrt().min(1.0).asin())
    }
}
