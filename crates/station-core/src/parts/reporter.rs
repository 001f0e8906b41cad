//! When the station reports, and which events go along. A command is answered at once, news waits
//! for the pace, and a heartbeat fills the silence. Its times are uptimes.

use std::time::Duration;

use swapgrid_proto::limits::REPORT_EVENTS;

use super::outbox::Outbox;
use crate::report::Decline;
use crate::settings::Settings;
use crate::state::Event;

/// Events are sent again after one heartbeat, and the wait then doubles this often.
const DOUBLINGS: u32 = 2;

#[derive(Clone, Debug)]
pub struct Reporter {
    heartbeat: Duration,
    pace: Duration,
    run: u64,
    sequence: u64,
    last: Option<Duration>,
    /// Something has changed since then.
    dirty: bool,
    owed: Option<Reply>,
    /// The last event that has been sent, when, and how often since the last command.
    sent_event: u64,
    sent_at: Duration,
    resends: u32,
}

/// What a command has yet to be told.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reply {
    pub declines: Vec<Decline>,
    pub list_holdings: bool,
}

/// The reporter's share of one report.
#[derive(Debug)]
pub struct Issue {
    pub sequence: u64,
    pub reply: Option<Reply>,
    pub events: Vec<Event>,
}

impl Reporter {
    pub fn new(settings: &Settings, run: u64) -> Self {
        Self {
            heartbeat: settings.heartbeat,
            pace: settings.report_pace.min(settings.heartbeat),
            run,
            sequence: 0,
            last: None,
            dirty: false,
            owed: None,
            sent_event: 0,
            sent_at: Duration::ZERO,
            resends: 0,
        }
    }

    pub fn run(&self) -> u64 {
        self.run
    }

    pub fn mark_dirty(&mut self) {
        self.dirty = true;
    }

    pub fn reply(&mut self, reply: Reply) {
        (self.owed, self.resends) = (Some(reply), 0);
    }

    /// What was sent may never have arrived.
    pub fn start_over(&mut self) {
        (self.sent_event, self.resends, self.last) = (0, 0, None);
    }

    pub fn next_due(&self) -> Duration {
        let wait = if self.dirty { self.pace } else { self.heartbeat };
        let last = self.last.filter(|_| self.owed.is_none());
        last.map_or(Duration::ZERO, |last| last.saturating_add(wait))
    }

    /// In a `hurry`, news does not wait for the pace.
    pub fn is_due(&self, uptime: Duration, hurry: bool) -> bool {
        self.next_due() <= uptime || (hurry && self.dirty)
    }

    pub fn issue(&mut self, uptime: Duration, outbox: &Outbox) -> Issue {
        let reply = self.owed.take();
        // A list or a decline can be understood only with the events that led to it.
        let in_full = reply.as_ref().is_some_and(|it| it.list_holdings || !it.declines.is_empty());
        self.sequence += 1;
        (self.last, self.dirty) = (Some(uptime), false);
        Issue { sequence: self.sequence, reply, events: self.events(uptime, outbox, in_full) }
    }

    /// At least the oldest, since a report without events says that the outbox is empty.
    fn events(&mut self, uptime: Duration, outbox: &Outbox, in_full: bool) -> Vec<Event> {
        let events = outbox.events().take(REPORT_EVENTS);
        let Some(last) = events.clone().next_back() else { return Vec::new() };
        if last.sequence <= self.sent_event && !in_full {
            let wait = self.heartbeat.saturating_mul(1 << self.resends);
            if uptime < self.sent_at.saturating_add(wait) {
                return events.take(1).cloned().collect();
            }
            self.resends = (self.resends + 1).min(DOUBLINGS);
        }
        (self.sent_event, self.sent_at) = (last.sequence, uptime);
        events.cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::settings;
    use crate::state::EventKind;

    const SECOND: Duration = Duration::from_secs(1);

    fn reporter() -> Reporter {
        let mut settings = settings(&[]);
        (settings.heartbeat, settings.report_pace) = (10 * SECOND, 2 * SECOND);
        Reporter::new(&settings, 1)
    }

    #[test]
    fn silence_waits_for_the_heartbeat_news_for_the_pace_and_a_reply_for_nothing() {
        let (mut reporter, outbox) = (reporter(), Outbox::empty());
        assert_eq!(reporter.issue(SECOND, &outbox).sequence, 1);
        assert_eq!((reporter.next_due(), reporter.is_due(SECOND, true)), (11 * SECOND, false));
        reporter.mark_dirty();
        assert_eq!((reporter.next_due(), reporter.is_due(SECOND, true)), (3 * SECOND, true));
        reporter.reply(Reply::default());
        assert_eq!(reporter.next_due(), Duration::ZERO);
        let replies = [(); 2].map(|()| reporter.issue(SECOND, &outbox).reply);
        assert_eq!(replies, [Some(Reply::default()), None]);
    }

    #[test]
    fn events_that_have_just_been_sent_go_again_only_with_a_list_or_after_a_lost_report() {
        let (mut reporter, mut outbox) = (reporter(), Outbox::empty());
        (0..3).for_each(|_| outbox.push("p", "r", EventKind::NoShow));
        let sent = |reporter: &mut Reporter| reporter.issue(SECOND, &outbox).events.len();
        assert_eq!([sent(&mut reporter), sent(&mut reporter)], [3, 1]);
        reporter.reply(Reply::default());
        assert_eq!(sent(&mut reporter), 1);
        reporter.reply(Reply { list_holdings: true, ..Reply::default() });
        assert_eq!(sent(&mut reporter), 3);
        reporter.start_over();
        assert_eq!(sent(&mut reporter), 3);
    }
}
