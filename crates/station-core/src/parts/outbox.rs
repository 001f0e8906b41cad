//! The events that the optimizer has yet to acknowledge. They are numbered without gaps, and each
//! stays until the ledger has it.

use std::collections::{VecDeque, vec_deque};

use crate::action::Consequences;
use crate::command::EventMark;
use crate::state::{Change, Event, EventKind};

/// With this many events unacknowledged, the station takes on nothing new.
const CAPACITY: usize = 50_000;
/// The latest events, in which to look for the end of a promise.
const RECENT: usize = 256;

#[derive(Debug)]
pub struct Outbox {
    latest: EventMark,
    events: VecDeque<Event>,
    unstored: Vec<Change>,
}

impl Outbox {
    pub fn new(latest: EventMark, events: VecDeque<Event>) -> Self {
        Self { latest, events, unstored: Vec::new() }
    }

    #[cfg(test)]
    pub fn empty() -> Self {
        Self::new(EventMark { store: "store".into(), sequence: 0 }, VecDeque::new())
    }

    /// The last event that has been recorded, acknowledged or not.
    pub fn latest(&self) -> &EventMark {
        &self.latest
    }

    /// The oldest first.
    pub fn events(&self) -> vec_deque::Iter<'_, Event> {
        self.events.iter()
    }

    pub fn is_full(&self) -> bool {
        self.events.len() >= CAPACITY
    }

    /// Takes it even when full, since it tells of what has happened.
    pub fn push(&mut self, promise: &str, reservation: &str, kind: EventKind) {
        self.latest.sequence += 1;
        let (promise, reservation) = (promise.to_owned(), reservation.to_owned());
        let event = Event { sequence: self.latest.sequence, promise, reservation, kind };
        self.unstored.push(Change::Event(event.clone()));
        self.events.push_back(event);
    }

    /// A mark in the events of another database says nothing of these.
    pub fn acknowledge(&mut self, mark: &EventMark) {
        if mark.store == self.latest.store {
            let last = self.events.drain(..self.count_up_to(mark.sequence)).next_back();
            self.unstored.extend(last.map(|event| Change::Acknowledged(event.sequence)));
        }
    }

    /// Whether a recent event has ended this promise.
    pub fn has_ended(&self, promise: &str) -> bool {
        let mut recent = self.events.iter().rev().take(RECENT);
        recent.any(|it| it.promise == promise && !matches!(it.kind, EventKind::Delayed { .. }))
    }

    /// The promises that the events after this one have broken or delayed.
    pub fn consequences_since(&self, sequence: u64) -> Consequences {
        let mut consequences = Consequences::default();
        for event in self.events.range(self.count_up_to(sequence)..) {
            match event.kind {
                EventKind::Broken { .. } => consequences.broken.push(event.promise.clone()),
                EventKind::Delayed { .. } => consequences.delayed.push(event.promise.clone()),
                EventKind::Swapped(_) | EventKind::NoShow => {}
            }
        }
        consequences
    }

    pub fn take_changes(&mut self) -> Vec<Change> {
        std::mem::take(&mut self.unstored)
    }

    fn count_up_to(&self, sequence: u64) -> usize {
        self.events.partition_point(|event| event.sequence <= sequence)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::state::Stored;

    fn outbox() -> Outbox {
        let mut outbox = Outbox::empty();
        outbox.push("absent", "r", EventKind::NoShow);
        outbox.push("late", "r", EventKind::Delayed { seconds: 60 });
        outbox.push("lost", "r", EventKind::Broken { reason: String::new() });
        outbox
    }

    #[test]
    fn only_its_own_mark_drops_events_and_their_numbers_are_not_used_again() {
        let (mut outbox, mut stored) = (outbox(), Stored::default());
        outbox.acknowledge(&EventMark { store: "another".into(), sequence: 3 });
        assert_eq!(outbox.events().len(), 3);
        outbox.acknowledge(&EventMark { store: "store".into(), sequence: 99 });
        outbox.push("next", "r", EventKind::NoShow);
        assert_eq!(Vec::from_iter(outbox.events().map(|event| event.sequence)), [4]);
        outbox.take_changes().into_iter().for_each(|change| stored.apply(change));
        assert!(outbox.events().eq(&stored.outbox));
    }

    #[test]
    fn a_delay_ends_no_promise() {
        let ended = ["absent", "late", "lost", "open"].map(|id| outbox().has_ended(id));
        assert_eq!(ended, [true, false, true, false]);
    }

    #[test]
    fn consequences_leave_out_earlier_events() {
        let (broken, delayed) = (vec!["lost".to_owned()], vec!["late".to_owned()]);
        assert_eq!(outbox().consequences_since(0).delayed, delayed);
        assert_eq!(outbox().consequences_since(2), Consequences { broken, delayed: Vec::new() });
    }
}
