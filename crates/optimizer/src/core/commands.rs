//! Sends each station what waits for it, and notices when it does not answer.

use std::time::Duration;

use swapgrid_proto::v1;

use super::attempt::Answer;
use super::{Core, Deferred, Effect, Link};
use crate::dispatch::Supply;

impl Core {
    pub(super) fn add_station(&mut self, record: v1::StationRecord) -> usize {
        let station = self.links.len();
        self.places.insert(record.id.clone(), station);
        self.supplies.push(Supply::new(None));
        self.links.push(Link::new(record, self.now.uptime));
        self.locate(station);
        station
    }

    /// Stores a changed station record.
    pub(super) fn save_station(&mut self, station: usize) {
        self.locate(station);
        self.journal.batch().station(&self.links[station].record);
    }

    fn locate(&mut self, station: usize) {
        let record = &self.links[station].record;
        self.supplies[station].node =
            self.network.roads.find(&record.node).filter(|_| !record.retired);
    }

    /// Has the station free a pack, once the ledger no longer says that it is promised.
    pub(super) fn release(&mut self, station: usize, promise: &str) {
        if self.links[station].end(promise) {
            self.journal.after_commit(Deferred::Release { station, promise: promise.into() });
        }
    }

    pub(super) fn send_commands(&mut self) {
        let Some(epoch) = self.proven_epoch else { return };
        let deadline = self.now.uptime + self.tuning.answer_timeout();
        for station in std::mem::take(&mut self.stirred) {
            let link = &mut self.links[station];
            if let Some(command) = link.next_command(epoch, self.now.wall) {
                self.timeouts.push_back((deadline, station, command.sequence));
                let (station, command) = (link.record.id.clone(), Box::new(command));
                self.effects.push(Effect::Command { station, command });
            }
        }
    }

    pub(super) fn expire_commands(&mut self) {
        let uptime = self.now.uptime;
        while let Some((_, station, sequence)) = self.timeouts.pop_front_if(|t| t.0 <= uptime) {
            let Some(failed) = self.stir(station).timed_out(sequence) else { continue };
            if self.supplies[station].is_online(uptime) {
                tracing::warn!(station = self.links[station].record.id, "station does not answer");
            }
            self.supplies[station].trusted_until = Duration::ZERO;
            failed.into_iter().for_each(|ask| self.answered(station, ask, Answer::Silence));
            self.audit_silent(station);
        }
    }
}
