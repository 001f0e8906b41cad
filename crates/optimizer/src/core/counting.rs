//! Counts each event of a station's outbox exactly once.

use swapgrid_proto::v1;

use super::{Core, Deferred};

impl Core {
    /// Applies the events that are new, and gives whether all up to `latest` are now counted.
    pub(super) fn count_events(
        &mut self,
        station: usize,
        latest: &v1::EventMark,
        events: Vec<v1::Event>,
    ) -> bool {
        let stores = &self.links[station].record.stores;
        let Some(store) = stores.iter().position(|known| known.store == latest.store) else {
            return false;
        };
        let counted = |core: &Self| core.links[station].record.stores[store].sequence;
        // The station has dropped only what a ledger acknowledged. If this one lacks some of that,
        // it was restored from a backup, and those events cannot be had again.
        let dropped = events.first().map_or(latest.sequence, |e| e.sequence.saturating_sub(1));
        if dropped > counted(self) {
            let record = &mut self.links[station].record;
            tracing::warn!(station = record.id, "the ledger lacks events that the station sent");
            (record.stores[store].sequence, record.stores[store].has_gap) = (dropped, true);
            self.journal.begin();
            self.save_station(station);
        }
        let acknowledges = !events.is_empty();
        for event in events {
            let is_repeat = event.sequence <= counted(self);
            #[cfg(feature = "sabotage")]
            let is_repeat = is_repeat && !self.counts_repeats;
            if !is_repeat {
                self.journal.begin();
                self.links[station].record.stores[store].sequence =
                    event.sequence.max(counted(self));
                self.apply_event(station, store, event);
                self.save_station(station);
            }
        }
        let sequence = counted(self);
        if acknowledges {
            let mark = v1::EventMark { store: latest.store.clone(), sequence };
            self.journal.after_commit(Deferred::Acknowledge { station, mark });
        }
        sequence >= latest.sequence
    }

    /// After a gap, takes the station's own count of its `swaps` up to `latest`.
    pub(super) fn recount(&mut self, station: usize, latest: &v1::EventMark, swaps: u64) {
        let record = &mut self.links[station].record;
        if let Some(store) = record.stores.last_mut()
            && store.has_gap
            && store.sequence == latest.sequence
        {
            let missing = swaps.saturating_sub(store.swaps).min(u32::MAX.into());
            (store.swaps, store.has_gap) = (store.swaps + missing, false);
            record.swaps += missing;
            self.journal.begin();
            self.save_station(station);
        }
    }
}
