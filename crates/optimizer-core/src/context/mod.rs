//! What the core is given and does not change itself.

mod map;

pub use map::{Entry, Map, PlaceFields};
use swapgrid_model::{Km, Now};

use crate::dispatch::Dispatcher;
use crate::domain::network::Network;
use crate::tuning::Tuning;

pub struct Context {
    pub network: Network,
    pub tuning: Tuning,
    pub map: Map,
    pub now: Now,
}

impl Context {
    pub fn new(network: Network, tuning: Tuning, now: Now) -> Self {
        Self { map: Map::new(&network, Km(tuning.snap_km)), network, tuning, now }
    }

    pub fn dispatcher<'a, S>(&'a self, stations: &'a [S]) -> Dispatcher<'a, S> {
        Dispatcher {
            routes: self.map.routes(),
            stations,
            uptime: self.now.uptime,
            wait_per_minute: self.tuning.wait_cost(&self.network.rules().costs),
        }
    }
}
