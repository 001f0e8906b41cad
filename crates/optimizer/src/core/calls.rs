//! The gateway's calls that change something, and who may make them.

use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;
use swapgrid_proto::v1::{self, FailureCode, Status};
use swapgrid_proto::{Invalid, check, reservation_id};

use super::records::{Record, promised, release_legs};
use super::recovery::Cause;
use super::{CallId, Core, Deferred, Effect, instant};

/// How many repeats of one request may wait for its answer.
const MAX_REPEATS: usize = 64;

/// `Ok(None)` where the reply follows later.
type Outcome = Result<Option<Reply>, v1::Failure>;

pub fn failure(code: FailureCode, message: impl Into<String>) -> v1::Failure {
    v1::Failure { code: code.into(), field: String::new(), message: message.into() }
}

impl Core {
    pub(super) fn call(&mut self, id: CallId, call: v1::Call) {
        if self.attempts.len() + self.journal.waiting() / 2 >= self.tuning.max_pending {
            // It says nothing of any reservation, so it need not wait for the ledger.
            let busy = failure(FailureCode::ResourceExhausted, "the optimizer is overloaded");
            let reply = v1::Reply { kind: Some(Reply::Failure(busy)) };
            return self.effects.push(Effect::Reply(id, Box::new(reply)));
        }
        self.journal.begin();
        if let Some(reply) = self.route_call(id, call).transpose() {
            if reply.as_ref().is_err_and(|failure| failure.code() == FailureCode::NotFound) {
                // A newer leader may know better. Only an append shows that there is none.
                self.journal.batch();
            }
            self.reply(id, reply);
        }
    }

    pub(super) fn reply(&mut self, id: CallId, reply: Result<Reply, v1::Failure>) {
        let reply = v1::Reply { kind: Some(reply.unwrap_or_else(Reply::Failure)) };
        self.journal.after_commit(Deferred::Effect(Effect::Reply(id, Box::new(reply))));
    }

    fn route_call(&mut self, id: CallId, call: v1::Call) -> Outcome {
        let caller = call.caller.unwrap_or_default();
        let kind = check::given("kind", call.kind)?;
        if !self.is_warm() && !matches!(kind, Call::Reserve(_) | Call::Get(_) | Call::Cancel(_)) {
            return Err(failure(FailureCode::Unavailable, "the optimizer is starting"));
        }
        Ok(Some(match kind {
            Call::Reserve(request) => return self.reserve(id, &caller, request, call.traceparent),
            Call::Progress(request) => return self.progress(id, &caller, &request),
            Call::Audit(_) => return self.start_audit(id).map(|()| None),
            Call::Cancel(request) => Reply::Reservation(self.cancel(&caller, &request.id)?),
            Call::Retire(request) => Reply::Station(self.retire(&request.id)?),
            Call::Get(request) => {
                Reply::Reservation(self.visible(&caller, &request.id)?.reservation)
            }
            Call::Quote(request) => Reply::Reservation(self.quote(request)?),
            Call::List(request) => Reply::Reservations(self.list(&caller, &request)?),
            Call::Explain(request) => {
                Reply::Explanation(self.explain(self.visible(&caller, &request.id)?))
            }
            Call::Stations(request) => Reply::Stations(self.stations(&request)),
            Call::Network(_) => Reply::Network(self.describe_network()),
            Call::Summary(_) => Reply::Summary(self.summary()),
            Call::Pack(request) => Reply::Pack(self.pack(&request.serial)?),
        }))
    }

    /// Another caller's reservation is not even known to exist.
    fn visible(&self, caller: &v1::Caller, id: &str) -> Result<Record, v1::Failure> {
        let record = self.record(check::id("id", id)?);
        record.filter(|record| caller.sees_all || record.caller == caller.name).ok_or_else(|| {
            failure(FailureCode::NotFound, format!("there is no reservation {id:?}"))
        })
    }

