//! The coordinator. It owns the parts, and gives each input to the workflow that it is for.
//!
//! Every turn has the same steps: catch up with the clock, take the input, check the promises,
//! set the charging, gather what the parts have to store and to order, and report if that is due.

use std::sync::Arc;
use std::time::Duration;

use jiff::SignedDuration;
use swapgrid_charging::SiteError;
use swapgrid_model::Now;
use swapgrid_proto::check;

use crate::action::Action;
use crate::command::{Ask, Command, EventMark};
use crate::hardware::{Grant, Signal};
use crate::parts::{
    Admission, CommandOrder, EnergyPrices, Grid, Meter, Outbox, Reply, Reporter, Scheduler, Step,
    SwapLog, Timekeeper, Visits, Warnings,
};
use crate::planning::offers::offers;
use crate::rack::Rack;
use crate::refusal::Refusal;
use crate::report::{Closed, Decline, Outcome, Report};
use crate::settings::Settings;
use crate::state::{Change, Header, Stored};
use crate::turn::{Answer, Effects, Input, Wake};
use crate::views::{PromiseView, ScheduleView, SlotView, StatusView};
use crate::workflows::handout::{Conditions, Handout};
use crate::workflows::packs::Packs;
use crate::workflows::promising::Promising;
use crate::workflows::scheduling::Scheduling;
use crate::workflows::swapping::Swapping;
use crate::workflows::{setbacks, stocktaking, timers, viewing};

#[derive(Debug)]
pub struct Core {
    settings: Arc<Settings>,
    time: Timekeeper,
    commands: CommandOrder,
    admission: Admission,
    rack: Rack,
    grid: Grid,
    meter: Meter,
    scheduler: Scheduler,
    visits: Visits,
    swaps: SwapLog,
    outbox: Outbox,
    reporter: Reporter,
    warnings: Warnings,
    /// The parts' small facts as they were last stored.
    header: Header,
}

impl Core {
    /// Begins a new run. It makes no promise until the hardware signals that it is connected.
    pub fn start(
        settings: Settings,
        stored: Stored,
        now: Now,
    ) -> Result<(Self, Effects), SiteError> {
        let (settings, is_new) = (Arc::new(settings), stored.header.run == 0);
        let mut core =
            Self::restore(Arc::clone(&settings), EnergyPrices::new(&settings), stored, now)?;
        if is_new {
            core.rack.grow(settings.starting_packs.len());
            for (index, pack) in settings.starting_packs.iter().enumerate() {
                core.packs().put(index, pack);
            }
        }
        core.advance(now);
        core.scheduling().notice_changes();
        // The first report waits for the hardware's first word, or it would offer nothing.
        let effects = core.finish_turn(Ok(Answer::default()), true);
        Ok((core, effects))
    }

    fn restore(
        settings: Arc<Settings>,
        prices: EnergyPrices,
        stored: Stored,
        now: Now,
    ) -> Result<Self, SiteError> {
        let Stored { header, slots, readiness, outbox, swaps } = stored;
        let grid = Grid::new(Arc::clone(&settings), header.site_cap, prices, now.wall)?;
        let mut rack = Rack::new(Arc::clone(&settings), grid.shared_site(), slots, now.wall);
        // A slot that has only been named in the first half of a swap has no record of its own.
        for (slot, _) in header.visits.iter().flat_map(|visit| &visit.handed_in) {
            rack.grow(*slot as usize);
        }
        let latest = EventMark { store: header.store.clone(), sequence: header.last_event };
        Ok(Self {
            time: Timekeeper::new(now, settings.steady_clock),
            commands: CommandOrder::new(&settings, header.command),
            admission: Admission::new(&settings, header.draining),
            rack,
            grid,
            meter: Meter::new(header.peak, now.wall),
            scheduler: Scheduler::new(Arc::clone(&settings), readiness),
            visits: Visits::new(header.visits.clone(), settings.swap_timeout),
            swaps: SwapLog::new(header.swaps, header.billed, swaps),
            outbox: Outbox::new(latest, outbox),
            reporter: Reporter::new(&settings, header.run + 1),
            warnings: Warnings::default(),
            header,
            settings,
        })
    }

