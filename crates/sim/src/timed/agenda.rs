//! The virtual clock, and what is yet to happen on it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use swapgrid_model::Now;

#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A driver, by place in the script, asks for a reservation.
    Book(usize),
    /// A driver decides what to do next.
    Act(usize),
    /// A station's agent, or its queue, has something to do.
    Wake(usize),
    WakeOptimizer,
    /// One of the script's failures begins, or ends.
    Fail(usize),
    Mend(usize),
    ReadMeters,
}

/// Names one entry. Entries of one time happen in the order in which they were made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(Timestamp, u64);

pub struct Agenda {
    start: Timestamp,
    time: Timestamp,
    entries: BTreeMap<Ticket, Event>,
    made: u64,
}

impl Agenda {
    pub fn new(start: Timestamp) -> Self {
        Self { start, time: start, entries: BTreeMap::new(), made: 0 }
    }

    pub fn time(&self) -> Timestamp {
        self.time
    }

    pub fn now(&self) -> Now {
        Now { wall: self.time, uptime: self.time.duration_since(self.start).unsigned_abs() }
    }

    pub fn add(&mut self, time: Timestamp, event: Event) -> Ticket {
        self.made += 1;
        let ticket = Ticket(time.max(self.time), self.made);
        self.entries.insert(ticket, event);
        ticket
    }

    /// Adds an entry in place of the one that `ticket` names, if that is still to come.
    pub fn replace(&mut self, ticket: &mut Option<Ticket>, time: Timestamp, event: Event) {
        self.cancel(ticket);
        *ticket = Some(self.add(time, event));
    }

    pub fn cancel(&mut self, ticket: &mut Option<Ticket>) {
        ticket.take().and_then(|ticket| self.entries.remove(&ticket));
    }

    /// Moves the clock to the next event.
    pub fn advance(&mut self) -> Option<Event> {
        let (Ticket(time, _), event) = self.entries.pop_first()?;
        self.time = time;
        Some(event)
    }
}
