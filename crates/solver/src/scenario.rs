//! A network and its demand: everything that a plan is made from.

use swapgrid_model::{Rules, Soc, Station, Stock, Trips};
use swapgrid_roads::Roads;

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub name: String,
    pub currency: String,
    pub rules: Rules,
    pub roads: Roads,
    pub stations: Vec<Station>,
    pub trips: Trips,
}

/// The paper's two systems.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum System {
    /// Packs at several levels: the paper's SSCS.
    #[default]
    Multi,
    /// Full packs only: the paper's STBS.
    Single,
}

impl Scenario {
    /// The same network under `system`.
    pub fn under(mut self, system: System) -> Self {
        if system == System::Single {
            self.rules.pack.levels = vec![Soc::FULL];
            for station in &mut self.stations {
                station.stock = Stock::new(Some(station.stock.total()), &[None]);
            }
        }
        self
    }
}