    pub fn handle(&mut self, now: Now, input: &Input) -> Effects {
        self.advance(now);
        let last_event = self.outbox.latest().sequence;
        let mut answer = self.take_input(input);
        self.check_promises();
        if let Ok(Answer::Done(consequences)) = &mut answer {
            *consequences = self.outbox.consequences_since(last_event);
        }
        // What a plan has changed is no reason for another.
        if !matches!(input, Input::Planned(_)) {
            self.scheduling().notice_changes();
        }
        let hurry = matches!(input, Input::Flush);
        let mut effects = self.finish_turn(answer, hurry);
        if self.reporter.is_due(now.uptime, hurry) {
            effects.report = Some(self.report());
        }
        effects
    }

    pub fn next_wake(&self) -> Wake {
        let visit = self.visits.next_expiry().filter(|_| self.admission.hears_hardware());
        let scheduler = self.scheduler.next_due(&self.grid, self.rack.slots().len());
        Wake {
            wall: timers::next_deadline(&self.rack).into_iter().chain(visit).min(),
            uptime: self.reporter.next_due().min(scheduler.unwrap_or(Duration::MAX)),
        }
    }

    /// A turn's changes could not be stored, and its other effects have been dropped. The core
    /// goes back to what is stored, and makes no promise until [`Input::DiskRecovered`].
    pub fn roll_back(&mut self, stored: Stored) -> Result<(), SiteError> {
        let (settings, prices) = (Arc::clone(&self.settings), self.grid.prices().clone());
        let restored = Self::restore(settings, prices, stored, self.time.uncorrected())?;
        let Self { commands, admission, reporter, warnings, .. } =
            std::mem::replace(self, restored);
        self.commands = commands.rolled_back(self.header.command);
        (self.reporter, self.warnings) = (reporter, warnings);
        self.reporter.start_over();
        self.admission.set_connected(admission.is_connected());
        self.admission.set_disk_full(true);
        Ok(())
    }

    /// After [`Core::roll_back`], a report of what is stored. It answers a command that could not
    /// be stored by declining its asks. Releases that are missed show in the digest.
    pub fn report_unstored(&mut self, input: &Input) -> Report {
        if let Input::Command(command) = input
            && self.commands.accept_unstored(command.id)
        {
            let decline = |ask: &Ask| Decline {
                promise: ask.promise.clone(),
                reason: Closed::DiskFull.into(),
            };
            let declines = command.asks.iter().map(decline).collect();
            self.reporter.reply(Reply { declines, list_holdings: command.list_holdings });
        }
        self.report()
    }

