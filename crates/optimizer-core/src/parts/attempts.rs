//! The reservations that are being decided. Its rule: a reservation has at most one attempt, which
//! waits either for a window or for the answers to its latest asks.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use crate::dispatch::{Proposal, Request};
use crate::domain::leg::Leg;
use crate::domain::reservation::Reservation;
use crate::ids::{CallId, PromiseId, ReservationId, StationIndex};

const WINDOW_REQUESTS: usize = 1000;

pub struct Attempts {
    by_id: BTreeMap<ReservationId, (Box<Attempt>, Stage)>,
    /// Those that wait for the window, which closes at the uptime `closes`.
    window: VecDeque<ReservationId>,
    window_length: Duration,
    closes: Duration,
    /// How many would be new reservations.
    new_by_caller: HashMap<String, u32>,
    tickets: u64,
}

enum Stage {
    Queued,
    Asking(Box<Asking>),
}

pub struct Attempt {
    /// No other change is made to the reservation while the attempt lasts.
    pub reservation: Reservation,
    pub request: Request,
    pub cause: Cause,
    /// The calls that wait for the outcome.
    pub calls: Vec<CallId>,
    /// The uptime at its start.
    pub started: Duration,
    /// How often a station has declined or not answered.
    pub failures: u8,
}

/// Why a reservation is being decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    New,
    /// The vehicle has said where it is, or has made one of its swaps.
    Progress,
    /// It has swapped at a station that it was no longer sent to.
    Strayed,
    /// A promise has fallen through.
    Interrupted,
    /// A station stands at another node now.
    Moved,
    /// A pack will be late. The promise is kept unless there is something better.
    Delayed,
    /// A station has long been silent. Its promise is kept unless there is another.
    Silent(StationIndex),
}

/// A proposal that has been put to its stations.
pub struct Asking {
    /// Tells its answers from those to an earlier proposal.
    pub ticket: u64,
    pub proposal: Proposal,
    /// One for each stop.
    pub legs: Vec<Leg>,
    pub unanswered: usize,
}

impl Attempt {
    pub fn new(
        reservation: Reservation,
        request: Request,
        cause: Cause,
        uptime: Duration,
    ) -> Box<Self> {
        Box::new(Self {
            reservation,
            request,
            cause,
            calls: Vec::new(),
            started: uptime,
            failures: 0,
        })
    }
}

