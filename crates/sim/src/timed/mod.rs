//! One policy's run on the virtual clock: drivers book and drive, stations charge and swap, and
//! things break.

mod agenda;
mod booking;
mod centre;
mod conditions;
mod driving;
mod meter;
mod script;
mod site;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use agenda::{Agenda, Event, Ticket};
use centre::Centre;
pub use conditions::{Conditions, Pace};
use driving::Vehicle;
use meter::{Meter, QUARTER_HOUR};
pub use script::Script;
use site::Site;
use swapgrid_charging::Tariff;
use swapgrid_model::BadInput;
use swapgrid_model::{Rules, Trips};
use swapgrid_roads::RouteCache;
use swapgrid_solver::Scenario;
use swapgrid_station_core::{Action, Input};

use crate::logbook::{Logbook, as_driven};
use crate::outcome::{Drivers, Outcome, Timed, Waits};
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
enum Guide {
    Optimizer(Box<Centre>),
    RoadMap(RoadMap),
}

struct World<'a> {
    setting: &'a Setting<'a>,
    /// With the levels of the policy.
    scenario: &'a Scenario,
    rules: Arc<Rules>,
    atlas: RouteCache,
    agenda: Agenda,
    guide: Guide,
    optimizer_wake: Option<Ticket>,
    sites: Vec<Site>,
    /// The sites that have been dealt with since their wakes were set.
    stirred: BTreeSet<usize>,
    /// The serial number of each pack that has failed, by its failure's place in the script.
    failed: HashMap<usize, String>,
    /// One for each driver of the script.
    vehicles: Vec<Vehicle>,
    by_reservation: HashMap<String, usize>,
    /// How many of the vehicles have no fate yet.
    open: usize,
    logbook: Logbook,
    drivers: Drivers,
    waits: Vec<f64>,
}

impl Setting<'_> {
    pub fn run(&self, policy: Policy) -> anyhow::Result<Outcome> {
        let scenario = self.scenario.clone().under(policy.system());
        let flat = || Tariff::flat(scenario.rules.costs.energy_per_kwh);
        let tariff = self.tariff.cloned().map_or_else(flat, Ok)?;
        let mut meter = Meter::new(tariff, self.script.start, scenario.stations.len());
        let mut world = World::new(self, &scenario, policy)?;
        world.run(&mut meter)?;

        let World { atlas, sites, logbook, drivers, waits, .. } = world;
        let electricity = meter.total(sites.iter().map(Site::delivered).sum());
        let timed = Timed { drivers, wait_minutes: Waits::of(waits), electricity };
        let scenario = as_driven(scenario);
        let plan = logbook.into_plan(&scenario, &atlas)?;
        Ok(Outcome::new(policy, scenario, plan, Some(timed)))
    }
}

impl<'a> World<'a> {
    fn new(setting: &'a Setting, scenario: &'a Scenario, policy: Policy) -> anyhow::Result<Self> {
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
            atlas: RouteCache::new(Arc::new(scenario.roads.clone())),
            agenda,
            guide,
            optimizer_wake: None,
            sites: sites.collect::<Result<_, _>>()?,
            stirred: BTreeSet::new(),
            failed: HashMap::new(),
            vehicles: Vec::new(),
            by_reservation: HashMap::new(),
            open: 0,
            logbook: Logbook::new(scenario),
            drivers: Drivers::default(),
            waits: Vec::new(),
        })
    }

    /// Ends with the quarter-hour in which the last vehicle's fate is known.
    fn run(&mut self, meter: &mut Meter) -> anyhow::Result<()> {
        let script = self.setting.script;
        for station in 0..self.sites.len() {
            self.tell(station, &Input::Tick)?;
        }
        (0..script.drivers.len()).for_each(|driver| self.add_vehicle(driver));
        for (place, failure) in script.failures.iter().enumerate() {
            self.agenda.add(failure.from, Event::Fail(place));
            self.agenda.add(failure.until, Event::Mend(place));
        }
        self.agenda.add(script.start + QUARTER_HOUR, Event::ReadMeters);
        self.settle()?;
        while let Some(event) = self.agenda.advance() {
            match event {
                Event::Book(driver) => self.book_ahead(driver)?,
                Event::Act(driver) => self.act(driver)?,
                Event::Wake(station) => {
                    self.tell(station, &Input::Tick)?;
                    self.settle()?;
                    self.serve(station);
                }
                Event::WakeOptimizer => {}
                Event::Fail(failure) => self.set_failed(failure, true)?,
                Event::Mend(failure) => self.set_failed(failure, false)?,
                Event::ReadMeters => {
                    let now = self.agenda.time();
                    meter.read(now, self.sites.iter().map(|site| site.drawn(now)));
                    if self.open == 0 {
                        break;
                    }
                    self.agenda.add(now + QUARTER_HOUR, Event::ReadMeters);
                }
            }
            self.settle()?;
        }
        Ok(())
    }

    fn tell(&mut self, station: usize, input: &Input) -> anyhow::Result<()> {
        self.stirred.insert(station);
        self.sites[station].handle(self.agenda.now(), input)?;
        Ok(())
    }

    /// Lets the messages of this moment arrive, and notes when each daemon wants to be woken.
    fn settle(&mut self) -> anyhow::Result<()> {
        let now = self.agenda.now();
        if let Guide::Optimizer(centre) = &mut self.guide {
            centre.settle(now, &mut self.sites, &mut self.stirred)?;
            let wake = self.setting.script.start + centre.next_wake();
            self.agenda.replace(&mut self.optimizer_wake, wake, Event::WakeOptimizer);
            std::mem::take(&mut centre.published).iter().for_each(|change| self.hear(change));
        }
        for station in std::mem::take(&mut self.stirred) {
            let site = &mut self.sites[station];
            site.reports.clear();
            let wake = site.next_wake(now);
            self.agenda.replace(&mut site.wake, wake, Event::Wake(station));
        }
        Ok(())
    }

    fn set_failed(&mut self, place: usize, fails: bool) -> anyhow::Result<()> {
        let script::Failure { station, slot, .. } = self.setting.script.failures[place];
        let Some(slot) = slot else {
            self.stirred.insert(station);
            self.sites[station].set_down(self.agenda.now(), fails)?;
            if fails && matches!(self.guide, Guide::RoadMap(_)) {
                self.sites[station].queue.clone().into_iter().for_each(|driver| self.rouse(driver));
            }
            return Ok(());
        };
        let serial = if fails {
            // A pack that has failed already is mended once.
            let is_sound = |serial: &String| self.failed.values().all(|failed| failed != serial);
            let serial = self.sites[station].serial_in(slot).filter(is_sound);
            self.failed.extend(serial.clone().map(|serial| (place, serial)));
            serial
        } else {
            self.failed.remove(&place)
        };
        serial.map_or(Ok(()), |serial| {
            self.tell(station, &Input::Action(Action::SetQuarantine { serial, quarantined: fails }))
        })
    }
}
