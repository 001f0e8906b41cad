//! The loop of a run: takes each event off the agenda, and lets the messages of that moment arrive.

use swapgrid_charging::Tariff;
use swapgrid_station_core::{Action, Input};

use super::agenda::Event;
use super::meter::{Meter, QUARTER_HOUR};
use super::script::Failure;
use super::site::Site;
use super::world::{Guide, Setting, World};
use crate::logbook::as_driven;
use crate::outcome::{Outcome, Timed, Waits};
use crate::policy::Policy;

impl Setting<'_> {
    pub fn run(&self, policy: Policy) -> anyhow::Result<Outcome> {
        let scenario = self.scenario.clone().under(policy.system());
        let flat = || Tariff::flat(scenario.rules.costs.energy_per_kwh);
        let tariff = self.tariff.cloned().map_or_else(flat, Ok)?;
        let mut meter = Meter::new(tariff, self.script.start, scenario.stations.len());
        let mut world = World::new(self, &scenario, policy)?;
        world.run(&mut meter)?;

        let World { routes, sites, logbook, drivers, waits, .. } = world;
        let electricity = meter.total(sites.iter().map(Site::delivered).sum());
        let timed = Timed { drivers, wait_minutes: Waits::of(waits), electricity };
        let scenario = as_driven(scenario);
        let plan = logbook.into_plan(&scenario, &routes)?;
        Ok(Outcome::new(policy, scenario, plan, Some(timed)))
    }
}

impl World<'_> {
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
        self.dirty.insert(station);
        self.sites[station].handle(self.agenda.now(), input)?;
        Ok(())
    }

    /// Lets the messages of this moment arrive, and notes when each daemon wants to be woken.
    pub(super) fn settle(&mut self) -> anyhow::Result<()> {
        let now = self.agenda.now();
        if let Guide::Optimizer(centre) = &mut self.guide {
            centre.settle(now, &mut self.sites, &mut self.dirty)?;
            let wake = self.setting.script.start + centre.next_wake();
            self.agenda.replace(&mut self.optimizer_wake, wake, Event::WakeOptimizer);
            std::mem::take(&mut centre.published).iter().for_each(|change| self.hear(change));
        }
        for station in std::mem::take(&mut self.dirty) {
            let site = &mut self.sites[station];
            site.reports.clear();
            let wake = site.next_wake(now);
            self.agenda.replace(&mut site.wake, wake, Event::Wake(station));
        }
        Ok(())
    }

    fn set_failed(&mut self, place: usize, fails: bool) -> anyhow::Result<()> {
        let Failure { station, slot, .. } = self.setting.script.failures[place];
        let Some(slot) = slot else {
            self.dirty.insert(station);
            self.sites[station].set_down(self.agenda.now(), fails)?;
            if fails && matches!(self.guide, Guide::RoadMap(_)) {
                self.sites[station]
                    .queue
                    .clone()
                    .into_iter()
                    .for_each(|driver| self.reconsider(driver));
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
