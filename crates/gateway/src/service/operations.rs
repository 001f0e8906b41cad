//! Each request: who may make it, what is checked before it is forwarded, and what answers it.

use swapgrid_daemon::{Identity, Role};
use swapgrid_proto::v1::{self, call, reply};
use swapgrid_proto::{Invalid, check};

pub trait Operation: Send {
    type Answer;
    /// In metrics and logs.
    const NAME: &'static str;
    /// Whether it changes anything, and so belongs in the log.
    const WRITES: bool = false;

    fn is_allowed(&self, caller: &Identity) -> bool;
    fn into_call(self) -> Result<call::Kind, Invalid>;
    /// None if the reply is to another kind of request.
    fn answer(reply: reply::Kind) -> Option<Self::Answer>;
}

/// A fleet is kept to its own reservations by the optimizer, which knows who owns each.
fn reserves(caller: &Identity) -> bool {
    matches!(caller.role, Role::Fleet | Role::Admin)
}

fn is_admin(caller: &Identity) -> bool {
    caller.role == Role::Admin
}

macro_rules! operation {
    (
        $name:literal: $request:ident as $call:ident => $answer:ident as $reply:ident,
        $(writes: $writes:literal,)?
        allowed: $allowed:expr,
        check: $check:expr $(,)?
    ) => {
        impl Operation for v1::$request {
            type Answer = v1::$answer;
            const NAME: &'static str = $name;
            $(const WRITES: bool = $writes;)?

            fn is_allowed(&self, caller: &Identity) -> bool {
                let allowed: fn(&Self, &Identity) -> bool = $allowed;
                allowed(self, caller)
            }

            fn into_call(mut self) -> Result<call::Kind, Invalid> {
                let check: fn(&mut Self) -> Result<(), Invalid> = $check;
                check(&mut self).map(|()| call::Kind::$call(self))
            }

            fn answer(reply: reply::Kind) -> Option<Self::Answer> {
                if let reply::Kind::$reply(answer) = reply { Some(answer) } else { None }
            }
        }
    };
}

operation! {
    "quote": QuoteRequest as Quote => Reservation as Reservation,
    allowed: |_, _| true,
    check: |request| trip(&request.trip),
}

operation! {
    "reserve": ReserveRequest as Reserve => Reservation as Reservation,
    writes: true,
    allowed: |_, caller| reserves(caller),
    check: |request| {
        // Without an id the gateway could not repeat the call safely.
        if check::text("request_id", &request.request_id)?.is_empty() {
            request.request_id = format!("{:032x}", rand::random::<u128>());
        }
        trip(&request.trip)
    },
}

operation! {
    "get": GetReservationRequest as Get => Reservation as Reservation,
    allowed: |_, caller| reserves(caller),
    check: |request| id(&request.id),
}

operation! {
    "cancel": CancelReservationRequest as Cancel => Reservation as Reservation,
    writes: true,
    allowed: |_, caller| reserves(caller),
    check: |request| id(&request.id),
}

operation! {
    "progress": ReportProgressRequest as Progress => Reservation as Reservation,
    writes: true,
    allowed: |_, caller| reserves(caller),
    check: |request| request.checked().map(drop),
}

operation! {
    "list": ListReservationsRequest as List => ListReservationsResponse as Reservations,
    allowed: |_, caller| reserves(caller),
    check: |request| {
        v1::Status::try_from(request.status)
            .map_err(|_| Invalid::new("status", format!("{} is not a status", request.status)))?;
        check::text("search", &request.search)?;
        check::text("page_token", &request.page_token).map(drop)
    },
}

operation! {
    "explain": ExplainReservationRequest as Explain => Explanation as Explanation,
    allowed: |_, caller| reserves(caller),
    check: |request| id(&request.id),
}

operation! {
    "stations": ListStationsRequest as Stations => ListStationsResponse as Stations,
    allowed: |_, _| true,
    check: |request| check::text("page_token", &request.page_token).map(drop),
}

operation! {
    "network": GetNetworkRequest as Network => Network as Network,
    allowed: |_, _| true,
    check: |_| Ok(()),
}

operation! {
    "summary": GetSummaryRequest as Summary => Summary as Summary,
    allowed: |_, caller| is_admin(caller),
    check: |_| Ok(()),
}

operation! {
    "pack": GetPackRequest as Pack => PackHistory as Pack,
    allowed: |_, caller| caller.role != Role::Fleet,
    check: |request| check::id("serial", &request.serial).map(drop),
}

operation! {
    "retire": RetireStationRequest as Retire => Station as Station,
    writes: true,
    allowed: |request, caller| caller.may_operate(&request.id),
    check: |request| id(&request.id),
}

operation! {
    "audit": RunAuditRequest as Audit => Audit as Audit,
    allowed: |_, caller| is_admin(caller),
    check: |_| Ok(()),
}

fn trip(trip: &Option<v1::Trip>) -> Result<(), Invalid> {
    check::given("trip", trip.as_ref())?.checked().map(drop)
}

fn id(id: &str) -> Result<(), Invalid> {
    check::id("id", id).map(drop)
}
