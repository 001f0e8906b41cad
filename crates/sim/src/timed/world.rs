//! Everything that one run keeps track of.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use swapgrid_charging::Tariff;
use swapgrid_model::{BadInput, Rules, Trips};
use swapgrid_roads::RouteCache;
use swapgrid_solver::Scenario;

use super::agenda::{Agenda, Ticket};
use super::centre::Centre;
use super::conditions::{Conditions, Pace};
use super::script::Script;
use super::site::Site;
use super::vehicle::Vehicle;
use crate::logbook::Logbook;
use crate::outcome::Drivers;
use crate::policy::Policy;
use crate::walk_in::RoadMap;

/// What is the same for every policy.
pub struct Setting<'a> {
    pub scenario: &'a Scenario,
    pub forecast: Option<&'a Trips>,
    pub tariff: Option<&'a Tariff>,
    pub script: &'a Script,
    pub conditions: Conditions,
    pub max_swaps: u32,
    pub pace: Pace,
}

/// What tells drivers where to swap.
pub enum Guide {
    Optimizer(Box<Centre>),
    RoadMap(RoadMap),
}

pub struct World<'a> {
    pub setting: &'a Setting<'a>,
    /// With the levels of the policy.
    pub scenario: &'a Scenario,
    pub rules: Arc<Rules>,
    pub routes: RouteCache,
    pub agenda: Agenda,
    pub guide: Guide,
    pub optimizer_wake: Option<Ticket>,
    pub sites: Vec<Site>,
    /// The sites that have been dealt with since their wakes were set.
    pub dirty: BTreeSet<usize>,
    /// The serial number of each pack that has failed, by its failure's place in the script.
    pub failed: HashMap<usize, String>,
    /// One for each driver of the script.
    pub vehicles: Vec<Vehicle>,
    pub by_reservation: HashMap<String, usize>,
    /// How many of the vehicles have no fate yet.
    pub open: usize,
    pub logbook: Logbook,
    pub drivers: Drivers,
    pub waits: Vec<f64>,
}

impl<'a> World<'a> {
    pub fn new(
        setting: &'a Setting,
        scenario: &'a Scenario,
        policy: Policy,
    ) -> anyhow::Result<Self> {
        let agenda = Agenda::new(setting.script.start);
        let clock = (setting.pace, agenda.now());
        let (guide, tariff) = if policy == Policy::WalkIn {
            // With no bookings to plan by, a station charges each pack as it comes in.
            (Guide::RoadMap(RoadMap::new(scenario)), None)
        } else {
            let centre =
                Centre::new(scenario, setting.forecast, (policy, setting.max_swaps), clock);
            (Guide::Optimizer(Box::new(centre)), setting.tariff)
        };
        let sites = scenario.stations.iter().map(|station| {
            let unusable = |error| BadInput(format!("station {:?}: {error}", station.id));
            Site::open(scenario, station, tariff, clock).map_err(unusable)
        });
        Ok(Self {
            setting,
            scenario,
            rules: Arc::new(scenario.rules.clone()),
            routes: RouteCache::new(Arc::new(scenario.roads.clone())),
            agenda,
            guide,
            optimizer_wake: None,
            sites: sites.collect::<Result<_, _>>()?,
            dirty: BTreeSet::new(),
            failed: HashMap::new(),
            vehicles: Vec::new(),
            by_reservation: HashMap::new(),
            open: 0,
            logbook: Logbook::new(scenario),
            drivers: Drivers::default(),
            waits: Vec::new(),
        })
    }
}
