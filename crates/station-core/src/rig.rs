//! The core and the simulated station, joined in memory and driven by the caller's clock.

use swapgrid_charging::SiteError;
use swapgrid_model::Now;

use crate::core::Core;
use crate::refusal::Refusal;
use crate::report::Report;
use crate::settings::Settings;
use crate::simulated::Simulated;
use crate::state::Stored;
use crate::turn::{Answer, Effects, Input, Wake};

/// A crash is [`Rig::start`] on a clone of [`Rig::stored`]. The scheduler runs within the turn
/// that asks for it.
#[derive(Debug)]
pub struct Rig {
    core: Core,
    station: Simulated,
    stored: Stored,
}

/// What came of one input.
#[derive(Debug)]
pub struct Turn {
    pub reports: Vec<Report>,
    pub answer: Result<Answer, Refusal>,
}

impl Rig {
    /// Its first report comes with the first input, and it wants a tick at once.
    pub fn start(settings: Settings, stored: Stored, now: Now) -> Result<Self, SiteError> {
        let station = Simulated::restore(settings.site(now.wall, None)?, &stored);
        let (core, effects) = Core::start(settings, stored.clone(), now)?;
        let mut rig = Self { core, station, stored };
        let mut reports = Vec::new();
        rig.perform(now, effects, &mut reports).ok();
        if !reports.is_empty() {
            rig.core.report_again();
        }
        Ok(rig)
    }

    pub fn handle(&mut self, now: Now, input: &Input) -> Turn {
        let mut reports = Vec::new();
        let signals = self.station.poll(now.wall);
        if !signals.is_empty() {
            let effects = self.core.handle(now, &Input::Signals(signals));
            self.perform(now, effects, &mut reports).ok();
        }
        let effects = self.core.handle(now, input);
        Turn { answer: self.perform(now, effects, &mut reports), reports }
    }

    /// The simulated station has its news when a profile ends, which the core waits for too.
    pub fn next_wake(&self) -> Wake {
        self.core.next_wake()
    }

    pub fn core(&self) -> &Core {
        &self.core
    }

    pub fn station(&self) -> &Simulated {
        &self.station
    }

    pub fn stored(&self) -> &Stored {
        &self.stored
    }

    fn perform(
        &mut self,
        now: Now,
        effects: Effects,
        reports: &mut Vec<Report>,
    ) -> Result<Answer, Refusal> {
        effects.changes.into_iter().for_each(|change| self.stored.apply(change));
        self.station.obey(now.wall, effects.orders);
        reports.extend(effects.report);
        if let Some(job) = effects.plan {
            let planned = job.run_for_steps(self.core.settings().solver_steps.unwrap_or(u32::MAX));
            let effects = self.core.handle(now, &Input::Planned(planned));
            self.perform(now, effects, reports).ok();
        }
        effects.answer
    }
}
