//! A gateway's calls.

use swapgrid_proto::v1::call::Kind;
use swapgrid_proto::{Invalid, check, reservation_id, v1};

use super::reservation::read_status;
use super::trip::{read_place, read_trip};
use crate::domain::call::{Call, Caller, Listing, Progress, Query, Reserve};
use crate::domain::network::Network;

/// With every check that needs neither the optimizer's state nor the time.
pub fn read_call(network: &Network, call: v1::Call) -> Result<(Caller, Call), Invalid> {
    let v1::Caller { name, sees_all, max_open } = call.caller.unwrap_or_default();
    let call = match check::given("kind", call.kind)? {
        Kind::Reserve(v1::ReserveRequest { trip, request_id }) => {
            let trip = read_trip(network, trip)?;
            check::text("traceparent", &call.traceparent)?;
            check::id("request_id", &request_id)?;
            let id = reservation_id(check::text("caller", &name)?, &request_id).into();
            Call::Reserve(Reserve { id, request_id, trip, traceparent: call.traceparent })
        }
        Kind::Progress(request) => {
            let (place, soc) = request.checked()?;
            Call::Progress(Progress {
                place: read_place(network, place),
                soc,
                id: request.id.into(),
            })
        }
        Kind::Cancel(request) => Call::Cancel(id("id", request.id)?),
        Kind::Retire(request) => Call::Retire(id("id", request.id)?),
        Kind::Audit(_) => Call::Audit,
        Kind::Get(request) => Call::Query(Query::Get(id("id", request.id)?)),
        Kind::Quote(request) => Call::Query(Query::Quote(read_trip(network, request.trip)?)),
        Kind::Explain(request) => Call::Query(Query::Explain(id("id", request.id)?)),
        Kind::List(request) => Call::Query(Query::List(read_listing(request)?)),
        Kind::Stations(request) => Call::Query(Query::Stations {
            after: request.page_token.into(),
            page_size: page_size(request.page_size, 1000, 1000),
        }),
        Kind::Network(_) => Call::Query(Query::Network),
        Kind::Summary(_) => Call::Query(Query::Summary),
        Kind::Pack(request) => Call::Query(Query::Pack { serial: id("serial", request.serial)? }),
    };
    Ok((Caller { name, sees_all, max_open }, call))
}

fn id<T: From<String>>(field: &'static str, id: String) -> Result<T, Invalid> {
    check::id(field, &id)?;
    Ok(id.into())
}

fn read_listing(request: v1::ListReservationsRequest) -> Result<Listing, Invalid> {
    let before = match request.page_token.as_str() {
        "" => u64::MAX,
        token => token.parse().map_err(|_| Invalid::new("page_token", "is not from a page"))?,
    };
    check::text("search", &request.search)?;
    Ok(Listing {
        before,
        page_size: page_size(request.page_size, 50, 200),
        status: read_status(request.status()),
        search: request.search,
    })
}

fn page_size(asked: u32, default: usize, most: usize) -> usize {
    if asked == 0 { default } else { (asked as usize).min(most) }
}
