//! Whether the station takes on anything new. It keeps what it has promised in any case.

use super::outbox::Outbox;
use crate::report::Closed;
use crate::settings::Settings;

#[derive(Debug)]
pub struct Admission {
    walk_ins: bool,
    draining: bool,
    connected: bool,
    disk_full: bool,
}

impl Admission {
    /// Closed until the hardware is connected.
    pub fn new(settings: &Settings, draining: bool) -> Self {
        Self { walk_ins: settings.walk_ins, draining, connected: false, disk_full: false }
    }

    pub fn set_draining(&mut self, draining: bool) {
        self.draining = draining;
    }

    pub fn set_connected(&mut self, connected: bool) {
        self.connected = connected;
    }

    pub fn set_disk_full(&mut self, disk_full: bool) {
        self.disk_full = disk_full;
    }

    pub fn is_draining(&self) -> bool {
        self.draining
    }

    pub fn is_connected(&self) -> bool {
        self.connected
    }

    /// While it does not, the rest of a swap may be waiting in the hardware's queue.
    pub fn hears_hardware(&self) -> bool {
        self.connected && !self.disk_full
    }

    /// Why the station makes no new promises, if it does not.
    pub fn closed(&self, outbox: &Outbox) -> Option<Closed> {
        let reasons = [
            (self.disk_full, Closed::DiskFull),
            (self.draining, Closed::Draining),
            (!self.connected, Closed::Disconnected),
            (outbox.is_full(), Closed::OutboxFull),
        ];
        reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
    }

    /// A walk-in is here now, so it needs no promise that the disk or the hardware would have to
    /// keep.
    pub fn takes_walk_ins(&self, outbox: &Outbox) -> bool {
        self.walk_ins && !self.draining && !outbox.is_full()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::settings;
    use crate::state::EventKind;

    #[test]
    fn each_cause_stops_promises_and_only_draining_and_a_full_outbox_stop_walk_ins() {
        let (mut admission, mut outbox) = (Admission::new(&settings(&[]), false), Outbox::empty());
        let state =
            |it: &Admission, outbox: &Outbox| (it.closed(outbox), it.takes_walk_ins(outbox));
        assert_eq!(state(&admission, &outbox), (Some(Closed::Disconnected), true));
        admission.set_connected(true);
        assert_eq!(state(&admission, &outbox), (None, true));
        admission.set_disk_full(true);
        assert_eq!(state(&admission, &outbox), (Some(Closed::DiskFull), true));
        admission.set_disk_full(false);
        admission.set_draining(true);
        assert_eq!(state(&admission, &outbox), (Some(Closed::Draining), false));
        admission.set_draining(false);
        (1..50_000).for_each(|_| outbox.push("", "", EventKind::NoShow));
        assert_eq!(state(&admission, &outbox), (None, true));
        outbox.push("", "", EventKind::NoShow);
        assert_eq!(state(&admission, &outbox), (Some(Closed::OutboxFull), false));
    }
}