    /// A report has been dropped, so the next turn makes another.
    pub(crate) fn report_again(&mut self) {
        self.reporter.start_over();
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether the hardware is.
    pub fn is_connected(&self) -> bool {
        self.admission.is_connected()
    }

    /// How many events the optimizer has yet to acknowledge.
    pub fn unacknowledged(&self) -> usize {
        self.outbox.events().len()
    }

    pub fn status(&self) -> StatusView {
        let (time, closed) = (self.time.now().wall, self.admission.closed(&self.outbox));
        let standing = [
            closed.map(|reason| format!("no new promises: {reason}")),
            self.grid.prices().warning(time),
            self.scheduler.warning(),
        ];
        StatusView {
            station: self.settings.id.clone(),
            node: self.settings.node.clone(),
            time,
            inventory: stocktaking::inventory(&self.rack, &self.grid, closed),
            slots: self.rack.slots().len(),
            swaps: self.swaps.count(),
            billed: self.swaps.billed(),
            currency: self.settings.currency.clone(),
            unacknowledged: self.unacknowledged(),
            hardware_connected: self.is_connected(),
            warnings: standing.into_iter().flatten().chain(self.warnings.recent(time)).collect(),
        }
    }

    pub fn slots(&self) -> Vec<SlotView> {
        viewing::slots(&self.rack)
    }

    pub fn promises(&self) -> Vec<PromiseView> {
        viewing::promises(&self.rack)
    }

    pub fn schedule(&self) -> ScheduleView {
        viewing::schedule(&self.rack, &self.grid)
    }

    /// Does what the passing of time alone brings about.
    fn advance(&mut self, now: Now) {
        let step = self.time.advance(now);
        if step != Step::Even {
            // The last report's seconds no longer count from the right moment.
            self.reporter.mark_dirty();
        }
        if let Step::Correction(by) = step {
            self.follow_correction(by);
        }
        self.rack.advance(now.wall);
        self.grid.advance(now.wall);
        self.meter.advance(now.wall, self.grid.prices().tariff(), || {
            let gained = self.rack.take_gained();
            self.rack.rules().grid_energy(gained)
        });
        if self.admission.hears_hardware() {
            self.swapping().time_out();
        }
        timers::end_no_shows(&mut self.rack, &mut self.outbox);
        timers::check_overruns(&mut self.rack);
        if self.admission.is_connected() {
            self.packs().check_silent_chargers();
        }
        self.check_promises();
    }

    /// The promises move with a clock that is set, since their times were given relative to it.
    fn follow_correction(&mut self, by: SignedDuration) {
        let now = self.time.now().wall;
        let warning = format!("the clock was set by {by:#}; the promises have moved with it");
        self.warnings.add(now, warning);
        self.rack.shift(now, by);
        self.visits.shift(by);
        self.scheduler.shift(by);
        self.meter.restart(now);
        self.grid.rebuild(now);
    }

    fn take_input(&mut self, input: &Input) -> Result<Answer, Refusal> {
        match input {
            Input::Tick | Input::Flush => {}
            Input::Command(command) => self.obey(command),
            Input::Signal(signal) => return self.hear(signal),
            Input::Signals(signals) => {
                for signal in signals {
                    if let Err(refusal) = self.hear(signal) {
                        tracing::warn!(%refusal, ?signal, "refused a signal of the hardware");
                    }
                    self.check_promises();
                }
            }
            Input::Action(action) => {
                return self.act(action).inspect(|_| self.reporter.mark_dirty());
            }
            Input::Planned(planned) => {
                self.scheduling().notice_changes();
                self.scheduling().take_plan(planned);
            }
            Input::Tariff(tariff) => {
                self.grid.prices_mut().set_tariff(tariff.clone());
                self.scheduler.mark_dirty();
                self.reporter.mark_dirty();
            }
            Input::Reconnected => self.reporter.start_over(),
            Input::DiskRecovered => {
                self.admission.set_disk_full(false);
                self.packs().handout().renew_grants();
                self.reporter.mark_dirty();
            }
        }
        Ok(Answer::default())
    }

    fn obey(&mut self, command: &Command) {
        if !self.commands.accept(command.id) {
            let (epoch, sequence) = command.id.into();
            tracing::debug!(
                command.epoch = epoch,
                command.sequence = sequence,
                "ignored a command that is not new"
            );
            return;
        }
        if let Some(mark) = &command.acknowledged {
            self.outbox.acknowledge(mark);
        }
        command.releases.iter().for_each(|id| self.rack.release(id));
        self.check_promises();
        if let Some(readiness) = &command.readiness {
            self.scheduling().set_readiness(readiness);
        }
        let Self { rack, grid, outbox, swaps, admission, .. } = self;
        let closed = admission.closed(outbox);
        let declines = Promising { rack, grid, outbox, swaps, closed }.weigh(&command.asks);
        self.reporter.reply(Reply { declines, list_holdings: command.list_holdings });
    }

    fn hear(&mut self, signal: &Signal) -> Result<Answer, Refusal> {
        match signal {
            Signal::Connected => {
                self.admission.set_connected(true);
                self.rack.resend_profiles();
                self.rack.doubt_chargers();
                self.packs().handout().renew_grants();
                self.reporter.mark_dirty();
            }
            Signal::Disconnected => {
                self.admission.set_connected(false);
                self.reporter.mark_dirty();
            }
            Signal::Status { slot, status } => self.packs().set_status(*slot, *status)?,
            Signal::Identified { slot, pack } => self.packs().identify(*slot, pack)?,
            Signal::Reading { slot, soc } => self.packs().take_reading(*slot, *soc)?,
            Signal::Authorize { vehicle } => return self.authorize(vehicle).map(Answer::Granted),
            Signal::PackIn(half) => self.swapping().pack_in(half)?,
            Signal::PackOut(half) => self.swapping().pack_out(half)?,
            Signal::Abandoned { vehicle } => self.swapping().abandon(vehicle),
        }
        Ok(Answer::default())
    }

    fn act(&mut self, action: &Action) -> Result<Answer, Refusal> {
        match action {
            Action::AddPack { pack, slot } => self.packs().add(pack.pack(), *slot)?,
            Action::RemovePack { serial } => self.packs().remove(serial)?,
            Action::SetQuarantine { serial, quarantined } => {
                self.packs().set_quarantined(serial, *quarantined)?;
            }
            Action::SetSlotService { slot, in_service } => {
                self.packs().set_in_service(*slot, *in_service)?;
            }
            Action::SetSiteLimit { kw } => self.grid.set_cap(*kw, self.time.now().wall)?,
            Action::SetDraining(draining) => self.admission.set_draining(*draining),
            Action::StartSwap { .. } if !self.is_connected() => return Err(Refusal::Disconnected),
            Action::StartSwap { vehicle } => {
                let grant = self.authorize(vehicle)?;
                self.rack.order_swap(grant.clone());
                return Ok(Answer::Granted(grant));
            }
            Action::RecordSwap(manual) => {
                let Self { rack, visits, warnings, swaps, outbox, grid, admission, .. } = self;
                let conditions =
                    Conditions { grid, takes_walk_ins: admission.takes_walk_ins(outbox) };
                let mut swapping =
                    Swapping { packs: Packs { rack, visits, warnings }, swaps, outbox };
                return swapping.record(manual, conditions).map(Answer::Swapped);
            }
        }
        Ok(Answer::default())
    }

    fn authorize(&mut self, vehicle: &str) -> Result<Grant, Refusal> {
        let token = check::id("vehicle", vehicle)?;
        self.swapping().drop_outdated_grant(token);
        self.check_promises();
        let Self { rack, visits, outbox, grid, admission, .. } = self;
        let conditions = Conditions { grid, takes_walk_ins: admission.takes_walk_ins(outbox) };
        Handout { rack, visits }.authorize(token, conditions)
    }

    fn check_promises(&mut self) {
        self.packs().handout().open_withdrawn_slots();
        let Self { rack, grid, scheduler, outbox, .. } = self;
        setbacks::check_promises(rack, grid, scheduler, outbox);
    }

    /// Sets the charging, and gathers all effects but the report.
    fn finish_turn(&mut self, answer: Result<Answer, Refusal>, hurry: bool) -> Effects {
        let peak = self.meter.peak();
        let plan = self.scheduling().set_profiles(peak.draw, hurry);
        let mut changes = self.outbox.take_changes();
        if self.rack.take_news() || !changes.is_empty() {
            self.reporter.mark_dirty();
        }
        changes.extend(self.swaps.take_changes());
        changes.extend(self.scheduler.take_change());
        changes.extend(self.rack.take_changes());
        let header = Header {
            store: self.outbox.latest().store.clone(),
            run: self.reporter.run(),
            command: self.commands.last(),
            last_event: self.outbox.latest().sequence,
            swaps: self.swaps.count(),
            billed: self.swaps.billed(),
            draining: self.admission.is_draining(),
            site_cap: self.grid.cap(),
            peak,
            visits: self.visits.all().to_vec(),
        };
        if header != self.header {
            self.header.clone_from(&header);
            changes.push(Change::Header(header));
        }
        Effects { changes, orders: self.rack.take_orders(), report: None, plan, answer }
    }

    fn report(&mut self) -> Report {
        let (now, closed) = (self.time.now(), self.admission.closed(&self.outbox));
        let issue = self.reporter.issue(now.uptime, &self.outbox);
        let outcome = |Reply { declines, list_holdings }| Outcome {
            declines,
            holdings: list_holdings.then(|| stocktaking::holdings(&self.rack, &self.swaps)),
        };
        Report {
            latest: self.outbox.latest().clone(),
            run: self.reporter.run(),
            sequence: issue.sequence,
            node: self.settings.node.clone(),
            command: self.commands.last(),
            outcome: issue.reply.map(outcome),
            inventory: stocktaking::inventory(&self.rack, &self.grid, closed),
            offers: if closed.is_none() { offers(&self.rack, &self.grid) } else { Vec::new() },
            bays_full: self.rack.bookings().bays().full(now.wall),
            swap_time: self.settings.swap_time,
            energy_prices: self.grid.prices_mut().hourly(now.wall),
            promise_digest: self.rack.bookings().digest(),
            events: issue.events,
        }
    }

    fn packs(&mut self) -> Packs<'_> {
        Packs { rack: &mut self.rack, visits: &mut self.visits, warnings: &mut self.warnings }
    }

    fn swapping(&mut self) -> Swapping<'_> {
        let Self { rack, visits, warnings, swaps, outbox, .. } = self;
        Swapping { packs: Packs { rack, visits, warnings }, swaps, outbox }
    }

    fn scheduling(&mut self) -> Scheduling<'_> {
        let Self { rack, grid, scheduler, time, .. } = self;
        Scheduling { rack, grid, scheduler, now: time.now() }
    }
}