    fn reserve(
        &mut self,
        call: CallId,
        caller: &v1::Caller,
        request: v1::ReserveRequest,
        traceparent: String,
    ) -> Outcome {
        let trip = check::given("trip", request.trip)?;
        trip.checked()?;
        check::text("traceparent", &traceparent)?;
        let request_id = check::id("request_id", &request.request_id)?;
        let id = reservation_id(check::text("caller", &caller.name)?, request_id);
        let same_trip = |record: &Record| {
            if record.reservation.trip.as_ref() == Some(&trip) {
                return Ok(());
            }
            let problem = format!("{request_id:?} was used for another trip; choose a new one");
            let invalid = v1::Failure::from(Invalid::new("request_id", problem));
            Err(v1::Failure { code: FailureCode::AlreadyExists.into(), ..invalid })
        };
        if let Some(record) = self.record(&id) {
            same_trip(&record)?;
            return Ok(Some(Reply::Reservation(record.reservation)));
        }
        if let Some(attempt) = self.attempts.get_mut(&id) {
            same_trip(&attempt.record)?;
            if attempt.calls.len() >= MAX_REPEATS {
                return Err(failure(FailureCode::Unavailable, "this request is being decided"));
            }
            attempt.calls.push(call);
            return Ok(None);
        }
        let (mut record, request) = self.draft(trip)?;
        let open = self.book.open_of(&caller.name) + self.attempts.new_of(&caller.name);
        if caller.max_open.is_some_and(|most| open >= most) {
            let message = format!("{open} reservations are open, which is this caller's limit");
            return Err(failure(FailureCode::ResourceExhausted, message));
        }
        (record.reservation.id, record.traceparent) = (id, traceparent);
        record.caller.clone_from(&caller.name);
        self.observe(&request);
        let mut attempt = self.attempt(record, request, Cause::New);
        attempt.calls.push(call);
        self.queue(attempt);
        Ok(None)
    }

    /// A reservation that holds nothing has nothing to cancel, and is given back as it is, unless
    /// its swaps have taken place.
    fn cancel(&mut self, caller: &v1::Caller, id: &str) -> Result<v1::Reservation, v1::Failure> {
        let mut record = self.visible(caller, id)?;
        if record.reservation.status() == Status::Completed {
            return Err(finished(&record.reservation));
        }
        if record.reservation.status().is_open() {
            self.abandon(id);
            release_legs(&mut record.reservation, Status::Cancelled);
            self.save(&mut record, None);
        }
        Ok(record.reservation)
    }

    fn progress(
        &mut self,
        call: CallId,
        caller: &v1::Caller,
        report: &v1::ReportProgressRequest,
    ) -> Outcome {
        let (place, soc) = report.checked()?;
        let mut record = self.visible(caller, &report.id)?;
        let reservation = &record.reservation;
        if !reservation.status().is_open() {
            return Err(finished(reservation));
        }
        let next = promised(reservation).next().map_or(&reservation.destination, |leg| &leg.node);
        let place = self.place(("node", "position"), place, self.network.roads.find(next))?;
        let trip = check::given("trip", reservation.trip.as_ref())?.checked()?;
        // A vehicle that is still at its origin leaves no sooner than it booked.
        let waits = self.network.roads.find(&reservation.origin) == Some(place.0)
            && reservation.swaps.is_empty();
        let booked = instant(reservation.trip.as_ref().filter(|_| waits).and_then(|t| t.depart));
        record.fix = self.fix(&trip, place, soc, booked.max(self.now.wall));
        self.abandon(&report.id);
        self.review(record, Cause::Progress, Some(call));
        Ok(None)
    }

    fn retire(&mut self, id: &str) -> Result<v1::Station, v1::Failure> {
        let missing = || failure(FailureCode::NotFound, format!("there is no station {id:?}"));
        let station = *self.places.get(check::id("id", id)?).ok_or_else(missing)?;
        let promises = self.links[station].confirmed().map(|(p, r)| (p.to_owned(), r.to_owned()));
        for (promise, reservation) in promises.collect::<Vec<_>>() {
            self.journal.begin();
            self.interrupt(&reservation, &promise, "the station is retired");
        }
        // Stored last, so that a retired station in the ledger has no promises.
        self.links[station].record.retired = true;
        self.supplies[station].trusted_until = std::time::Duration::ZERO;
        self.save_station(station);
        Ok(self.station(station))
    }
}

fn finished(reservation: &v1::Reservation) -> v1::Failure {
    let (id, status) = (&reservation.id, reservation.status().name());
    failure(FailureCode::FailedPrecondition, format!("reservation {id} has ended as {status}"))
}
