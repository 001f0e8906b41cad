//! The exchange of commands with one station. Its rule: one command is in flight at a time, and
//! its work is kept until the station answers.

use swapgrid_proto::limits::COMMAND_ITEMS;

use super::promises::{Promises, Standing};
use crate::domain::command::{Ask, Command, CommandNumber, Work};

/// A command that gets no answer is sent this many times before the station counts as silent.
const TRIES: u8 = 2;

pub struct Session {
    /// Commands in a row without an answer; `TRIES` until the first answer.
    misses: u8,
    /// How many commands have been sent.
    sent: u64,
    in_flight: Option<Command>,
    next: Work,
    probing: bool,
}

impl Session {
    pub fn new() -> Self {
        Self { misses: TRIES, sent: 0, in_flight: None, next: Work::default(), probing: false }
    }

    /// Whether commands get through to the station, and its answers back.
    pub fn answers(&self) -> bool {
        self.misses < TRIES
    }

    pub fn sent(&self) -> u64 {
        self.sent
    }

    pub fn in_flight(&self) -> Option<&Work> {
        self.in_flight.as_ref().map(|command| &command.work)
    }

    /// The work that is yet to be sent.
    pub fn queue(&mut self) -> &mut Work {
        &mut self.next
    }

    /// Has a command sent even if there is nothing to say, or the station is silent.
    pub fn probe(&mut self) {
        self.probing = true;
    }

    pub fn next_command(&mut self, epoch: u64, promises: &mut Promises) -> Option<Command> {
        let wanted = self.probing || (self.answers() && !self.next.is_empty());
        if self.in_flight.is_some() || !wanted {
            return None;
        }
        self.probing = false;
        let mut work = std::mem::take(&mut self.next);
        self.next.asks = work.asks.split_off(work.asks.len().min(COMMAND_ITEMS));
        self.next.releases = work.releases.split_off(work.releases.len().min(COMMAND_ITEMS));
        // A low level first, since a pack that could keep it can be charged for a higher one too.
        work.asks.sort_by_key(Ask::takes);
        for ask in work.asks.iter().filter(|ask| ask.is_new) {
            promises.set(&ask.promise.id, Standing::Asked);
        }
        self.sent += 1;
        let command = Command { number: CommandNumber { epoch, sequence: self.sent }, work };
        Some(self.in_flight.insert(command).clone())
    }

    /// The station has answered the command `obeyed`. If that is the one in flight, gives its asks.
    pub fn answered(&mut self, obeyed: CommandNumber, promises: &mut Promises) -> Option<Vec<Ask>> {
        let Command { work, .. } = self.in_flight.take_if(|command| command.number == obeyed)?;
        (self.misses, self.probing) = (0, false);
        work.releases.iter().for_each(|promise| promises.forget(promise));
        Some(work.asks)
    }

    /// Gives up on the command of this sequence, if it is still in flight, and queues its work
    /// again. If the station now counts as silent, gives the asks that have thereby failed.
    pub fn timed_out(&mut self, sequence: u64, promises: &Promises) -> Option<Vec<Ask>> {
        let Command { work, .. } = self.in_flight.take_if(|it| it.number.sequence == sequence)?;
        let asks = work.asks.into_iter().filter(|ask| promises.is_wanted(&ask.promise.id));
        self.next.asks.splice(0..0, asks);
        self.next.releases.extend(work.releases);
        self.next.acknowledged = self.next.acknowledged.take().or(work.acknowledged);
        self.next.list_holdings |= work.list_holdings;
        self.next.readiness = self.next.readiness.take().or(work.readiness);
        self.misses = (self.misses + 1).min(TRIES);
        (!self.answers()).then(|| std::mem::take(&mut self.next.asks))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::ask;

    /// With a station that has answered its first command.
    fn session() -> (Session, Promises) {
        let (mut session, mut promises) = (Session::new(), Promises::default());
        session.probe();
        let probe = session.next_command(1, &mut promises).unwrap();
        session.answered(probe.number, &mut promises).unwrap();
        (session, promises)
    }

    fn asked(asks: &[Ask]) -> Vec<&str> {
        asks.iter().map(|ask| ask.promise.id.as_str()).collect()
    }

    #[test]
    fn work_waits_until_the_command_in_flight_has_its_own_answer() {
        let (mut session, mut promises) = session();
        session.queue().asks.extend((0..=COMMAND_ITEMS).map(|n| ask(&n.to_string())));
        let first = session.next_command(1, &mut promises).unwrap();
        assert!(session.next_command(1, &mut promises).is_none());
        assert!(
            session.answered(CommandNumber { epoch: 2, ..first.number }, &mut promises).is_none()
        );
        assert_eq!(session.answered(first.number, &mut promises).unwrap().len(), COMMAND_ITEMS);
        assert_eq!(asked(&session.next_command(1, &mut promises).unwrap().work.asks), ["500"]);
    }

    #[test]
    fn an_ask_that_is_still_wanted_is_sent_twice_and_then_fails_while_a_release_is_kept() {
        let (mut session, mut promises) = session();
        session.queue().asks.extend([ask("a"), ask("b")]);
        session.queue().releases.push("c".into());
        let first = session.next_command(1, &mut promises).unwrap();
        promises.set(&"b".into(), Standing::Ending);
        assert!(session.timed_out(first.number.sequence, &promises).is_none());
        let second = session.next_command(1, &mut promises).unwrap();
        assert_eq!(asked(&session.timed_out(second.number.sequence, &promises).unwrap()), ["a"]);
        assert!(!session.answers() && session.next_command(1, &mut promises).is_none());
        session.probe();
        let Work { asks, releases, .. } = session.next_command(1, &mut promises).unwrap().work;
        assert_eq!((asks.len(), releases), (0, vec!["c".into()]));
    }
}