impl Attempts {
    pub fn new(window_length: Duration) -> Self {
        Self {
            by_id: BTreeMap::new(),
            window: VecDeque::new(),
            window_length,
            closes: Duration::ZERO,
            new_by_caller: HashMap::new(),
            tickets: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    pub fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    pub fn get(&self, id: &ReservationId) -> Option<&Attempt> {
        self.by_id.get(id).map(|(attempt, _)| &**attempt)
    }

    /// Has one more call wait for the outcome.
    pub fn join(&mut self, id: &ReservationId, call: CallId) {
        if let Some((attempt, _)) = self.by_id.get_mut(id) {
            attempt.calls.push(call);
        }
    }

    /// How many would be new reservations of this caller.
    pub fn new_of(&self, caller: &str) -> u32 {
        self.new_by_caller.get(caller).copied().unwrap_or(0)
    }

    /// Has the attempt decided with the next window.
    pub fn queue(&mut self, attempt: Box<Attempt>, uptime: Duration) {
        if self.window.is_empty() {
            self.closes = uptime + self.window_length;
        }
        self.window.push_back(attempt.reservation.id.clone());
        self.insert(attempt, Stage::Queued);
    }

    pub fn window_closes(&self) -> Option<Duration> {
        (!self.window.is_empty()).then_some(self.closes)
    }

    /// Those to be decided together, oldest first; none before the window closes.
    #[expect(clippy::vec_box, reason = "an attempt is large, and moves from stage to stage")]
    pub fn take_window(&mut self, uptime: Duration) -> Vec<Box<Attempt>> {
        let size = if self.closes <= uptime { self.window.len().min(WINDOW_REQUESTS) } else { 0 };
        let ids = Vec::from_iter(self.window.drain(..size));
        ids.iter().filter_map(|id| Some(self.remove(id)?.0)).collect()
    }

    pub fn next_ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    pub fn await_answers(&mut self, attempt: Box<Attempt>, asking: Box<Asking>) {
        self.insert(attempt, Stage::Asking(asking));
    }

    fn asking(&self, id: &ReservationId) -> Option<&Asking> {
        match self.by_id.get(id)? {
            (_, Stage::Asking(asking)) => Some(asking),
            (_, Stage::Queued) => None,
        }
    }

    pub fn is_asking_for(&self, id: &ReservationId, promise: &PromiseId) -> bool {
        let legs = self.asking(id).into_iter().flat_map(|asking| &asking.legs);
        legs.filter_map(Leg::promise).any(|asked| asked.id == *promise)
    }

    /// The attempt that waits for an answer under this ticket, if it still does.
    pub fn take_answered(
        &mut self,
        id: &ReservationId,
        ticket: u64,
    ) -> Option<(Box<Attempt>, Box<Asking>)> {
        self.asking(id).filter(|asking| asking.ticket == ticket)?;
        let (attempt, asking) = self.take(id)?;
        Some((attempt, asking?))
    }

    /// The attempt, at whatever stage, and what it has asked for.
    pub fn take(&mut self, id: &ReservationId) -> Option<(Box<Attempt>, Option<Box<Asking>>)> {
        Some(match self.remove(id)? {
            (attempt, Stage::Asking(asking)) => (attempt, Some(asking)),
            (attempt, Stage::Queued) => {
                self.window.retain(|waiting| waiting != id);
                (attempt, None)
            }
        })
    }

    fn insert(&mut self, attempt: Box<Attempt>, stage: Stage) {
        if attempt.cause == Cause::New {
            *self.new_by_caller.entry(attempt.reservation.caller.clone()).or_default() += 1;
        }
        self.by_id.insert(attempt.reservation.id.clone(), (attempt, stage));
    }

    fn remove(&mut self, id: &ReservationId) -> Option<(Box<Attempt>, Stage)> {
        let (attempt, stage) = self.by_id.remove(id)?;
        if attempt.cause == Cause::New
            && let Some(count) = self.new_by_caller.get_mut(&attempt.reservation.caller)
        {
            *count -= 1;
        }
        Some((attempt, stage))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Arc;

    use swapgrid_model::{Km, NodeId, Soc};

    use crate::fixtures::{assigned, minute, network, second};

    fn attempt(id: &str, cause: Cause) -> Box<Attempt> {
        let (rules, ends) = (Arc::clone(network().rules()), (NodeId(0), NodeId(2)));
        let request = Request::new(rules, ends, Soc(0.5), minute(0));
        Attempt::new(assigned(id), request, cause, Duration::ZERO)
    }

    #[test]
    fn a_window_closes_after_its_first_request_without_those_taken_out() {
        let mut attempts = Attempts::new(second(2).uptime);
        for (id, cause, at) in [("c", Cause::New, 1), ("b", Cause::New, 2), ("a", Cause::Moved, 2)]
        {
            attempts.queue(attempt(id, cause), second(at).uptime);
        }
        assert_eq!(
            (attempts.new_of("blue"), attempts.window_closes()),
            (2, Some(second(3).uptime))
        );
        assert!(attempts.take(&"b".into()).is_some());
        assert!(attempts.take_window(second(2).uptime).is_empty());
        let window = attempts.take_window(second(3).uptime);
        assert_eq!(Vec::from_iter(window.iter().map(|it| it.reservation.id.as_str())), ["c", "a"]);
        assert_eq!(
            (attempts.len(), attempts.new_of("blue"), attempts.window_closes()),
            (0, 0, None)
        );
    }

    #[test]
    fn an_answer_to_an_earlier_proposal_finds_no_attempt() {
        let (mut attempts, id) = (Attempts::new(Duration::ZERO), "r".into());
        let (earlier, ticket) = (attempts.next_ticket(), attempts.next_ticket());
        let itinerary = network().rules().evaluate(Km::ZERO, Km::ZERO, [], Soc::FULL);
        let proposal =
            Proposal { stops: Vec::new(), arrival: minute(0), distance: Km::ZERO, itinerary };
        let asking = Asking { ticket, proposal, legs: assigned("r").legs, unanswered: 1 };
        attempts.await_answers(attempt("r", Cause::New), Box::new(asking));
        assert!(attempts.take_answered(&id, earlier).is_none());
        assert!(attempts.is_asking_for(&id, &"r-1".into()));
        assert!(!attempts.is_asking_for(&id, &"r-0".into()));
        assert!(attempts.take_answered(&id, ticket).is_some() && attempts.is_empty());
    }
}
