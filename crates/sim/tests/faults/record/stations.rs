//! Checks what an agent stores and says against what its hardware did.

use std::collections::BTreeSet;

use swapgrid_model::Soc;
use swapgrid_proto::Message;
use swapgrid_proto::v1::{self, event};
use swapgrid_station_core::command::Command;
use swapgrid_station_core::hardware::{Grant, Pack};
use swapgrid_station_core::state::Stored;

use super::Record;
use super::entries::MESSAGE_BYTES;
use crate::verdict::{Checked, Seen};
use crate::world::World;

/// A pack this little below a level has it.
const SHORT_PCT: f64 = 0.05;

/// The time is left out, since the station's clock is its own.
pub fn is_same(made: &v1::Swap, told: &v1::Swap) -> bool {
    let serial = |pack: &Option<v1::PackReading>| pack.clone().unwrap_or_default().serial;
    let facts = |it: &v1::Swap| {
        (it.station.clone(), it.promise.clone(), serial(&it.handed_in), serial(&it.handed_out))
    };
    facts(made) == facts(told) && (made.bill - told.bill).abs() < 1e-6
}

fn held(stored: &Stored) -> impl Iterator<Item = &String> {
    stored.promises().filter(|promise| !promise.is_released()).map(|promise| &promise.id)
}

impl World {
    /// The hardware has exchanged these packs, for a driver who may be owed a level.
    pub fn note_swap(
        &mut self,
        station: usize,
        grant: &Grant,
        (handed_in, handed_out): (&Pack, &Pack),
        owed_pct: Option<f64>,
    ) -> Checked {
        trace!(self, "{} hands in {handed_in:?} and takes {handed_out:?}", grant.vehicle);
        let has_level = owed_pct.is_none_or(|level| handed_out.soc.pct() >= level - SHORT_PCT);
        ensure!(Kept, has_level, "{owed_pct:?} % are promised, and {grant:?} gives {handed_out:?}");
        ensure!(Physical, Soc::FULL.at_least(handed_out.soc), "{handed_out:?} is overcharged");
        self.tally.count_if(grant.promise.is_empty(), Seen::WalkIn);

        let agent = &self.agents[station];
        let promise = agent.stored.promises().find(|promise| promise.id == grant.promise);
        if promise.is_some_and(|it| handed_in.soc < it.incoming - agent.settings.incoming_margin) {
            self.tally.count(Seen::EmptierPack);
            self.record.note_trouble(station, self.now);
        }
        let swap = v1::Swap {
            station: agent.settings.id.clone(),
            promise: grant.promise.clone(),
            time: None,
            handed_in: Some(handed_in.into()),
            handed_out: Some(handed_out.into()),
            bill: self.record.rules.recharge_cost(handed_in.soc, handed_out.soc).0,
        };
        self.record.stations[station].swaps.push((grant.reservation.clone(), swap));
        Ok(())
    }

    /// An agent ends or delays a promise only for a reason that the record shows too.
    pub fn note_event(&mut self, station: usize, event: &v1::Event) -> Checked {
        trace!(self, "{} stores {event:?}", self.record.stations[station].id);
        let record = &mut self.record;
        let is_held =
            record.confirmed.get(&event.promise).is_some_and(|leg| record.is_held(leg, self.now));
        let (station, promise) =
            (&mut record.stations[station], record.promises.get_mut(&event.promise));
        let has_cause = promise.as_ref().is_some_and(|promise| station.troubled >= promise.asked);
        let id = &station.id;
        match event.kind.as_ref().unwrap() {
            event::Kind::Swapped(swap) => {
                let made = station.swaps.get(station.swaps_reported).map(|(_, made)| made);
                ensure!(
                    CountedOnce,
                    made.is_some_and(|it| is_same(it, swap)),
                    "{swap:?}: {made:?}"
                );
                station.swaps_reported += 1;
            }
            event::Kind::NoShow(_) => {
                ensure!(Kept, !is_held || has_cause, "{id} ends a hold early: {event:?}");
            }
            event::Kind::Broken(_) => {
                ensure!(Kept, has_cause, "nothing has failed at {id}, yet it has {event:?}");
                self.tally.count(Seen::PromiseBroken);
            }
            event::Kind::Delayed(_) => {
                ensure!(Kept, has_cause, "nothing has failed at {id}, yet it has {event:?}");
                self.tally.count(Seen::PromiseDelayed);
            }
        }
        match (promise, &event.kind) {
            (Some(promise), Some(event::Kind::Delayed(_))) => {
                (promise.delayed, promise.untold) = (true, true);
            }
            (Some(promise), _) => promise.ended = true,
            (None, _) => {}
        }
        Ok(())
    }

    /// After a command's turn is stored. One that is not the newest neither makes nor ends a promise.
    pub fn note_obedience(&mut self, station: usize, command: &Command) -> Checked {
        let (stored, record) = (&self.agents[station].stored, &mut self.record);
        let (station, order) =
            (&mut record.stations[station], (command.id.epoch, command.id.sequence));
        let holds = |id: &String| held(stored).any(|held| held == id);
        let mut released = command
            .releases
            .iter()
            .filter(|&id| station.held.contains(id) && !holds(id) && !record.promises[id].ended);
        if order > station.newest_command {
            let frees_orphan = released.any(|id| !record.promises[id].was_confirmed);
            self.tally.count_if(frees_orphan, Seen::OrphanReleased);
            station.newest_command = order;
            return Ok(());
        }
        let newest = station.newest_command;
        self.tally.count(if order.0 < newest.0 {
            Seen::DeposedCommand
        } else {
            Seen::StaleCommand
        });
        let mut asked = command.asks.iter().map(|ask| &ask.promise);
        let has_acted =
            released.next().is_some() || asked.any(|id| !station.held.contains(id) && holds(id));
        let detail = format!("{} obeys command {order:?} after {newest:?}", station.id);
        ensure!(Fenced, !has_acted || order.0 == newest.0, "{detail}");
        ensure!(Ordered, !has_acted, "{detail}");
        Ok(())
    }

    pub fn note_report(&mut self, station: usize, report: &v1::Report) -> Checked {
        ensure!(Bounded, report.encoded_len() < MESSAGE_BYTES, "a report is too large");
        let Some(outcome) = &report.outcome else { return Ok(()) };
        trace!(self, "{} answers {outcome:?}", self.record.stations[station].id);
        self.tally.count_if(!outcome.declines.is_empty(), Seen::PromiseDeclined);
        let packs = outcome.holdings.iter().flat_map(|it| &it.promises).map(|held| &held.pack);
        let mut seen = BTreeSet::new();
        for pack in packs.filter(|pack| !pack.is_empty()) {
            ensure!(OnePromise, seen.insert(pack), "{pack} is promised twice");
        }
        Ok(())
    }
}

impl Record {
    /// Each promise has one place, at one station.
    pub fn note_promises(&mut self, station: usize, stored: &Stored) -> Checked {
        self.stations[station].held.clear();
        for id in held(stored) {
            let is_new = self.stations.iter().all(|station| !station.held.contains(id));
            ensure!(OnePromise, is_new, "{id} is held twice");
            self.stations[station].held.insert(id.clone());
        }
        self.check_confirmed()
    }

    /// Whether a later report of the station has reached an optimizer before this one.
    pub fn is_overtaken(&mut self, station: usize, report: &v1::Report) -> bool {
        let newest = &mut self.stations[station].newest_report;
        *newest = (report.run, report.sequence).max(*newest);
        *newest > (report.run, report.sequence)
    }
}
